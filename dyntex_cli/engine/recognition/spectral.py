"""Describes a texture by the space-time power spectra of its luma.

P(w, ky, kx) is Welch's estimate: the mean power of overlapping, tapered blocks. No phase is kept,
so place does not matter, and P(w, k) is not P(-w, k), so the direction of a flow does.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from dyntex_cli.engine.core import paging
from dyntex_cli.engine.core.arrays import TINY, AnyArray, Doubles, Floats, Frames, Indices
from dyntex_cli.engine.core.colour import luma
from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.core.parallel import parallel_map

SIDE = 16  # of a block, in pixels and in frames
HALF = SIDE // 2 + 1  # real frames make the other half of the frequencies a mirror image
BACKGROUND_FRAMES = 32  # a block loses the mean of so many frames around it
# A large clip is sampled in time, and never in space, where the motion may be anywhere.
PIXEL_BUDGET, FEWEST_WINDOWS = 2**21, 6
FLOOR = 0.25  # squared levels: well above the noise of rounding to 8 bits
# Centres of the bands into which frequencies are pooled, in cycles a block.
SPACE_BANDS = (0, 1, 2, 3, 4, 5.5, 7, 9, 11)
TIME_BANDS = (0, 1, 2, 3, 5, 8)
DECIBELS = 10 / np.log(10)


@dataclass(frozen=True)
class _Sums:
    """Over blocks, each weighted by its power, so that a still surround counts for nothing.

    Spectra are (SIDE, HALF * SIDE).
    """

    weight: float
    power: AnyArray
    log_power: AnyArray
    log_spatial_power: AnyArray  # (HALF * SIDE,), of a block's mean over w

    def __add__(self, other: "_Sums") -> "_Sums":
        return _Sums(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )


def describe_spectrum(frames: Frames, layout: Layout, host: Host = SILENT) -> Floats | None:
    """A vector whose Euclidean distances are in decibels; None if the frames are all the same."""
    most = max(FEWEST_WINDOWS, PIXEL_BUDGET // (layout.width * layout.height))
    starts = _block_starts(len(frames), most)
    host.require_memory(4 * BACKGROUND_FRAMES * layout.samples * 4)
    total = _Sums(0, *np.zeros(3))
    for done, start in enumerate(starts, 1):
        first = max(
            0, min(start - (BACKGROUND_FRAMES - SIDE) // 2, len(frames) - BACKGROUND_FRAMES)
        )
        around = luma(frames[first : first + BACKGROUND_FRAMES], layout)
        around -= around[0].copy()  # so that a still pixel becomes exactly 0
        total += _window_sums(around[start - first :][:SIDE] - around.mean(axis=0))
        paging.release(frames)
        host.progress("analysing", done, len(starts))
    return _features(total) if total.weight > TINY else None


def spectral_distances(rows: Sequence[Floats], columns: Sequence[Floats]) -> Doubles:
    """|a - b| for each pair of descriptions; (rows, columns)."""
    left, right = np.array(rows, np.float64), np.array(columns, np.float64)
    # For 2,000 items this product is 17 times as fast as scipy's cdist, and spares a 0.4 s import.
    squares = np.sum(left**2, axis=1)[:, None] + np.sum(right**2, axis=1) - 2 * left @ right.T
    distances: Doubles = np.sqrt(squares.clip(0))
    return distances


def _block_starts(length: int, most: int | None = None) -> Indices:
    """Blocks that overlap by about half, and reach both ends."""
    last = max(0, length - SIDE)
    count = -(-last // (SIDE // 2)) + 1
    return np.linspace(0, last, min(count, most or count)).round().astype(np.int64)


@cache
def _transform(length: int) -> AnyArray:
    """The Hann-tapered DFT at `SIDE` frequencies, of unit gain for white noise; (SIDE, length)."""
    places = np.arange(length)
    taper = np.sin(np.pi * (places + 0.5) / length) ** 2
    waves = np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(SIDE), places))
    matrix: AnyArray = (waves * taper / np.linalg.norm(taper)).astype(np.complex64)
    return matrix


def _window_sums(window: Floats) -> _Sums:
    """`window` is (frames, height, width), at most `SIDE` frames long."""
    length, height, width = (min(side, SIDE) for side in window.shape)
    columns = _block_starts(window.shape[2])[:, None] + np.arange(width)

    def strip(top: int) -> _Sums:
        down = _transform(height)[:HALF] @ window[:, top : top + height].astype(np.complex64)
        across = down.take(columns, axis=2).reshape(-1, width) @ _transform(width).T
        spectra = _transform(length) @ across.reshape(length, -1)
        power = np.square(abs(spectra)).reshape(SIDE, HALF, len(columns), SIDE)  # w, ky, block, kx
        spatial = power.mean(axis=0)
        weights = spatial.mean(axis=(0, 2))
        return _Sums(
            float(weights.sum()),
            (weights @ power).reshape(SIDE, -1),
            (weights @ np.log(power + np.float32(FLOOR))).reshape(SIDE, -1),
            (weights @ np.log(spatial + np.float32(FLOOR))).ravel(),
        )

    tops = _block_starts(window.shape[1]).tolist()
    threaded = window.size > PIXEL_BUDGET // 2
    return sum(parallel_map(strip, tops) if threaded else map(strip, tops), _Sums(0, *np.zeros(3)))


@cache
def _bands() -> tuple[Doubles, Doubles]:
    """Triangular weights that pool |w| (bands, SIDE) and |k| (HALF * SIDE, bands)."""

    def pooling(frequencies: AnyArray, centres: tuple[float, ...]) -> Doubles:
        rows = np.array([np.interp(frequencies, centres, unit) for unit in np.eye(len(centres))])
        shares: Doubles = rows / rows.sum(axis=1, keepdims=True)
        return shares

    cycles = np.fft.fftfreq(SIDE, 1 / SIDE)
    radii = np.hypot(cycles[:HALF, None], cycles).ravel()
    return pooling(abs(cycles), TIME_BANDS), pooling(radii, SPACE_BANDS).T


def _headings(power: AnyArray) -> Doubles:
    """Which way each band of detail travels, down and across: the log ratio of the power that goes
    one way to the power that goes the other; (2, bands).
    """
    cycles = np.fft.fftfreq(SIDE)
    pace = np.sin(2 * np.pi * cycles)[:, None]
    down, across = (
        np.sin(2 * np.pi * k).ravel() for k in np.meshgrid(cycles[:HALF], cycles, indexing="ij")
    )
    # Each row of ky but the first and the last stands for its mirror image too.
    copies = np.repeat([1, *[2] * (HALF - 2), 1], SIDE)
    ways = np.array([pace * down, pace * across])
    forth, back = (
        (power * copies * (abs(ways) + sign * ways)).sum(axis=1) @ _bands()[1][:, 1:-1]
        for sign in (-1, 1)
    )
    ratios: Doubles = np.log(forth / back)
    return ratios


def _features(sums: _Sums) -> Floats:
    """Parts of one texture differ most in contrast and in the heading of their motion, so the
    log spectrum is joined by summaries of it that depend on neither.
    """
    power = sums.power / sums.weight + FLOOR
    logs, typical = np.log(power), sums.log_power / sums.weight
    in_time, in_space = _bands()
    weighted = [
        (1.0, logs - logs.mean()),
        (1.0, _headings(power)),
        (0.25, logs.mean()),  # contrast
        (3.0, np.diff(in_time @ logs @ in_space)),  # how power falls towards fine detail
        # The log of a mean less the mean of the logs is 0 for equal values, and grows with peaks.
        (2.0, (np.log(power.mean(axis=0)) - logs.mean(axis=0)) @ in_space),  # regular motion
        (2.0, (sums.log_spatial_power / sums.weight - typical.mean(axis=0)) @ in_space),  # locally
        (2.25, in_time @ (logs - typical) @ in_space),  # power that comes in bursts
    ]
    scale = DECIBELS / np.linalg.norm([weight for weight, _ in weighted])
    parts = [np.ravel(part) * (scale * weight / np.sqrt(part.size)) for weight, part in weighted]
    return np.concatenate(parts, dtype=np.float32)
