"""Codes the mean and the basis of a subspace, each picture as finely as it shows in the frames."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dyntex_cli.engine.arrays import TINY, AnyArray, Floats
from dyntex_cli.engine.codec import cubes
from dyntex_cli.engine.codec.fields import Reader, Writer
from dyntex_cli.engine.codec.span import MID_GREY, SPAN_SAMPLES, WORKING_BYTES
from dyntex_cli.engine.codec.spectrum import Spectrum
from dyntex_cli.engine.codec.survey import Survey, survey
from dyntex_cli.engine.codec.tiles import AREA, SIDE, Tiling
from dyntex_cli.engine.host import Host
from dyntex_cli.engine.layout import Layout
from dyntex_cli.engine.parallel import spans
from dyntex_cli.engine.subspace import Subspace, cell_count, dense_basis, quantise

CHROMA_WEIGHT = 1.0


@dataclass(frozen=True)
class Album:
    """Picture 0 is sqrt(frames) (mean - 128), and picture k is row k of C times s[k]."""

    layout: Layout
    frames: int
    singular_values: Floats  # (order,)

    @cached_property
    def tiling(self) -> Tiling:
        return Tiling(self.layout)

    @cached_property
    def gains(self) -> Floats:
        gains = np.append(np.sqrt(self.frames), self.singular_values.clip(1e-6))
        return gains.astype(np.float32)[:, None]

    def volumes(self) -> list[tuple[slice, cubes.Stacking]]:
        """The runs of pictures that are held in floating point at once."""
        most = SIDE * max(1, SPAN_SAMPLES // (4 * self.tiling.count * AREA * SIDE))
        weights = self.tiling.weights(CHROMA_WEIGHT)
        return [
            (run, cubes.Stacking(np.zeros(-(-(run.stop - run.start) // SIDE), np.intp), weights))
            for run in spans(len(self.gains), most)
        ]


class PictureEncoder:
    """Codes one subspace at any step. `survey` comes first."""

    def __init__(self, layout: Layout, subspace: Subspace, frames: int) -> None:
        self.album = Album(layout, frames, subspace.singular_values[: subspace.order])
        self._subspace = subspace
        self._surveys: list[Survey] = []

    def _stacks(self, run: slice, stacking: cubes.Stacking) -> cubes.Stacks:
        tiling, gains = self.album.tiling, self.album.gains
        tiles = np.zeros((tiling.count, len(stacking.depths) * SIDE, AREA), np.float32)
        for place, number in enumerate(range(run.start, run.stop)):
            if number:
                picture = dense_basis(self._subspace, slice(number - 1, number))
            else:
                picture = self._subspace.mean[None] - np.float32(MID_GREY)
            tiling.cut(picture * gains[number], tiles[:, place : place + 1])
        return lambda chunk: tiling.to_luma_and_chroma(tiles[chunk].copy())

    def survey(self, step: float) -> Spectrum:
        """Choose the transforms that suit steps near `step`."""
        is_luma = self.album.tiling.planes == 0
        self._surveys = [
            survey(stacking, self._stacks(run, stacking), is_luma, step)
            for run, stacking in self.album.volumes()
        ]
        return sum((found.spectrum for found in self._surveys), Spectrum.empty())

    def write(self, writer: Writer, step: float) -> None:
        for (run, stacking), found in zip(self.album.volumes(), self._surveys, strict=True):
            cubes.write_cubes(writer, stacking, self._stacks(run, stacking), found.choices, step)


def read_pictures(reader: Reader, album: Album, step: float, host: Host) -> dict[str, AnyArray]:
    """The fields `mean`, `basis` and `basis_scale` of the subspace."""
    tiling, samples, order = album.tiling, album.layout.samples, len(album.singular_values)
    host.require_memory(WORKING_BYTES + 4 * SIDE * tiling.count * AREA)
    basis = host.allocate((order, samples), np.int8)
    scales = host.allocate((order, cell_count(samples)), np.float32)
    for run, stacking in album.volumes():
        tiles = _read_tiles(reader, tiling, stacking, step, host)
        for part in spans(run.stop - run.start, SIDE):
            first, last = run.start + part.start, run.start + part.stop
            pictures = tiling.paste(tiles[:, part]) / (album.gains[first:last] + np.float32(TINY))
            if first == 0:
                mean, pictures = (pictures[0] + np.float32(MID_GREY)).clip(0, 255), pictures[1:]
            rows = slice(max(0, first - 1), last - 1)
            pictures.clip(-2, 2, out=pictures)  # the rows of C have unit length
            basis[rows], scales[rows] = quantise(pictures)
    return {"mean": mean, "basis": basis, "basis_scale": scales}


def _read_tiles(
    reader: Reader, tiling: Tiling, stacking: cubes.Stacking, step: float, host: Host
) -> Floats:
    tiles = host.allocate((tiling.count, len(stacking.depths) * SIDE, AREA), np.float32)

    def keep(chunk: slice, stacks: Floats) -> None:
        tiles[chunk] = tiling.from_luma_and_chroma(stacks)

    cubes.read_cubes(reader, stacking, step, keep)
    return tiles
