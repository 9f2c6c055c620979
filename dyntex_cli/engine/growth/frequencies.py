"""White noise over the spatial frequencies of a canvas, and the way back to pixels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dyntex_cli.engine.core.arrays import AnyArray, Floats, Indices
from dyntex_cli.engine.growth.periodic_plus_smooth import Spectrum

SMALLEST_GRID = 256
GRID_PER_RADIUS = 6


def _noise_values() -> Spectrum:
    """256 points that sample the circular Gaussian evenly, with mean 0 and variance 1 exactly."""
    rank = np.arange(64)
    spiral = np.sqrt(-np.log((rank + 0.5) / 64)) * np.exp(1j * np.pi * (3 - 5**0.5) * rank)
    points = np.outer(spiral, [1, 1j, -1, -1j]).ravel()
    values: Spectrum = (points / points.std()).astype(np.complex64)
    return values


_NOISE = _noise_values()


def draw_codes(generator: np.random.Generator, *shape: int) -> NDArray[np.uint8]:
    """Random bytes for `noise_of`."""
    count = int(np.prod(shape))
    words = generator.bit_generator.random_raw(-(-count // 8)).astype("<u8", copy=False)
    return words.view(np.uint8)[:count].reshape(shape)


def noise_of(codes: NDArray[np.uint8]) -> Spectrum:
    """Complex white noise of variance 1, ten times as fast as a Gaussian generator.

    Each pixel sums very many such draws, so the picture is Gaussian all the same.
    """
    return _NOISE.take(codes, mode="wrap")


@dataclass(frozen=True)
class Grid:
    """The frequencies at which filters are derived for a canvas.

    They are the canvas's own, unless it is so much larger than the filters' support that each of
    its frequencies can take the filter of the nearest on a coarser grid.
    """

    height: int
    width: int
    rows: Indices  # the grid's row for each row of the canvas's real FFT
    columns: Indices

    @classmethod
    def of(cls, height: int, width: int, radius: int) -> "Grid":
        limit = max(SMALLEST_GRID, GRID_PER_RADIUS * radius)
        high, wide = min(height, limit), min(width, limit)
        rows = np.rint(np.fft.fftfreq(height) * high).astype(np.int64) % high
        columns = np.rint(np.fft.rfftfreq(width) * wide).astype(np.int64)
        return cls(high, wide, rows, np.minimum(columns, wide // 2))


def to_pixels(spectrum: AnyArray, width: int) -> Floats:
    """(channels, height, width // 2 + 1), complex or as pairs of floats -> (channels, h, w).

    Spectra of independent values with the variance S(w) give a field with the power spectrum S.
    """
    columns = np.fft.ifft(spectrum.view(np.complex64), axis=-2, norm="ortho")
    # The transform along the rows ignores the imaginary half of these columns.
    columns[..., [0, -1] if width % 2 == 0 else [0]] *= np.float32(2**0.5)
    pixels: AnyArray = np.fft.irfft(columns, width, norm="ortho")
    return pixels
