"""Makes a frame from its recipe: copies what one piece covers, and blends only along seams.

out = mean + g ((1 - a) below + a above - mean),  g = 1 / sqrt(1 - 2 a (1 - a) k)

A mix of two unrelated textures has less contrast than either, and g gives it back. k is 1 for
those, and falls to 0 for pictures that are alike, and in hard places, where it would overshoot.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise, repeat
from typing import NamedTuple

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray, Floats, Frames, to_levels
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.quilting.maps import dilate, interpolation_matrix
from dyntex_cli.engine.quilting.pattern import Pattern
from dyntex_cli.engine.quilting.pieces import Piece, exposed_parts
from dyntex_cli.engine.quilting.plan import Layer, Recipe
from dyntex_cli.engine.quilting.proxy import plane_scales

CLAMPED_BELOW = (
    0.5  # of headroom: with less, a restored sample is kept between the two that it mixes
)
TILE_SAMPLES, TALLEST_STRIPE = 2**17, 24  # so that a blend stays in the cache; in rows of the proxy
NARROWEST = 4096  # samples; a smaller copy is not worth setting apart from the blend beside it
SKIP, BLEND, COPY = range(3)


class _Tile(NamedTuple):
    """A rectangle of the proxy, and the weights a and g around it; None for a plain copy."""

    rows: slice
    columns: slice
    weights: Floats | None


@dataclass(frozen=True)
class _Patch:
    """One plane of one piece, in samples."""

    scale: int
    source: tuple[slice, slice]
    target: tuple[AnyArray | slice, ...]
    down: Floats  # (height, proxy height)
    across: Floats  # (proxy width, width)


class Compositor:
    """For frames of `layout` with the mean frame `mean`, on a canvas of the layout `canvas`."""

    def __init__(self, pattern: Pattern, layout: Layout, canvas: Layout, mean: AnyArray) -> None:
        self._layout, self._canvas, self._scale = layout, canvas, pattern.scale
        self._patches = [
            self._patches_of(piece, pattern.canvas, pattern.wraps) for piece in pattern.pieces
        ]
        self._exposed = exposed_parts(pattern.pieces, pattern.canvas)
        places = pattern.places
        self._clamps = bool(
            np.average(places.headroom, weights=places.mismatch**2 + 1e-6) < CLAMPED_BELOW
        )
        softness = (1 - places.hardness) * (1 if self._clamps else places.headroom)
        self._softness = [softness[piece.window] for piece in pattern.pieces]
        self._opacities = [piece.opacity for piece in pattern.pieces]
        self._soft_tiles = [self._tiles(n, opacity, 1) for n, opacity in enumerate(self._opacities)]
        self._source_mean = self._canvas_mean = layout.split(mean.astype(np.float32))
        if canvas != layout or not pattern.is_in_place:
            self._canvas_mean = canvas.split(np.zeros(canvas.samples, np.float32))
            plain, means = (
                tuple(Layer((0,), unrelatedness=0) for _ in pattern.pieces),
                repeat(to_levels(mean)),
            )
            self._canvas_mean = canvas.split(self.compose(plain, means).astype(np.float32))

    def _patches_of(
        self, piece: Piece, proxy_canvas: tuple[int, int], wraps: tuple[bool, bool]
    ) -> list[_Patch]:
        sides, patches = (self._canvas.height, self._canvas.width), []
        unit = 2 if self._layout.pixels == "yuv420" else 1
        # A canvas that wraps is not a whole number of the proxy's pixels, so its pieces close up.
        corner = [
            unit * (start * side // cells // unit) if is_wrapped else start * self._scale
            for start, side, cells, is_wrapped in zip(
                piece.origin, sides, proxy_canvas, wraps, strict=True
            )
        ]
        planes = zip(
            plane_scales(self._layout, self._scale),
            self._layout.plane_shapes,
            self._canvas.plane_shapes,
            strict=True,
        )
        for scale, shape, canvas in planes:
            source, spots, matrices = [], [], []
            for axis, window in enumerate(piece.window):
                start, at = window.start * scale, corner[axis] * scale // self._scale
                size = min(window.stop * scale, shape[axis]) - start
                size = min(size, canvas[axis] if wraps[axis] else canvas[axis] - at)
                source.append(slice(start, start + size))
                spots.append(np.arange(at, at + size) % canvas[axis])
                matrices.append(interpolation_matrix(window.stop - window.start, size, scale))
            is_whole = all(spot[-1] - spot[0] == len(spot) - 1 for spot in spots)
            target = tuple(slice(s[0], s[-1] + 1) for s in spots) if is_whole else np.ix_(*spots)
            patches.append(
                _Patch(scale, (source[0], source[1]), target, matrices[0], matrices[1].T.copy())
            )
        return patches

    def _tiles(
        self, piece: int, weight: Floats, unlike: Floats | float, *, inverse: bool = False
    ) -> list[_Tile]:
        """The parts of a piece that can be seen and where `weight` is not 0, stripe by stripe.

        With `inverse`, the parts where it is not 1, all as copies.
        """
        exposed = dilate(self._exposed[piece])
        has_some, lacks_some = dilate(weight > 0) & exposed, dilate(weight < 1) & exposed
        if inverse:
            has_some, lacks_some = lacks_some, np.zeros_like(lacks_some)
        height, width = weight.shape
        stripe = min(TALLEST_STRIPE, max(1, TILE_SAMPLES // (width * self._scale**2)))
        starts = np.arange(0, height, stripe)
        shown, mixed = (np.logical_or.reduceat(mask, starts) for mask in (has_some, lacks_some))
        actions = shown * (COPY - mixed)
        weights = np.stack(
            [weight, 1 / np.sqrt(1 - 2 * weight * (1 - weight) * self._softness[piece] * unlike)]
        )
        tiles: list[_Tile] = []
        for top, row in zip(starts.tolist(), actions, strict=True):
            rows = slice(top, min(top + stripe, height))
            bounds = [0, *(np.flatnonzero(np.diff(row)) + 1).tolist(), width]
            is_blending = False
            for left, right in pairwise(bounds):
                is_narrow = (right - left) * stripe * self._scale**2 < NARROWEST
                if is_blending and (row[left] == BLEND or is_narrow):
                    tiles[-1] = _Tile(rows, slice(tiles[-1].columns.start, right), weights)
                    continue
                is_blending = row[left] == BLEND
                if row[left] != SKIP:
                    tiles.append(_Tile(rows, slice(left, right), weights if is_blending else None))
        return tiles

    def compose(self, recipe: Recipe, frames: Iterable[Frames]) -> Frames:
        """The frame (canvas samples,) of `recipe`, from the frames of its layers in turn."""
        frame = np.zeros(self._canvas.samples, np.uint8)
        planes = self._canvas.split(frame)
        sources = map(self._layout.split, frames)
        for number, layer in enumerate(recipe):
            tiles = self._soft_tiles[number]
            if layer.opacity is not None or (number and layer.unrelatedness != 1):
                opacity = self._opacities[number] if layer.opacity is None else layer.opacity
                tiles = self._tiles(number, opacity, layer.unrelatedness)
            self._lay_piece(planes, number, [next(sources) for _ in layer.frames], layer, tiles)
        return frame

    def _lay_piece(
        self,
        planes: list[AnyArray],
        piece: int,
        sources: list[list[AnyArray]],
        layer: Layer,
        tiles: list[_Tile],
    ) -> None:
        progress = layer.progress
        if progress is not None and layer.unlikeness is not None:
            leaving = self._tiles(piece, progress, 0, inverse=True)
            arriving = self._tiles(piece, progress, layer.unlikeness)
        for plane, patch in enumerate(self._patches[piece]):
            picture, target = sources[0][plane][patch.source], planes[plane][patch.target]
            if progress is not None:
                # The first piece has nothing below it, and so can be mixed in its place.
                mixed, mean = (
                    np.zeros_like(picture) if piece else target,
                    self._source_mean[plane][patch.source],
                )
                self._lay(mixed, picture, mean, patch, leaving)
                self._lay(mixed, sources[1][plane][patch.source], mean, patch, arriving)
                picture = mixed
            if picture is not target:
                self._lay(target, picture, self._canvas_mean[plane][patch.target], patch, tiles)
            if not isinstance(patch.target[0], slice):
                planes[plane][patch.target] = target

    def _lay(
        self, below: AnyArray, above: AnyArray, mean: Floats, patch: _Patch, tiles: list[_Tile]
    ) -> None:
        for rows, columns, weights in tiles:
            down, across = (
                slice(part.start * patch.scale, part.stop * patch.scale) for part in (rows, columns)
            )
            if weights is None:
                below[down, across] = above[down, across]
                continue
            near, beside = (
                slice(max(0, part.start - 1), part.stop + 1) for part in (rows, columns)
            )
            weight, gain = patch.down[down, near] @ (
                weights[:, near, beside] @ patch.across[beside, across]
            )
            first, mixed = (
                below[down, across].astype(np.float32),
                above[down, across].astype(np.float32),
            )
            mixed -= first
            mixed *= weight
            mixed += first
            usual = mean[down, across]
            mixed -= usual
            mixed *= gain
            mixed += usual
            mixed += np.float32(0.5)
            levels = np.clip(mixed, 0, 255, out=mixed).astype(np.uint8)
            if self._clamps:
                np.maximum(levels, np.minimum(below[down, across], above[down, across]), out=levels)
                np.minimum(levels, np.maximum(below[down, across], above[down, across]), out=levels)
            below[down, across] = levels
