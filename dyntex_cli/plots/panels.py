"""Draws the engine's panels in a grid."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.patches import Circle

from dyntex_cli.engine.core.arrays import to_levels
from dyntex_cli.engine.core.panels import CurvePanel, ImagePanel, Panel, PolesPanel
from dyntex_cli.plots.figures import saved_figure
from dyntex_cli.runtime.console import printable

COLUMNS = 4


def plot_panels(path: Path, title: str, panels: Sequence[Panel]) -> None:
    """Save the panels as one picture."""
    columns = min(COLUMNS, len(panels))
    rows = -(-len(panels) // columns)
    with saved_figure(path, 3.4 * columns, 3 * rows + 0.4) as figure:
        figure.suptitle(printable(title))
        for number, panel in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, number)
            axes.set_title(panel.title, fontsize=10)
            if isinstance(panel, ImagePanel):
                _draw_image(axes, panel)
            elif isinstance(panel, CurvePanel):
                _draw_curves(axes, panel)
            else:
                _draw_poles(axes, panel)


def _draw_image(axes: Axes, panel: ImagePanel) -> None:
    axes.imshow(to_levels(panel.image))
    for line in panel.lines:
        axes.plot(line[:, 0], line[:, 1], color="yellow", linewidth=0.6)
    axes.set_axis_off()


def _draw_curves(axes: Axes, panel: CurvePanel) -> None:
    for name, (x, y) in panel.curves.items():
        axes.plot(x, y, label=name)
    for name, position in panel.marks.items():
        axes.axvline(position, color="grey", linestyle="--", label=name)
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8)


def _draw_poles(axes: Axes, panel: PolesPanel) -> None:
    axes.add_patch(Circle((0, 0), 1, fill=False, color="grey"))
    axes.plot(panel.poles.real, panel.poles.imag, ".", markersize=3)
    axes.set(xlabel="real", ylabel="imaginary", aspect="equal")
