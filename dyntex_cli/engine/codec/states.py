"""Codes a path of states as the input that drives it: x[t] = round(A x[t-1]) + v[t].

This is the representation of Soatto, Doretto and Wu (2001), section 3.2. States, A and the
innovations v are all integers, and v is taken against the decoder's own prediction, so the
loop is closed and no error builds up.
"""

import numpy as np

from dyntex_cli.engine.codec.bitstream import Reader, Writer, expect
from dyntex_cli.engine.core.arrays import Indices

LARGEST_STATE = 2**26
FRACTION_BITS = 12  # of A
LARGEST_ENTRY = 2**22
WORTHWHILE = 4.0  # an entry of A is kept if it is so many times its standard error


def _predicted(transition: Indices, states: Indices) -> Indices:
    rounded: Indices = (states @ transition.T + (1 << FRACTION_BITS - 1)) >> FRACTION_BITS
    return rounded.clip(-LARGEST_STATE, LARGEST_STATE)


def _sparse_transition(states: Indices) -> Indices:
    """A by least squares, each entry only as fine as its standard error; most are then zero.

    The states are orthogonal, so each entry can be estimated alone.
    """
    path = states.astype(np.float64)
    energies = np.sum(path**2, axis=0) + 1
    entries = path[1:].T @ path[:-1] / energies
    unexplained = np.maximum(energies - entries**2 @ energies, 0.02 * energies)
    errors = np.sqrt(unexplained[:, None] / energies / len(path))
    units = 2 ** np.ceil(np.log2(2 * errors * 2**FRACTION_BITS)).clip(0)
    whole = (
        np.rint(entries * 2**FRACTION_BITS / units) * units * (abs(entries) > WORTHWHILE * errors)
    )
    transition: Indices = whole.clip(-LARGEST_ENTRY, LARGEST_ENTRY).astype(np.int64)
    return transition


def write_states(writer: Writer, states: Indices) -> None:
    """Code states (frames, order)."""
    transition, innovations = _sparse_transition(states), states.copy()
    innovations[1:] -= _predicted(transition, states[:-1])
    writer.integers(transition)
    writer.integers(innovations.T)


def read_states(reader: Reader, frames: int, order: int) -> Indices:
    """The inverse of `write_states`."""
    transition = reader.integers(order * order).reshape(order, order)
    expect(abs(transition).max() <= LARGEST_ENTRY, "a transition out of range")
    states = reader.integers(frames * order).reshape(order, frames).T.copy()
    for frame in range(frames):
        if frame:
            states[frame] += _predicted(transition, states[frame - 1])
        expect(abs(states[frame]).max() <= LARGEST_STATE, "a state out of range")
    return states
