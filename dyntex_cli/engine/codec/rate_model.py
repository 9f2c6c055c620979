"""Predicts the error and the size of an encoding at any step, from a histogram of coefficients."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dyntex_cli.engine.core.arrays import TINY, AnyArray, Doubles, Floats

# How the quantiser behaves on average, in steps: it drops what is below the dead zone, and codes
# the rest with this mean square error and, beyond those of the magnitude, these bits.
DEAD_ZONE, CODED_ERROR, CODED_BITS = 1.25, 0.22, 3.3
TABLE_BYTES = 300

_SHIFT = 20  # a float's exponent and three more bits name its bin
_BINS = 1 << (31 - _SHIFT)
_FINITE = np.arange(_BINS - 8, dtype=np.uint32)
_MAGNITUDES = ((2 * _FINITE + 1) << (_SHIFT - 1)).view(np.float32).astype(float).clip(1e-9, 1e12)


def _share_coded(magnitudes: Doubles) -> Doubles:
    return 1 / (1 + (DEAD_ZONE / magnitudes) ** 8)


@dataclass(frozen=True)
class RateModel:
    """How many coefficients there are of each magnitude; (2, bins), for chroma and for luma."""

    counts: Doubles
    error_gain: float = 1.0  # what a trial found luma's error to be, over the prediction

    @classmethod
    def empty(cls) -> Self:
        return cls(np.zeros((2, len(_FINITE))))

    @classmethod
    def of(cls, values: Floats, is_luma: AnyArray, weight: float) -> Self:
        """From values (tiles, ...), each of which stands for `weight` coefficients."""
        bins = abs(values).reshape(len(values), -1).view(np.int32) >> _SHIFT
        bins += is_luma[:, None] * np.int32(_BINS)
        counts = np.bincount(bins.reshape(-1), minlength=2 * _BINS).reshape(2, -1)
        return cls(counts[:, : len(_FINITE)].astype(np.float64) * weight)

    def __add__(self, other: Self) -> Self:
        return type(self)(self.counts + other.counts)

    def _errors(self, step: float) -> Doubles:
        """The sums of the squared errors of chroma and of luma; (2,)."""
        magnitudes = _MAGNITUDES / step
        coded = _share_coded(magnitudes)
        sums: Doubles = self.counts @ (coded * CODED_ERROR + (1 - coded) * magnitudes**2)
        return sums * step**2

    def luma_error(self, step: float) -> float:
        """The sum of the squared errors."""
        return self.error_gain * float(self._errors(step)[1]) + TINY

    def chroma_share(self, step: float) -> float:
        """Chroma's mean square error over luma's, at most 1: how much detail the colours have."""
        chroma, luma = self._errors(step) / (self.counts.sum(axis=1) + TINY)
        return min(1.0, float(chroma / (luma + TINY)))

    def size(self, step: float) -> float:
        """In bytes."""
        magnitudes = _MAGNITUDES / step
        bits = _share_coded(magnitudes) * (CODED_BITS + np.log2(1 + magnitudes))
        return float(self.counts.sum(axis=0) @ bits) / 8 + TABLE_BYTES
