"""Encodes a clip of any length, a segment at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from dyntex_cli import limits
from dyntex_cli.engine.codec.bitstream import Writer
from dyntex_cli.engine.codec.clip import cut_segments
from dyntex_cli.engine.codec.encoder import encode_segment
from dyntex_cli.engine.codec.goal import Goal
from dyntex_cli.engine.codec.rate import psnr
from dyntex_cli.engine.codec.segment import no_images
from dyntex_cli.engine.codec.tiles import ALPHA, PLANES, TileGrid
from dyntex_cli.engine.core.host import Host
from dyntex_cli.engine.core.layout import Footage
from dyntex_cli.messages import learning as messages

LENGTH_BYTES = 5  # at most, before each segment
SEGMENT_COST = 16  # frames; what a segment costs however short it is, when bytes are shared out


class ClipEncoder:
    """Its attributes describe the segments that `blocks` has given so far."""

    def __init__(self, footage: Footage, goal: Goal, host: Host) -> None:
        self._footage, self._goal, self._host = footage, goal, host
        self._squared_errors = np.zeros(PLANES)
        self.frames = self.segments = self.order = self.bytes = 0

    def blocks(self, room: int, length: Callable[[], int]) -> Iterator[bytearray]:
        """Each segment meets the PSNR on its own, or gets its frames' share of the bytes left.

        For a goal in bytes, `room` is their number and `length` counts the clip's frames.
        """
        grid, goal = TileGrid(self._footage.layout), self._goal
        images = no_images(grid)
        for tiles, is_last in cut_segments(self._footage.batches, grid, self._host):
            frames, share = tiles.shape[1], goal
            if self.frames + frames < limits.MIN_CLIP_FRAMES:
                raise messages.too_few_frames(frames)
            if goal.max_bytes:
                left = frames if is_last else max(frames + 1, length() - self.frames)
                part = (frames + SEGMENT_COST) / (left + SEGMENT_COST * -(-left // frames))
                share = Goal(max_bytes=max(1, int((room - self.bytes) * part) - LENGTH_BYTES))
            coded, block = encode_segment(tiles, grid, images, share, self._host), Writer()
            block.block(coded.data)
            images = coded.images
            self._squared_errors += coded.squared_errors
            self.frames += frames
            self.segments += 1
            self.order = max(self.order, images.shape[1] - 1)
            self.bytes += len(block.data)
            yield block.data
        if goal.max_bytes and self.bytes > room:
            raise messages.does_not_fit(goal.max_bytes, goal.max_bytes + self.bytes - room)
        if goal.order and self.order < goal.order:
            self._host.warn(messages.order_lowered(goal.order, self.order))

    def psnrs(self) -> list[float]:
        """In decibels, for luma (or alpha, if that is worse) and then for any chroma."""
        layout, errors = self._footage.layout, self._squared_errors
        shapes = replace(layout, alpha=False).plane_shapes
        planes = zip([max(errors[0], errors[ALPHA]), *errors[1:]], shapes, strict=False)
        return [psnr(error / (self.frames * height * width)) for error, (height, width) in planes]
