"""From a clip to an archive that meets a goal, with what was measured on the way."""

import mmap
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import IO

import numpy as np

from dyntex_cli import archive, console, limits, resources
from dyntex_cli.engine import paging
from dyntex_cli.engine.arrays import Frames
from dyntex_cli.engine.codec.clip import CompressedClip, cut_spans
from dyntex_cli.engine.codec.encoder import encode_span, encoding_bytes
from dyntex_cli.engine.codec.fields import Writer
from dyntex_cli.engine.codec.goal import Goal
from dyntex_cli.engine.codec.rate import psnr
from dyntex_cli.engine.codec.span import no_pictures
from dyntex_cli.engine.codec.tiles import Tiling
from dyntex_cli.engine.host import Host
from dyntex_cli.engine.layout import Display, Layout
from dyntex_cli.errors import DyntexError
from dyntex_cli.media.names import STANDARD_STREAM
from dyntex_cli.media.options import ReadOptions
from dyntex_cli.media.reading import open_clip
from dyntex_cli.media.source import Source
from dyntex_cli.npz import write_npz

LENGTH_BYTES = 5  # at most, before each span
SPAN_COST = 16  # frames; what a span costs however short it is, when bytes are shared out


@dataclass(frozen=True)
class Compressed:
    """What an archive holds, and how close it is to its source."""

    layout: Layout
    display: Display
    frames: int
    order: int
    psnr: float
    chroma_psnr: tuple[float, ...] = ()
    spans: int = 1


def too_small(max_bytes: int, least: int, remedy: str) -> DyntexError:
    """The error for a --max-size that nothing fits."""
    return DyntexError(
        f"it does not fit in {max_bytes:,} bytes, as the least is about {least:,}; "
        f"raise --max-size{remedy}"
    )


def compress_clip(
    path: Path, output: Path, reading: ReadOptions, goal: Goal, host: Host
) -> Compressed:
    """Write the archive of the clip at `path`. Memory does not grow with the clip's length."""
    with tempfile.TemporaryFile(prefix="dyntex-") as spool:
        with open_clip(path, reading) as source:
            host.require_memory(encoding_bytes(Tiling(source.layout), source.expected_frames))
            if source.has_audio:
                console.note("the archive keeps no audio; keep the clip if you need its sound")
            length: Callable[[], int] = cache(lambda: _count_frames(path, reading))
            if goal.max_bytes and (
                path == STANDARD_STREAM or not (path.is_file() or path.is_dir())
            ):
                # A size is shared out by frames, and a pipe cannot be read twice to count them.
                frames = resources.collect(source.batches, source.layout.samples, None)
                source, length = replace(source, batches=_one_by_one(frames)), frames.__len__
            result = _write_spans(spool, source, goal, length, host)
        spool.flush()
        mapped = mmap.mmap(spool.fileno(), 0, access=mmap.ACCESS_READ)
    stream = np.ndarray(len(mapped), np.uint8, mapped)
    clip = CompressedClip(result.layout, result.display, result.frames, goal.order, stream)
    write_npz(output, *archive.flatten_clip(clip))
    return result


def _one_by_one(frames: Frames) -> Iterator[Frames]:
    for index in range(len(frames)):
        yield frames[index : index + 1]
        paging.release(frames)


def _count_frames(path: Path, reading: ReadOptions) -> int:
    with console.about("", hold=True), open_clip(path, reading) as source:
        return sum(len(batch) for batch in source.batches)


def _write_spans(
    spool: IO[bytes], source: Source, goal: Goal, length: Callable[[], int], host: Host
) -> Compressed:
    """Each span meets the PSNR on its own, or gets its frames' share of the bytes still left."""
    layout, tiling = source.layout, Tiling(source.layout)
    errors, orders, done, pictures = np.zeros(3), [], 0, no_pictures(tiling)
    empty = CompressedClip(layout, source.display, limits.MAX_FRAMES, None, np.zeros(0, np.uint8))
    room = archive.room_for_stream(goal.max_bytes or 0, *archive.flatten_clip(empty))
    host.progress("compressing", 0, source.expected_frames)
    for tiles, is_last in cut_spans(source.batches, tiling, host):
        frames, share = tiles.shape[1], goal
        if done + frames < limits.MIN_CLIP_FRAMES:
            raise DyntexError(
                f"only {frames} frame(s), and at least {limits.MIN_CLIP_FRAMES} are needed; "
                "use a longer clip, and check any --from and --to"
            )
        if goal.max_bytes:
            left = frames if is_last else max(frames + 1, length() - done)
            part = (frames + SPAN_COST) / (left + SPAN_COST * -(-left // frames))
            share = Goal(max_bytes=max(1, int((room - spool.tell()) * part) - LENGTH_BYTES))
        coded, block = encode_span(tiles, tiling, pictures, share, host), Writer()
        block.block(coded.data)
        spool.write(block.data)
        errors, done = errors + coded.squared_errors, done + frames
        pictures = coded.pictures
        orders.append(pictures.shape[1] - 1)
        console.detail(f"frames {done - frames} to {done - 1}: {len(coded.data):,} bytes")
        host.progress("compressing", done, source.expected_frames)
    if goal.max_bytes and spool.tell() > room:
        raise too_small(goal.max_bytes, goal.max_bytes + spool.tell() - room, "")
    if goal.order and max(orders) < goal.order:
        host.warn(f"--order {goal.order} is more than the clip holds; using order {max(orders)}")
    samples = (done * height * width for height, width in layout.plane_shapes)
    luma, *chroma = (psnr(error / count) for error, count in zip(errors, samples, strict=False))
    return Compressed(layout, source.display, done, max(orders), luma, tuple(chroma), len(orders))
