"""Frozen dataclasses <-> JSON and named arrays, by their type annotations.

An array is named by its path of fields, as in `subspace.mean` or `levels.0.basis`.
"""

import dataclasses
import math
import re
import types
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray
from dyntex_cli.errors import InvalidModelError

ARRAY = "array"  # stands in the JSON where a field is an array
LARGEST_NUMBER = 1e24
_FRACTION = re.compile(r"-?[0-9]{1,18}/[1-9][0-9]{0,17}")

Fetch = Callable[[str], AnyArray]


def _join(path: str, name: object) -> str:
    return f"{path}.{name}" if path else str(name)


def encode(value: Any, path: str, arrays: dict[str, AnyArray]) -> Any:
    """The JSON form of `value`; its arrays are added to `arrays`."""
    if isinstance(value, np.ndarray):
        arrays[path] = value
        return ARRAY
    if dataclasses.is_dataclass(value):
        return {
            field.name: encode(getattr(value, field.name), _join(path, field.name), arrays)
            for field in dataclasses.fields(value)
        }
    if isinstance(value, tuple):
        return [encode(item, _join(path, index), arrays) for index, item in enumerate(value)]
    if isinstance(value, Fraction):
        return f"{value.numerator}/{value.denominator}"
    return value.item() if isinstance(value, np.generic) else value


def decode(annotation: Any, data: Any, path: str, fetch: Fetch) -> Any:
    """Rebuild a value of the annotated type, refusing anything else."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, types.UnionType):
        (wanted,) = (choice for choice in arguments if choice is not types.NoneType)
        return None if data is None else decode(wanted, data, path, fetch)
    if dataclasses.is_dataclass(annotation) and isinstance(data, dict):
        return decode_record(annotation, data, path, fetch)
    if origin is tuple and isinstance(data, list):
        kinds = arguments[:1] * len(data) if arguments[-1] is Ellipsis else arguments
        if len(kinds) == len(data):
            pairs = enumerate(zip(kinds, data, strict=True))
            return tuple(decode(kind, item, _join(path, i), fetch) for i, (kind, item) in pairs)
    elif origin is Literal:
        if any(type(data) is type(choice) and data == choice for choice in arguments):
            return data
    elif annotation in (int, float):
        if type(data) in (int, annotation) and abs(data) < LARGEST_NUMBER and math.isfinite(data):
            return annotation(data)
    elif annotation in (bool, str):
        if type(data) is annotation:
            return data
    elif annotation is Fraction:
        if isinstance(data, str) and _FRACTION.fullmatch(data):
            return Fraction(data)
    elif data == ARRAY and (scalar := _array_scalar(annotation)):
        array = fetch(path)
        if array.dtype != scalar:
            raise InvalidModelError(f"{path} is {array.dtype}, not {scalar.__name__}")
        return array
    raise InvalidModelError(f"{path or 'the header'} has an invalid value")


def _array_scalar(annotation: Any) -> type | None:
    """np.float32 for NDArray[np.float32], however this numpy spells that alias."""
    for argument in get_args(annotation):
        if isinstance(argument, type) and issubclass(argument, np.generic):
            return argument
        if found := _array_scalar(argument):
            return found
    return None


def decode_record(
    record: Any, data: Mapping[str, Any], path: str, fetch: Fetch, **given: Any
) -> Any:
    """Rebuild the dataclass `record`, with the fields in `given` as they are, and `check` it.

    A field with a default may be absent, as it is in files from before it was added.
    """
    annotations, values = get_type_hints(record), dict(given)
    for field in dataclasses.fields(record):
        if field.name not in given:
            name = _join(path, field.name)
            if field.name in data:
                values[field.name] = decode(annotations[field.name], data[field.name], name, fetch)
            elif field.default is field.default_factory is dataclasses.MISSING:
                raise InvalidModelError(f"{name} is missing")
    built = record(**values)
    if hasattr(built, "check"):
        built.check()
    return built
