"""The bitstream of a span of frames: y[t] = 128 + mean + C' x[t] + w[t], tile by tile.

The states x are shared by all tiles. Each tile has its own pictures (the mean and the rows of C)
and its own residual w, and these make its stack of cubes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from dyntex_cli.engine.arrays import AnyArray, Floats, Frames, Indices
from dyntex_cli.engine.codec.cubes import Stacking, read_cubes
from dyntex_cli.engine.codec.fields import Reader, Writer
from dyntex_cli.engine.codec.rate import COARSEST_STEP, FINEST_STEP
from dyntex_cli.engine.codec.states import read_states, write_states
from dyntex_cli.engine.codec.tiles import AREA, SIDE, Tiling
from dyntex_cli.engine.host import SILENT, Host
from dyntex_cli.engine.parallel import spans

Result = TypeVar("Result")

MID_GREY = 128
LONGEST_SPAN = 608
SPAN_SAMPLES = 2**28
STRAGGLERS = 15  # so few frames at a clip's end join the span before them
WORKING_BYTES = 200 * 10**6  # of the decoder, beside the span itself


def span_length(tiling: Tiling) -> int:
    """How many frames go into a span: as many whole cubes as memory allows."""
    return min(LONGEST_SPAN, SIDE * max(1, SPAN_SAMPLES // (tiling.count * AREA * SIDE)))


@dataclass(frozen=True)
class Span:
    """All of a span's bitstream that comes before its step and its cubes."""

    tiling: Tiling
    states: Indices  # (frames, order), in any unit: only the direction of each column counts
    chroma_weight: float

    @property
    def frames(self) -> int:
        return len(self.states)

    @property
    def order(self) -> int:
        return int(self.states.shape[1])

    @property
    def residual_start(self) -> int:
        """The place in a tile's stack at which its pictures, filled up to whole cubes, end."""
        return SIDE * (self.order // SIDE + 1)

    @cached_property
    def courses(self) -> Floats:
        """A constant for the mean, then the states, each of unit length; (frames, 1 + order).

        An error in a picture then costs the same as one in the residual, and one step suits both.
        """
        columns = np.column_stack([np.ones(self.frames), self.states])
        courses: Floats = (columns / np.linalg.norm(columns, axis=0).clip(1)).astype(np.float32)
        return courses

    @cached_property
    def stacking(self) -> Stacking:
        runs = [run.stop - run.start for run in spans(self.frames, SIDE)]
        depths = np.array([0] * (self.residual_start // SIDE) + runs)
        return Stacking(depths, self.tiling.weights(self.chroma_weight))

    def write(self, writer: Writer) -> None:
        writer.number(self.frames)
        writer.number(self.order)
        writer.real(self.chroma_weight)
        if self.order:
            write_states(writer, self.states)

    @classmethod
    def read(cls, reader: Reader, tiling: Tiling) -> Self:
        frames = read_length(reader, tiling)
        order, chroma_weight = reader.number(0, frames - 1), reader.real(1 / 16, 16)
        states = read_states(reader, frames, order) if order else np.zeros((frames, 0), np.int64)
        return cls(tiling, states, chroma_weight)

    def read_tiles(
        self, reader: Reader, use: Callable[[slice, Floats], Result]
    ) -> Iterator[Result]:
        """Yield use(tiles, their levels (tiles, frames, 256)) for the rest of the bitstream."""

        def restore(chunk: slice, stacks: Floats) -> Result:
            values = self.courses @ stacks[:, : self.order + 1]
            values += stacks[:, self.residual_start :][:, : self.frames]
            values = self.tiling.from_luma_and_chroma(values)
            values += np.float32(MID_GREY)
            return use(chunk, np.rint(values.clip(0, 255, out=values), out=values))

        yield from read_cubes(
            reader, self.stacking, reader.real(FINEST_STEP, COARSEST_STEP), restore
        )
        reader.finish()


def read_length(reader: Reader, tiling: Tiling) -> int:
    """The first field of a span: how many frames it has."""
    return reader.number(1, span_length(tiling) + STRAGGLERS)


def decode_span(data: bytes | memoryview, tiling: Tiling, host: Host = SILENT) -> Iterator[Frames]:
    """The frames of a span, in batches. None comes before all of the span has been checked."""
    reader = Reader(data)
    span = Span.read(reader, tiling)
    host.require_memory(WORKING_BYTES + 2 * SIDE * tiling.count * AREA)
    tiles: AnyArray = host.allocate((tiling.count, span.frames, AREA), np.uint8)
    for _ in span.read_tiles(reader, tiles.__setitem__):
        pass
    for run in spans(span.frames, SIDE):
        yield tiling.paste(tiles[:, run])
