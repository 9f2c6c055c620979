"""The named arrays of a model <-> one bitstream."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Literal, cast

import numpy as np

from dyntex_cli import limits
from dyntex_cli.engine.codec import rate
from dyntex_cli.engine.codec.basis_images import BasisEncoder, BasisImages, read_basis
from dyntex_cli.engine.codec.bitstream import Bitstream, Reader, Writer, expect, single
from dyntex_cli.engine.codec.rate_model import RateModel
from dyntex_cli.engine.codec.refitting import find_fit, read_dynamics, write_dynamics
from dyntex_cli.engine.core.arrays import TINY, AnyArray, expect_shape
from dyntex_cli.engine.core.host import Host
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.linear.dynamics import Dynamics
from dyntex_cli.engine.linear.subspace import Subspace
from dyntex_cli.limits import LARGEST_VALUE

FILTER_STEPS = 16  # a filter's root mean square, in steps of 1
STATE_STEP = 1.0  # in steps of the quantiser
MOST_INFLATION = 10_000  # beyond what LZMA can reach
MOST_DIMENSIONS = 8

Dtype = Literal[
    "bool", "int8", "uint8", "int16", "uint16", "int32", "int64", "float16", "float32", "float64"
]


@dataclass(frozen=True)
class CodedArray:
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
class CodedBasis:
    """A subspace whose mean and basis are in the stream."""

    name: str
    layout: Layout
    order: int


@dataclass(frozen=True)
class Contents:
    """What the stream of a compressed model holds, in this order after its step."""

    frames: int
    arrays: tuple[CodedArray, ...]
    dynamics: tuple[str, ...]
    pictures: tuple[CodedBasis, ...]
    stream: Bitstream

    def check(self) -> None:
        expect_shape("stream", self.stream, None)
        expect(limits.MIN_CLIP_FRAMES <= self.frames <= limits.MAX_FRAMES, "a wrong frame count")
        size = sum(math.prod(array.shape) for array in self.arrays)
        expect(size <= MOST_INFLATION * len(self.stream), "arrays far larger than itself")


def _arrays_of(name: str, dynamics: Dynamics) -> dict[str, AnyArray]:
    return {f"{name}.{field}": array for field, array in vars(dynamics).items()}


class ModelEncoder:
    """Codes one model at any step. `decide_modes` comes first.

    `subspaces`, `dynamics` and `filters` name the parts of `arrays` that may be coded with loss.
    """

    def __init__(
        self,
        frames: int,
        arrays: Mapping[str, AnyArray],
        subspaces: Mapping[str, tuple[Layout, Subspace]],
        dynamics: Mapping[str, Dynamics],
        filters: Collection[str],
    ) -> None:
        self._frames, self._arrays, self._filters = frames, dict(arrays), filters
        self._bases: dict[CodedBasis, BasisEncoder] = {}
        self._dynamics: dict[str, tuple[Dynamics, int]] = {}
        for name, (layout, subspace) in subspaces.items():
            coded = CodedBasis(name, layout, subspace.order)
            self._bases[coded] = BasisEncoder(layout, subspace, frames)
            for field in ("mean", "basis", "basis_scale"):
                del self._arrays[f"{name}.{field}"]
        for name, system in dynamics.items():
            if (fit := find_fit(system, frames)) is not None:
                self._dynamics[name] = system, fit
                for field in _arrays_of(name, system):
                    del self._arrays[field]

    @property
    def is_lossy(self) -> bool:
        return bool(self._bases or self._filters)

    def decide_modes(self, step: float) -> RateModel:
        """Prepare for steps near `step`."""
        rate_model = sum((e.decide_modes(step) for e in self._bases.values()), RateModel.empty())
        for name in self._filters:
            values = self._arrays[name].astype(np.float32) / np.float32(self._unit(name, 1))
            rate_model += RateModel.of(values.reshape(1, -1), np.ones(1, np.bool_), 1)
        return rate_model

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
                writer.lzma_array(array)
        for dynamics, fit in self._dynamics.values():
            write_dynamics(writer, dynamics, fit, STATE_STEP * step)
        for encoder in self._bases.values():
            encoder.write(writer, single(step))
        return bytes(writer.data)

    def contents(self, data: bytes) -> Contents:
        """The record for a stream that `encode` made."""
        arrays = tuple(
            CodedArray(name, cast(Dtype, array.dtype.name), array.shape, name in self._filters)
            for name, array in self._arrays.items()
        )
        stream = np.frombuffer(data, np.uint8)
        return Contents(self._frames, arrays, tuple(self._dynamics), tuple(self._bases), stream)


def decode_model(contents: Contents, host: Host) -> Callable[[str], AnyArray]:
    """Decode the arrays of a model; the result gives each by name."""
    reader, arrays = Reader(contents.stream.data), {}
    step = reader.real(rate.FINEST_STEP, rate.COARSEST_STEP)
    for coded in contents.arrays:
        arrays[coded.name] = _read_array(reader, coded, host)
    for name in contents.dynamics:
        arrays |= _arrays_of(name, read_dynamics(reader, contents.frames, host.require_memory))

    def fetch(name: str) -> AnyArray:
        expect(name in arrays, f"no {name}")
        return arrays[name]

    for basis in contents.pictures:
        values = fetch(f"{basis.name}.singular_values").reshape(-1).astype(np.float32)
        expect(1 <= basis.order <= min(len(values), limits.MAX_ORDER), "an order out of range")
        images = BasisImages(basis.layout, contents.frames, values[: basis.order])
        for field, array in read_basis(reader, images, step, host).items():
            arrays[f"{basis.name}.{field}"] = array
    reader.finish()
    return fetch


def _read_array(reader: Reader, coded: CodedArray, host: Host) -> AnyArray:
    count, dtype = math.prod(coded.shape), np.dtype(coded.dtype)
    host.require_memory(count * (32 if coded.rounded else 3 * dtype.itemsize))
    with np.errstate(all="ignore"):
        if coded.rounded:
            unit = reader.real(0, LARGEST_VALUE)
            array = (reader.integers(count) * unit).astype(dtype)
        else:
            array = reader.lzma_array(count, dtype)
        is_finite = dtype.kind != "f" or float(abs(array).max(initial=0)) < LARGEST_VALUE
    expect(is_finite, "numbers that are not finite")
    return array.reshape(coded.shape)
