"""Tells the codec what each array of a model is, from the records that hold them."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

from dyntex_cli.engine.codec.model import ModelEncoder
from dyntex_cli.engine.core.arrays import AnyArray
from dyntex_cli.engine.linear.dynamics import Dynamics
from dyntex_cli.engine.linear.state_space import StateSpace
from dyntex_cli.engine.texture import Texture

# Fields that only filter noise, so that rounding them cannot make a model unstable.
FILTERS = ("texton", "backdrop")


def _nested(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    """Every record within `value`, with the prefix of its fields' names."""
    if dataclasses.is_dataclass(value):
        yield path, value
        for field in dataclasses.fields(value):
            yield from _nested(getattr(value, field.name), f"{path}{field.name}.")
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from _nested(item, f"{path}{index}.")


def model_encoder(texture: Texture, arrays: Mapping[str, AnyArray], *, exact: bool) -> ModelEncoder:
    """The encoder of `texture`, whose named arrays are `arrays`. With `exact`, nothing is lost."""
    if exact:
        return ModelEncoder(texture.frames, arrays, {}, {}, ())
    subspaces, dynamics = {}, {}
    for path, record in _nested(texture.model, ""):
        if isinstance(record, StateSpace):
            subspaces[f"{path}subspace"] = record.layout, record.subspace
        elif isinstance(record, Dynamics):
            dynamics[path[:-1]] = record
    filters = [name for name in arrays if name.rpartition(".")[2] in FILTERS]
    return ModelEncoder(texture.frames, arrays, subspaces, dynamics, filters)
