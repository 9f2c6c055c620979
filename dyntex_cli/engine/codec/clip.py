"""A clip of any length as a row of spans."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from dyntex_cli import limits
from dyntex_cli.engine.arrays import AnyArray, Frames, expect_shape
from dyntex_cli.engine.codec.fields import Reader, Stream, expect
from dyntex_cli.engine.codec.span import decode_spans, read_length, span_length
from dyntex_cli.engine.codec.tiles import AREA, Tiling
from dyntex_cli.engine.host import SILENT, Host
from dyntex_cli.engine.layout import Display, Footage, Layout
from dyntex_cli.engine.parallel import spans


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
        lengths = self.span_lengths()
        expect(sum(lengths) == self.frames, "the wrong number of frames")
        expect(lengths[0] == max(lengths) >= limits.MIN_CLIP_FRAMES, "too short a first span")

    def _blocks(self) -> Iterator[memoryview]:
        reader = Reader(self.stream.data)
        while not reader.is_done:
            yield reader.block()

    def span_lengths(self) -> list[int]:
        """The frames of each span. None has more than the first."""
        return [read_length(Reader(data), Tiling(self.layout)) for data in self._blocks()]

    def footage(self, host: Host = SILENT) -> Footage:
        """Every frame, decoded a span at a time."""
        return Footage(self.layout, decode_spans(self._blocks(), Tiling(self.layout), host))

    def first_span(self, host: Host = SILENT) -> Frames:
        """The frames of the first span; (frames, samples)."""
        batches = decode_spans([next(self._blocks())], Tiling(self.layout), host)
        first = next(batches)  # only now is the span known to be sound
        frames = host.allocate((self.span_lengths()[0], self.layout.samples), np.uint8)
        for run, batch in zip(spans(len(frames), len(first)), chain([first], batches), strict=True):
            frames[run] = batch
        return frames


def cut_spans(
    batches: Iterable[Frames], tiling: Tiling, host: Host = SILENT
) -> Iterator[tuple[AnyArray, bool]]:
    """Yield each span (tiles, frames, 256), valid until the next, and whether it is the last."""
    length, count = span_length(tiling), 0
    tiles = host.allocate((tiling.count, length, AREA), np.uint8)
    for batch in batches:
        while len(batch):
            if count == length:
                yield tiles, False
                count = 0
            taken, batch = batch[: length - count], batch[length - count :]
            tiling.cut(taken, tiles[:, count : count + len(taken)])
            count += len(taken)
    yield tiles[:, :count], True
