"""The space-time covariance C[k](x) = E z[t + k](y + x) z[t](y)' of a clip, and its compact form.

The compact form splits C by spatial frequency into bands. Each is sampled no more finely than it
needs and tapered to a few samples, so that fine detail has a short reach and broad shapes a long
one. The taper's own spectrum is positive, which keeps every band a valid covariance.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dyntex_cli import limits
from dyntex_cli.engine.core.arrays import TINY, AnyArray, Doubles, Floats, expect_shape
from dyntex_cli.engine.core.host import Host
from dyntex_cli.engine.growth.look import Motion, check_texton
from dyntex_cli.engine.growth.palette import Halves
from dyntex_cli.engine.growth.periodic_plus_smooth import periodic_spectrum
from dyntex_cli.engine.growth.spectral_tilt import covariance_roughness, tilt
from dyntex_cli.engine.growth.textons import recolouring
from dyntex_cli.errors import InvalidModelError

STRIDES = (1, 4, 16)
# Each band's radius is this share of the clip's side, within these limits; in pixels.
RADII = ((0.2, 4, 28), (0.5, 4, 64), (1.0, 16, 128))
FRAMES_FOR_FULL_RADII = 100  # in a shorter clip, the far end of the covariance is mostly chance
CROSSOVER = 0.2, 0.4  # cycles a sample, between which a band hands over to the finer one
MOST_STRETCH = 1.6
LONGEST_REACH = 256


@dataclass(frozen=True)
class Band:
    """Its share of C[k](stride x) is scale values[k, :, :, x], with x = 0 in the middle."""

    stride: int
    scale: float
    values: Halves  # (lags + 1, channels, channels, rows, columns)

    @property
    def reach(self) -> int:
        return self.stride * int(max(self.values.shape[3:]) // 2)

    def check(self) -> None:
        expect_shape("a band", self.values, None, None, None, None, None)
        terms, channels = self.values.shape[:2]
        check_texton("a band", self.values, terms, channels, channels, None, None)
        if not (
            2 <= terms <= limits.MAX_LAGS + 1
            and self.stride in STRIDES
            and self.reach <= LONGEST_REACH
            and 0 <= self.scale <= 100
        ):
            raise InvalidModelError("a band of the covariance is out of range")


def cross_spectra(motion: Motion, lags: int, host: Host) -> AnyArray:
    """A multiple of the FFT of C[0..lags] for the periodic component of each frame of a block;
    (lags + 1, channels, channels, rows, columns // 2 + 1).

    The sums run over all frames with zeros outside the clip, as Yule-Walker needs for a stable
    result. The clip fades in and out, or its two ends would count as sudden motion.
    """
    count, height, width = motion.block_shape
    channels = motion.palette.channels
    from_end = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    fade = np.sin(np.pi / 2 * np.minimum(1, 8 * from_end / count)).astype(np.float32)
    sums = np.zeros((lags + 1, height, width // 2 + 1, channels, channels), np.complex128)
    for block in motion.blocks(host):
        courses = np.multiply(periodic_spectrum(block, 2).transpose(2, 3, 0, 1), fade, order="C")
        earlier = courses.conj().swapaxes(-1, -2)
        for lag in range(min(lags + 1, count)):
            sums[lag] += courses[..., lag:] @ earlier[..., : count - lag, :]
    spectra: AnyArray = sums.transpose(0, 3, 4, 1, 2)
    return spectra


def corrected(spectra: AnyArray, motion: Motion, gain: Floats) -> AnyArray:
    """`cross_spectra` times a `tilt`, and mixed so that C[0](0) is the covariance of `motion`."""
    tilted = spectra * gain
    actual = np.fft.irfft2(tilted[0], motion.block_shape[1:])[:, :, 0, 0]
    mixing = recolouring(actual, motion.covariance)
    mixed: AnyArray = np.einsum("ia,kabyx,jb->kijyx", mixing, tilted, mixing, optimize=True)
    return mixed


def fit_covariance(motion: Motion, host: Host) -> Doubles:
    """C[0] and C[1], periodic and with x = 0 first; (2, channels, channels, rows, columns)."""
    spectra, shape = cross_spectra(motion, 1, host), motion.block_shape[1:]

    def roughness(gain: Floats) -> Doubles:
        return covariance_roughness(np.fft.irfft2(spectra[:, 0, 0] * gain, shape))[1:]

    gain = tilt(shape, motion.roughness[1:], roughness)
    return np.fft.irfft2(corrected(spectra, motion, gain), shape)


def fit_bands(motion: Motion, lags: int, host: Host) -> tuple[Band, ...]:
    """The compact form of C[0..lags]."""
    spectra, shape = cross_spectra(motion, lags, host), motion.block_shape[1:]

    def roughness(gain: Floats) -> Doubles:
        bands = split_into_bands(spectra[:2, :1, :1] * gain, *motion.block_shape)
        kept = np.array(list(spectra_by_row(bands, *shape)))[..., 0, 0].transpose(2, 0, 1)
        steps = covariance_roughness(np.fft.irfft2(kept, shape))
        # A tilt in space also slows the motion, so the two share what error is left.
        shared: Doubles = steps[1:] * steps[0] / (motion.roughness[0] + TINY)
        return shared

    gain = tilt(shape, motion.roughness[1:], roughness)
    return split_into_bands(corrected(spectra, motion, gain), *motion.block_shape)


def taper(offsets: AnyArray, radius: float) -> Doubles:
    """Bohman's window, 0 from `radius` on: of those with a positive spectrum, it blurs least."""
    share = np.minimum(abs(offsets) / radius, 1)
    window: Doubles = (1 - share) * np.cos(np.pi * share) + np.sin(np.pi * share) / np.pi
    return window


def split_into_bands(spectra: AnyArray, frames: int, height: int, width: int) -> tuple[Band, ...]:
    """The compact form of `cross_spectra` for blocks of the given size."""
    confidence = np.sqrt(min(1, frames / FRAMES_FOR_FULL_RADII))
    vertical, horizontal = np.fft.fftfreq(height)[:, None], np.fft.rfftfreq(width)

    def below(stride: int) -> AnyArray:
        start, stop = CROSSOVER
        across = (np.hypot(vertical, horizontal) * stride - start) / (stop - start)
        share: AnyArray = np.cos(np.pi / 2 * across.clip(0, 1)) ** 2
        return share

    shares = -np.diff([np.ones(spectra.shape[3:]), *map(below, STRIDES[1:]), 0 * below(1)], axis=0)
    bands = []
    for stride, share, (part, least, most) in zip(STRIDES, shares, RADII, strict=True):
        covariance = np.fft.irfft2(spectra * share, (height, width))
        stretch = _stretch(covariance[0, 0, 0]) if stride == 1 else 1
        for axis, size, factor in ((-2, height, 1 / stretch), (-1, width, stretch)):
            radius = int(factor * np.clip(confidence * part * size, least, most) / stride)
            offsets = np.arange(-radius, radius + 1)
            window = taper(offsets, radius + 1).reshape(-1, *(1,) * (-1 - axis))
            covariance = covariance.take(stride * offsets, axis, mode="wrap") * window
        scale = float(abs(covariance).max())
        bands.append(Band(stride, scale, (covariance / (scale + TINY)).astype(np.float16)))
    return tuple(bands)


def _stretch(covariance: Doubles) -> float:
    """How much to widen the support, and lower it, for a texture of streaks."""
    down, across = (max(covariance[0, 0] - np.roll(covariance, 1, a)[0, 0], TINY) for a in (0, 1))
    return float(np.clip((down / across) ** 0.25, 1 / MOST_STRETCH, MOST_STRETCH))


def variances(bands: Sequence[Band]) -> Doubles:
    """The diagonal of C[0](0); (channels,)."""
    total = np.zeros(bands[0].values.shape[1])
    for band in bands:
        rows, columns = band.values.shape[3:]
        total += band.scale * band.values[0, :, :, rows // 2, columns // 2].diagonal().astype(float)
    return total.clip(0)


def spectra_by_row(bands: Sequence[Band], height: int, width: int) -> Iterator[AnyArray]:
    """The FFT of C on a grid, a row at a time; (width // 2 + 1, lags + 1, channels, channels)."""

    def waves(frequencies: AnyArray, stride: int, size: int) -> AnyArray:
        cycles = stride * frequencies[:, None]
        inside = stride * (abs(cycles) <= 0.5)  # a coarse band has no share in finer detail
        result: AnyArray = inside * np.exp(-2j * np.pi * cycles * (np.arange(size) - size // 2))
        return result

    parts = []
    for band in bands:
        rows, columns = band.values.shape[3:]
        by_row = band.scale * band.values.transpose(3, 4, 0, 1, 2).reshape(rows, -1).astype(complex)
        down = waves(np.fft.fftfreq(height), band.stride, rows)
        parts.append((down, by_row, waves(np.fft.rfftfreq(width), band.stride, columns)))
    for row in range(height):
        total = sum(
            across @ (down[row] @ by_row).reshape(across.shape[1], -1)
            for down, by_row, across in parts
        )
        yield np.reshape(total, (-1, *bands[0].values.shape[:3]))
