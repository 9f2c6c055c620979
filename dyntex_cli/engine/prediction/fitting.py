"""Fits the linear system that predicts the rest of a clip, without a basis if that is quicker.

The basis is C = W (Y - mean), with W = diag(1 / s) V'. A frame's state is then W times its
products with the learned frames Y, and a state's picture is a mix of those frames.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from dyntex_cli.engine.core import paging
from dyntex_cli.engine.core.arrays import AnyArray, Doubles, Floats, Frames
from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.core.parallel import spans
from dyntex_cli.engine.linear import pca
from dyntex_cli.engine.linear.dynamics import Dynamics, fit_dynamics
from dyntex_cli.engine.linear.kalman import filter_states
from dyntex_cli.engine.linear.rendering import batch_states
from dyntex_cli.engine.linear.state_space import BATCH_BYTES, StateSpace, advance, expected_states
from dyntex_cli.engine.linear.subspace_fit import build_subspace, leading_components
from dyntex_cli.engine.models.protocol import System
from dyntex_cli.engine.settings import FitOptions

WEAKEST = 1e-3  # of the first singular value; products of frames lose a weaker one to rounding


@dataclass(frozen=True)
class FrameMixer:
    """A `System` for the one clip that it learned, from frame `first` on."""

    source: Layout
    learned: Frames  # (frames, samples)
    first: int
    mean: Floats  # (samples,)
    weights: Doubles  # W (order, frames)
    dynamics: Dynamics
    noise_variance: float

    def forecast(
        self, frames: Frames, layout: Layout, horizon: int, host: Host, first: int = 0
    ) -> Iterable[Frames]:
        return self._rendered(advance(self.dynamics, self._filtered(frames, host)[first:], horizon))

    def future(self, frames: Frames, layout: Layout, count: int, host: Host) -> Iterator[Frames]:
        last = self._filtered(frames, host)[-1]
        return self._rendered(expected_states(self.dynamics, last, count))

    def _centred(self, frames: Frames, columns: slice) -> Floats:
        block = frames[:, columns].astype(np.float32)
        block -= self.mean[columns]
        return block

    def _filtered(self, frames: Frames, host: Host) -> Doubles:
        """The fit has already found the states of the frames that it learned."""
        earlier, later = frames[: self.first], frames[self.first + len(self.learned) :]
        parts: list[AnyArray] = [
            *self._states(earlier, host),
            self.dynamics.states,
            *self._states(later, host),
        ]
        return filter_states(self.dynamics, np.concatenate(parts), self.noise_variance)

    def _states(self, frames: Frames, host: Host) -> Iterator[Doubles]:
        for span in spans(len(frames), max(1, BATCH_BYTES // self.source.samples)):
            yield self._products(frames[span]) @ self.weights.T
            paging.release(frames)
            host.progress("filtering", span.stop, len(frames))

    def _products(self, frames: Frames) -> Doubles:
        def part(columns: slice) -> Floats:
            return self._centred(frames, columns) @ self._centred(self.learned, columns).T

        parts: Iterator[AnyArray] = pca.map_blocks(part, self.learned, SILENT, "projecting")
        return sum(parts, np.zeros((len(frames), len(self.learned))))

    def _rendered(self, states: Iterable[AnyArray]) -> Iterator[Frames]:
        for batch in batch_states(states, self.source.samples):
            yield from self._mixed((batch @ self.weights).astype(np.float32))

    def _mixed(self, shares: Floats) -> Frames:
        frames = np.empty((len(shares), self.source.samples), np.uint8)

        def fill(columns: slice) -> None:
            values = shares @ self._centred(self.learned, columns)
            values += self.mean[columns] + np.float32(0.5)
            frames[:, columns] = values.clip(0, 255, out=values)

        for _ in pca.map_blocks(fill, self.learned, SILENT, "rendering"):
            pass
        return frames


def fit_system(
    frames: Frames, learned: slice, layout: Layout, options: FitOptions, host: Host = SILENT
) -> System:
    """The system of frames[learned], for use on `frames` (frames, samples) alone."""
    known = frames[learned]
    components, order = leading_components(known, layout, options, host)
    values, courses = components.singular_values[:order], components.time_courses[:, :order]
    dynamics = fit_dynamics((courses * values).astype(np.float32), options, host)
    # Products a sample: each other frame is projected and predicted, and a basis is first made.
    others = len(frames) - len(known)
    is_quicker = 2 * others * len(known) < order * (len(known) + len(frames) + others)
    if not (is_quicker and others and values[-1] > WEAKEST * values[0]):
        return StateSpace(layout, build_subspace(known, components, order, host)[0], dynamics)
    noise = max(0.0, components.total_energy - float(values @ values)) / known.size
    weights = (courses / values).T
    return FrameMixer(layout, known, learned.start, components.mean, weights, dynamics, noise)
