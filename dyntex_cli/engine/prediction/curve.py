"""Prediction error against the length of the training sequence: figure 1 of Soatto et al."""

from dataclasses import dataclass

import numpy as np

from dyntex_cli import limits
from dyntex_cli.engine.core.arrays import AnyArray, Doubles, Floats, Frames, Indices
from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.linear.dynamics import fit_dynamics
from dyntex_cli.engine.linear.kalman import filter_states
from dyntex_cli.engine.linear.pca import choose_order, find_components
from dyntex_cli.engine.linear.rendering import render_stream
from dyntex_cli.engine.linear.state_space import advance
from dyntex_cli.engine.linear.subspace_fit import basis_block, build_subspace
from dyntex_cli.engine.prediction.scoring import Scorer
from dyntex_cli.engine.prediction.settings import Split
from dyntex_cli.engine.settings import FitOptions
from dyntex_cli.messages import prediction as messages

LENGTHS = 12
CLOSE_ENOUGH = 1.05  # times the least error


@dataclass(frozen=True)
class LearningCurve:
    lengths: Indices  # (lengths,), rising
    errors: Doubles  # (lengths, trials), in luma levels
    hold_error: float

    @property
    def enough(self) -> int:
        """The shortest length whose mean error is close to the least."""
        means = self.errors.mean(axis=1)
        return int(self.lengths[np.argmax(means <= CLOSE_ENOUGH * means.min())])


def learning_curve(
    frames: Frames, layout: Layout, split: Split, options: FitOptions, host: Host = SILENT
) -> LearningCurve:
    """Each frame from `split.first` on is a trial: for each length, a linear system is fitted to
    so many frames before it, and predicts it. All lengths thus face the same frames.
    """
    shortest = max(limits.MIN_CLIP_FRAMES, round(split.known / LENGTHS))
    lengths = np.unique(np.linspace(shortest, split.known, LENGTHS).round().astype(np.int64))
    if len(lengths) < 2:
        raise messages.too_short_for_curve(split.known)
    # Distances and angles are the same among the frames' coordinates in their own span, which
    # has no more dimensions than there are frames. Every trial is fitted there.
    components = find_components(frames, len(frames), host)
    span, points = build_subspace(frames, components, len(components.singular_values), host)
    errors: list[list[float]] = []
    for length in lengths:
        ends = range(split.known, len(frames) - split.horizon + 1)
        predicted = (
            _predict(points[end - length : end], layout.samples, options, split.horizon)
            for end in ends
        )
        scorer = Scorer(frames, layout, split)
        for _ in scorer.watch(row for batch in render_stream(span, predicted) for row in batch):
            done = len(errors) * len(ends) + len(scorer.errors)
            host.progress("running trials", done, len(lengths) * len(ends))
        errors.append(scorer.errors)
    return LearningCurve(lengths, np.array(errors), float(np.mean(scorer.hold_errors)))


def _predict(points: Floats, samples: int, options: FitOptions, horizon: int) -> AnyArray:
    """Fit a system to points (frames, dimensions); its prediction `horizon` past the last."""
    components = find_components(points)
    order = choose_order(components, options)
    values = components.singular_values[:order]
    states = components.time_courses[:, :order] * values
    dynamics = fit_dynamics(states, options)
    noise = (components.total_energy - np.sum(values**2)) / (len(points) * samples)
    ahead = advance(dynamics, filter_states(dynamics, states, noise)[-1], horizon)
    point: AnyArray = components.mean + ahead @ basis_block(points, components, order, slice(None))
    return point
