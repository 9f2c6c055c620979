"""An edit as a model file keeps it, and what several of them come to together."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from dyntex_cli import limits
from dyntex_cli.engine.core.arrays import expect_shape
from dyntex_cli.engine.editing.controls import Channel, Controls
from dyntex_cli.engine.editing.schedule import Schedule
from dyntex_cli.errors import InvalidModelError

Mask = NDArray[np.uint8]  # (height, width): 255 keeps the motion, 0 shows the still
Point = tuple[int, int]  # x and y, in pixels from the top left corner

MAX_EDITS = 1000
BACKWARD = Controls(speed=Schedule.constant(-1.0))


@dataclass(frozen=True)
class Edit:
    """What one command asked for. The learned arrays stay as they are; it acts when they run."""

    controls: Controls = Controls()
    reverse: bool = False
    channel: Channel | None = None
    mask: Mask | None = None

    @property
    def is_empty(self) -> bool:
        return self.controls == Controls() and not self.reverse and self.mask is None

    def check(self) -> None:
        if self.mask is not None:
            expect_shape("mask", self.mask, None, None)
            limits.check_frame_size(self.mask.shape[1], len(self.mask), InvalidModelError)


@dataclass(frozen=True)
class Animation:
    """The moving regions that a cinemagraph keeps: those at `points`, or all of them."""

    points: tuple[Point, ...] = ()
    everything: bool = False


def within(painted: Mask | None, found: Mask) -> Mask:
    """The product of two masks of one size."""
    if painted is None:
        return found
    return ((painted.astype(np.uint16) * found + 127) // 255).astype(np.uint8)


def acting_on(edits: Iterable[Edit], channel: Channel | None) -> list[Edit]:
    """The edits of the whole picture, and those of `channel`, in their order."""
    return [replace(edit, channel=None) for edit in edits if edit.channel in (None, channel)]


def combined_controls(edits: Iterable[Edit]) -> Controls:
    """The controls that do what `edits` do one after another."""
    each = (edit.controls.then(BACKWARD) if edit.reverse else edit.controls for edit in edits)
    return reduce(Controls.then, each, Controls())
