"""Writes a stream of frames in any output format, encoding while the next batch is made."""

import signal
import subprocess
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from dyntex_cli import limits
from dyntex_cli.engine.core.arrays import Frames
from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.core.layout import Display, Footage
from dyntex_cli.errors import ClosedPipe, DyntexError, Interrupted, UsageError
from dyntex_cli.media import ffmpeg
from dyntex_cli.media.encode import encoder_arguments, stored_layout
from dyntex_cli.media.formats import FORMATS, check_output, format_name, is_sequence, output_rate
from dyntex_cli.media.names import STANDARD_STREAM
from dyntex_cli.media.options import WriteOptions, Written
from dyntex_cli.media.sinks import open_sink
from dyntex_cli.runtime import console, resources

ENCODER_BYTES_PER_PIXEL = 100  # mostly the frames that it looks ahead to


def _check_room(path: Path, frames: int | None, pixels: int, frame_bytes: int) -> None:
    name = format_name(path)
    form = FORMATS[name]
    if name == "png" and frames != 1 and not is_sequence(path):
        raise UsageError("a PNG holds one frame; number them, as in -o frames/%04d.png")
    needed = ENCODER_BYTES_PER_PIXEL * pixels
    if form.is_buffered and frames:
        most = min(limits.MAX_BUFFERED_FRAMES, limits.MAX_BUFFERED_PIXELS // pixels)
        if frames > most:
            raise UsageError(
                f"{frames} frames are too many for .{name}: the limit at this size is {most}; "
                "use a shorter --duration, a smaller --size, or .mp4"
            )
        needed += 4 * pixels * frames
    resources.require_memory(
        needed, "use a smaller --size, or learn with --resize and a lower --order"
    )
    if form.is_raw and frames and path != STANDARD_STREAM and path.resolve().parent.is_dir():
        remedy = "use a shorter --duration, a smaller --size or --resize, or .mp4"
        resources.require_disk(path.resolve().parent, frames * frame_bytes, remedy)


def write_video(
    path: Path,
    footage: Footage,
    display: Display,
    options: WriteOptions,
    frames: int | None,
    host: Host = SILENT,
) -> Written:
    """Write all of `footage`, which has `frames` frames.

    None stands for no end: an interrupt then closes the file as a playable video, and goes on.
    """
    check_output(path, options, endless=frames is None)
    name, layout = format_name(path), footage.layout
    form = FORMATS[name]
    scaled = final = (layout.width, layout.height)
    if options.size:
        scaled = final = options.size.applied_to(*scaled)
    if form.largest_side and max(final) > form.largest_side:
        raise UsageError(f".{name} holds at most {form.largest_side} pixels a side; use --size")
    if form.needs_even_size and (scaled[0] % 2 or scaled[1] % 2):
        final = (max(2, scaled[0] // 2 * 2), max(2, scaled[1] // 2 * 2))
        console.note(
            f".{name} needs an even size: {scaled[0]}x{scaled[1]} becomes {final[0]}x{final[1]}"
        )
    rate = output_rate(path, display.rate, options)
    if rate != (options.rate or display.rate):
        console.note(f".{name} plays at most {rate} frames a second, so it is written at that rate")
    stored = stored_layout(layout, form).resized(*final)
    _check_room(path, frames, final[0] * final[1], stored.samples)
    arguments = encoder_arguments(
        layout, replace(display, rate=rate), form, scaled, final, options.crf
    )
    frame_shape = (final[1], final[0]) + ((3,) if stored.pixels == "rgb" else ())
    with (
        open_sink(path, name, frame_shape) as sink,
        ffmpeg.running(
            [*arguments, *sink.arguments],
            stdin=subprocess.PIPE,
            stdout=sink.stdout,
            folder=sink.folder,
        ) as child,
    ):
        feeder = _Feeder(child)
        interrupt = feeder.run(
            footage, frames, host, keep=frames is None and path != STANDARD_STREAM
        )
        if child.wait() != 0 or feeder.broken:
            raise _failure(path, child)
    if interrupt:
        interrupt.last_words = f"stopped; {path} is a complete video of {feeder.count} frames"
        raise interrupt
    return Written(feeder.count, *final, rate)


class _Feeder:
    """Writes batches to the encoder from a thread, where no signal can cut a frame in two."""

    def __init__(self, child: ffmpeg.Ffmpeg) -> None:
        self.child, self.count, self.broken = child, 0, False
        self._stop = threading.Event()

    def _write(self, batch: Frames) -> None:
        try:
            for frame in np.ascontiguousarray(batch):
                if self._stop.is_set():
                    return
                self.child.input.write(frame.data)
                self.count += 1
        except OSError:
            self.broken = True

    def run(
        self, footage: Footage, total: int | None, host: Host, *, keep: bool
    ) -> Interrupted | None:
        """Feed all frames and end the stream. With `keep`, an interrupt is returned, not raised."""
        interrupt = None
        with ThreadPoolExecutor(1) as thread:
            writing: Future[None] = thread.submit(lambda: None)
            try:
                for batch in footage.batches:
                    writing.result()
                    if self.broken:
                        break
                    host.progress("writing", self.count, total)
                    writing = thread.submit(self._write, batch)
                writing.result()
            except BaseException as error:
                self._stop.set()
                if not (keep and self.count and isinstance(error, Interrupted)):
                    self.child.process.kill()
                    raise
                interrupt = error
        with suppress(OSError):
            self.child.input.close()
        return interrupt


def _failure(path: Path, child: ffmpeg.Ffmpeg) -> BaseException:
    log, status = "\n".join(child.log), child.wait()
    if path == STANDARD_STREAM and (
        "Broken pipe" in log or status == -getattr(signal, "SIGPIPE", 0)
    ):
        return ClosedPipe()
    if "No space left" in log or "quota exceeded" in log:
        return DyntexError(f"cannot write {path}: no space left on the disk; free some")
    if "File too large" in log or status == -getattr(signal, "SIGXFSZ", 0) != 0:
        return DyntexError(f"cannot write {path}: the file is too large for the disk or its limit")
    return DyntexError(f"cannot write {path} ({child.complaint()}); try again, or another format")
