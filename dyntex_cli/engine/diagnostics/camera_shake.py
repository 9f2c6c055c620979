"""Tells a moving camera from a moving texture, by matching blocks of a few small frames.

A camera moves the whole picture as one, leaves nothing in place, and changes its pace. A texture
that drifts at a steady pace does not count, and so a perfectly even pan goes unnoticed too.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dyntex_cli.engine.core import paging
from dyntex_cli.engine.core.arrays import AnyArray, Floats, Frames
from dyntex_cli.engine.core.colour import halve, luma
from dyntex_cli.engine.core.layout import Layout

SMALL_PIXELS = 25_000  # distances below are in the pixels of a copy of about this size
BLOCK, REACH, GRID = 20, 10, 5  # GRID by GRID blocks, each sought up to REACH away
WINDOW = BLOCK + 2 * REACH
LAGS = (1, 10)  # frames
TRIALS, VOTES = 6, 3  # at each lag
FLAT = 0.25  # the root mean square detail, in levels, below which a block shows no motion
MATCHING = 0.7  # correlation
STILL = 0.01  # by how much a block that stays in place may match better elsewhere
FEW = 0.2  # of the blocks may stay in place: a logo does, and a smooth block seems to
REPEATED = 0.06  # the largest shift between a frame and its copy
LEAST_SWERVE, SWERVE_OVER_PACE = 0.4, 0.4
JOLT = 1.2  # a swerve between successive frames that few textures reach
TOLERANCE = (0.2, 0.15)  # of one motion for all blocks: a distance, and a share of the motion
LEAST_AGREEING, PLENTY = 7, 12  # blocks
SOME, MOST, NEARLY_ALL = 0.35, 0.55, 0.7  # of the blocks that are found
GUESSES = 128


@dataclass(frozen=True)
class _Trial:
    """The blocks of a frame that are found again both some frames before and as many after."""

    places: AnyArray  # (blocks, 2)
    back: Floats  # (blocks, 2)
    on: Floats  # (blocks, 2)
    still: int  # how many stay in place

    def swerves(self, lag: int) -> bool:
        """Whether the blocks change their pace together."""
        if len(self.places) < LEAST_AGREEING or self.still > FEW * len(self.places):
            return False
        agreeing = _one_motion(self.places, self.back + self.on)
        if agreeing.sum() < LEAST_AGREEING:
            return False
        shifts = (self.back, self.on, self.back + self.on)
        *paces, swerve = (_usual_length(shift[agreeing]) for shift in shifts)
        share = NEARLY_ALL if lag > 1 else SOME if swerve > JOLT else MOST
        return bool(
            agreeing.sum() >= min(share * len(agreeing), PLENTY)
            and min(paces) > REPEATED
            and swerve > max(LEAST_SWERVE, SWERVE_OVER_PACE * max(paces))
        )

    def velocity(self) -> AnyArray | None:
        """The shift (2,) of the whole picture, if it moves, or rests, as one."""
        shifts, count = (self.on - self.back) / 2, len(self.places)
        if count < PLENTY or _one_motion(self.places, shifts).mean() < NEARLY_ALL:
            return None
        rests = self.still > NEARLY_ALL * count
        return _median(shifts) if rests or self.still <= FEW * count else None


def camera_moves(frames: Frames, layout: Layout) -> bool:
    """Whether the whole picture swerves often, or has quite another pace at another time."""
    excess = (layout.width * layout.height / SMALL_PIXELS) ** 0.5
    stride = 1 if excess < 1.4 else 2 * int(excess / 2 + 0.6)
    side = min(layout.width, layout.height) / stride
    if side < WINDOW + BLOCK:
        return False
    # Blocks that overlap much agree on anything, so in a small picture they must last as well.
    lags = LAGS if side >= GRID * BLOCK else LAGS[1:]
    for lag in (lag for lag in lags if 2 * lag < len(frames)):
        trials = []
        for time in sorted(set(np.linspace(lag, len(frames) - 1 - lag, TRIALS).astype(int))):
            trials.append(
                _try(*(_detail(frames[time + k], layout, stride) for k in (-lag, 0, lag)))
            )
            paging.release(frames)
        if sum(trial.swerves(lag) for trial in trials) >= VOTES:
            return True
        velocities = np.array([v for trial in trials if (v := trial.velocity()) is not None])
        if len(velocities) >= VOTES:
            change = np.linalg.norm(velocities[:, None] - velocities, axis=-1).max()
            if change > max(JOLT, MOST * np.linalg.norm(velocities, axis=1).max()):
                return True
    return False


def _median(rows: AnyArray) -> AnyArray:
    """np.median imports numpy.ma, which takes a third as long as this whole check."""
    ordered = np.sort(rows, axis=0)
    middle: AnyArray = (ordered[(len(rows) - 1) // 2] + ordered[len(rows) // 2]) / 2
    return middle


def _usual_length(shifts: AnyArray) -> float:
    return float(_median(np.linalg.norm(shifts, axis=1)))


@lru_cache(maxsize=8)
def _runs(length: int, side: int) -> Floats:
    """The matrix that sums each run of `side` in `length` values."""
    ahead = np.arange(length) - np.arange(length - side + 1)[:, None]
    return np.asarray((ahead >= 0) & (ahead < side), np.float32)


def _box_sums(image: AnyArray, side: int) -> AnyArray:
    """The sum of each square of `side` in (..., height, width)."""
    sums: AnyArray = _runs(image.shape[-2], side) @ image @ _runs(image.shape[-1], side).T
    return sums


def _detail(frame: AnyArray, layout: Layout, stride: int) -> AnyArray:
    """A small band-passed copy, which a change of brightness leaves alone."""
    small = halve(luma(frame, layout, stride // 2)) if stride > 1 else luma(frame, layout)
    detail: AnyArray = _box_sums(small, 3)[3:-3, 3:-3] / 9 - _box_sums(small, 9) / 81
    return detail


def _try(before: AnyArray, now: AnyArray, after: AnyArray) -> _Trial:
    steps, room = np.linspace(0, 1, GRID), np.subtract(now.shape, WINDOW)
    places = (np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) * room).astype(int)
    blocks = sliding_window_view(now, (BLOCK, BLOCK))[*(places + REACH).T]
    windows = [sliding_window_view(other, (WINDOW, WINDOW))[*places.T] for other in (before, after)]
    shifts, found, gains = _match(blocks, np.array(windows))
    found = found[0] & found[1]
    still = int(np.sum(found & (gains.max(axis=0) < STILL)))
    return _Trial(places[found], shifts[0, found], shifts[1, found], still)


def _one_motion(places: AnyArray, shifts: AnyArray) -> AnyArray:
    """The most blocks that one bilinear motion explains, by RANSAC; (blocks,)."""
    rows = np.column_stack([places, places.prod(axis=1), np.ones(len(places))])
    picks = np.random.default_rng(0).random((GUESSES, len(rows))).argsort(axis=1)[:, :4]
    picks = picks[abs(np.linalg.det(rows[picks])) > 0.5]
    misfits = np.linalg.norm(shifts - rows @ np.linalg.solve(rows[picks], shifts[picks]), axis=-1)
    fits = misfits < TOLERANCE[0] + TOLERANCE[1] * _usual_length(shifts)
    best: AnyArray = max(fits, key=np.count_nonzero, default=np.zeros(len(rows), bool))
    return best


def _match(blocks: AnyArray, windows: AnyArray) -> tuple[Floats, AnyArray, AnyArray]:
    """Seek each block in its two windows. Return its shift (2, blocks, 2), whether it is found,
    and how much better it matches there than in place (2, blocks).
    """
    shape, span = (WINDOW, WINDOW), 2 * REACH + 1
    spectra = np.fft.rfft2(windows) * np.fft.rfft2(blocks, shape).conj()
    energies = np.sum(blocks**2, axis=(1, 2))[:, None, None] + _box_sums(windows**2, BLOCK)
    products = np.fft.irfft2(spectra, shape)[..., :span, :span]
    likeness = (2 * products / (energies + (FLAT * BLOCK) ** 2)).reshape(*windows.shape[:2], -1)
    peaks = likeness.argmax(axis=-1)[..., None]
    shifts = []
    for position, stride in zip(np.divmod(peaks[..., 0], span), (span, 1), strict=True):
        around = (peaks + stride * np.arange(-1, 2)) % span**2
        low, top, high = np.moveaxis(np.take_along_axis(likeness, around, axis=-1), -1, 0)
        # The top of a parabola through the peak.
        shifts.append(position - REACH + (high - low) / (2 * (2 * top - low - high) + 1e-6))
    found = (top > MATCHING) & (np.abs(shifts).max(axis=0) < REACH - 0.5)
    return np.stack(shifts, axis=-1, dtype=np.float32), found, top - likeness[..., span**2 // 2]
