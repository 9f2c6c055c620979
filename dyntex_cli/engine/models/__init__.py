"""The table of model kinds. A kind's module is imported only when it is used."""

import importlib
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dyntex_cli.engine.models.protocol import Model


@dataclass(frozen=True)
class Kind:
    """`name` is also the module, and `class_name` the `Model` in it."""

    name: str
    class_name: str
    summary: str

    def load(self) -> "type[Model]":
        module = importlib.import_module(f"{__name__}.{self.name}")
        model: type[Model] = getattr(module, self.class_name)
        return model


KINDS = {
    kind.name: kind
    for kind in (Kind("lds", "Lds", "a linear dynamical system over the whole frame"),)
}
