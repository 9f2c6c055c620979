"""How far predictions are from the truth, in numbers and in pictures."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from dyntex_cli.engine.core.arrays import Frames, to_levels
from dyntex_cli.engine.core.colour import from_rgb, luma, to_rgb
from dyntex_cli.engine.core.layout import Footage, Layout, Pixels
from dyntex_cli.engine.prediction.settings import Split

ERROR_GAIN = 4


def luma_error(first: Frames, second: Frames, layout: Layout) -> float:
    """The mean of |luma(first) - luma(second)|, in levels of 0-255."""
    return float(abs(luma(first, layout) - luma(second, layout)).mean(dtype=np.float64))


@dataclass(frozen=True)
class Scorer:
    """Collects the error of each prediction, and that of repeating the last frame known."""

    frames: Frames
    layout: Layout
    split: Split
    errors: list[float] = field(default_factory=list)
    hold_errors: list[float] = field(default_factory=list)

    def watch(self, predictions: Iterable[Frames]) -> Iterator[Frames]:
        """Score the predictions of frames[split.first :] as they pass."""
        for time, prediction in enumerate(predictions, self.split.first):
            truth, held = self.frames[time], self.frames[time - self.split.horizon]
            self.errors.append(luma_error(prediction, truth, self.layout))
            self.hold_errors.append(luma_error(held, truth, self.layout))
            yield prediction


def side_by_side(truths: Frames, predictions: Iterable[Frames], layout: Layout) -> Footage:
    """Frames three times as wide: the truth, the prediction, and the luma error magnified."""
    # In RGB, as halved chroma cannot be joined at an odd width.
    pixels: Pixels = "gray" if layout.pixels == "gray" else "rgb"
    wide = replace(layout, width=3 * layout.width, pixels=pixels, full_range=True)

    def joined(truth: Frames, prediction: Frames) -> Frames:
        error = ERROR_GAIN * abs(luma(truth, layout) - luma(prediction, layout))
        parts = [to_rgb(truth, layout), to_rgb(prediction, layout), error[..., None].repeat(3, -1)]
        return to_levels(from_rgb(np.concatenate(parts, axis=1), wide))[None]

    return Footage(wide, map(joined, truths, predictions))
