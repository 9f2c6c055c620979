"""Trellis-coded quantisation (Marcellin and Fischer 1990), chosen for error and bits together.

Two quantisers take turns: index k stands for 2k steps in the first, and for 2k - 1 (or 0) in the
second. The parities of a lane's earlier indices say which is in use, so a Viterbi search can
steer among twice the levels that it pays for.
"""

from collections import deque

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray, Doubles
from dyntex_cli.engine.core.parallel import spans

STATES = 8
FRACTION = 8  # magnitudes are whole numbers of step / FRACTION
BINS = 256  # larger magnitudes are searched as one of the last PERIOD, which has the same choices
PERIOD = 4 * FRACTION
ERROR_OF_A_BIT = 0.38  # squared steps of error that are worth one bit
SEARCHED_ROWS = 256  # at once; the best path so far is then settled

_STATE, _BRANCH = np.ogrid[:STATES, :2]
# Ungerboeck's code for eight states. Branch b leads from state s to (2 s + b) % STATES.
_QUANTISER = (np.arange(STATES) >> 1) & 1
_PARITY = (_BRANCH ^ _STATE ^ (_STATE >> 2)) & 1
_SUBSET = 2 * _QUANTISER[:, None] + _PARITY


class Follower:
    """Follows the encoder's path from the indices alone. A state is its last three branches."""

    def __init__(self, lanes: int, shift: int) -> None:
        self._branches = deque(np.zeros((3, lanes), np.uint32))  # the latest first
        self._shift, self._bit = np.array(shift, np.uint32), np.array(1 << shift, np.uint32)

    @property
    def quantisers(self) -> AnyArray:
        """Each lane's quantiser for its next index, shifted left by `shift`."""
        return self._branches[1]

    def advance(self, indices: AnyArray) -> None:
        branch = self._branches[2]
        branch ^= self._branches[0]
        branch ^= indices << self._shift
        branch &= self._bit
        self._branches.rotate()


def levels_of(indices: AnyArray, quantisers: AnyArray) -> AnyArray:
    """The magnitudes, in steps, that indices stand for."""
    levels: AnyArray = 2 * indices - (quantisers & (indices > 0))
    return levels


def _best_of_subsets(bits: Doubles) -> tuple[AnyArray, AnyArray]:
    """The cost and the index of the best level; each (4 subsets, classes * BINS)."""
    indices = np.arange(bits.shape[-1])
    levels = levels_of(indices, np.arange(2)[:, None])
    errors = (np.arange(BINS)[:, None] / FRACTION - levels[:, None, :]) ** 2
    costs = errors[:, None] + ERROR_OF_A_BIT * bits.transpose(1, 0, 2)[:, :, None]
    by_parity = np.stack([costs[..., 0::2], costs[..., 1::2]], axis=1)
    chosen = 2 * by_parity.argmin(axis=-1) + np.arange(2)[:, None, None]
    return by_parity.min(axis=-1).reshape(4, -1).astype(np.float32), chosen.reshape(4, -1)


def folded(magnitudes: AnyArray) -> AnyArray:
    """The bin of each magnitude: itself, or itself less whole periods."""
    bins: AnyArray = np.minimum(magnitudes, (magnitudes & (PERIOD - 1)) + (BINS - PERIOD))
    return bins


def search(magnitudes: AnyArray, classes: AnyArray, bits: Doubles) -> tuple[AnyArray, AnyArray]:
    """The indices and quantisers (rows, lanes) that minimise error^2 + ERROR_OF_A_BIT bits.

    `magnitudes` and `classes` are (rows, lanes); `bits` is (classes, 2 quantisers, indices).
    """
    costs, choices = _best_of_subsets(bits)
    choices = choices.astype(magnitudes.dtype)
    indices, quantisers = np.empty_like(magnitudes), np.empty(magnitudes.shape, np.uint8)
    state = np.zeros(magnitudes.shape[1], np.uint8)
    for rows in spans(len(magnitudes), SEARCHED_ROWS):
        bins = folded(magnitudes[rows])
        keys = classes[rows].astype(np.intp) * BINS + bins
        subsets, state = _best_path(costs, keys, state)
        keys += subsets * np.intp(costs.shape[1])
        indices[rows] = choices.take(keys) + (magnitudes[rows] - bins) // (2 * FRACTION)
        quantisers[rows] = subsets >> 1
    return indices, quantisers


def _best_path(costs: AnyArray, keys: AnyArray, start: AnyArray) -> tuple[AnyArray, AnyArray]:
    """The subsets (rows, lanes) along each lane's cheapest path from `start`, and where it ends."""
    count, lanes = keys.shape
    totals = np.where(np.arange(STATES)[:, None] == start, 0, np.inf).astype(np.float32)
    from_upper = np.empty((count, STATES, lanes), np.bool_)
    branches = np.empty((STATES, 2, lanes), np.float32)
    lower, upper = branches.reshape(2, STATES, lanes)
    for row, came in zip(keys, from_upper, strict=True):
        costs.take(row, axis=1, mode="clip").take(_SUBSET, axis=0, out=branches, mode="clip")
        branches += totals[:, None]
        np.less(upper, lower, out=came)
        np.minimum(upper, lower, out=totals)
    end = totals.argmin(axis=0)
    taken = np.empty((count, lanes), np.uint8)  # 2 s + b
    state, lane = end, np.arange(lanes)
    for came, branch in zip(from_upper.view(np.uint8)[::-1], taken[::-1], strict=True):
        branch[:] = state = state + came.take(state * lanes + lane) * np.uint8(STATES)
        state >>= 1
    return _SUBSET.astype(np.uint8).take(taken), end
