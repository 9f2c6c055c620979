"""Frames as tiles of 16x16 samples, (tiles, frames, 256), which the codec takes a few at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray, Floats
from dyntex_cli.engine.core.colour import yuv_transform
from dyntex_cli.engine.core.layout import Layout

SIDE = 16
AREA = SIDE * SIDE
ALPHA, PLANES = 3, 4  # after Y, U and V


def _tiles_along(length: int) -> int:
    return -(-length // SIDE)


def _as_lines(samples: AnyArray) -> AnyArray:
    """Each 16 samples of the last axis as one item, which numpy moves many times faster."""
    return samples.view(f"V{SIDE * samples.itemsize}")


@dataclass(frozen=True)
class TileGrid:
    """Tiles go plane by plane and row by row. In RGB, the tiles of a place go together."""

    layout: Layout

    @property
    def count(self) -> int:
        return sum(_tiles_along(h) * _tiles_along(w) for h, w in self.layout.plane_shapes)

    @property
    def together(self) -> int:
        """Tiles are taken in multiples of this, so that those of a place in RGB stay together."""
        return 3 + self.layout.alpha

    @cached_property
    def _places(self) -> list[slice]:
        if self.layout.pixels == "rgb":
            return [slice(plane, None, self.together) for plane in range(self.together)]
        sizes = [_tiles_along(h) * _tiles_along(w) for h, w in self.layout.plane_shapes]
        return [slice(sum(sizes[:n]), sum(sizes[: n + 1])) for n in range(len(sizes))]

    @cached_property
    def planes(self) -> AnyArray:
        """0 for a tile of luma, 1 and 2 for those of chroma, `ALPHA` for alpha; (tiles,)."""
        planes = np.empty(self.count, np.intp)
        for plane, place in enumerate(self._places):
            planes[place] = plane
        if self.layout.alpha:
            planes[self._places[-1]] = ALPHA
        return planes

    @cached_property
    def is_luma(self) -> AnyArray:
        """Whether a tile is of luma, or of alpha, which is coded like it; (tiles,)."""
        return np.isin(self.planes, (0, ALPHA))

    def weights(self, chroma: float) -> Floats:
        """1 for each tile of luma and `chroma` for the others; (tiles,)."""
        return np.where(self.is_luma, 1, chroma).astype(np.float32)

    @cached_property
    def _inside(self) -> AnyArray:
        """Which samples are not padding; (tiles, 256)."""
        inside = np.empty((self.count, AREA), np.bool_)
        for place, shape in zip(self._places, self.layout.plane_shapes, strict=True):
            down, across = (np.arange(_tiles_along(n) * SIDE).reshape(-1, SIDE) < n for n in shape)
            inside[place] = (down[:, None, :, None] & across[:, None, :]).reshape(-1, AREA)
        return inside

    def cut(self, frames: AnyArray, tiles: AnyArray) -> None:
        """Fill tiles (tiles, frames, 256) from frames (frames, samples), repeating their edges."""
        for place, plane in zip(self._places, self.layout.split(frames), strict=True):
            count, height, width = plane.shape
            if height % SIDE or width % SIDE:
                plane = np.pad(plane, [(0, 0), (0, -height % SIDE), (0, -width % SIDE)], "edge")
            lines = _as_lines(np.ascontiguousarray(plane))
            lines = lines.reshape(count, _tiles_along(height), SIDE, -1).transpose(1, 3, 0, 2)
            _as_lines(tiles)[place] = lines.reshape(-1, count, SIDE)

    def paste(self, tiles: AnyArray) -> AnyArray:
        """The inverse of `cut`."""
        count = tiles.shape[1]
        frames = np.empty((count, self.layout.samples), tiles.dtype)
        for place, plane in zip(self._places, self.layout.split(frames), strict=True):
            _, height, width = plane.shape
            lines = _as_lines(tiles)[place].reshape(_tiles_along(height), -1, count, SIDE)
            whole = np.ascontiguousarray(lines.transpose(2, 0, 3, 1)).view(tiles.dtype)
            plane[:] = whole.reshape(count, _tiles_along(height) * SIDE, -1)[:, :height, :width]
        return frames

    def to_luma_and_chroma(self, tiles: Floats) -> Floats:
        """Differences of R, G and B become those of Y, U and V. Other layouts stay as they are."""
        return self._mixed(tiles, invert=False)

    def from_luma_and_chroma(self, tiles: Floats) -> Floats:
        return self._mixed(tiles, invert=True)

    def _mixed(self, tiles: Floats, *, invert: bool) -> Floats:
        if self.layout.pixels != "rgb":
            return tiles
        matrix, _ = yuv_transform(Layout(1, 1, "rgb"))
        matrix = np.linalg.inv(matrix).astype(np.float32) if invert else matrix
        mixing = np.eye(self.together, dtype=np.float32)
        mixing[:3, :3] = matrix
        places = tiles.reshape(len(tiles) // self.together, self.together, -1)
        return (mixing @ places).reshape(tiles.shape)

    def squared_errors(self, which: slice, differences: Floats) -> AnyArray:
        """The sums of squares in Y, U, V and alpha of differences (tiles, frames, 256); (4,)."""
        mixed = self.to_luma_and_chroma(differences)
        squares = np.einsum("tfs,tfs->ts", mixed, mixed) * self._inside[which]
        return np.bincount(
            self.planes[which], squares.sum(axis=1, dtype=np.float64), minlength=PLANES
        )
