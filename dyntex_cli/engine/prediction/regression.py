"""A linear regression for each tile of a picture, refitted as frames arrive."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import correlate1d

from dyntex_cli.engine.arrays import Floats
from dyntex_cli.engine.parallel import parallel_map, spans

TILES_A_SOLVE = 128


@dataclass(frozen=True)
class Adaptation:
    """How a `TileRegression` weighs its evidence."""

    tile: int  # pixels a side
    memory: float  # the weight left to a frame when the next one arrives
    neighbours: float  # the weight of the tiles next door
    ridge: float  # as a share of the features' mean energy
    small_error: float  # levels; a larger error counts by its size, not by its square


class TileRegression:
    """target = w' features, with one w for each tile.

    w = (sum u f f' + ridge)^-1 (sum u f target), summed over the tile's pixels in earlier steps.
    The weight u = memory^age / (|error| + small_error) makes it minimise the absolute error.
    """

    def __init__(self, adaptation: Adaptation, delay: int) -> None:
        """A step's target first bears on the prediction that is made `delay` steps later."""
        self._adaptation, self._delay = adaptation, delay
        self._waiting: deque[Floats] = deque()
        self._moments: Floats | None = None  # (rows, columns, features + 1, features + 1)
        self._weights: Floats | None = None  # (rows, columns, 1, features)

    def step(self, features: Sequence[Floats], target: Floats | None) -> Floats:
        """Predict from the features, and only then learn from `target`, if there is one.

        All are (height, width), in whole tiles.
        """
        tile, count = self._adaptation.tile, len(features)
        prediction = np.zeros(features[0].shape, np.float32)
        pictures = [*features] if target is None else [*features, target]

        def strip(rows: slice) -> Floats | None:
            stack = np.stack([_tiles(picture[rows], tile) for picture in pictures], axis=1)
            values = stack.reshape(len(stack), len(pictures), tile * tile)
            if self._weights is not None:
                guess = self._weights[rows.start // tile] @ values[:, :count]
                _tiles(prediction[rows], tile)[:] = guess.reshape(-1, tile, tile)
            if target is None:
                return None
            errors = abs(_tiles(target[rows] - prediction[rows], tile)).reshape(len(stack), 1, -1)
            values *= 1 / np.sqrt(errors + np.float32(self._adaptation.small_error))
            moments: Floats = values @ values.mT
            return moments

        strips = list(parallel_map(strip, spans(len(prediction), tile)))
        if target is not None:
            self._waiting.append(np.array(strips))
            if len(self._waiting) == self._delay:
                self._refit(self._waiting.popleft())
        return prediction

    def _refit(self, moments: Floats) -> None:
        how = self._adaptation
        if self._moments is not None:
            moments += np.float32(how.memory) * self._moments
        self._moments = moments
        for axis in (0, 1):
            if moments.shape[axis] > 1:
                spread = [how.neighbours, 1, how.neighbours]
                moments = correlate1d(moments, spread, axis, mode="constant")
        tiles = moments.reshape(-1, *moments.shape[2:])

        def solve(span: slice) -> Floats:
            normal = tiles[span, :-1, :-1].astype(np.float64)
            diagonal = np.einsum("tii->ti", normal)
            diagonal += how.ridge * diagonal.mean(axis=1, keepdims=True) + 1
            return np.linalg.solve(normal, tiles[span, :-1, -1:]).astype(np.float32)

        weights = np.concatenate(list(parallel_map(solve, spans(len(tiles), TILES_A_SOLVE))))
        self._weights = weights.reshape(*moments.shape[:2], 1, -1)


def _tiles(strip: Floats, tile: int) -> Floats:
    """(tile, width) -> a view (tiles, tile, tile)."""
    return strip.reshape(tile, -1, tile).swapaxes(0, 1)
