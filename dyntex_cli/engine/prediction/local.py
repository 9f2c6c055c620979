"""The local space-time predictor of one plane, which makes up for what the subspace misses.

local = last + w' (pixels around, in the last three frames; the last frame carried along its flow)
prediction = local + a (linear - local) + b (local - last)

`linear` is the linear system's forecast. w, a and b belong to a tile and follow the clip.
"""

from collections import deque

import numpy as np
from scipy.ndimage import uniform_filter

from dyntex_cli.engine.arrays import AnyArray, Floats
from dyntex_cli.engine.prediction.flow import carry_on
from dyntex_cli.engine.prediction.regression import Adaptation, TileRegression

Offsets = list[tuple[int, int]]  # down, across

FILTER = Adaptation(tile=32, memory=0.8, neighbours=0.1, ridge=3e-4, small_error=4)
BLEND = Adaptation(tile=16, memory=0.8, neighbours=0.3, ridge=1e-2, small_error=0.5)
MEAN_FRAMES = 64  # the background is the mean of about so many frames
MARGIN = 4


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


def working_bytes(height: int, width: int, horizon: int) -> int:
    """The memory of one `LocalPredictor`."""
    tiles = -(-height // FILTER.tile) * -(-width // FILTER.tile)
    return 4 * tiles * (32 * FILTER.tile**2 + (horizon + 5) * (FEATURES + 1) ** 2)


class LocalPredictor:
    """Takes a plane's frames in order, and predicts `horizon` frames past each."""

    def __init__(self, earlier: AnyArray, horizon: int) -> None:
        """`earlier` (frames, height, width) are some frames just before the first step's."""
        self._shape, self._horizon = earlier.shape[1:], horizon
        self._mean = self._whole_tiles(earlier.mean(axis=0, dtype=np.float32))
        self._count = len(earlier)
        self._recent = deque(
            (self._whole_tiles(earlier[max(-age, -len(earlier))]) for age in (1, 2)), len(TAPS)
        )
        self._filter = TileRegression(FILTER, horizon)
        self._blend = TileRegression(BLEND, horizon)

    def step(self, frame: AnyArray, linear: AnyArray | None, truth: AnyArray | None) -> Floats:
        """The prediction of `truth`, which is learned from only once it is in the past.

        `linear` is None for a frame that the linear system learned, as it would seem flawless.
        """
        last = self._whole_tiles(frame)
        self._recent.appendleft(last)
        self._count = min(self._count + 1, MEAN_FRAMES)
        self._mean += (last - self._mean) / self._count
        wanted = None if truth is None else self._whole_tiles(truth) - last
        change = self._filter.step(self._features(), wanted)
        if linear is not None:
            features = [self._whole_tiles(linear) - last - change, change]
            change = change + self._blend.step(
                features, None if wanted is None else wanted - change
            )
        return (last + change)[: self._shape[0], : self._shape[1]]

    def _whole_tiles(self, plane: AnyArray) -> Floats:
        padding = [(0, -side % FILTER.tile) for side in self._shape]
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
