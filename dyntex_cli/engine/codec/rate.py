"""Finds the quantiser's step that meets a goal, in as few real encodings as it can.

A `RateModel` predicts error and size at any step. Each encoding is measured,
and corrects the prediction for the next.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from dyntex_cli.engine.codec.rate_model import RateModel
from dyntex_cli.engine.core.arrays import TINY

FINEST_STEP, COARSEST_STEP = 0.04, 1e6
EXACT_PSNR = 100.0  # stands for no error at all
# Decibels above the goal. The least leaves room for another machine's rounding.
LEAST_MARGIN, AIMED_MARGIN, MOST_MARGIN = 0.003, 0.14, 0.4
LEAST_FILL, AIMED_FILL = 0.95, 0.98  # of a size
ROUNDING_ERROR = 1 / 12  # of the 8-bit levels, until the step is so fine that they come out right
PATIENCE = 12  # encodings, after which the best so far will do


def psnr(mean_square: float) -> float:
    """10 log10(255^2 / mean square error), at most `EXACT_PSNR`."""
    return min(EXACT_PSNR, 10 * math.log10(255**2 / (mean_square + TINY)))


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

    def predict(self, rate_model: RateModel, step: float) -> float:
        if self.is_size:
            return rate_model.size(step)
        return rate_model.luma_error(step) / self.samples + ROUNDING_ERROR * min(1, step) ** 2

    def step_for(self, rate_model: RateModel, correction: float = 1) -> float:
        """The step at which the prediction, times `correction`, is what is aimed at."""
        fine, coarse = FINEST_STEP, COARSEST_STEP
        for _ in range(20):
            middle = math.sqrt(fine * coarse)
            is_over = correction * self.predict(rate_model, middle) > self.aimed
            fine, coarse = (fine, middle) if is_over != self.is_size else (middle, coarse)
        return coarse if self.is_size else fine


def search(
    target: Target,
    rate_model: RateModel,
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
    step, best, best_value = target.step_for(rate_model), b"", -1.0
    seen: list[tuple[float, float]] = []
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
        seen.append((target.predict(rate_model, step), value + TINY))
        guess = target.step_for(rate_model, _correction(seen, target.aimed))
        step = _next_step(guess, safe, bold, safest, boldest, attempt)
    return best or encode(safest)


def _correction(seen: list[tuple[float, float]], aimed: float) -> float:
    """Measured over predicted at `aimed`, by a power law through the last two such pairs."""
    predicted, measured = seen[-1]
    power = 1.0
    if len(seen) > 1 and (change := math.log(predicted / seen[-2][0])):
        power = min(2.0, max(0.4, math.log(measured / seen[-2][1]) / change))
    return aimed / (predicted * math.pow(aimed / measured, 1 / power))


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
