"""Planning for commands whose outputs are videos."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from dyntex_cli.batch.jobs import Job
from dyntex_cli.batch.planning import Scan, names_folder, plan_jobs
from dyntex_cli.commands.options.common import WRITING
from dyntex_cli.commands.options.parsers import option
from dyntex_cli.errors import UsageError
from dyntex_cli.media.formats import check_output, format_name
from dyntex_cli.media.names import STANDARD_STREAM
from dyntex_cli.media.options import WriteOptions, Written
from dyntex_cli.runtime.console import Report

FormatName = Annotated[
    Literal["mp4", "mov", "webm", "mkv", "gif", "webp", "y4m", "npy", "png"] | None,
    option(
        "--format",
        metavar="EXT",
        panel=WRITING,
        help="With -o FOLDER/: mp4 (default), mov, webm, mkv, gif, webp, y4m, npy or png.",
    ),
]


def plan_video_jobs(
    inputs: Sequence[str],
    output: str,
    form: str | None,
    scan: Scan,
    writing: WriteOptions,
    *,
    endless: bool = False,
    also_read: Iterable[Path] = (),
) -> list[Job]:
    """Jobs that each write a video, with the output checked before any work."""
    suffix = "/%05d.png" if form == "png" else f".{form or 'mp4'}"
    typical = Path(f"{output}/video{suffix}" if names_folder(output) else output)
    if form and form != format_name(typical):
        raise UsageError(f"--format {form} contradicts -o {output}; drop --format")
    check_output(typical, writing, endless=endless)
    return plan_jobs(inputs, output, suffix, scan, also_read)


def video_report(job: Job, written: Written) -> Report:
    """What was written. Nothing is said on a pipe, as the video is on standard output."""
    facts: dict[str, Any] = {
        "input": str(job.source),
        "output": str(job.target),
        "width": written.width,
        "height": written.height,
        "frames": written.frames,
        "fps": float(written.rate),
    }
    line = "{output}: {width}x{height}, {frames} frames at {fps:.5g} a second".format(**facts)
    return Report([] if job.target == STANDARD_STREAM else [line], facts)
