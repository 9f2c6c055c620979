"""Orthonormal transforms of cubes of 16 frames by 16x16 samples, and the choice among them.

A cube's mode is a transform in time and one in space. Each is a DCT on runs of some length, with
the runs' coefficients interleaved, so that low frequencies come first whatever the length.
"""

from functools import cache

import numpy as np

from dyntex_cli.engine.arrays import AnyArray, Floats
from dyntex_cli.engine.codec.tiles import AREA, SIDE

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
SHARPNESS = 2.0
QUIET = 1.4  # steps; a cube with no larger coefficient is not worth a search


def _dct(size: int) -> AnyArray:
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
def _in_time() -> Floats:
    """(depths, transforms, 16, 16). Depth 0 stands for unrelated pictures, which stay apart."""
    banks = [[run_transform(*kind, depth) for kind in IN_TIME] for depth in range(1, SIDE + 1)]
    return np.array([[run_transform(1)] * len(IN_TIME), *banks])


@cache
def _in_space() -> Floats:
    return np.array([run_transform(run) for run in IN_SPACE])


def across_space(matrices: Floats, cubes: Floats) -> Floats:
    """M P M' for each picture P of cubes (cubes, pictures, 256); M is (16, 16), or one a cube."""
    transposed = np.ascontiguousarray(matrices.swapaxes(-1, -2))
    rows = (cubes.reshape(len(cubes), -1, SIDE) @ transposed).reshape(len(cubes), -1, SIDE, SIDE)
    return (matrices[..., None, :, :] @ rows).reshape(cubes.shape)


def forward(cubes: Floats, modes: AnyArray, depths: AnyArray) -> Floats:
    """Cubes (cubes, 16, 256), of which `depths` frames count, -> coefficients of the same shape."""
    space, time = np.divmod(modes, len(IN_TIME))
    return across_space(_in_space()[space], _in_time()[depths, time] @ cubes)


def inverse(coefficients: Floats, modes: AnyArray, depths: AnyArray) -> Floats:
    """The inverse of `forward`."""
    space, time = np.divmod(modes, len(IN_TIME))
    frames = _in_time()[depths, time].swapaxes(1, 2) @ coefficients
    return across_space(_in_space().swapaxes(1, 2)[space], frames)


def sparseness_cost(coefficients: Floats) -> Floats:
    """log2(1 + (SHARPNESS c)^2) / 2 for c in steps, summed over all but the first axis.

    It stands for bits and error together. The bits of a float are close to its logarithm.
    """
    values = np.square(coefficients.reshape(len(coefficients), -1))
    values += np.float32(SHARPNESS**-2)
    np.log2(values, out=values)
    costs: Floats = values @ np.full(values.shape[1], 0.5, np.float32)
    return costs


def choose_modes(cubes: Floats, depths: AnyArray) -> tuple[AnyArray, Floats]:
    """The mode that codes each cube, given in steps, most cheaply, and its coefficients."""
    modes = np.ones(len(cubes), np.uint8)
    coefficients = forward(cubes, modes, depths)
    flat = cubes.reshape(len(cubes), -1)
    peaks = abs(coefficients).reshape(len(cubes), -1).max(axis=1)
    busy = np.flatnonzero((peaks > QUIET) | (np.einsum("ij,ij->i", flat, flat) > AREA))
    if len(busy):
        modes[busy] = _search(cubes[busy], depths[busy], sparseness_cost(coefficients[busy]))
        coefficients[busy] = forward(cubes[busy], modes[busy], depths[busy])
    return modes, coefficients


def _search(cubes: Floats, depths: AnyArray, first_cost: Floats) -> AnyArray:
    """Try every transform in time with the middle one in space, then the others with the best."""
    costs = np.full((len(cubes), len(IN_SPACE), len(IN_TIME)), np.inf, np.float32)
    costs[:, 0, 1] = first_cost
    banks, every = _in_time()[depths], np.arange(len(cubes))
    pictures = across_space(_in_space()[1], cubes)
    for time in range(len(IN_TIME) if depths.any() else 1):
        costs[:, 1, time] = sparseness_cost(banks[:, time] @ pictures if time else pictures)
    best = costs[:, 1].argmin(axis=1)
    planes = banks[every, best] @ cubes
    for space in (0, 2):
        costs[every, space, best] = sparseness_cost(across_space(_in_space()[space], planes))
    modes: AnyArray = costs.reshape(len(cubes), -1).argmin(axis=1)
    return modes
