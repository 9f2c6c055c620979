"""Spot noise without end: X = S * W, by overlap-save convolution in time at each frequency."""

from collections.abc import Iterator

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray, Floats
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.core.parallel import parallel_map, spans
from dyntex_cli.engine.growth.frequencies import Grid, draw_codes, noise_of, to_pixels
from dyntex_cli.engine.growth.periodic_plus_smooth import Spectrum
from dyntex_cli.engine.growth.textons import fold

BLOCK_BYTES = 300 * 2**20
SHORTEST_BLOCK = 8
FREQUENCIES_AT_ONCE = 512


class Convolution:
    """The process for a texton (channels, frames, rows, columns) on a canvas."""

    def __init__(self, texton: AnyArray, canvas: Layout) -> None:
        self.texton, self.width = texton, canvas.width
        self.channels, self.taps = len(texton), len(texton[0])
        self.grid = Grid.of(canvas.height, canvas.width, max(texton.shape[2:]) // 2)
        self.frequencies = len(self.grid.rows) * len(self.grid.columns)
        affordable = BLOCK_BYTES // (8 * self.channels * self.frequencies)
        wanted = max(SHORTEST_BLOCK, min(self.taps, affordable))
        self.span = -(-(self.taps - 1 + wanted) // 8) * 8  # of one transform in time
        self.block = self.span - self.taps + 1  # the frames that it yields

    @property
    def bytes(self) -> int:
        transfer = 8 * self.channels * self.span * self.grid.height * (self.grid.width + 2)
        return transfer + self.frequencies * (8 * self.channels * self.block + 3 * self.span + 8)

    def _transfer(self, backward: bool) -> Spectrum:
        """The texton's spectrum; (the grid's frequencies, channels, span)."""
        grid = self.grid
        texton = self.texton[:, ::-1] if backward else self.texton
        spatial = np.fft.rfft2(fold(texton, grid.height, grid.width), norm="ortho")
        spatial *= np.float32(np.sqrt(grid.height * grid.width * self.span))
        by_frequency = np.ascontiguousarray(spatial.reshape(-1, spatial[0, 0].size).T)
        taps = by_frequency.reshape(-1, self.channels, self.taps)
        transfer: AnyArray = np.fft.fft(taps, self.span, norm="ortho")
        return transfer

    def stream(self, seed: int, backward: bool) -> Iterator[Floats]:
        """The spectrum of each frame, as pairs of floats; (channels, rows, 2 columns)."""
        grid, generator = self.grid, np.random.default_rng(seed)
        transfer = self._transfer(backward)
        nearest = (grid.rows[:, None] * (grid.width // 2 + 1) + grid.columns).ravel()
        codes = draw_codes(generator, self.frequencies, self.span).copy()
        frames = np.empty((self.block, self.channels, self.frequencies), np.complex64)

        def convolve(part: slice) -> None:
            product: AnyArray = transfer.take(nearest[part], axis=0)
            product *= np.fft.fft(noise_of(codes[part]), norm="ortho")[:, None]
            np.fft.ifft(product, norm="ortho", out=product)
            frames[:, :, part] = product[:, :, self.taps - 1 :].T
            codes[part, : self.taps - 1] = codes[part, self.block :]

        while True:
            for _ in parallel_map(convolve, spans(self.frequencies, FREQUENCIES_AT_ONCE)):
                pass
            for frame in frames:
                yield frame.reshape(self.channels, len(grid.rows), -1).view(np.float32).copy()
            codes[:, self.taps - 1 :] = draw_codes(generator, self.frequencies, self.block)

    def motion(self, item: Floats) -> Floats:
        return to_pixels(item, self.width)
