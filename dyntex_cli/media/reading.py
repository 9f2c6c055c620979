"""Opens any clip: a video, a .npy array, images, the pages of a TIFF or a pipe."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dyntex_cli import limits
from dyntex_cli.engine.core.arrays import Frames
from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.errors import DyntexError
from dyntex_cli.media import ffmpeg, headers, stills
from dyntex_cli.media.arrays import open_array
from dyntex_cli.media.decode import open_video
from dyntex_cli.media.inputs import NPY_MAGIC, open_input
from dyntex_cli.media.names import STANDARD_STREAM, frames_of_pattern
from dyntex_cli.media.options import ReadOptions
from dyntex_cli.media.source import Clip, Source
from dyntex_cli.runtime import console, resources

# A frame is held a few times over on its way in, and its mean in floating point.
WORKING_BYTES_PER_SAMPLE = 24


@contextmanager
def open_clip(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Open a clip, to be read a batch at a time in constant memory."""
    if path != STANDARD_STREAM and (path.is_dir() or frames_of_pattern(path)):
        with stills.open_images(path, options) as images:
            yield images
        return
    with open_input(path) as source:
        if source.head.startswith(NPY_MAGIC):
            yield open_array(source, options)
        elif source.head.startswith(headers.TIFF_MAGICS):
            yield stills.open_stack(source, options)
        elif headers.is_animated_webp(source.head) and not ffmpeg.has("demuxers", "webp_anim"):
            yield stills.open_webp(source, options)
        else:
            with open_video(source, options) as video:
                yield video


def read_clip(path: Path, options: ReadOptions, max_frames: int = 0, host: Host = SILENT) -> Clip:
    """Read a clip, or its first `max_frames` if that is not 0. It has at least three frames."""
    with open_clip(path, options) as source:
        expected = source.expected_frames
        if expected and max_frames:
            expected = min(expected, max_frames)
        resources.require_memory(WORKING_BYTES_PER_SAMPLE * source.layout.samples)
        batches = _first_frames(source.batches, max_frames, expected, host)
        frames = resources.collect(batches, source.layout.samples, expected)
    if len(frames) < limits.MIN_CLIP_FRAMES:
        is_trimmed = options.start or options.end
        raise DyntexError(
            f"only {len(frames)} frame(s), and at least {limits.MIN_CLIP_FRAMES} are needed; "
            + (
                "check --from and --to"
                if is_trimmed
                else "use a longer clip, or a folder of images"
            )
        )
    return Clip(source.layout, source.display, frames)


def _first_frames(
    batches: Iterator[Frames], most: int, expected: int | None, host: Host
) -> Iterator[Frames]:
    count = 0
    for batch in batches:
        if most and count + len(batch) > most:
            yield batch[: most - count]
            console.note(
                f"using the first {most} frames and leaving out the rest; "
                "choose others with --from, or take all with --max-frames 0"
            )
            return
        count += len(batch)
        host.progress("reading", count, expected)
        yield batch
