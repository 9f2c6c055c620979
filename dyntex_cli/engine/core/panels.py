"""Pictures of a model, as plain data that `plots` draws."""

from dataclasses import dataclass, field

import numpy as np

from dyntex_cli.engine.core.arrays import TINY, AnyArray
from dyntex_cli.engine.core.colour import to_rgb
from dyntex_cli.engine.core.layout import Layout


@dataclass(frozen=True)
class ImagePanel:
    title: str
    image: AnyArray  # (height, width, 3) on the scale 0-255
    lines: tuple[AnyArray, ...] = ()  # polylines (points, 2) of x and y, drawn on top


@dataclass(frozen=True)
class CurvePanel:
    title: str
    x_label: str
    y_label: str
    curves: dict[str, tuple[AnyArray, AnyArray]]  # name -> (x, y)
    marks: dict[str, float] = field(default_factory=dict)  # name -> x of a vertical line


@dataclass(frozen=True)
class PolesPanel:
    title: str
    poles: AnyArray  # complex


Panel = ImagePanel | CurvePanel | PolesPanel


def signed_image(row: AnyArray, layout: Layout) -> AnyArray:
    """Show a zero-mean row (samples,) around mid-grey; (height, width, 3)."""
    rgb = to_rgb(row * (100 / (abs(row).max() + TINY)), layout) - to_rgb(row * 0, layout)
    if layout.alpha and not rgb.any():  # as in black smoke
        rgb = layout.split(row)[-1][..., None].repeat(3, axis=-1)
    image: AnyArray = 128 + rgb * (127 / (np.quantile(abs(rgb), 0.995) + TINY))
    return image
