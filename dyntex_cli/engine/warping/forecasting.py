"""Prediction by a model that warps: its states run on, and the last frame is moved to match."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dyntex_cli.engine import paging
from dyntex_cli.engine.arrays import Doubles, Frames
from dyntex_cli.engine.dynamics import Dynamics
from dyntex_cli.engine.host import Host
from dyntex_cli.engine.layout import Layout
from dyntex_cli.engine.prediction.linear import advance, recoded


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


def in_layout(frames: Frames, layout: Layout, wanted: Layout, host: Host) -> Frames:
    """A clip in the colours of a model."""
    if layout == wanted:
        return frames
    converted = host.allocate((len(frames), wanted.samples), np.uint8)
    for time, frame in enumerate(frames):
        converted[time] = recoded(frame[None], layout, wanted)[0]
    return converted
