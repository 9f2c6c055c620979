"""From a stream of motion to the frames of a canvas."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray, Floats, Frames
from dyntex_cli.engine.core.host import Host
from dyntex_cli.engine.core.layout import Footage, Layout, join_planes
from dyntex_cli.engine.core.parallel import parallel_map, spans, thread_count
from dyntex_cli.engine.editing.schedule import ONE
from dyntex_cli.engine.growth.look import Look, draw_backdrop
from dyntex_cli.engine.growth.palette import painter
from dyntex_cli.engine.settings import Synthesis
from dyntex_cli.engine.synthesis.canvas_size import canvas_of
from dyntex_cli.engine.synthesis.playback import play
from dyntex_cli.messages import synthesis as messages

# Frames of floats that are held at once, beside the model's own state.
FRAMES_HELD, FRAMES_PER_THREAD, FRAMES_TO_RETIME = 12, 6, 60
PAINTED_PIXELS = 2**15  # so many at a time stay in the processor's cache


class MotionProcess(Protocol):
    """How one kind makes the motion of one canvas."""

    @property
    def bytes(self) -> int:
        """The memory of one stream."""

    def stream(self, seed: int, backward: bool) -> Iterator[Floats]:
        """One item for each frame, without end; `backward` gives the time-reversed process."""

    def motion(self, item: Floats) -> Floats:
        """An item, or a mix of items, as (channels, height, width)."""


def _require_room(look: Look, canvas: Layout, request: Synthesis, state: int, host: Host) -> None:
    """Fail unless the frames in flight, and `state` bytes for the model, fit in memory."""
    retimings = request.loop + (request.controls.speed != ONE)
    frames = FRAMES_HELD + FRAMES_PER_THREAD * thread_count() + FRAMES_TO_RETIME * retimings
    needed = state + 4 * frames * look.palette.channels * canvas.width * canvas.height
    host.require_memory(needed, messages.SMALLER_CANVAS)


def grow(
    look: Look,
    layout: Layout,
    process_for: Callable[[Layout], MotionProcess],
    request: Synthesis,
    host: Host,
) -> Footage:
    """The frames that `request` asks of a model that was learned from a clip of `layout`."""
    canvas = canvas_of(layout, request)
    process = process_for(canvas)
    _require_room(look, canvas, request, process.bytes, host)
    paint = painter(look.palette, request.color_match)
    backdrop = draw_backdrop(look, canvas.height, canvas.width, request.seed)
    stripes = spans(canvas.height, max(1, PAINTED_PIXELS // canvas.width))

    def render(item: Floats) -> Frames:
        motion = process.motion(item)
        planes = np.empty((len(canvas.plane_shapes), canvas.height, canvas.width), np.uint8)
        for rows in stripes:
            planes[:, rows] = paint(backdrop[:, rows] + motion[:, rows])
        if canvas.pixels == "yuv420":
            return join_planes([planes[0], *_halve(planes[1:])])[None]
        return planes.reshape(1, -1)

    items = play(partial(process.stream, request.seed), request)
    return Footage(canvas, parallel_map(render, items))


def _halve(planes: AnyArray) -> AnyArray:
    """The rounded means of the 2x2 cells of 8-bit planes; an odd edge wraps, as the canvas does."""
    _, height, width = planes.shape
    if height % 2 or width % 2:
        planes = np.pad(planes, [(0, 0), (0, height % 2), (0, width % 2)], mode="wrap")
    rows = np.add(planes[:, ::2], planes[:, 1::2], dtype=np.uint16)
    sums = rows[..., ::2] + rows[..., 1::2]
    sums += 1 + (sums >> 2 & 1)  # a tie goes to the even level, so that no colour cast is added
    means: AnyArray = (sums >> 2).astype(np.uint8)
    return means
