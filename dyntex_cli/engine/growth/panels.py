"""The panels and facts that the growing kinds share."""

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.core.panels import CurvePanel, ImagePanel, Panel, signed_image
from dyntex_cli.engine.growth.look import Look
from dyntex_cli.engine.growth.palette import REACH
from dyntex_cli.engine.growth.textons import gram


def texton_panel(title: str, texton: AnyArray, look: Look, layout: Layout) -> Panel:
    """A picture (channels, rows, columns) in the clip's colours, around mid-grey."""
    pixels = "yuv444" if layout.is_yuv else layout.pixels
    shown = Layout(texton.shape[2], texton.shape[1], pixels, layout.matrix, layout.full_range)
    planes = np.tensordot(look.palette.axes, texton.astype(np.float32), (0, 0))
    return ImagePanel(title, signed_image(planes.ravel(), shown))


def look_panels(look: Look, layout: Layout) -> list[Panel]:
    """The backdrop's texton, and the colour match of the first channel."""
    matched = look.palette.quantiles[0]
    drawn = np.linspace(-REACH, REACH, len(matched))
    curves = {"matched": (drawn, matched.astype(np.float64)), "Gaussian": (drawn, drawn)}
    return [
        texton_panel("still texton", look.backdrop, look, layout),
        CurvePanel("colour match", "drawn", "shown (standard deviations)", curves),
    ]


def look_facts(look: Look, parameters: int) -> dict[str, float | int | str | bool]:
    """`parameters` counts the kind's own; the still share is that of the first channel."""
    return {
        "channels": look.palette.channels,
        "still_share": min(1.0, float(gram(look.backdrop)[0, 0])),
        "parameters": parameters + look.parameters,
    }
