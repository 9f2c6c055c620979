"""Codes a stack of cubes for each tile: transform, quantiser and entropy coder in turn.

Tiles are taken in groups, each a bitstream of its own so that memory stays bounded, and within a
group in chunks that fit the processor's cache.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from dyntex_cli.engine.arrays import AnyArray, Floats
from dyntex_cli.engine.codec import transforms
from dyntex_cli.engine.codec.coefficients import read_coefficients, write_coefficients
from dyntex_cli.engine.codec.extents import SMALLEST_CODED
from dyntex_cli.engine.codec.fields import Reader, Writer, expect
from dyntex_cli.engine.codec.quantising import prepared
from dyntex_cli.engine.codec.tiles import AREA, SIDE
from dyntex_cli.engine.parallel import parallel_map, spans

Result = TypeVar("Result")
Stacks = Callable[[slice], Floats]  # some tiles -> (tiles, cubes * 16, 256)

GROUP_CUBES = 12_000
CHUNK_CUBES = 64


@dataclass(frozen=True)
class Stacking:
    """The cubes of every tile, and how finely each tile is quantised."""

    depths: AnyArray  # (cubes,): how many frames each holds, or 0 for 16 unrelated pictures
    weights: Floats  # (tiles,): a tile's step is the common one over its weight

    def groups(self) -> Iterator[tuple[slice, list[slice]]]:
        """Each group of tiles and its chunks. All are multiples of three, for RGB's sake."""
        tiles, cubes = len(self.weights), len(self.depths)
        count = -(-tiles * cubes // GROUP_CUBES)
        for group in spans(tiles, 3 * -(-tiles // (3 * count))):
            chunks = spans(group.stop - group.start, 3 * max(1, CHUNK_CUBES // (3 * cubes)))
            yield group, [slice(group.start + c.start, group.start + c.stop) for c in chunks]

    def in_steps(self, stacks: Stacks, chunk: slice, step: float) -> tuple[Floats, AnyArray]:
        """The cubes (cubes, 16, 256) of a chunk, in steps, and their depths."""
        values = stacks(chunk)
        values *= (self.weights[chunk] / np.float32(step))[:, None, None]
        return values.reshape(-1, SIDE, AREA), np.tile(self.depths, len(values))


@dataclass(frozen=True)
class Choices:
    """What is settled for each cube before any is quantised; each (tiles, cubes)."""

    modes: AnyArray
    peaks: Floats  # no coefficient is larger, once it is weighted


def write_cubes(
    writer: Writer, stacking: Stacking, stacks: Stacks, known: Choices, step: float
) -> None:
    """Code all tiles with the quantiser's step `step`."""

    def transform(chunk: slice) -> tuple[AnyArray, AnyArray, AnyArray]:
        modes = known.modes[chunk].reshape(-1)
        marks = np.zeros(len(modes), np.uint8)
        tried = np.flatnonzero(known.peaks[chunk] > SMALLEST_CODED * step)
        cubes = np.zeros((0, SIDE, AREA), np.float32)
        if len(tried):
            cubes, depths = stacking.in_steps(stacks, chunk, step)
            cubes = transforms.forward(cubes[tried], modes[tried], depths[tried])
        is_coded, extents, coefficients = prepared(cubes)
        marks[tried] = (modes[tried] + 1) * is_coded
        return marks, extents, coefficients

    for _, chunks in stacking.groups():
        parts = zip(*parallel_map(transform, chunks), strict=True)
        marks, extents, coefficients = map(np.concatenate, parts)
        writer.squeezed(marks)
        if marks.any():
            write_coefficients(writer, coefficients, extents)


def read_cubes(
    reader: Reader, stacking: Stacking, step: float, use: Callable[[slice, Floats], Result]
) -> Iterator[Result]:
    """Yield use(tiles, their stacks) for each chunk, as `write_cubes` coded them."""
    for group, chunks in stacking.groups():
        yield from _read_group(reader, stacking, step, use, group, chunks)


def _read_group(
    reader: Reader,
    stacking: Stacking,
    step: float,
    use: Callable[[slice, Floats], Result],
    group: slice,
    chunks: list[slice],
) -> Iterator[Result]:
    count = len(stacking.depths)
    marks = reader.squeezed((group.stop - group.start) * count, np.uint8)
    expect(marks.max() <= transforms.MODES, "an unknown transform")
    before = np.concatenate([[0], np.cumsum(marks > 0)])
    levels = read_coefficients(reader, int(before[-1])) if before[-1] else np.zeros(0)

    def restore(chunk: slice) -> Result:
        first, last = (chunk.start - group.start) * count, (chunk.stop - group.start) * count
        cubes = np.zeros((last - first, SIDE, AREA), np.float32)
        coded = np.flatnonzero(marks[first:last])
        if len(coded):
            some = levels[before[first] : before[last]].astype(np.float32)
            some *= (np.float32(step) / stacking.weights[chunk])[coded // count, None, None]
            modes, depths = marks[first:last][coded] - 1, stacking.depths[coded % count]
            cubes[coded] = transforms.inverse(some, modes, depths)
        return use(chunk, cubes.reshape(-1, count * SIDE, AREA))

    return parallel_map(restore, chunks)
