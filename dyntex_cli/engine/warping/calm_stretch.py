"""The part of a hand-held clip in which the frames share most of their picture."""

from bisect import bisect_left

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dyntex_cli.engine.core.arrays import Doubles
from dyntex_cli.engine.warping.homography import FrameSize, corners, transform


def calmest_stretch(homographies: Doubles, size: FrameSize, share: float, least: int) -> slice:
    """The longest run of frames that have `share` of their picture in common, or else the best run
    of `least` frames. Each of `homographies` (frames, 3, 3) maps the scene to a frame of `size`.
    """
    seen = transform(np.linalg.inv(homographies), corners(size))
    # The upright rectangle inside each frame's outline.
    lows = np.column_stack([seen[:, [0, 3], 0].max(axis=1), seen[:, [0, 1], 1].max(axis=1)])
    highs = np.column_stack([seen[:, [1, 2], 0].min(axis=1), seen[:, [2, 3], 1].min(axis=1)])
    areas = np.prod(highs - lows, axis=1).clip(1)

    def shared(length: int) -> Doubles:
        low, high, area = (sliding_window_view(x, length, axis=0) for x in (lows, highs, areas))
        sides = (high.min(axis=-1) - low.max(axis=-1)).clip(0)
        shares: Doubles = np.prod(sides, axis=1) / area.mean(axis=-1)
        return shares

    lengths = range(min(least, len(seen)), len(seen) + 1)
    too_long = bisect_left(lengths, True, key=lambda length: bool(shared(length).max() < share))
    length = lengths[max(0, too_long - 1)]
    first = int(shared(length).argmax())
    return slice(first, first + length)
