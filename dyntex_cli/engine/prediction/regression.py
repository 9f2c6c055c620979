"""A linear regression for each tile of a picture, refitted as frames arrive."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import correlate1d

from dyntex_cli.engine.core.arrays import Floats
from dyntex_cli.engine.core.parallel import parallel_map, spans

TILES_A_SOLVE = 128
MOST_PIXELS_LEARNED = 1400  # of a tile in one step
LEAST_RIDGE = 1e-5  # of the features' energy, which covers the rounding of sums in float32


@dataclass(frozen=True)
class Adaptation:
    """How a `TileRegression` weighs its evidence."""

    memory: float  # the weight left to a frame when the next one arrives
    neighbours: float  # the weight of the tiles next door
    ridge: float  # as a share of the target's energy
    small_error: float  # levels; a larger error counts by its size, not by its square


class TileRegression:
    """target = w' features, with one w for each tile.

    w = (sum u f f' + ridge)^-1 (sum u f target), summed over the tile's pixels in earlier steps.
    The weight u = memory^age / (|error| + small_error) makes it minimise the absolute error.
    """

    def __init__(self, adaptation: Adaptation, tile: int, delay: int) -> None:
        """A step's target first bears on the prediction that is made `delay` steps later."""
        self._adaptation, self._tile, self._delay = adaptation, tile, delay
        self._waiting: deque[Floats] = deque()
        self._moments: Floats | None = None  # (rows, columns, features + 1, features + 1)
        self._weights: Floats | None = None  # (rows, columns, 1, features)

    def step(self, features: Sequence[Floats], target: Floats | None) -> Floats:
        """Predict from the features, and only then learn from `target`, if there is one.

        All are (height, width), in whole tiles.
        """
        tile, count = self._tile, len(features)
        prediction = np.zeros(features[0].shape, np.float32)
        tiled = [_tiles(picture, tile) for picture in (*features, target) if picture is not None]
        guesses = _tiles(prediction, tile)
        rows, columns = guesses.shape[:2]
        sampled = slice(None, None, -(-(tile**2) // MOST_PIXELS_LEARNED))  # rows of a tile

        def strip(row: int) -> Floats | None:
            stack = np.empty((columns, len(tiled), tile, tile), np.float32)
            for place, picture in enumerate(tiled):
                stack[:, place] = picture[row]
            values = stack.reshape(columns, len(tiled), -1)
            if self._weights is not None:
                guess = self._weights[row] @ values[:, :count]
                guesses[row] = guess.reshape(columns, tile, tile)
            if target is None:
                return None
            errors = abs(stack[:, count, sampled] - guesses[row, :, sampled])
            roots = 1 / np.sqrt(errors + np.float32(self._adaptation.small_error))
            weighted = (stack[:, :, sampled] * roots[:, None]).reshape(columns, len(tiled), -1)
            return (weighted @ weighted.mT).astype(np.float32, copy=False)

        strips = list(parallel_map(strip, range(rows)))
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
            diagonal += (
                how.ridge * tiles[span, -1, -1:]
                + LEAST_RIDGE * diagonal.mean(axis=1, keepdims=True)
                + 1
            )
            return np.linalg.solve(normal, tiles[span, :-1, -1:]).astype(np.float32)

        weights = np.concatenate(list(parallel_map(solve, spans(len(tiles), TILES_A_SOLVE))))
        self._weights = weights.reshape(*moments.shape[:2], 1, -1)


def _tiles(picture: Floats, tile: int) -> Floats:
    """(height, width) -> a view (rows, columns, tile, tile)."""
    return picture.reshape(len(picture) // tile, tile, -1, tile).swapaxes(1, 2)
