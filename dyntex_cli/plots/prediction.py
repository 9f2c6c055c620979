"""Draws the errors of `predict`, from the facts that it prints under --json."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from dyntex_cli.plots.figures import saved_figure
from dyntex_cli.runtime.console import printable

HOLD = "repeating the last frame"


@contextmanager
def _error_axes(path: Path, title: str, x_label: str) -> Iterator[Axes]:
    with saved_figure(path, 7, 3.6) as figure:
        axes = figure.add_subplot()
        yield axes
        axes.set(title=printable(title), xlabel=x_label, ylabel="mean absolute error (levels)")
        axes.set_ylim(bottom=0)
        axes.grid(alpha=0.3)
        axes.legend(fontsize=9)


def plot_errors(path: Path, title: str, facts: Mapping[str, Any]) -> None:
    """The error of each predicted frame."""
    frames = range(facts["train"], facts["train"] + len(facts["errors"]))
    with _error_axes(path, title, "frame") as axes:
        axes.plot(frames, facts["hold_errors"], ".-", color="grey", label=HOLD)
        axes.plot(frames, facts["errors"], ".-", label=f"{facts['predictor']} predictor")


def plot_learning_curve(path: Path, title: str, facts: Mapping[str, Any]) -> None:
    """Mean and deviation of the error against the length of the training."""
    lengths, means, deviations = zip(*(point.values() for point in facts["curve"]), strict=True)
    with _error_axes(path, title, "training frames") as axes:
        label = f"order {facts['order']}, {facts['trials']} trials"
        axes.errorbar(lengths, means, deviations, marker="o", capsize=3, label=label)
        axes.axhline(facts["hold_mae"], color="grey", label=HOLD)
        if facts["levels_off"]:
            axes.axvline(facts["enough"], color="green", linestyle="--", label="enough")
