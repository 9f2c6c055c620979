"""Chooses the indices of coefficients, with the price of each in mind.

That price depends on an index's neighbours, which are not chosen yet; a plain rounding stands in
for them.
"""

from dataclasses import dataclass

import numpy as np

from dyntex_cli.engine.codec import trellis
from dyntex_cli.engine.codec.classes import FILLER, choose_classes
from dyntex_cli.engine.codec.contexts import CONTEXTS, SCAN, passes
from dyntex_cli.engine.codec.extents import choose_extents
from dyntex_cli.engine.codec.rows import histogram, in_rows, looked_up, row_groups
from dyntex_cli.engine.codec.tiles import AREA
from dyntex_cli.engine.core.arrays import AnyArray, Doubles, Floats

ROUNDING = 7  # sixteenths of a level
LARGEST_COEFFICIENT = 2.0**27  # in fractions of a step; its index still has a symbol
LAST_PRICED = 12  # higher indices cost as much as this one, as folded bins pile up there
TRIAL_LANES = 1024
NEVER_DROPPED = 8.0  # steps


@dataclass(frozen=True)
class Quantised:
    """Each pass's coefficients in turn, filled up to whole rows; each (rows, lanes)."""

    values: AnyArray  # as they were, in fractions of a step
    indices: AnyArray
    quantisers: AnyArray


def prepared(coefficients: Floats) -> tuple[AnyArray, AnyArray, AnyArray]:
    """For coefficients in steps (cubes, 16, 256): which cubes are worth coding, and for those
    their extents (cubes, 16) and whole numbers of fractions of a step, in SCAN order.
    """
    extents = choose_extents(coefficients)
    is_coded: AnyArray = extents.max(axis=1, initial=0) > 0
    fine = coefficients[is_coded]
    fine *= trellis.FRACTION
    np.rint(fine, out=fine)
    if max(fine.max(initial=0), -fine.min(initial=0)) < 32_000:
        whole = fine.astype(np.int16)
    else:
        whole = fine.clip(-LARGEST_COEFFICIENT, LARGEST_COEFFICIENT).astype(np.int32)
    return is_coded, extents[is_coded], whole.take(SCAN, axis=2, mode="clip")


def quantise(coefficients: AnyArray, extents: AnyArray, lanes: int) -> Quantised:
    """Quantise what `prepared` gave."""
    laid_values, laid_contexts = [], []
    for step in passes(extents):
        gathered = coefficients.reshape(-1, AREA)[step.planes, step.frequencies].T.copy()
        step.record(_rounded(abs(gathered)))
        laid_values.append(in_rows(gathered, lanes, 0))
        laid_contexts.append(in_rows(step.contexts, lanes, CONTEXTS))
    values, contexts = np.concatenate(laid_values), np.concatenate(laid_contexts)
    del laid_values, laid_contexts
    magnitudes = abs(values)
    classes = looked_up(choose_classes(contexts, _rounded(magnitudes)), contexts)
    return Quantised(values, *trellis.search(magnitudes, classes, _prices(magnitudes, classes)))


def trial_error(coefficients: Floats) -> float:
    """The sum of squared errors that coding coefficients (cubes, 16, 256) leaves, all in steps."""
    _, extents, whole = prepared(coefficients)
    if not len(whole):
        return float(np.vdot(coefficients, coefficients))
    result = quantise(whole, extents, TRIAL_LANES)
    levels = trellis.levels_of(result.indices, result.quantisers)
    misses = (abs(result.values) / np.float32(trellis.FRACTION) - levels)[levels > 0]
    # Whatever is not coded is below this size; clipping keeps the sums from cancelling.
    dropped = np.square(coefficients.clip(-NEVER_DROPPED, NEVER_DROPPED)).sum(dtype=float)
    kept = (abs(result.values[levels > 0]) / trellis.FRACTION).clip(0, NEVER_DROPPED)
    return float(dropped - kept @ kept + misses @ misses)


def _rounded(magnitudes: AnyArray) -> AnyArray:
    indices: AnyArray = (magnitudes + ROUNDING) // (2 * trellis.FRACTION)
    return indices


def _prices(magnitudes: AnyArray, classes: AnyArray) -> Doubles:
    """The bits that each index is likely to cost, sign included; (classes, 2, indices)."""
    keys = (
        classes[rows] * np.uint16(trellis.BINS) + trellis.folded(magnitudes[rows])
        for rows in row_groups(classes)
    )
    counts = histogram(keys, (FILLER + 1) * trellis.BINS).reshape(FILLER + 1, -1)
    bins, indices = np.arange(trellis.BINS), np.arange(trellis.BINS // (2 * trellis.FRACTION) + 2)
    first = _rounded(bins)
    second = np.where(bins < ROUNDING, 0, np.maximum(_rounded(bins + trellis.FRACTION), 1))
    shares = np.stack([counts @ (k[:, None] == indices) for k in (first, second)], axis=1)
    shares = shares + 0.5 ** (1 + indices / 2)
    bits: Doubles = (indices > 0) - np.log2(shares / shares.sum(axis=2, keepdims=True))
    bits[..., LAST_PRICED:] = bits[..., LAST_PRICED, None]
    bits[FILLER] = np.where(indices > 0, np.inf, 0)
    return bits
