"""The periodic component of a picture or a video (Moisan 2011; Xia et al. 2012, section 5)."""

import numpy as np
from numpy.typing import NDArray

from dyntex_cli.engine.core.arrays import AnyArray, Floats

Spectrum = NDArray[np.complex64]

# A slope across the clip is part of its contrast, so the lowest harmonics of a jump are kept.
KEPT_HARMONICS = 2


def periodic_spectrum(values: Floats, dimensions: int) -> Spectrum:
    """The orthonormal real FFT, over the last `dimensions` axes, of values less their smooth part.

    The smooth part s solves sum w[a] D[a] s = sum w[a] v[a], where D[a] is the periodic second
    difference along axis a and v[a] holds the jump between its two faces. The weight w[a] is
    the inverse of the mean square step along the axis, which puts time and space in one unit.
    """
    axes = tuple(range(-dimensions, 0))
    spectrum: AnyArray = np.fft.rfftn(values, axes=axes, norm="ortho")
    stiffness = np.zeros(spectrum.shape[-dimensions:], np.float32)
    jumps = []
    for axis in axes:
        size = values.shape[axis]
        if size < 2:
            continue
        weight = 1 / (mean_square_step(values[0], axis) + 1e-6)
        harmonic = np.arange(spectrum.shape[axis]).reshape(-1, *(1,) * (-1 - axis))
        turn = 1 - np.exp(2j * np.pi * harmonic / size)
        stiffness += (weight * abs(turn) ** 2).astype(np.float32)
        removed = np.minimum(harmonic, size - harmonic) > min(KEPT_HARMONICS, size // 16)
        face = values.take([-1], axis) - values.take([0], axis)
        profile = (weight * turn * removed / np.sqrt(size)).astype(np.complex64)
        jumps.append((np.fft.rfftn(face, axes=axes, norm="ortho"), profile))
    stiffness.flat[0] = 1  # no jump has a share in the mean
    for face_spectrum, profile in jumps:
        for channel, jump in zip(spectrum, face_spectrum, strict=True):
            channel += jump * (profile / stiffness)
    return spectrum


def mean_square_step(values: Floats, axis: int) -> float:
    """The mean square difference of neighbours along an axis; 0 if it has none."""
    steps = np.diff(values, axis=axis)
    return float(np.vdot(steps, steps)) / max(steps.size, 1)
