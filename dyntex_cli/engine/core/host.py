"""What the engine asks of its caller, so that it need know no terminal and no files."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from dyntex_cli.engine.core.arrays import AnyArray
from dyntex_cli.messages import Caution


class MemoryCheck(Protocol):
    def __call__(self, needed: int, remedy: str = ..., /) -> None:
        """Raise, advising `remedy`, if `needed` bytes are not to be had."""


def _ignore(*_: object) -> None:
    return None


@dataclass(frozen=True)
class Host:
    """Callbacks of a running job. The defaults are silent and use ordinary memory."""

    progress: Callable[[str, int, int | None], None] = _ignore  # stage, done, total
    warn: Callable[[Caution], None] = _ignore
    allocate: Callable[[tuple[int, ...], DTypeLike], AnyArray] = np.empty  # may be file-backed
    require_memory: MemoryCheck = _ignore


SILENT = Host()
