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
from dyntex_cli.engine.codec.contexts import SCAN
from dyntex_cli.engine.codec.extents import choose_extents
from dyntex_cli.engine.codec.fields import Reader, Writer, expect
from dyntex_cli.engine.codec.rate import Spectrum
from dyntex_cli.engine.codec.tiles import AREA, SIDE
from dyntex_cli.engine.codec.trellis import FRACTION
from dyntex_cli.engine.parallel import parallel_map, spans

Result = TypeVar("Result")
Stacks = Callable[[slice], Floats]  # some tiles -> (tiles, cubes * 16, 256)

GROUP_CUBES = 12_000
CHUNK_CUBES = 64
LARGEST_COEFFICIENT = 2.0**27  # in fractions of a step; its index still has a symbol
SURVEYED = 7  # one coefficient in so many
_UNSCAN = np.argsort(SCAN)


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


def survey(
    stacking: Stacking, stacks: Stacks, is_luma: AnyArray, step: float
) -> tuple[AnyArray, Spectrum]:
    """The modes (tiles, cubes) that suit steps near `step`, and the sizes of the coefficients."""

    def examine(chunk: slice) -> tuple[AnyArray, Spectrum]:
        modes, coefficients = transforms.choose_modes(*stacking.in_steps(stacks, chunk, step))
        some = coefficients.reshape(chunk.stop - chunk.start, -1)[
            :, chunk.start % SURVEYED :: SURVEYED
        ]
        return modes, Spectrum.of(some * np.float32(step), is_luma[chunk], SURVEYED)

    modes, spectrum = [], Spectrum.empty()
    for some_modes, part in parallel_map(examine, (c for _, cs in stacking.groups() for c in cs)):
        modes.append(some_modes)
        spectrum += part
    return np.concatenate(modes).reshape(len(stacking.weights), -1), spectrum


def write_cubes(
    writer: Writer, stacking: Stacking, stacks: Stacks, modes: AnyArray, step: float
) -> None:
    """Code all tiles with the quantiser's step `step`."""

    def transform(chunk: slice) -> tuple[AnyArray, AnyArray, AnyArray]:
        cubes, depths = stacking.in_steps(stacks, chunk, step)
        chosen = modes[chunk].reshape(-1)
        coefficients = transforms.forward(cubes, chosen, depths)
        extents = choose_extents(coefficients)
        is_coded = extents.any(axis=1)
        fine = np.rint(coefficients[is_coded] * np.float32(FRACTION))
        if max(fine.max(initial=0), -fine.min(initial=0)) < 32_000:
            whole = fine.astype(np.int16)
        else:
            whole = fine.clip(-LARGEST_COEFFICIENT, LARGEST_COEFFICIENT).astype(np.int32)
        return (chosen + 1) * is_coded, extents[is_coded].T, whole.T[SCAN].copy()

    for _, chunks in stacking.groups():
        marks, extents, coefficients = (
            np.ascontiguousarray(np.concatenate(parts, axis=-1))
            for parts in zip(*parallel_map(transform, chunks), strict=True)
        )
        writer.squeezed(marks.astype(np.uint8))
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
            some = levels[_UNSCAN, :, before[first] : before[last]].T.astype(np.float32, order="C")
            some *= (np.float32(step) / stacking.weights[chunk])[coded // count, None, None]
            modes, depths = marks[first:last][coded] - 1, stacking.depths[coded % count]
            cubes[coded] = transforms.inverse(some, modes, depths)
        return use(chunk, cubes.reshape(-1, count * SIDE, AREA))

    return parallel_map(restore, chunks)
