"""A linear regression for each tile of a picture, refitted as frames arrive."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dyntex_cli.engine.core.arrays import Floats
from dyntex_cli.engine.core.parallel import parallel_map, spans

Offsets = list[tuple[int, int]]  # down, across

TILES_A_SOLVE = 64
# Features are made in parts that stay in the cache. Smaller parts would keep threads waiting for
# the interpreter.
VALUES_AT_ONCE = 2**20
# A large tile learns from every so many of its rows, and from others in the next step.
LARGEST_WHOLLY_LEARNED, LEARNED_ROW_STRIDE = 32, 5
LEAST_RIDGE = 1e-5  # of the features' energy, which covers the rounding of sums in float32


@dataclass(frozen=True)
class Adaptation:
    """How a `TileRegression` weighs its evidence."""

    memory: float  # the weight left to a frame when the next one arrives
    neighbours: float  # the weight of the tiles next door
    ridge: float  # as a share of the target's energy
    small_error: float  # levels; a larger error counts by its size, not by its square


class TileRegression:
    """target = w' f, with one w for each tile. The features f are pixels of some pictures.

    w = (sum u f f' + ridge)^-1 (sum u f target), summed over the tile's pixels in earlier steps.
    The weight u = memory^age / (|error| + small_error) makes it minimise the absolute error.
    """

    def __init__(
        self, adaptation: Adaptation, tile: int, delay: int, offsets: Sequence[Offsets]
    ) -> None:
        """`offsets` say which pixels of each picture are features, as seen from the one predicted.

        A step's target first bears on the prediction that is made `delay` steps later.
        """
        self._adaptation, self._tile, self._delay = adaptation, tile, delay
        self.margin = margin = max(abs(n) for some in offsets for offset in some for n in offset)
        # With a tile's pictures laid end to end, margins included, a feature is one run of memory.
        self._side = side = tile + 2 * margin
        self._starts = np.array(
            [
                (picture * side + margin + down) * side + margin + across
                for picture, some in enumerate(offsets)
                for down, across in some
            ]
        )
        self._steps = 0
        self._waiting: deque[Floats] = deque()
        self._moments: Floats | None = None  # (rows, columns, features + 1, features + 1)
        self._weights: Floats | None = None  # (rows, columns, 1, features)

    def step(self, pictures: Floats, target: Floats | None) -> Floats:
        """Predict from the pictures, and only then learn from `target`, if there is one.

        `target` is (height, width), in whole tiles. `pictures` is (pictures, height, width), with
        `margin` pixels more on each side.
        """
        tile, side, count = self._tile, self._side, len(self._starts)
        tiled = sliding_window_view(pictures, (side, side), (1, 2))[:, ::tile, ::tile]
        rows, columns = tiled.shape[1:3]
        prediction = np.zeros((rows * tile, columns * tile), np.float32)
        guesses = _tiles(prediction, tile)
        moments = np.empty((rows, columns, count + 1, count + 1), np.float32)
        at_once = min(columns, max(1, VALUES_AT_ONCE // (count * tile * side)))

        def strip(row: int) -> None:
            size = len(pictures) * side**2
            laid = np.empty((columns, size + 2 * self.margin), np.float32)
            laid[:, :size].reshape(columns, -1, side, side)[:] = tiled[:, row].swapaxes(0, 1)
            laid[:, size:] = 0
            if self._weights is not None:
                runs = sliding_window_view(laid, tile * side, 1)
                guess = np.empty((columns, 1, tile * side), np.float32)
                for some in spans(columns, at_once):
                    np.matmul(self._weights[row, some], runs[some, self._starts], out=guess[some])
                guesses[row] = guess.reshape(columns, tile, side)[..., :tile]
            if target is not None:
                moments[row] = self._moments_of(laid, _tiles(target, tile)[row], guesses[row])

        for _ in parallel_map(strip, range(rows)):
            pass
        if target is not None:
            self._steps += 1
            self._waiting.append(moments)
            if len(self._waiting) == self._delay:
                self._refit(self._waiting.popleft())
        return prediction

    def _moments_of(self, laid: Floats, target: Floats, guess: Floats) -> Floats:
        """sum u v v' for v = (f, target), for each tile of a strip."""
        tile, side = self._tile, self._side
        stride = 1 if tile <= LARGEST_WHOLLY_LEARNED else LEARNED_ROW_STRIDE
        sampled = slice(2 * self._steps % stride, None, stride)
        errors = abs(target[:, sampled] - guess[:, sampled])
        roots = 1 / np.sqrt(errors + np.float32(self._adaptation.small_error))
        # One run more is gathered, to make room for the target.
        starts = np.append(self._starts, 0)[:, None] + side * np.arange(tile)[sampled]
        weighted = sliding_window_view(laid, tile, 1)[np.arange(len(laid))[:, None, None], starts]
        weighted[:, -1] = target[:, sampled]
        values = weighted.reshape(*weighted.shape[:2], -1)
        values *= roots.reshape(len(roots), 1, -1)
        moments: Floats = values @ values.mT
        return moments

    def _refit(self, moments: Floats) -> None:
        how = self._adaptation
        if self._moments is not None:
            moments += np.float32(how.memory) * self._moments
        self._moments = moments
        for _ in range(2):
            shared, moments = np.float32(how.neighbours) * moments, moments.copy("K")
            moments[1:] += shared[:-1]
            moments[:-1] += shared[1:]
            moments = moments.swapaxes(0, 1)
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
