"""Compact colour textons (Xia et al. 2012, section 3.2), of a video or of a single picture.

Every S with the spectrum f(w) u(w), |u| = 1, has the covariance of the exemplar f. The texton
takes u = conj(c) / |c| for c = sum d[j] f[j], which gathers S around the origin.
"""

from collections.abc import Sequence

import numpy as np

from dyntex_cli.engine.core.arrays import TINY, AnyArray, Doubles, Floats
from dyntex_cli.engine.growth.palette import Halves
from dyntex_cli.engine.growth.periodic_plus_smooth import Spectrum
from dyntex_cli.engine.growth.spectral_tilt import texton_roughness, tilt

PAIRS_WEIGHED = 8192
SEARCH_ROUNDS, SEARCH_POINTS = 6, 24


def smoothest_weights(spectrum: Spectrum, strengths: Doubles) -> Floats:
    """The d (channels,) that minimises the Sobolev norm E = sum |grad S(w)|^2 of the texton.

    Up to a constant, E = -2 Re sum g u(a) conj(u(b)) over neighbouring frequencies a and b, with
    g = sum strengths[j]^2 f[j](a) conj(f[j](b)); the pairs of the largest |g| stand for all.
    """
    channels, shape = len(spectrum), spectrum.shape[1:]
    best: Floats = np.eye(channels, dtype=np.float32)[0]
    if channels == 1:
        return best
    flat = spectrum.reshape(channels, -1)
    metric = (strengths**2 / np.sum(strengths**2)).astype(np.float32)
    power = metric @ abs(flat) ** 2
    here = np.sort(np.argpartition(power, -min(PAIRS_WEIGHED, len(power)))[-PAIRS_WEIGHED:])
    place = np.array(np.unravel_index(here, shape))
    steps = np.eye(len(shape), dtype=np.int64)[:, :, None]
    beside = np.ravel_multi_index(tuple((place + steps).swapaxes(0, 1)), shape, "wrap")
    first, second = flat[:, here], flat[:, beside]
    coupling = np.tensordot(metric, first[:, None] * second.conj(), 1)
    coupling[-1, place[-1] == shape[-1] - 1] = 0  # the last axis of a real FFT does not wrap

    def roughness(weights: Floats) -> float:
        turn = _unit(weights @ first).conj() * _unit(np.tensordot(weights, second, 1))
        return -float(np.sum(coupling * turn).real)

    # E has local minima, so the first round looks in every direction and the later ones close in.
    generator = np.random.default_rng(0)
    for reach in 2 * 0.4 ** np.arange(SEARCH_ROUNDS):
        trials = best + reach * generator.standard_normal((SEARCH_POINTS, channels))
        trials /= np.linalg.norm(trials, axis=1, keepdims=True)
        best = min([best, *trials.astype(np.float32)], key=roughness)
    return best if best[0] >= 0 else -best


def _unit(values: AnyArray) -> AnyArray:
    unit: AnyArray = values / (abs(values) + np.float32(1e-20))
    return unit


def gathered(spectrum: Spectrum, weights: Floats) -> Spectrum:
    """The spectrum (channels, ...) of the texton of the weights d."""
    turned: Spectrum = spectrum * _unit(np.tensordot(weights, spectrum, 1)).conj()
    return turned


def truncate(spectrum: Spectrum, shape: Sequence[int], radii: Sequence[int]) -> Floats:
    """The texton of a real FFT over `shape`, faded out past `radii`; (channels, 2 radii + 1)."""
    axes = tuple(range(1, spectrum.ndim))
    texton: AnyArray = np.fft.irfftn(spectrum, shape, axes, norm="ortho")
    for axis, radius in zip(axes, radii, strict=True):
        offsets = np.arange(-radius, radius + 1)
        fade = np.sin(np.pi / 2 * (2 - 2 * abs(offsets) / (radius + 1)).clip(0, 1))
        window = fade.astype(np.float32).reshape(-1, *(1,) * (axes[-1] - axis))
        texton = texton.take(offsets, axis, mode="wrap") * window
    return texton


def compact(
    spectrum: Spectrum,
    shape: Sequence[int],
    radii: Sequence[int],
    covariance: Doubles,
    roughness: Doubles,
) -> Halves:
    """`truncate`, corrected so that the texton's noise has the given `covariance` between its
    channels, and in the first of them the given `roughness` along each axis.
    """

    def roughness_with(gain: Floats) -> Doubles:
        return texton_roughness(truncate(spectrum[:1] * np.sqrt(gain), shape, radii)[0])

    tilted = spectrum * np.sqrt(tilt(shape, roughness, roughness_with))
    return recolour(truncate(tilted, shape, radii), covariance).astype(np.float16)


def gram(values: AnyArray) -> Doubles:
    """The sums of products of the channels of values (channels, ...); (channels, channels)."""
    rows = values.reshape(len(values), -1).astype(np.float64)
    return rows @ rows.T


def recolouring(actual: Doubles, wanted: Doubles) -> Doubles:
    """The lower triangular M with M actual M' = wanted, which only scales the first channel."""

    def factor(covariance: Doubles) -> Doubles:
        floor = 1e-6 * np.trace(covariance) + TINY
        return np.linalg.cholesky(covariance + floor * np.eye(len(covariance))).astype(np.float64)

    return factor(wanted) @ np.linalg.inv(factor(actual))


def recolour(values: AnyArray, wanted: Doubles) -> Floats:
    """Mix the channels of values (channels, ...) so that their `gram` is `wanted`."""
    return np.tensordot(recolouring(gram(values), wanted), values, 1).astype(np.float32)


def fold(texton: AnyArray, height: int, width: int) -> Floats:
    """Wrap a texton (channels, ..., rows, columns) round a torus, with its variance kept."""
    folded = texton.astype(np.float32)
    for axis, size in ((-2, height), (-1, width)):
        offsets = np.arange(folded.shape[axis]) - folded.shape[axis] // 2
        placing = np.equal.outer(np.arange(size), offsets % size).astype(np.float32)
        folded = placing @ folded if axis == -2 else folded @ placing.T
    overlaps = texton.shape[-2] > height or texton.shape[-1] > width
    return recolour(folded, gram(texton)) if overlaps else folded
