"""Orthonormal transforms of cubes of 16 frames by 16x16 samples, and the choice among them.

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
SMOOTH_MODE = 1  # the longest runs in time and in space
NEGLIGIBLE = 0.35  # squared steps
QUIET = 1.4  # steps; a cube with no larger coefficient is not worth a search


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
def _in_time() -> Floats:
    """(depths, transforms, 16, 16). Depth 0 stands for unrelated images, which stay apart."""
    banks = [[run_transform(*kind, depth) for kind in IN_TIME] for depth in range(1, SIDE + 1)]
    return np.array([[run_transform(1)] * len(IN_TIME), *banks])


@cache
def _in_space() -> Floats:
    return np.array([run_transform(run) for run in IN_SPACE])


def _separable(cubes: Floats, in_time: Floats, in_space: Floats) -> Floats:
    """Multiply each axis of cubes (cubes, 16, 256) by a matrix from the right.

    Each product moves the first axis to the end, so that all three are of a size that BLAS likes.
    """
    for matrix in (in_time, in_space, in_space):
        cubes = (cubes.swapaxes(1, 2) @ np.ascontiguousarray(matrix)).reshape(-1, SIDE, AREA)
    return cubes


def forward(cubes: Floats, modes: AnyArray, depths: AnyArray) -> Floats:
    """Cubes (cubes, 16, 256), of which `depths` frames count, -> coefficients of the same shape."""
    space, time = np.divmod(modes, len(IN_TIME))
    return _separable(cubes, _in_time()[depths, time].mT, _in_space()[space].mT)


def inverse(coefficients: Floats, modes: AnyArray, depths: AnyArray) -> Floats:
    """The inverse of `forward`."""
    space, time = np.divmod(modes, len(IN_TIME))
    return _separable(coefficients, _in_time()[depths, time], _in_space()[space])


def _costs(coefficients: Floats) -> Floats:
    """The sum of log(c^2 + NEGLIGIBLE) over each cube, which stands for bits and error together."""
    values = np.square(coefficients.reshape(len(coefficients), -1))
    values += np.float32(NEGLIGIBLE)
    costs: Floats = np.log2(values, out=values) @ np.ones(values.shape[1], np.float32)
    return costs


def peaks(cubes: Floats) -> Floats:
    """The largest magnitude in each cube."""
    largest: Floats = np.maximum(cubes.max(axis=(1, 2)), -cubes.min(axis=(1, 2)))
    return largest


def choose_modes(cubes: Floats, depths: AnyArray) -> tuple[AnyArray, Floats]:
    """The mode that codes each cube, given in steps, most cheaply, and its coefficients."""
    modes, coefficients = np.full(len(cubes), SMOOTH_MODE, np.uint8), np.empty_like(cubes)
    flat = cubes.reshape(len(cubes), -1)
    is_busy = np.vecdot(flat, flat) > AREA
    if len(calm := np.flatnonzero(~is_busy)):
        coefficients[calm] = smooth = forward(cubes[calm], modes[calm], depths[calm])
        is_busy[calm] = peaks(smooth) > QUIET
    if is_busy.all():
        return _search(cubes, depths)
    if len(busy := np.flatnonzero(is_busy)):
        modes[busy], coefficients[busy] = _search(cubes[busy], depths[busy])
    return modes, coefficients


def _search(cubes: Floats, depths: AnyArray) -> tuple[AnyArray, Floats]:
    """Find the best transform in time with the middle one in space, then try the others with it."""
    banks = _in_time()[depths]
    images = _separable(cubes, np.eye(SIDE, dtype=np.float32), _in_space()[1].T)
    lower = np.ascontiguousarray(images[..., : AREA // 2])  # these frequencies tell enough
    others = range(1, len(IN_TIME) if depths.any() else 1)
    times = np.argmin([_costs(lower), *(_costs(banks[:, t] @ lower) for t in others)], axis=0)
    middle, best = _in_time()[depths, times] @ images, forward(cubes, times, depths)
    modes, middle_costs = times.astype(np.uint8), _costs(middle)
    # The smallest runs can only win where the middle ones beat the largest.
    if len(sharp := np.flatnonzero(middle_costs < _costs(best))):
        modes[sharp] += len(IN_TIME)
        best[sharp] = middle[sharp]
        smallest = forward(cubes[sharp], modes[sharp] + len(IN_TIME), depths[sharp])
        wins = _costs(smallest) < middle_costs[sharp]
        modes[sharp[wins]] += len(IN_TIME)
        best[sharp[wins]] = smallest[wins]
    return modes, best
