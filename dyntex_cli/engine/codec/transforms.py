"""Orthonormal transforms of cubes of 16 frames by 16x16 samples.

A cube's mode is a transform in time and one in space. Each is a DCT on runs of some length, with
the runs' coefficients interleaved, so that low frequencies come first whatever the length.
"""

from functools import cache

import numpy as np

from dyntex_cli.engine.codec.tiles import AREA, SIDE
from dyntex_cli.engine.core.arrays import AnyArray, Floats

# The length of a run, and whether the runs' means are transformed once more.
IN_TIME = (
    (1, False),
    (16, False),
    (8, True),
    (4, True),
    (2, True),
    (8, False),
    (4, False),
    (2, False),
)
IN_SPACE = (16, 8, 4)
MODES = len(IN_TIME) * len(IN_SPACE)


@cache
def _dct(size: int) -> AnyArray:
    """The DCT-II matrix. The bitstream is defined on these values, so they are not scipy's."""
    frequency, place = np.ogrid[:size, :size]
    rows: AnyArray = np.cos(np.pi * frequency * (place + 0.5) / size)
    return rows * np.sqrt(np.where(frequency > 0, 2, 1) / size)


def run_transform(run: int, again: bool = False, length: int = SIDE) -> Floats:
    """The matrix (16, 16) for the first `length` samples; its other rows and columns are zero."""
    starts = range(0, length, run)
    rows = np.zeros((run, len(starts), SIDE))
    for number, start in enumerate(starts):
        size = min(run, length - start)
        rows[:size, number, start : start + size] = _dct(size)
    if again:
        rows[0] = _dct(len(starts)) @ rows[0]
    matrix = np.zeros((SIDE, SIDE), np.float32)
    matrix[:length] = rows[rows.any(axis=2)]
    return matrix


@cache
def in_time() -> Floats:
    """(depths, transforms, 16, 16). Depth 0 stands for unrelated images, which stay apart."""
    banks = [[run_transform(*kind, depth) for kind in IN_TIME] for depth in range(1, SIDE + 1)]
    return np.array([[run_transform(1)] * len(IN_TIME), *banks])


@cache
def in_space() -> Floats:
    return np.array([run_transform(run) for run in IN_SPACE])


def _separable(cubes: Floats, temporal: Floats, spatial: Floats) -> Floats:
    """Multiply each axis of cubes (cubes, 16, 256) by a matrix from the right.

    Each product moves the first axis to the end, so that all three are of a size that BLAS likes.
    """
    for matrix in (temporal, spatial, spatial):
        cubes = (cubes.swapaxes(1, 2) @ np.ascontiguousarray(matrix)).reshape(-1, SIDE, AREA)
    return cubes


def forward(cubes: Floats, modes: AnyArray, depths: AnyArray) -> Floats:
    """Cubes (cubes, 16, 256), of which `depths` frames count, -> coefficients of the same shape."""
    space, time = np.divmod(modes, len(IN_TIME))
    return _separable(cubes, in_time()[depths, time].mT, in_space()[space].mT)


def inverse(coefficients: Floats, modes: AnyArray, depths: AnyArray) -> Floats:
    """The inverse of `forward`."""
    space, time = np.divmod(modes, len(IN_TIME))
    return _separable(coefficients, in_time()[depths, time], in_space()[space])


def peaks(cubes: Floats) -> Floats:
    """The largest magnitude in each cube."""
    largest: Floats = np.maximum(cubes.max(axis=(1, 2)), -cubes.min(axis=(1, 2)))
    return largest
