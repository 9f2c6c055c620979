"""A colour AR(p) process at each spatial frequency (Xia et al. 2012, section 4).

X[t] = sum a[k] X[t - k] + b W[t], for vectors over the channels and white W.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from dyntex_cli.engine.core.arrays import TINY, AnyArray, Floats
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.core.parallel import parallel_map, spans
from dyntex_cli.engine.growth.covariances import Band, spectra_by_row, variances
from dyntex_cli.engine.growth.frequencies import Grid, draw_codes, noise_of, to_pixels
from dyntex_cli.engine.growth.periodic_plus_smooth import Spectrum

NOISE_FLOOR = 1e-5  # of the power at a frequency; it keeps the poles clear of the unit circle
FREQUENCIES_AT_ONCE = 16384


def yule_walker(covariances: AnyArray) -> tuple[AnyArray, AnyArray, AnyArray]:
    """Solve for C[k] = E X[t + k] X[t]*, given as (..., p + 1, channels, channels).

    The covariance of (X[t - p], ..., X[t]) has the Cholesky factor [[L, 0], [M, b]]. Returned are
    a = M L^-1 (..., channels, p channels), oldest frame first; the triangular b; and L, which
    draws the p frames before the first. White noise is added where the covariance is not
    positive, as rounding can leave it, so the process is stable whatever C holds.
    """
    *leading, terms, channels, _ = covariances.shape
    adjoint = covariances.conj().swapaxes(-1, -2)
    two_sided = np.concatenate([adjoint[..., :0:-1, :, :], covariances], axis=-3)
    lag = np.subtract.outer(range(terms), range(terms)) + terms - 1
    size, past = terms * channels, (terms - 1) * channels
    joint = two_sided[..., lag, :, :].swapaxes(-3, -2).reshape(*leading, size, size)
    spread = np.linalg.eigvalsh(joint)
    added = 1.5 * (-spread[..., 0]).clip(0) + NOISE_FLOOR * abs(spread[..., -1]) + 1e-20
    factor = np.linalg.cholesky(joint + added[..., None, None] * np.eye(size))
    start = factor[..., :past, :past]
    gains = np.linalg.solve(start.swapaxes(-1, -2), factor[..., past:, :past].swapaxes(-1, -2))
    return gains.swapaxes(-1, -2), factor[..., past:, past:], start


class Autoregression:
    """The process for the covariance `bands` on a canvas."""

    def __init__(self, bands: Sequence[Band], canvas: Layout) -> None:
        self.bands, self.width = bands, canvas.width
        self.lags, self.channels = len(bands[0].values) - 1, len(bands[0].values[0])
        self.grid = Grid.of(canvas.height, canvas.width, max(band.reach for band in bands) // 2)
        self.shape = len(self.grid.rows), len(self.grid.columns)

    @property
    def bytes(self) -> int:
        vectors = (self.lags + 1) * (self.channels + 2)
        return 8 * self.channels * vectors * self.shape[0] * self.shape[1]

    def _prepare(
        self, generator: np.random.Generator, backward: bool
    ) -> tuple[Spectrum, Spectrum, Floats]:
        """[a b] as (p + 1, channels in, channels out, frequencies), a stationary draw of the
        past (p, channels, frequencies), and a gain (channels, 1) for the output.
        """
        grid, channels, past = self.grid, self.channels, self.lags * self.channels
        filters = np.empty((past + channels, channels, *self.shape), np.complex64)
        history = noise_of(draw_codes(generator, past, *self.shape))
        # How often each column counts in the full spectrum of the canvas.
        copies = np.where(2 * np.arange(self.shape[1]) % self.width == 0, 1, 2)

        def solve(numbered: tuple[int, AnyArray]) -> AnyArray:
            row, covariances = numbered
            if backward:
                covariances = covariances.conj().swapaxes(-1, -2)
            gains, noise, start = yule_walker(covariances)
            rows = np.flatnonzero(grid.rows == row)
            filters[:, :, rows] = np.concatenate([gains, noise], -1)[grid.columns].T[:, :, None]
            start = start[grid.columns]
            history[:, rows] = (start @ history[:, rows].transpose(2, 0, 1)).transpose(1, 2, 0)
            power: AnyArray = len(rows) * copies @ np.sum(abs(start[:, :channels]) ** 2, axis=-1)
            return power

        rows = enumerate(spectra_by_row(self.bands, grid.height, grid.width))
        actual = np.sum(list(parallel_map(solve, rows)), axis=0) / (self.shape[0] * self.width)
        # A small canvas samples the spectrum coarsely, which would change the contrast.
        gain = np.sqrt(variances(self.bands) / (actual + TINY)).astype(np.float32)[:, None]
        flat = filters.reshape(self.lags + 1, channels, channels, -1)
        return flat, history.reshape(self.lags, channels, -1), gain

    def stream(self, seed: int, backward: bool) -> Iterator[Floats]:
        """The spectrum of each frame, as pairs of floats; (channels, rows, 2 columns)."""
        generator = np.random.default_rng(seed)
        filters, history, gain = self._prepare(generator, backward)
        past = list(history)
        product = np.empty(FREQUENCIES_AT_ONCE, np.complex64)
        while True:
            codes = draw_codes(generator, *history.shape[1:])
            new = np.zeros_like(past[0])
            for part in spans(history.shape[2], FREQUENCIES_AT_ONCE):
                inputs = [*(earlier[:, part] for earlier in past), noise_of(codes[:, part])]
                term = product[: part.stop - part.start]
                for source, taken, given in np.ndindex(filters.shape[:3]):
                    if source < self.lags or taken <= given:  # b is triangular
                        np.multiply(
                            filters[source, taken, given, part], inputs[source][taken], term
                        )
                        new[given, part] += term
            past = [*past[1:], new]
            yield (new.view(np.float32) * gain).reshape(self.channels, self.shape[0], -1)

    def motion(self, item: Floats) -> Floats:
        return to_pixels(item, self.width)
