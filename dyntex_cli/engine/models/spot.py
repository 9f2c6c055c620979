"""The spot noise dynTexton of Xia, Ferradans, Peyre and Aujol (2012), section 3.

X[j] = S[j] * W for each channel j, where * convolves in space and time and W is one white noise.
"""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Self

from dyntex_cli.engine.core.arrays import Frames
from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.core.layout import Footage, Layout
from dyntex_cli.engine.core.panels import Panel
from dyntex_cli.engine.growth import textons
from dyntex_cli.engine.growth.canvas import grow
from dyntex_cli.engine.growth.convolution import Convolution
from dyntex_cli.engine.growth.look import Look, check_texton, separate
from dyntex_cli.engine.growth.palette import Halves
from dyntex_cli.engine.growth.panels import look_facts, look_panels, texton_panel
from dyntex_cli.engine.growth.periodic_plus_smooth import periodic_spectrum
from dyntex_cli.engine.models import require_alpha
from dyntex_cli.engine.settings import FitOptions, Synthesis

LARGEST_RADII = 20, 56, 56  # frames, rows, columns


@dataclass(frozen=True)
class Spot:
    kind: ClassVar[str] = "spot"
    path_length: ClassVar[None] = None

    layout: Layout
    look: Look
    texton: Halves  # S (channels, frames, rows, columns), centred

    @classmethod
    def fit(cls, frames: Frames, layout: Layout, options: FitOptions, host: Host = SILENT) -> Self:
        """The texton of the clip's periodic component; for a large clip, the mean of those of
        its blocks, which add up because they share their weights.
        """
        if layout.alpha:
            require_alpha(cls.kind)
        look, motion = separate(frames, layout, host)
        spectra = (periodic_spectrum(block, 3) for block in motion.blocks(host))
        first = next(spectra)
        weights = textons.smoothest_weights(first, look.palette.strengths)
        total = textons.gathered(first, weights)
        for spectrum in spectra:
            total += textons.gathered(spectrum, weights)
        # The mean frame took all of the lowest frequency in time, which leaves a hole to fill.
        total[:, 0] = (total[:, 1] + total[:, -1]) / 2
        shape = motion.block_shape
        radii = [min(most, 2 * size // 5) for size, most in zip(shape, LARGEST_RADII, strict=True)]
        texton = textons.compact(total, shape, radii, motion.covariance, motion.roughness)
        return cls(layout, look, texton)

    @property
    def order(self) -> int:
        """The frames of noise that each frame depends on."""
        return int(self.texton.shape[1])

    def check(self) -> None:
        self.look.check_layout(self.layout)
        check_texton("texton", self.texton, self.look.palette.channels, None, None, None)

    def facts(self) -> dict[str, float | int | str | bool]:
        rows, columns = self.texton.shape[2:]
        return {"support": f"{columns}x{rows}"} | look_facts(self.look, self.texton.size)

    def panels(self) -> list[Panel]:
        frames, rows, columns = (size // 2 for size in self.texton.shape[1:])
        slices = {
            "texton: x across, y down": self.texton[:, frames],
            "texton: x across, time down": self.texton[:, :, rows],
            "texton: time across, y down": self.texton[..., columns].swapaxes(1, 2),
        }
        panels = [texton_panel(*named, self.look, self.layout) for named in slices.items()]
        return panels + look_panels(self.look, self.layout)

    def synthesize(self, request: Synthesis, host: Host = SILENT) -> Footage:
        process_for = partial(Convolution, self.texton)
        return grow(self.look, self.layout, process_for, request, host)
