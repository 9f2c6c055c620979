"""A model of any kind <-> one bitstream. Each array is coded by what its record says it is."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, cast

import numpy as np

from dyntex_cli import limits, records
from dyntex_cli.engine.arrays import TINY, AnyArray, expect_shape
from dyntex_cli.engine.codec import rate
from dyntex_cli.engine.codec.fields import Reader, Stream, Writer, expect, single
from dyntex_cli.engine.codec.pictures import Album, PictureEncoder, read_pictures
from dyntex_cli.engine.codec.refitting import find_fit, read_dynamics, write_dynamics
from dyntex_cli.engine.codec.spectrum import Spectrum
from dyntex_cli.engine.dynamics import Dynamics
from dyntex_cli.engine.host import Host
from dyntex_cli.engine.layout import Layout
from dyntex_cli.engine.subspace import Subspace
from dyntex_cli.engine.texture import Texture
from dyntex_cli.npz import LARGEST_VALUE

# Fields that only filter noise, so that rounding them cannot make a model unstable.
FILTERS = ("texton", "backdrop")
FILTER_STEPS = 16  # a filter's root mean square, in steps of 1
STATE_STEP = 1.0  # in steps of the quantiser
MOST_INFLATION = 10_000  # beyond what LZMA can reach
MOST_DIMENSIONS = 8

Dtype = Literal[
    "bool", "int8", "uint8", "int16", "uint16", "int32", "int64", "float16", "float32", "float64"
]


@dataclass(frozen=True)
class Packed:
    """An array in the stream."""

    name: str
    dtype: Dtype
    shape: tuple[int, ...]
    rounded: bool

    def check(self) -> None:
        is_sound = len(self.shape) <= MOST_DIMENSIONS and all(0 <= n < 2**31 for n in self.shape)
        expect(is_sound and math.prod(filter(None, self.shape)) < 2**40, "an impossible shape")
        expect(self.dtype.startswith("float") or not self.rounded, "rounded integers")


@dataclass(frozen=True)
class Pictures:
    """A subspace whose mean and basis are in the stream."""

    name: str
    layout: Layout
    order: int


@dataclass(frozen=True)
class Contents:
    """What the stream of a compressed model holds, in this order after its step."""

    frames: int
    arrays: tuple[Packed, ...]
    dynamics: tuple[str, ...]
    pictures: tuple[Pictures, ...]
    stream: Stream

    def check(self) -> None:
        expect_shape("stream", self.stream, None)
        expect(limits.MIN_CLIP_FRAMES <= self.frames <= limits.MAX_FRAMES, "a wrong frame count")
        size = sum(math.prod(array.shape) for array in self.arrays)
        expect(size <= MOST_INFLATION * len(self.stream), "arrays far larger than itself")


def _nested(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    """Every record within `value`, with the prefix of its fields' names."""
    if dataclasses.is_dataclass(value):
        yield path, value
        for field in dataclasses.fields(value):
            yield from _nested(getattr(value, field.name), f"{path}{field.name}.")
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from _nested(item, f"{path}{index}.")


def _fields(name: str, record: Any) -> dict[str, AnyArray]:
    arrays: dict[str, AnyArray] = {}
    records.encode(record, name, arrays)
    return arrays


class Packer:
    """Codes one model at any step. `survey` comes first. With `exact`, nothing is lost."""

    def __init__(self, texture: Texture, arrays: Mapping[str, AnyArray], *, exact: bool) -> None:
        self._frames, self._arrays = texture.frames, dict(arrays)
        self._pictures: dict[Pictures, PictureEncoder] = {}
        self._dynamics: dict[str, tuple[Dynamics, int]] = {}
        for path, record in () if exact else _nested(texture.model, ""):
            layout, subspace = getattr(record, "layout", None), getattr(record, "subspace", None)
            if isinstance(subspace, Subspace) and layout and layout.samples == len(subspace.mean):
                pictures = Pictures(f"{path}subspace", layout, subspace.order)
                self._pictures[pictures] = PictureEncoder(layout, subspace, texture.frames)
                for field in ("mean", "basis", "basis_scale"):
                    del self._arrays[f"{pictures.name}.{field}"]
            elif (
                isinstance(record, Dynamics) and (fit := find_fit(record, self._frames)) is not None
            ):
                self._dynamics[path[:-1]] = record, fit
                for name in _fields(path[:-1], record):
                    del self._arrays[name]
        names = () if exact else self._arrays
        self._filters = [name for name in names if name.rpartition(".")[2] in FILTERS]

    @property
    def is_lossy(self) -> bool:
        return bool(self._pictures or self._filters)

    def survey(self, step: float) -> Spectrum:
        """Prepare for steps near `step`."""
        spectrum = sum((e.survey(step) for e in self._pictures.values()), Spectrum.empty())
        for name in self._filters:
            values = self._arrays[name].astype(np.float32) / np.float32(self._unit(name, 1))
            spectrum += Spectrum.of(values.reshape(1, -1), np.ones(1, np.bool_), 1)
        return spectrum

    def _unit(self, name: str, step: float) -> float:
        size = np.sqrt(np.mean(np.square(self._arrays[name], dtype=float)))
        return single(max(TINY, size * step / FILTER_STEPS))

    def encode(self, step: float) -> bytes:
        writer = Writer()
        writer.real(step)
        for name, array in self._arrays.items():
            if name in self._filters:
                unit = self._unit(name, step)
                writer.real(unit)
                writer.integers(np.rint(array.astype(np.float64) / unit))
            else:
                writer.squeezed(array)
        for dynamics, fit in self._dynamics.values():
            write_dynamics(writer, dynamics, fit, STATE_STEP * step)
        for encoder in self._pictures.values():
            encoder.write(writer, single(step))
        return bytes(writer.data)

    def contents(self, data: bytes) -> Contents:
        """The record for a stream that `encode` made."""
        arrays = tuple(
            Packed(name, cast(Dtype, array.dtype.name), array.shape, name in self._filters)
            for name, array in self._arrays.items()
        )
        stream = np.frombuffer(data, np.uint8)
        return Contents(self._frames, arrays, tuple(self._dynamics), tuple(self._pictures), stream)


def unpack(contents: Contents, host: Host) -> records.Fetch:
    """Decode the arrays of a model; the result gives each by name."""
    reader, arrays = Reader(contents.stream.data), {}
    step = reader.real(rate.FINEST_STEP, rate.COARSEST_STEP)
    for packed in contents.arrays:
        arrays[packed.name] = _read_array(reader, packed, host)
    for name in contents.dynamics:
        arrays |= _fields(name, read_dynamics(reader, contents.frames, host.require_memory))

    def fetch(name: str) -> AnyArray:
        expect(name in arrays, f"no {name}")
        return arrays[name]

    for pictures in contents.pictures:
        values = fetch(f"{pictures.name}.singular_values").reshape(-1).astype(np.float32)
        expect(1 <= pictures.order <= min(len(values), limits.MAX_ORDER), "an order out of range")
        album = Album(pictures.layout, contents.frames, values[: pictures.order])
        for field, array in read_pictures(reader, album, step, host).items():
            arrays[f"{pictures.name}.{field}"] = array
    reader.finish()
    return fetch


def _read_array(reader: Reader, packed: Packed, host: Host) -> AnyArray:
    count, dtype = math.prod(packed.shape), np.dtype(packed.dtype)
    host.require_memory(count * (32 if packed.rounded else 3 * dtype.itemsize))
    with np.errstate(all="ignore"):
        if packed.rounded:
            unit = reader.real(0, LARGEST_VALUE)
            array = (reader.integers(count) * unit).astype(dtype)
        else:
            array = reader.squeezed(count, dtype)
        is_finite = dtype.kind != "f" or float(abs(array).max(initial=0)) < LARGEST_VALUE
    expect(is_finite, "numbers that are not finite")
    return array.reshape(packed.shape)
