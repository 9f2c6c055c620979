"""The table of model kinds. A kind's module is imported only when it is used."""

import importlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from dyntex_cli.errors import UsageError

if TYPE_CHECKING:
    from dyntex_cli.engine.models.protocol import Model


@dataclass(frozen=True)
class Kind:
    """`name` is also the module, and capitalised the `Model` class in it."""

    name: str
    options: frozenset[str]  # those, of the options that not every kind has, that it honours

    def load(self) -> "type[Model]":
        module = importlib.import_module(f"{__name__}.{self.name}")
        model: type[Model] = getattr(module, self.name.capitalize())
        return model


_ORDER = frozenset({"--order", "--energy", "--cutoff"})
_SUBSPACE = _ORDER | {"--replay", "--first-frame", "--novelty", "--noise", "--method"}
_SUBSPACE |= {"--coarse", "--medium", "--fine", "--weights"}
_LINEAR = _SUBSPACE | {"--noise-order", "--fit", "--noise-weights"}
_GROWN = frozenset({"--canvas", "--no-color-match"})

KINDS = {
    kind.name: kind
    for kind in (
        Kind("lds", _LINEAR),
        Kind("periodic", _SUBSPACE),
        Kind("spot", _GROWN),
        Kind("ar", _GROWN | {"--lags"}),
        Kind("mar", _GROWN | _ORDER | {"--noise-order"}),
        Kind("camera", _LINEAR | {"--camera", "--zoom", "--pan", "--roll", "--turn"}),
        Kind("shape", _LINEAR | {"--shape-order"}),
    )
}


def refuse_meaningless(kind: str, options: Iterable[str]) -> None:
    """Raise `UsageError` for an option that other kinds honour and this one does not."""
    for option in options:
        able = [other.name for other in KINDS.values() if option in other.options]
        if able and kind not in able:
            listed = " or ".join(filter(None, [", ".join(able[:-1]), able[-1]]))
            raise UsageError(
                f"{option} has no meaning for the {kind} model; it needs --model {listed}"
            )
