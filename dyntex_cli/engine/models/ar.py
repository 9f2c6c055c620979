"""The autoregressive dynTexton of Xia, Ferradans, Peyre and Aujol (2012), section 4.

X[t] = sum a[k] * X[t - k] + b * W[t], where * convolves in space and mixes the channels. The model
keeps the covariances that a and b solve, as filters cut to a small support need not be stable.
"""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Self

import numpy as np

from dyntex_cli.engine.core.arrays import Frames, expect_shape
from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.core.layout import Footage, Layout
from dyntex_cli.engine.core.panels import Panel
from dyntex_cli.engine.growth import covariances
from dyntex_cli.engine.growth.autoregression import Autoregression, yule_walker
from dyntex_cli.engine.growth.canvas import grow
from dyntex_cli.engine.growth.covariances import Band
from dyntex_cli.engine.growth.look import Look, separate
from dyntex_cli.engine.growth.panels import look_facts, look_panels, texton_panel
from dyntex_cli.engine.models import require_alpha
from dyntex_cli.engine.settings import FitOptions, Synthesis
from dyntex_cli.errors import InvalidModelError
from dyntex_cli.messages import learning as messages

DEFAULT_LAGS = 2
LAGS_SHOWN, SIDE_SHOWN = 4, 33


@dataclass(frozen=True)
class Ar:
    kind: ClassVar[str] = "ar"
    path_length: ClassVar[None] = None

    layout: Layout
    look: Look
    bands: tuple[Band, ...]  # their sum is the covariance

    @classmethod
    def fit(cls, frames: Frames, layout: Layout, options: FitOptions, host: Host = SILENT) -> Self:
        if layout.alpha:
            require_alpha(cls.kind)
        lags = options.lags or DEFAULT_LAGS
        if lags >= len(frames):
            raise messages.too_many_lags(lags)
        look, motion = separate(frames, layout, host)
        return cls(layout, look, covariances.fit_bands(motion, lags, host))

    @property
    def lags(self) -> int:
        return len(self.bands[0].values) - 1

    @property
    def order(self) -> int:
        """The size of the state at one frequency."""
        return self.lags * self.look.palette.channels

    def check(self) -> None:
        self.look.check_layout(self.layout)
        if not 1 <= len(self.bands) <= len(covariances.STRIDES):
            raise InvalidModelError("it has an unusable number of bands")
        channels = self.look.palette.channels
        for band in self.bands:
            expect_shape("a band", band.values, self.lags + 1, channels, channels, None, None)

    def facts(self) -> dict[str, float | int | str | bool]:
        return {"lags": self.lags} | look_facts(self.look, sum(b.values.size for b in self.bands))

    def panels(self) -> list[Panel]:
        """The response of a and b to an impulse in the first channel."""
        rows = covariances.spectra_by_row(self.bands, SIDE_SHOWN, SIDE_SHOWN)
        gains, noise, _ = yule_walker(np.array(list(rows)))
        channels = self.look.palette.channels
        lags = range(1, min(self.lags, LAGS_SHOWN) + 1)
        filters = {f"texton a, lag {lag}": gains[..., -lag * channels] for lag in lags}
        panels = []
        for title, spectrum in (filters | {"texton b": noise[..., 0]}).items():
            texton = np.fft.irfft2(spectrum.transpose(2, 0, 1), (SIDE_SHOWN, SIDE_SHOWN))
            panels.append(
                texton_panel(title, np.fft.fftshift(texton, (1, 2)), self.look, self.layout)
            )
        return panels + look_panels(self.look, self.layout)

    def synthesize(self, request: Synthesis, host: Host = SILENT) -> Footage:
        process_for = partial(Autoregression, self.bands)
        return grow(self.look, self.layout, process_for, request, host)
