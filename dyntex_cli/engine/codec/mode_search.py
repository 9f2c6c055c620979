"""Finds the transform that codes a cube most cheaply, from trials on a telling part of it."""

import numpy as np

from dyntex_cli.engine.codec import transforms
from dyntex_cli.engine.codec.tiles import AREA, SIDE
from dyntex_cli.engine.core.arrays import AnyArray, Floats

NEGLIGIBLE = 0.35  # squared steps
# Spatial frequencies on which the transforms in time are tried. One with a mean square far below
# NEGLIGIBLE costs the same in all of them.
FEWEST_TRIED, MOST_TRIED, TELLING = 16, 96, 0.15
# Planes on which the transforms in space are tried, and how many planes each stands for.
_PLANES, _PLANE_WEIGHTS = np.array([0, 1, 3, 8]), np.array([1, 1.5, 3.5, 7], np.float32)


def choose_modes(cubes: Floats, depths: AnyArray) -> tuple[AnyArray, Floats]:
    """The mode that codes each cube (cubes, 16, 256), given in steps, most cheaply, and its
    coefficients. The transform in time is chosen first, with the longest runs in space.
    """
    banks, images = transforms.in_time()[depths], _in_space(cubes, 0)
    times = _best_in_time(images, banks)
    chosen = banks[np.arange(len(cubes)), times]
    coefficients = chosen @ images
    spaces = _best_in_space(chosen[:, _PLANES] @ cubes, coefficients[:, _PLANES])
    modes = (spaces * len(transforms.IN_TIME) + times).astype(np.uint8)
    if len(sharp := np.flatnonzero(spaces)):
        coefficients[sharp] = transforms.forward(cubes[sharp], modes[sharp], depths[sharp])
    return modes, coefficients


def _in_space(planes: Floats, kind: int) -> Floats:
    """Transform planes (cubes, any number, 256) in space alone."""
    matrix = transforms.in_space()[kind]
    across = planes.reshape(len(planes), -1, SIDE) @ np.ascontiguousarray(matrix.T)
    both: Floats = matrix @ across.reshape(-1, SIDE, SIDE)
    return both.reshape(planes.shape)


def _costs(coefficients: Floats) -> Floats:
    """Sums of log(c^2 + NEGLIGIBLE), for bits and error together, over the last axis.

    The coefficients are overwritten.
    """
    values = np.square(coefficients, out=coefficients).reshape(-1, coefficients.shape[-1])
    values += np.float32(NEGLIGIBLE)
    costs: Floats = np.log2(values, out=values) @ np.ones(values.shape[1], np.float32)
    return costs.reshape(coefficients.shape[:-1])


def _best_in_time(images: Floats, banks: Floats) -> AnyArray:
    """Which of each cube's matrices (cubes, transforms, 16, 16) suits its images."""
    # The first image of each cube may be a mean, which says nothing of change.
    some = images[:, 1::3]
    energies = np.einsum("cts,cts->s", some, some) * (AREA / some.size)
    count = np.clip(np.count_nonzero(energies > TELLING), FEWEST_TRIED, MOST_TRIED)
    strongest = images.take(np.argsort(-energies)[:count], axis=2, mode="clip")
    trials = banks.reshape(len(banks), -1, SIDE) @ strongest
    best: AnyArray = _costs(trials.reshape(*banks.shape[:2], -1)).argmin(axis=1)
    return best


def _best_in_space(planes: Floats, longest: Floats) -> AnyArray:
    """The length of runs that suits planes (cubes, planes, 256), which `longest` has tried."""
    middle = _costs(_in_space(planes, 1)) @ _PLANE_WEIGHTS
    spaces: AnyArray = (middle < _costs(longest) @ _PLANE_WEIGHTS).astype(np.intp)
    # The smallest runs can only win where the middle ones beat the longest.
    if len(sharp := np.flatnonzero(spaces)):
        spaces[sharp] += _costs(_in_space(planes[sharp], 2)) @ _PLANE_WEIGHTS < middle[sharp]
    return spaces
