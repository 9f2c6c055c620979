"""Codes a stack of cubes for each tile: transform, quantiser and entropy coder in turn.

Tiles are taken in groups, each a bitstream of its own so that memory stays bounded, and within a
group in chunks that fit the processor's cache.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from dyntex_cli.engine.codec import transforms
from dyntex_cli.engine.codec.bitstream import Reader, Writer, expect
from dyntex_cli.engine.codec.coefficients import read_coefficients, write_coefficients
from dyntex_cli.engine.codec.extents import SMALLEST_CODED
from dyntex_cli.engine.codec.quantising import prepared
from dyntex_cli.engine.codec.tiles import AREA, SIDE
from dyntex_cli.engine.core.ahead import one_ahead
from dyntex_cli.engine.core.arrays import AnyArray, Floats
from dyntex_cli.engine.core.parallel import parallel_map, spans

Result = TypeVar("Result")
Stacks = Callable[[slice], Floats]  # some tiles -> (tiles, cubes * 16, 256)

GROUP_CUBES = 12_000
CHUNK_CUBES = 160
KEPT_BYTES = 30 * 2**20


@dataclass(frozen=True)
class Stacking:
    """The cubes of every tile, and how finely each tile is quantised."""

    depths: AnyArray  # (cubes,): how many frames each holds, or 0 for 16 unrelated images
    weights: Floats  # (tiles,): a tile's step is the common one over its weight
    together: int  # `TileGrid.together`

    def groups(self) -> list[list[slice]]:
        """The chunks of each group of tiles. Both hold multiples of `together`."""
        # Freeing a large block raises glibc's mmap threshold, so the chunks' arrays reuse pages.
        np.empty(KEPT_BYTES, np.uint8)
        tiles, cubes = len(self.weights), len(self.depths)
        count, unit = -(-tiles * cubes // GROUP_CUBES), self.together
        size = unit * max(1, CHUNK_CUBES // (unit * cubes))
        return [
            [slice(at, min(at + size, group.stop)) for at in range(group.start, group.stop, size)]
            for group in spans(tiles, unit * -(-tiles // (unit * count)))
        ]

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


class _Group(NamedTuple):
    """Some tiles as the entropy coder gives them."""

    chunks: list[slice]
    marks: AnyArray  # (cubes,): 1 + the mode, or 0 for a cube that is not coded
    levels: AnyArray  # (coded cubes, 16, 256)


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

    def transform_group(chunks: list[slice]) -> list[AnyArray]:
        parts = zip(*parallel_map(transform, chunks), strict=True)
        return [np.concatenate(part) for part in parts]

    for marks, extents, coefficients in one_ahead(transform_group, stacking.groups()):
        writer.lzma_array(marks)
        if marks.any():
            write_coefficients(writer, coefficients, extents)


def read_cubes(
    reader: Reader, stacking: Stacking, step: float, use: Callable[[slice, Floats], Result]
) -> list[Result]:
    """use(tiles, their stacks) for each chunk that `write_cubes` coded."""

    def read_group(chunks: list[slice]) -> _Group:
        tiles = chunks[-1].stop - chunks[0].start
        marks = reader.lzma_array(tiles * len(stacking.depths), np.uint8)
        expect(marks.max() <= transforms.MODES, "an unknown transform")
        coded = int(np.count_nonzero(marks))
        return _Group(chunks, marks, read_coefficients(reader, coded) if coded else np.zeros(0))

    results = []
    for group in one_ahead(read_group, stacking.groups()):
        results += _restore_group(group, stacking, step, use)
    return results


def _restore_group(
    group: _Group, stacking: Stacking, step: float, use: Callable[[slice, Floats], Result]
) -> list[Result]:
    chunks, marks, levels = group
    count = len(stacking.depths)
    starts = np.cumsum([0, *((chunk.stop - chunk.start) * count for chunk in chunks)])
    before = np.concatenate([[0], np.cumsum(marks > 0)])

    def restore(number: int) -> Result:
        chunk, first, last = chunks[number], starts[number], starts[number + 1]
        cubes = np.zeros((last - first, SIDE, AREA), np.float32)
        coded = np.flatnonzero(marks[first:last])
        if len(coded):
            some = levels[before[first] : before[last]].astype(np.float32)
            some *= (np.float32(step) / stacking.weights[chunk])[coded // count, None, None]
            modes, depths = marks[first:last][coded] - 1, stacking.depths[coded % count]
            cubes[coded] = transforms.inverse(some, modes, depths)
        return use(chunk, cubes.reshape(-1, count * SIDE, AREA))

    return list(parallel_map(restore, range(len(chunks))))
