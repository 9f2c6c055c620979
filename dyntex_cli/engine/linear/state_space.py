"""A linear dynamical system of whole frames, and its predictor.

x[t+1] = A x[t] + v[t],  y[t] = mean + C' x[t] + w[t]
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate, chain, repeat

import numpy as np

from dyntex_cli.engine.core import paging
from dyntex_cli.engine.core.arrays import AnyArray, Doubles, Frames, expect_shape
from dyntex_cli.engine.core.colour import recoded
from dyntex_cli.engine.core.host import Host
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.core.parallel import spans
from dyntex_cli.engine.linear.dynamics import Dynamics, spectral_radius, stabilise
from dyntex_cli.engine.linear.kalman import filter_states
from dyntex_cli.engine.linear.rendering import render_stream
from dyntex_cli.engine.linear.subspace import Subspace, project

BATCH_BYTES = 2**27
GROWING = 1 + 1e-6


@dataclass(frozen=True)
class StateSpace:
    layout: Layout
    subspace: Subspace
    dynamics: Dynamics

    @property
    def source(self) -> Layout:
        return self.layout

    @property
    def order(self) -> int:
        return self.subspace.order

    @property
    def path_length(self) -> int:
        return len(self.dynamics.states)

    def check(self) -> None:
        expect_shape("mean", self.subspace.mean, self.layout.samples)
        expect_shape("states", self.dynamics.states, None, self.order)

    def forecast(
        self, frames: Frames, layout: Layout, horizon: int, host: Host, first: int = 0
    ) -> Iterable[Frames]:
        """y[t + h] = mean + C' A^h E[x[t] | y[0..t]] for each t >= `first`; each (samples,)."""
        states = self._filtered(frames, layout, host)[first:]
        return self._rendered(advance(self.dynamics, states, horizon), layout)

    def future(self, frames: Frames, layout: Layout, count: int, host: Host) -> Iterator[Frames]:
        """The `count` frames (samples,) that are expected to follow `frames`."""
        last = self._filtered(frames, layout, host)[-1]
        return self._rendered(expected_states(self.dynamics, last, count), layout)

    def _filtered(self, frames: Frames, layout: Layout, host: Host) -> Doubles:
        observed = []
        for span in spans(len(frames), max(1, BATCH_BYTES // layout.samples)):
            observed.append(project(self.subspace, recoded(frames[span], layout, self.layout)))
            paging.release(frames)
            host.progress("filtering", span.stop, len(frames))
        return filter_states(self.dynamics, np.concatenate(observed), self.subspace.noise_variance)

    def _rendered(self, states: Iterable[AnyArray], layout: Layout) -> Iterator[Frames]:
        batches = render_stream(self.subspace, states)
        return chain.from_iterable(recoded(batch, self.layout, layout) for batch in batches)


def advance(dynamics: Dynamics, states: Doubles, steps: int) -> Doubles:
    """A^steps x for states (..., order)."""
    transition = dynamics.transition if steps == 1 else _bounded(dynamics)
    later: Doubles = states @ np.linalg.matrix_power(transition, steps).T
    return later


def expected_states(dynamics: Dynamics, last: Doubles, count: int) -> Iterator[Doubles]:
    """A x, A^2 x, ..., A^count x for the state x (order,)."""
    transition = _bounded(dynamics)
    return accumulate(
        repeat(transition, count - 1), lambda state, step: step @ state, initial=transition @ last
    )


def _bounded(dynamics: Dynamics) -> Doubles:
    """A, damped if its powers would grow without end."""
    transition = dynamics.transition
    return stabilise(transition) if spectral_radius(transition) > GROWING else transition
