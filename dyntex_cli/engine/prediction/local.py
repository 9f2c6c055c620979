"""The local space-time predictor of one plane, which makes up for what the subspace misses.

local = last + w' (pixels around, in the last three frames; the last frame carried along its flow)
prediction = local + a (linear - local) + b (local - last)

`linear` is the linear system's forecast. w, a and b belong to a tile and follow the clip.
"""

from collections import deque

import numpy as np
from scipy.ndimage import uniform_filter

from dyntex_cli.engine.core.arrays import AnyArray, Floats
from dyntex_cli.engine.prediction.flow import carry_on
from dyntex_cli.engine.prediction.regression import Adaptation, TileRegression

Offsets = list[tuple[int, int]]  # down, across

FILTER = Adaptation(memory=0.85, neighbours=0.2, ridge=0.005, small_error=4)
BLEND = Adaptation(memory=0.92, neighbours=0.7, ridge=0.03, small_error=0.5)
MEAN_FRAMES = 64  # the background is the mean of about so many frames
MARGIN = 4
TILE, LARGE_TILE, LARGE_PLANE = 32, 64, 2**17


def _square(radius: int, spacing: int = 1) -> Offsets:
    reach = range(-radius * spacing, radius * spacing + 1, spacing)
    return [(down, across) for down in reach for across in reach]


def _ring(spacing: int) -> Offsets:
    return [offset for offset in _square(1, spacing) if any(offset)]


# For the last frame and the two before it: offsets of single pixels, and of 3x3 means.
TAPS: list[tuple[Offsets, Offsets]] = [
    (_square(2), _ring(4)),
    (_square(1), _ring(3)),
    (_square(0), []),
]
FEATURES = sum(len(sharp) + len(blurred) for sharp, blurred in TAPS) + 2


def _tile_side(height: int, width: int) -> int:
    return LARGE_TILE if height * width > LARGE_PLANE else TILE


def working_bytes(height: int, width: int, horizon: int) -> int:
    """The memory of one `LocalPredictor`."""
    tile = _tile_side(height, width)
    tiles = -(-height // tile) * -(-width // tile)
    return 4 * tiles * (32 * tile**2 + (horizon + 5) * (FEATURES + 1) ** 2)


class LocalPredictor:
    """Takes a plane's frames in order, and predicts `horizon` frames past each."""

    def __init__(self, earlier: AnyArray, horizon: int) -> None:
        """`earlier` (frames, height, width) are some frames just before the first step's."""
        self._shape, self._horizon = earlier.shape[1:], horizon
        self._tile = _tile_side(*self._shape)
        self._mean = self._whole_tiles(earlier.mean(axis=0, dtype=np.float32))
        self._count = len(earlier)
        self._recent = deque(
            (self._whole_tiles(earlier[max(-age, -len(earlier))]) for age in (1, 2)), len(TAPS)
        )
        self._filter = TileRegression(FILTER, self._tile, horizon)
        self._blend = TileRegression(BLEND, self._tile, horizon)

    def step(self, frame: AnyArray, linear: AnyArray | None, truth: AnyArray | None) -> Floats:
        """The prediction of `truth`, which is learned from only once it is in the past.

        `linear` is None for a frame that the linear system learned, as it would seem flawless.
        """
        last = self._whole_tiles(frame)
        self._recent.appendleft(last)
        self._count = min(self._count + 1, MEAN_FRAMES)
        self._mean += (last - self._mean) / self._count
        wanted = None if truth is None else self._whole_tiles(truth) - last
        change = (last + self._filter.step(self._features(), wanted)).clip(0, 255) - last
        if linear is not None:
            features = [self._whole_tiles(linear) - last - change, change]
            change = change + self._blend.step(
                features, None if wanted is None else wanted - change
            )
        prediction: Floats = (last + change)[: self._shape[0], : self._shape[1]]
        return prediction

    def _whole_tiles(self, plane: AnyArray) -> Floats:
        padding = [(0, -side % self._tile) for side in self._shape]
        return np.pad(plane.astype(np.float32), padding, mode="edge")

    def _features(self) -> list[Floats]:
        height, width = self._mean.shape
        last, before = self._recent[0], self._recent[1]
        carried = carry_on(before, last, self._horizon) - last
        features = [carried, _blur(carried)]
        for frame, (sharp, blurred) in zip(self._recent, TAPS, strict=True):
            moving = np.pad(frame - self._mean, MARGIN, mode="edge")
            for picture, offsets in (
                (moving, sharp),
                (_blur(moving) if blurred else moving, blurred),
            ):
                features += [
                    picture[MARGIN + down :, MARGIN + across :][:height, :width]
                    for down, across in offsets
                ]
        return features


def _blur(picture: Floats) -> Floats:
    blurred: Floats = uniform_filter(picture, 3)
    return blurred
