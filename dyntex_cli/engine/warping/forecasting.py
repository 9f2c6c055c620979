"""Prediction by a model that warps: its states run on, and the last frame is moved to match."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dyntex_cli.engine.core import paging
from dyntex_cli.engine.core.arrays import Doubles, Frames
from dyntex_cli.engine.core.colour import recoded
from dyntex_cli.engine.core.host import Host
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.linear.dynamics import Dynamics
from dyntex_cli.engine.linear.state_space import advance


@dataclass(frozen=True)
class Watched:
    """A clip as a model has followed it, each state from the frames up to its own."""

    layout: Layout
    systems: Sequence[tuple[Dynamics, Doubles]]  # each with its states (frames, order)
    draw: Callable[[int, list[Doubles]], Frames]  # frame t, moved on to a state of each system

    def forecast(self, layout: Layout, horizon: int, host: Host) -> Frames:
        """Row t is frame t + horizon, as expected at frame t; (frames, layout.samples)."""
        ahead = [advance(dynamics, states, horizon) for dynamics, states in self.systems]
        count = len(ahead[0])
        predicted = host.allocate((count, layout.samples), np.uint8)
        for time in range(count):
            frame = self.draw(time, [states[time] for states in ahead])
            predicted[time] = recoded(frame[None], self.layout, layout)[0]
            paging.release(predicted)
            host.progress("predicting", time + 1, count)
        return predicted

    def future(self, layout: Layout, count: int) -> Iterator[Frames]:
        """The `count` frames (layout.samples,) that are expected after the last."""
        last = len(self.systems[0][1]) - 1
        for horizon in range(1, count + 1):
            ahead = [advance(dynamics, states[last], horizon) for dynamics, states in self.systems]
            yield recoded(self.draw(last, ahead)[None], self.layout, layout)[0]


@dataclass(frozen=True)
class Tracker:
    """The `System` of a kind that must register a frame before its state can explain it."""

    source: Layout
    watch: Callable[[Frames, Host], Watched]  # takes frames of the layout `source`

    def forecast(
        self, frames: Frames, layout: Layout, horizon: int, host: Host, first: int = 0
    ) -> Frames:
        watched = self.watch(_in_layout(frames, layout, self.source, host), host)
        return watched.forecast(layout, horizon, host)[first:]

    def future(self, frames: Frames, layout: Layout, count: int, host: Host) -> Iterator[Frames]:
        return self.watch(_in_layout(frames, layout, self.source, host), host).future(layout, count)


def _in_layout(frames: Frames, layout: Layout, wanted: Layout, host: Host) -> Frames:
    """A clip in the colours of a model."""
    if layout == wanted:
        return frames
    converted = host.allocate((len(frames), wanted.samples), np.uint8)
    for time, frame in enumerate(frames):
        converted[time] = recoded(frame[None], layout, wanted)[0]
    return converted
