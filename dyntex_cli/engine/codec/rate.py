"""Finds the quantiser's step that meets a goal, in as few real encodings as it can.

A histogram of the coefficients predicts error and size at any step. Each encoding is measured,
and corrects the prediction for the next.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from dyntex_cli.engine.arrays import TINY, AnyArray, Doubles, Floats

FINEST_STEP, COARSEST_STEP = 0.04, 1e6
EXACT_PSNR = 100.0  # stands for no error at all
# Decibels above the goal. The least leaves room for another machine's rounding.
LEAST_MARGIN, AIMED_MARGIN, MOST_MARGIN = 0.003, 0.12, 0.3
LEAST_FILL, AIMED_FILL = 0.95, 0.98  # of a size
PATIENCE = 12  # encodings, after which the best so far will do
DEAD_ZONE, CODED_ERROR = 1.25, 0.30  # in steps and squared steps, as the trellis behaves

_SHIFT = 20  # a float's exponent and three more bits name its bin
_BINS = 1 << (31 - _SHIFT)
_SIZES = ((2 * np.arange(_BINS - 8, dtype=np.uint32) + 1) << (_SHIFT - 1)).view(np.float32)


def psnr(mean_square: float) -> float:
    """10 log10(255^2 / mean square error), at most `EXACT_PSNR`."""
    return min(EXACT_PSNR, 10 * math.log10(255**2 / (mean_square + TINY)))


@dataclass(frozen=True)
class Spectrum:
    """How many coefficients there are of each size; (2, bins), for chroma and for luma."""

    counts: Doubles

    @classmethod
    def empty(cls) -> Self:
        return cls(np.zeros((2, _BINS)))

    @classmethod
    def of(cls, values: Floats, is_luma: AnyArray, weight: float) -> Self:
        """From values (tiles, ...), each of which stands for `weight` coefficients."""
        bins = abs(values).reshape(len(values), -1).view(np.int32) >> _SHIFT
        bins += is_luma[:, None] * np.int32(_BINS)
        return cls(
            np.bincount(bins.reshape(-1), minlength=2 * _BINS).reshape(2, -1) * float(weight)
        )

    def __add__(self, other: Self) -> Self:
        return type(self)(self.counts + other.counts)

    def luma_error(self, step: float) -> float:
        sizes = _SIZES.astype(float) / step
        kept = 1 / (1 + (DEAD_ZONE / sizes.clip(1e-9)) ** 6)
        errors = kept * CODED_ERROR + (1 - kept) * sizes.clip(0, 4) ** 2
        return float(self.counts[1, : len(sizes)] @ errors) * step**2 + TINY

    def size(self, step: float) -> float:
        sizes = _SIZES.astype(float) / step
        kept = 1 / (1 + (DEAD_ZONE / sizes.clip(1e-9)) ** 6)
        bits = kept * (3.2 + np.log2(1 + sizes))
        return float(self.counts.sum(axis=0)[: len(sizes)] @ bits) / 8 + 300


@dataclass(frozen=True)
class Target:
    """A bound on the bytes or on luma's mean square error, and how far below it a result may be."""

    is_size: bool
    most: float
    aimed: float
    least: float
    samples: int = 1  # of luma

    @classmethod
    def of_psnr(cls, decibels: float, samples: int) -> Self:
        margins = (LEAST_MARGIN, AIMED_MARGIN, MOST_MARGIN)
        most, aimed, least = (255**2 / 10 ** ((decibels + m) / 10) for m in margins)
        return cls(False, most, aimed, least, samples)

    @classmethod
    def of_size(cls, size: int) -> Self:
        return cls(True, size, AIMED_FILL * size, LEAST_FILL * size)

    def predict(self, spectrum: Spectrum, step: float) -> float:
        return spectrum.size(step) if self.is_size else spectrum.luma_error(step) / self.samples

    def step_for(self, spectrum: Spectrum, correction: float = 1) -> float:
        """The step at which the prediction, times `correction`, is what is aimed at."""
        fine, coarse = FINEST_STEP, COARSEST_STEP
        for _ in range(20):
            middle = math.sqrt(fine * coarse)
            is_over = correction * self.predict(spectrum, middle) > self.aimed
            fine, coarse = (fine, middle) if is_over != self.is_size else (middle, coarse)
        return coarse if self.is_size else fine


def search(
    target: Target,
    spectrum: Spectrum,
    encode: Callable[[float], bytes],
    luma_error: Callable[[bytes], float],
) -> bytes:
    """The encoding that comes closest to the target's bound from below; failing that, from above.

    `encode` takes a step, and `luma_error` decodes what it gave.
    """
    # Steps on the safe side of the answer (coarse for a size, fine for an error), and beyond it.
    safest, boldest = (COARSEST_STEP, FINEST_STEP)[:: 1 if target.is_size else -1]
    safe: float | None = None
    bold: float | None = None
    step, best, best_value = target.step_for(spectrum), b"", -1.0
    for attempt in range(1, 3 * PATIENCE):
        data = encode(step)
        value = len(data) if target.is_size else luma_error(data)
        if value <= target.most:
            if value >= best_value:
                best, best_value = data, value
            if value >= target.least or step == boldest:
                break
            safe = step
        elif step == safest:
            return best or data
        else:
            bold = step
        if best and attempt >= PATIENCE:
            break
        guess = target.step_for(spectrum, value / target.predict(spectrum, step))
        step = _next_step(guess, safe, bold, safest, boldest, attempt)
    return best or encode(safest)


def _next_step(
    guess: float,
    safe: float | None,
    bold: float | None,
    safest: float,
    boldest: float,
    attempt: int,
) -> float:
    """`guess` while predictions serve. Then bisection, after strides that find both sides."""
    if safe and bold:
        is_between = min(safe, bold) < guess < max(safe, bold)
        return guess if is_between and attempt < 4 else math.sqrt(safe * bold)
    last, limit = (safe, boldest) if safe else (bold or guess, safest)
    stride = 1 + 0.005 * 3 ** (attempt - 1)
    if limit > last:
        return min(limit, max(guess, last * stride))
    return max(limit, min(guess, last / stride))
