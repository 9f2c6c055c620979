"""The spatially homogeneous dynamic texture of Doretto, Jones and Soatto (2004).

A quadtree of linear states fills one tile, and border models lay tile beside tile.
"""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Self

import numpy as np

from dyntex_cli.engine.core.arrays import Frames, expect_shape
from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.core.layout import Footage, Layout
from dyntex_cli.engine.core.panels import Panel
from dyntex_cli.engine.growth import quadtree
from dyntex_cli.engine.growth.canvas import grow
from dyntex_cli.engine.growth.covariances import fit_covariance
from dyntex_cli.engine.growth.look import Look, separate
from dyntex_cli.engine.growth.palette import Halves
from dyntex_cli.engine.growth.panels import look_facts, look_panels, texton_panel
from dyntex_cli.engine.growth.quadtree import DIRECTIONS, LEAF, QUADRANTS, Scale
from dyntex_cli.engine.growth.tiling import Tiling, paced
from dyntex_cli.engine.models import require_alpha
from dyntex_cli.engine.settings import FitOptions, Synthesis
from dyntex_cli.errors import InvalidModelError

SHOWN_ACROSS = 3  # components in each row and column of a panel


@dataclass(frozen=True)
class Mar:
    kind: ClassVar[str] = "mar"
    path_length: ClassVar[None] = None

    layout: Layout
    look: Look
    scales: tuple[Scale, ...]  # root first
    borders: tuple[Halves, ...]  # for each direction of growth, (channels x pixels, border order)

    @classmethod
    def fit(cls, frames: Frames, layout: Layout, options: FitOptions, host: Host = SILENT) -> Self:
        if layout.alpha:
            require_alpha(cls.kind)
        look, motion = separate(frames, layout, host)
        covariance = fit_covariance(motion, host)
        scales, borders = quadtree.fit_tree(covariance, look.palette.strengths, options)
        steps = motion.roughness[0] * motion.covariance[0, 0]
        return cls(layout, look, paced(scales, borders, steps), borders)

    @property
    def order(self) -> int:
        """The size of the state at the root."""
        return len(self.scales[0].basis)

    @property
    def tile(self) -> int:
        return LEAF << (len(self.scales) - 1)

    def check(self) -> None:
        self.look.check_layout(self.layout)
        steps = [len(DIRECTIONS)] + [len(QUADRANTS)] * (len(self.scales) - 1)
        if (
            len(self.scales) > quadtree.MOST_SCALES
            or [len(scale.steps) for scale in self.scales] != steps
            or len(self.borders) != len(DIRECTIONS) - 1
        ):
            raise InvalidModelError("the tree has an unusable number of parts")
        channels, givens = self.look.palette.channels, [0]
        for way, border in zip(DIRECTIONS[1:], self.borders, strict=True):
            pixels = np.hstack(quadtree.border_pixels(self.tile, way)).shape[1]
            givens.append(_order_of("a border", border.T, channels * pixels))
        for depth, scale in enumerate(self.scales):
            pixels = quadtree.node_pixels(self.tile >> depth).shape[1]
            order = _order_of("a basis", scale.basis, channels * pixels)
            for given, step in zip(givens, scale.steps, strict=True):
                step.check_orders(given, order)
            givens = [order] * len(QUADRANTS)

    def facts(self) -> dict[str, float | int | str | bool]:
        arrays = [*self.borders, *(scale.basis for scale in self.scales)]
        for step in (step for scale in self.scales for step in scale.steps):
            arrays += [step.inheritance, step.innovation, step.transition]
        orders = ", ".join(str(len(scale.basis)) for scale in self.scales)
        shared = look_facts(self.look, sum(array.size for array in arrays))
        return {"tile": self.tile, "scale_orders": orders, **shared}

    def panels(self) -> list[Panel]:
        """The leading components of each scale, side by side."""
        panels, channels = [], self.look.palette.channels
        for depth, scale in enumerate(self.scales):
            side = self.tile >> depth
            pitch, pixels = side + 4, quadtree.node_pixels(side) + 2
            sheet = np.zeros((channels, SHOWN_ACROSS * pitch, SHOWN_ACROSS * pitch))
            for number, row in enumerate(scale.basis[: SHOWN_ACROSS**2].astype(np.float64)):
                rows, columns = pixels + pitch * np.array(divmod(number, SHOWN_ACROSS))[:, None]
                sheet[:, rows, columns] = row.reshape(channels, -1) / (abs(row).max() or 1)
            panels.append(texton_panel(f"components, {side}x{side}", sheet, self.look, self.layout))
        return panels + look_panels(self.look, self.layout)

    def synthesize(self, request: Synthesis, host: Host = SILENT) -> Footage:
        process_for = partial(Tiling, self.scales, self.borders)
        return grow(self.look, self.layout, process_for, request, host)


def _order_of(name: str, components: Halves, values: int) -> int:
    """The order of components (order, values), which cannot be more than `values`."""
    expect_shape(name, components, None, values)
    if len(components) > values:
        raise InvalidModelError(f"{name} has more components than values")
    return len(components)
