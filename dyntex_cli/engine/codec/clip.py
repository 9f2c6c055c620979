"""A clip of any length as a row of spans, each coded alone, and the model that it stands for."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from dyntex_cli import limits
from dyntex_cli.engine.arrays import AnyArray, Frames, expect_shape
from dyntex_cli.engine.codec.fields import Reader, Stream, expect
from dyntex_cli.engine.codec.span import STRAGGLERS, decode_span, read_length, span_length
from dyntex_cli.engine.codec.tiles import AREA, Tiling
from dyntex_cli.engine.host import SILENT, Host
from dyntex_cli.engine.layout import Display, Footage, Layout


@dataclass(frozen=True)
class Place:
    """Where a span lies in its clip, and its bytes."""

    first: int
    frames: int
    data: memoryview


@dataclass(frozen=True)
class CompressedClip:
    """All that the archive of a clip holds."""

    layout: Layout
    display: Display
    frames: int
    order: int | None  # as asked for; None if there is a residual
    stream: Stream  # one block for each span

    def check(self) -> None:
        expect_shape("stream", self.stream, None)
        expect(self.order is None or 1 <= self.order <= limits.MAX_ORDER, "an order out of range")
        lengths = [place.frames for place in self.places()]
        expect(sum(lengths) == self.frames, "the wrong number of frames")
        expect(min(lengths) >= limits.MIN_CLIP_FRAMES, "too short a span")

    def places(self) -> Iterator[Place]:
        reader, tiling, first = Reader(self.stream.data), Tiling(self.layout), 0
        while not reader.is_done:
            data = reader.block()
            frames = read_length(Reader(data), tiling)
            yield Place(first, frames, data)
            first += frames

    def footage(self, host: Host = SILENT) -> Footage:
        """Every frame, decoded a span at a time."""
        tiling = Tiling(self.layout)
        batches = (b for place in self.places() for b in decode_span(place.data, tiling, host))
        return Footage(self.layout, batches)

    def span_frames(self, place: Place, host: Host = SILENT) -> Frames:
        """The frames of one span; (frames, samples)."""
        frames, count = None, 0
        for batch in decode_span(place.data, Tiling(self.layout), host):
            if frames is None:  # only now is the span known to be sound
                frames = host.allocate((place.frames, self.layout.samples), np.uint8)
            frames[count : count + len(batch)] = batch
            count += len(batch)
        assert frames is not None
        return frames


def cut_spans(
    batches: Iterable[Frames], tiling: Tiling, host: Host = SILENT
) -> Iterator[tuple[AnyArray, bool]]:
    """Yield each span (tiles, frames, 256), valid until the next, and whether it is the last."""
    length, count = span_length(tiling), 0
    room = length + STRAGGLERS + 1
    tiles = host.allocate((tiling.count, room, AREA), np.uint8)
    for batch in batches:
        while len(batch):
            taken, batch = batch[: room - count], batch[room - count :]
            tiling.cut(taken, tiles[:, count : count + len(taken)])
            count += len(taken)
            if count == room:
                yield tiles[:, :length], False
                count = room - length
                tiles[:, :count] = tiles[:, length:]
    yield tiles[:, :count], True
