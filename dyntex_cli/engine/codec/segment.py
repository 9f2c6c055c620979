"""The bitstream of a segment of frames: y[t] = 128 + mean + C' x[t] + w[t], tile by tile.

The states x are shared by all tiles. Each tile has its own images (the mean and the rows of C)
and its own residual w, and these make its stack of cubes. A tile may keep images of the segment
before, and then codes only how they have changed.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from dyntex_cli.engine.codec.bitstream import Bytes, Reader, Writer
from dyntex_cli.engine.codec.cubes import Stacking, read_cubes
from dyntex_cli.engine.codec.rate import COARSEST_STEP, FINEST_STEP
from dyntex_cli.engine.codec.states import read_states, write_states
from dyntex_cli.engine.codec.tiles import AREA, SIDE, TileGrid
from dyntex_cli.engine.core.arrays import Floats, Frames, Indices
from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.core.parallel import spans

Result = TypeVar("Result")

MID_GREY = 128
LONGEST_SEGMENT = 608
SEGMENT_SAMPLES = 2**28
LARGEST_GAIN = 1e4
LARGEST_IMAGE = 1e6  # far above 255 sqrt(LONGEST_SEGMENT)
WORKING_BYTES = 200 * 10**6  # of the decoder, beside the segment itself


def segment_length(grid: TileGrid) -> int:
    """How many frames go into a segment: as many whole cubes as memory allows."""
    return min(LONGEST_SEGMENT, SIDE * max(1, SEGMENT_SAMPLES // (grid.count * AREA * SIDE)))


def courses_of(states: Indices) -> Floats:
    """A constant for the mean, then the states, each of unit length; (frames, 1 + order).

    An error in a image then costs the same as one in the residual, and one step suits both.
    """
    columns = np.column_stack([np.ones(len(states)), states])
    courses: Floats = (columns / np.linalg.norm(columns, axis=0).clip(1)).astype(np.float32)
    return courses


def no_images(grid: TileGrid) -> Floats:
    """What the first segment inherits."""
    return np.zeros((grid.count, 0, AREA), np.float32)


@dataclass(frozen=True)
class Segment:
    """All of a segment's bitstream that comes before its step and its cubes."""

    grid: TileGrid
    states: Indices  # (frames, order), in any unit: only the direction of each column counts
    chroma_weight: float
    gains: Floats  # (inherited,): the factors of the first images of the segment before
    kept: Indices  # (tiles,): how many of those each tile adds to its own

    @property
    def frames(self) -> int:
        return len(self.states)

    @property
    def order(self) -> int:
        return int(self.states.shape[1])

    @property
    def residual_start(self) -> int:
        """The place in a tile's stack at which its images, filled up to whole cubes, end."""
        return SIDE * (self.order // SIDE + 1)

    @cached_property
    def courses(self) -> Floats:
        return courses_of(self.states)

    @cached_property
    def stacking(self) -> Stacking:
        runs = [run.stop - run.start for run in spans(self.frames, SIDE)]
        depths = np.array([0] * (self.residual_start // SIDE) + runs)
        return Stacking(depths, self.grid.weights(self.chroma_weight), self.grid.together)

    def inheritance(self, earlier: Floats, chunk: slice) -> Floats:
        """What some tiles keep of the images `earlier`; (tiles, inherited, 256)."""
        gains = self.gains * (np.arange(len(self.gains)) < self.kept[chunk, None])
        kept: Floats = earlier[chunk, : len(self.gains)] * gains[..., None]
        return kept

    def write(self, writer: Writer) -> None:
        for number in (self.frames, self.order, len(self.gains)):
            writer.number(number)
        for real in (self.chroma_weight, *self.gains):
            writer.real(real)
        if len(self.gains):
            writer.integers(self.kept)
        if self.order:
            write_states(writer, self.states)

    @classmethod
    def read(cls, reader: Reader, grid: TileGrid, earlier_images: int) -> Self:
        frames = read_length(reader, grid)
        order = reader.number(0, frames - 1)
        inherited = reader.number(0, min(order + 1, earlier_images))
        chroma_weight = reader.real(1 / 16, 16)
        gains = np.array([reader.real(0, LARGEST_GAIN) for _ in range(inherited)], np.float32)
        kept = reader.integers(grid.count) if inherited else np.zeros(grid.count, np.int64)
        states = read_states(reader, frames, order) if order else np.zeros((frames, 0), np.int64)
        return cls(grid, states, chroma_weight, gains, kept)


def read_length(reader: Reader, grid: TileGrid) -> int:
    """The first field of a segment: how many frames it has."""
    return reader.number(1, segment_length(grid))


def read_segment(
    data: Bytes,
    grid: TileGrid,
    earlier: Floats,
    use: Callable[[slice, Floats], Result],
    host: Host = SILENT,
) -> tuple[list[Result], Floats]:
    """Call use(some tiles, their levels (tiles, frames, 256)) until all are decoded.

    Returns the results, and the segment's images (tiles, 1 + order, 256): the next one's `earlier`.
    """
    reader = Reader(data)
    segment = Segment.read(reader, grid, earlier.shape[1])
    images = host.allocate((grid.count, 1 + segment.order, AREA), np.float32)

    def restore(chunk: slice, stacks: Floats) -> Result:
        stacks[:, : len(segment.gains)] += segment.inheritance(earlier, chunk)
        own = stacks[:, : 1 + segment.order].clip(-LARGEST_IMAGE, LARGEST_IMAGE, out=images[chunk])
        values = stacks[:, segment.residual_start :][:, : segment.frames]
        # numpy has no fast product over a single image.
        values += segment.courses @ own if segment.order else segment.courses[0, 0] * own
        values = grid.from_luma_and_chroma(values)
        values += np.float32(MID_GREY)
        return use(chunk, np.rint(values.clip(0, 255, out=values), out=values))

    step = reader.real(FINEST_STEP, COARSEST_STEP)
    results = read_cubes(reader, segment.stacking, step, restore)
    reader.finish()
    return results, images


def decode_segments(
    blocks: Iterable[Bytes], grid: TileGrid, host: Host = SILENT
) -> Iterator[Frames]:
    """The frames of a clip, in batches. None comes before all of its segment is decoded."""
    host.require_memory(WORKING_BYTES + 2 * SIDE * grid.count * AREA)
    images = no_images(grid)
    for data in blocks:
        frames = read_length(Reader(data), grid)
        tiles = host.allocate((grid.count, frames, AREA), np.uint8)
        _, images = read_segment(data, grid, images, tiles.__setitem__, host)
        for run in spans(frames, SIDE):
            yield grid.paste(tiles[:, run])
        del tiles
