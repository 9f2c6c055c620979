"""What the engine asks of its caller, so that it need know no terminal and no files."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from dyntex_cli.engine.arrays import AnyArray


def _ignore(*_: object) -> None:
    return None


@dataclass(frozen=True)
class Host:
    """Callbacks of a running job. The defaults are silent and use ordinary memory."""

    progress: Callable[[str, int, int | None], None] = _ignore  # stage, done, total
    warn: Callable[[str], None] = _ignore
    allocate: Callable[[tuple[int, ...], DTypeLike], AnyArray] = np.empty  # may be file-backed
    require_memory: Callable[[int], None] = _ignore  # raises if so many bytes are not to be had


SILENT = Host()
