"""Codes the mean and the basis of a subspace, each image as finely as it shows in the frames."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from dyntex_cli.engine.codec import cubes
from dyntex_cli.engine.codec.bitstream import Reader, Writer
from dyntex_cli.engine.codec.mode_decision import ModeDecision, decide_modes
from dyntex_cli.engine.codec.rate_model import RateModel
from dyntex_cli.engine.codec.segment import MID_GREY, SEGMENT_SAMPLES, WORKING_BYTES
from dyntex_cli.engine.codec.tiles import AREA, SIDE, TileGrid
from dyntex_cli.engine.core.arrays import TINY, AnyArray, Floats
from dyntex_cli.engine.core.host import Host
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.core.parallel import spans
from dyntex_cli.engine.linear.quantisation import cell_count, quantise
from dyntex_cli.engine.linear.subspace import Subspace, dense_basis

CHROMA_WEIGHT = 1.0


@dataclass(frozen=True)
class BasisImages:
    """Image 0 is sqrt(frames) (mean - 128), and image k is row k of C times s[k]."""

    layout: Layout
    frames: int
    singular_values: Floats  # (order,)

    @cached_property
    def grid(self) -> TileGrid:
        return TileGrid(self.layout)

    @cached_property
    def gains(self) -> Floats:
        gains = np.append(np.sqrt(self.frames), self.singular_values.clip(1e-6))
        return gains.astype(np.float32)[:, None]

    def volumes(self) -> list[tuple[slice, cubes.Stacking]]:
        """The runs of images that are held in floating point at once."""
        most = SIDE * max(1, SEGMENT_SAMPLES // (4 * self.grid.count * AREA * SIDE))
        stacking = partial(
            cubes.Stacking, weights=self.grid.weights(CHROMA_WEIGHT), together=self.grid.together
        )
        return [
            (run, stacking(np.zeros(-(-(run.stop - run.start) // SIDE), np.intp)))
            for run in spans(len(self.gains), most)
        ]


class BasisEncoder:
    """Codes one subspace at any step. `decide_modes` comes first."""

    def __init__(self, layout: Layout, subspace: Subspace, frames: int) -> None:
        self.images = BasisImages(layout, frames, subspace.singular_values[: subspace.order])
        self._subspace = subspace
        self._decisions: list[ModeDecision] = []

    def _stacks(self, run: slice, stacking: cubes.Stacking) -> cubes.Stacks:
        grid, gains = self.images.grid, self.images.gains
        tiles = np.zeros((grid.count, len(stacking.depths) * SIDE, AREA), np.float32)
        for place, number in enumerate(range(run.start, run.stop)):
            if number:
                image = dense_basis(self._subspace, slice(number - 1, number))
            else:
                image = self._subspace.mean[None] - np.float32(MID_GREY)
            grid.cut(image * gains[number], tiles[:, place : place + 1])
        return lambda chunk: grid.to_luma_and_chroma(tiles[chunk].copy())

    def decide_modes(self, step: float) -> RateModel:
        """Choose the transforms that suit steps near `step`."""
        is_luma = self.images.grid.is_luma
        self._decisions = [
            decide_modes(stacking, self._stacks(run, stacking), is_luma, step)
            for run, stacking in self.images.volumes()
        ]
        return sum((found.rate_model for found in self._decisions), RateModel.empty())

    def write(self, writer: Writer, step: float) -> None:
        for (run, stacking), found in zip(self.images.volumes(), self._decisions, strict=True):
            cubes.write_cubes(writer, stacking, self._stacks(run, stacking), found.choices, step)


def read_basis(reader: Reader, images: BasisImages, step: float, host: Host) -> dict[str, AnyArray]:
    """The fields `mean`, `basis` and `basis_scale` of the subspace."""
    grid, samples, order = images.grid, images.layout.samples, len(images.singular_values)
    host.require_memory(WORKING_BYTES + 4 * SIDE * grid.count * AREA)
    basis = host.allocate((order, samples), np.int8)
    scales = host.allocate((order, cell_count(samples)), np.float32)
    for run, stacking in images.volumes():
        tiles = _read_tiles(reader, grid, stacking, step, host)
        for part in spans(run.stop - run.start, SIDE):
            first, last = run.start + part.start, run.start + part.stop
            rows = grid.paste(tiles[:, part]) / (images.gains[first:last] + np.float32(TINY))
            if first == 0:
                mean, rows = (rows[0] + np.float32(MID_GREY)).clip(0, 255), rows[1:]
            which = slice(max(0, first - 1), last - 1)
            rows.clip(-2, 2, out=rows)  # the rows of C have unit length
            basis[which], scales[which] = quantise(rows)
    return {"mean": mean, "basis": basis, "basis_scale": scales}


def _read_tiles(
    reader: Reader, grid: TileGrid, stacking: cubes.Stacking, step: float, host: Host
) -> Floats:
    tiles = host.allocate((grid.count, len(stacking.depths) * SIDE, AREA), np.float32)

    def keep(chunk: slice, stacks: Floats) -> None:
        tiles[chunk] = grid.from_luma_and_chroma(stacks)

    cubes.read_cubes(reader, stacking, step, keep)
    return tiles
