"""The samples of a segment, and the paths of states that could explain them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dyntex_cli.engine.codec.ranks import PROBES, probe_rate_model
from dyntex_cli.engine.codec.rate_model import RateModel
from dyntex_cli.engine.codec.segment import MID_GREY, segment_length
from dyntex_cli.engine.codec.tiles import AREA, TileGrid
from dyntex_cli.engine.core.arrays import AnyArray, Doubles, Floats
from dyntex_cli.engine.core.parallel import parallel_map, spans
from dyntex_cli.engine.linear.pca import find_components

ANALYSED_SAMPLES = 32_000  # of each frame, for the time courses
TILES_AT_ONCE = 12
SURVEYED_TILES = 1500  # at least; so many tell enough of a large frame
# An earlier basis is worth a try if it explains this share of what a new one of its order would.
STILL_SERVES = 0.7


@dataclass(frozen=True)
class SegmentSource:
    grid: TileGrid
    tiles: AnyArray  # uint8 (tiles, frames, 256)
    earlier: Floats  # the decoded images of the segment before; (tiles, images, 256)
    order: int | None  # of a model that is to be kept without a residual

    @property
    def earlier_frames(self) -> int:
        """Only a full segment has another after it."""
        return segment_length(self.grid)

    @property
    def _survey_stride(self) -> int:
        """Not a multiple of 2, 3 or 5, which would fall in step with columns or with RGB."""
        return max(n for n in (1, 7, 13, 29) if n == 1 or n * SURVEYED_TILES <= len(self.tiles))

    def centred(self, chunk: slice) -> Floats:
        values = self.tiles[chunk].astype(np.float32)
        values -= MID_GREY
        return self.grid.to_luma_and_chroma(values)

    @cached_property
    def states(self) -> Doubles:
        """X = V diag(s) of the segment's SVD, from a share of its samples; (frames, rank)."""
        count, frames, _ = self.tiles.shape
        stride = 1 if self.order else min(AREA - 1, count * AREA // ANALYSED_SAMPLES | 1)
        if stride > 1:
            tile, place = np.divmod(np.arange(0, count * AREA, stride), AREA)
            samples = self.tiles[tile, :, place].T
        else:
            samples = self.tiles.transpose(1, 0, 2).reshape(frames, -1)
        found = find_components(samples)
        channels = 3 if self.grid.layout.pixels == "rgb" else 1
        states: Doubles = found.time_courses * found.singular_values * np.sqrt(stride / channels)
        return states

    def continued_states(self) -> tuple[Doubles, Doubles] | None:
        """The least-squares states (frames, order) on the basis of the segment before, and the
        lengths (order,) of its images; None if that basis no longer serves.
        """
        frames, order = self.tiles.shape[1], min(self.earlier.shape[1], self.tiles.shape[1]) - 1
        if self.order or order < 1:
            return None

        def products(chunk: slice) -> Floats:
            basis = self.earlier[chunk, 1 : 1 + order]
            values = self.centred(chunk) - self.earlier[chunk, :1] / np.float32(
                self.earlier_frames**0.5
            )
            sums: Floats = (np.concatenate([values, basis], axis=1) @ basis.mT).sum(axis=0)
            return sums

        chunks = spans(len(self.tiles), TILES_AT_ONCE)[:: self._survey_stride]
        sums = sum(parallel_map(products, chunks), np.zeros((frames + order, order)))
        projections, gram = np.split(sums * self._survey_stride, [frames])
        weights = projections @ np.linalg.pinv(gram, 1e-9, hermitian=True)
        explained = np.sum((weights - weights.mean(axis=0)) * projections)
        if explained < STILL_SERVES * np.sum(self.states[:, :order] ** 2):
            return None
        lengths = np.sqrt(np.diag(gram))
        return weights * lengths, lengths

    @cached_property
    def probes(self) -> Floats:
        """A few spatial frequencies of each tile; (tiles, frames, probes)."""
        chunks = spans(len(self.tiles), TILES_AT_ONCE)
        return np.concatenate(list(parallel_map(lambda c: self.centred(c) @ PROBES, chunks)))

    @cached_property
    def first_rate_model(self) -> RateModel:
        """A rough forecast of the coefficients, by which to choose the first plan."""
        frames = self.tiles.shape[1]
        columns = np.column_stack([np.ones(frames), self.states[:, : self.order]])
        courses = np.linalg.qr(columns, "reduced" if self.order else "complete")[0]
        stride = self._survey_stride
        probes, is_luma = self.probes[::stride], self.grid.is_luma[::stride]
        counts = probe_rate_model(probes, courses.astype(np.float32), is_luma).counts
        return RateModel(counts * stride)
