"""Draws the distances of `compare`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from dyntex_cli.engine.core.arrays import Doubles
from dyntex_cli.plots.figures import saved_figure
from dyntex_cli.runtime.console import printable

MOST_LABELS = 60
LONGEST_LABEL = 32
MOST_IN_LEGEND = 12


def _label(name: str) -> str:
    text = printable(name)
    return text if len(text) <= LONGEST_LABEL else f"...{text[3 - LONGEST_LABEL :]}"


def _inches(count: int) -> float:
    return 4.5 + 0.12 * min(count, MOST_LABELS)


def _draw_heat(
    figure: Figure,
    axes: Axes,
    rows: Sequence[str],
    columns: Sequence[str],
    table: Doubles,
    unit: str,
) -> None:
    image = axes.imshow(table, cmap="viridis_r", vmin=0, aspect="auto", interpolation="nearest")
    for axis, names in ((axes.yaxis, rows), (axes.xaxis, columns)):
        shown = range(0, len(names), -(-len(names) // MOST_LABELS))
        axis.set_ticks(shown, [_label(names[place]) for place in shown], fontsize=8)
    axes.tick_params(axis="x", labelrotation=90)
    figure.colorbar(image, ax=axes, label=unit)


def plot_heat_map(
    path: Path, rows: Sequence[str], columns: Sequence[str], distances: Doubles, unit: str
) -> None:
    """The distances (rows, columns) in the order given."""
    with saved_figure(path, _inches(len(columns)) + 1, _inches(len(rows))) as figure:
        _draw_heat(figure, figure.add_subplot(), rows, columns, distances, unit)


def plot_clusters(path: Path, names: Sequence[str], distances: Doubles, unit: str) -> None:
    """A square matrix with alike items together, under the tree that joins them."""
    from dyntex_cli.engine.recognition.clustering import cluster

    tree = cluster(distances)
    ordered = [names[place] for place in tree.order]
    with saved_figure(path, _inches(len(names)) + 1, _inches(len(names)) + 0.6) as figure:
        top, heat = figure.subplots(2, sharex=True, height_ratios=[1, 5])
        top.add_collection(LineCollection(list(tree.brackets), color="grey", linewidth=0.8))
        top.set_ylim(0, 1.05 * tree.brackets[..., 1].max() or 1)
        top.set_axis_off()
        _draw_heat(figure, heat, ordered, ordered, distances[np.ix_(tree.order, tree.order)], unit)


def plot_confusion(
    path: Path,
    classes: Sequence[str],
    columns: Sequence[str],
    counts: Sequence[Sequence[int]],
    title: str,
) -> None:
    """A row for each true class, shaded by its shares, and with the counts written in."""
    table = np.array(counts)
    shares = 100 * table / table.sum(axis=1, keepdims=True)
    with saved_figure(path, _inches(len(columns)) + 1, _inches(len(classes))) as figure:
        axes = figure.add_subplot(title=title, xlabel="taken for", ylabel="true class")
        _draw_heat(figure, axes, classes, columns, shares, "% of the class")
        axes.images[0].set(cmap="Blues", clim=(0, 100))
        for row, column in np.argwhere(table) if len(columns) <= MOST_LABELS else ():
            ink = "white" if shares[row, column] > 50 else "black"
            count = str(table[row, column])
            axes.text(column, row, count, color=ink, ha="center", va="center", fontsize=8)


def plot_divergences(
    path: Path, names: Sequence[str], lengths: Sequence[int], curves: Doubles, unit: str
) -> None:
    """A curve (lengths,) for each item after the first."""
    with saved_figure(path, 7, 4) as figure:
        axes = figure.add_subplot()
        lines = axes.plot(lengths, curves.T, ".-")
        axes.set(title=f"from {_label(names[0])}", xlabel="frames", ylabel=unit)
        axes.set_yscale("symlog")
        axes.grid(alpha=0.3)
        if len(lines) <= MOST_IN_LEGEND:
            axes.legend(lines, [_label(name) for name in names[1:]], fontsize=8)
