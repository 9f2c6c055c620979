"""Whole-frame predictions: the linear system's, refined plane by plane by the local predictor."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, repeat

import numpy as np

from dyntex_cli.engine.core import paging
from dyntex_cli.engine.core.ahead import one_ahead
from dyntex_cli.engine.core.arrays import AnyArray, Floats, Frames, to_levels
from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.linear.rendering import rendering_bytes
from dyntex_cli.engine.models.protocol import System
from dyntex_cli.engine.prediction import local
from dyntex_cli.engine.prediction.linear import linear_predictions
from dyntex_cli.engine.prediction.settings import Predictor, Split

WARM_UP = 12  # frames; the local predictor forgets what lies further back
# Fed its own output, the local predictor drifts, so it gives way to the linear system.
FADE, FADED_AFTER = 0.9, 50


@dataclass(frozen=True)
class Forecaster:
    """A clip, and the means to predict it."""

    frames: Frames
    layout: Layout
    system: System
    predictor: Predictor = "local"
    host: Host = SILENT

    def predictions(self, split: Split, *, luma_only: bool = False) -> Iterator[Frames]:
        """The prediction (samples,) of each frame t from `split.first` on, made from the frames up
        to t - `split.horizon`. With `luma_only`, chroma is left as the linear system has it.
        """
        if self.predictor == "linear":
            return linear_predictions(self.system, self.frames, self.layout, split, self.host)
        planes = len(self.layout.plane_shapes)
        refiner = _Refiner(self, split, 1 if luma_only and self.layout.is_yuv else planes)
        return refiner.through_clip()

    def future(self, count: int, split: Split) -> Iterator[Frames]:
        """The `count` frames (samples,) that are expected after the clip's last."""
        linear = self.system.future(self.frames, self.layout, count, self.host)
        if self.predictor == "linear":
            return linear
        recent = Split(max(split.first, len(self.frames) - WARM_UP))
        refiner = _Refiner(self, recent, len(self.layout.plane_shapes))
        for _ in refiner.through_clip():
            pass
        return chain(refiner.past_clip(linear), linear)


class _Refiner:
    """Steps a `LocalPredictor` for each of the first `planes` planes."""

    def __init__(self, clip: Forecaster, split: Split, planes: int) -> None:
        self._clip, self._split = clip, split
        shapes = clip.layout.plane_shapes[:planes]
        working = sum(local.working_bytes(*shape, split.horizon) for shape in shapes)
        clip.host.require_memory(working + rendering_bytes(clip.layout.samples))
        self._start = max(0, split.first - 2 * split.horizon - WARM_UP + 1)
        earlier = clip.frames[max(0, self._start - local.MEAN_FRAMES) : max(1, self._start)]
        self._predictors = [
            local.LocalPredictor(plane, split.horizon)
            for plane in clip.layout.split(earlier)[:planes]
        ]

    def through_clip(self) -> Iterator[Frames]:
        clip, split = self._clip, self._split
        frames, lead = clip.frames, split.known - 1 - self._start
        linear = linear_predictions(clip.system, frames, clip.layout, split, clip.host)
        times = range(self._start, len(frames) - split.horizon)
        evidence = one_ahead(lambda time: self._observe(frames[time]), times)
        for step, (guess, seen) in enumerate(
            zip(chain(repeat(None, lead), linear), evidence, strict=False)
        ):
            time = self._start + step
            refined = self._predict(seen, guess, frames[time + split.horizon])
            paging.release(frames)
            if guess is None:
                clip.host.progress("adapting", step + 1, lead)
            else:
                yield to_levels(refined)

    def past_clip(self, linear: Iterator[Frames]) -> Iterator[Frames]:
        frame: AnyArray = self._clip.frames[-1]
        for ahead, guess in zip(range(FADED_AFTER), linear, strict=False):
            frame = self._predict(self._observe(frame), guess, None).clip(0, 255)
            yield to_levels(guess + np.float32(FADE**ahead) * (frame - guess))

    def _observe(self, frame: AnyArray) -> list[local.Evidence]:
        planes = zip(self._predictors, self._clip.layout.split(frame), strict=False)
        return [predictor.observe(plane) for predictor, plane in planes]

    def _predict(
        self, seen: list[local.Evidence], linear: Frames | None, truth: Frames | None
    ) -> Floats:
        layout = self._clip.layout
        refined = (
            np.zeros(layout.samples, np.float32) if linear is None else linear.astype(np.float32)
        )
        for plane, predictor in enumerate(self._predictors):
            guess, target = (None if r is None else layout.split(r)[plane] for r in (linear, truth))
            layout.split(refined)[plane][:] = predictor.predict(seen[plane], guess, target)
        return refined
