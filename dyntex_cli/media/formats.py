"""The table of output formats, and how ffmpeg is told to write each."""

import re
import sys
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Literal

from dyntex_cli.errors import UsageError
from dyntex_cli.media.names import STANDARD_STREAM
from dyntex_cli.media.options import WriteOptions
from dyntex_cli.runtime import console

NUMBERING = re.compile(r"%(0[1-9])?d")


@dataclass(frozen=True)
class Format:
    """`colour` says how frames are converted: to a named pixel format, or as little as may be."""

    muxer: str
    codec: tuple[str, ...]
    colour: Literal["yuv420p", "yuv422p10le", "bgra", "packed", "planar", "unchanged"]
    default_crf: int | None = None  # None: --crf has no meaning
    largest_crf: int = 0
    needs_even_size: bool = False
    is_buffered: bool = False
    is_raw: bool = False
    largest_side: int | None = None
    fastest_rate: int | None = None


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# Quick, yet true to texture: x264's usual deblocking and coarse B-frames smooth away detail and
# motion, and below -subq 2 still regions get noisy.
_X264 = _words(
    "-c:v libx264 -preset superfast -subq 2 -deblock -3:-3 -weightp 0 "
    "-bf 2 -b_strategy 0 -b_qfactor 1.1 -sc_threshold 0 -weightb 0 -b-pyramid none "
    "-x264-params no-chroma-me=1"
)

FORMATS = {
    "mp4": Format(
        "mp4",
        (*_X264, "-movflags", "+faststart+write_colr"),
        "yuv420p",
        default_crf=17,
        largest_crf=51,
        needs_even_size=True,
    ),
    "mov": Format(
        "mov",
        _words("-c:v prores_ks -profile:v 3 -qscale:v 3 -movflags +write_colr"),
        "yuv422p10le",
    ),
    "webm": Format(
        "webm",
        _words("-c:v libvpx-vp9 -b:v 0 -row-mt 1 -cpu-used 5"),
        "yuv420p",
        default_crf=24,
        largest_crf=63,
        fastest_rate=1000,
    ),
    "mkv": Format("matroska", _words("-c:v ffv1"), "unchanged", fastest_rate=1000),
    # Viewers show a GIF frame of less than 2/100 s for 1/10 s.
    "gif": Format("gif", _words("-loop 0"), "bgra", is_buffered=True, fastest_rate=50),
    "webp": Format(
        "webp",
        _words("-c:v libwebp_anim -quality 90 -loop 0"),
        "bgra",
        is_buffered=True,
        largest_side=16_383,
        fastest_rate=90,
    ),
    "y4m": Format("yuv4mpegpipe", (), "planar", is_raw=True),
    "npy": Format("rawvideo", (), "packed", is_raw=True),
    "png": Format("image2", _words("-c:v png"), "packed"),
}


def is_sequence(path: Path) -> bool:
    """Whether `path` names numbered images, as `frames/%04d.png` does."""
    return path.suffix.lower() == ".png" and len(NUMBERING.findall(path.name)) == 1


def numbered(pattern: Path, number: int) -> Path:
    """The file of frame `number` of a sequence; the first is 1."""
    return pattern.with_name(NUMBERING.sub(lambda found: found[0] % number, pattern.name))


def format_name(path: Path) -> str:
    """The key of `FORMATS` that an output's name asks for."""
    if path == STANDARD_STREAM:
        return "y4m"
    name = path.suffix.lower().removeprefix(".")
    if name not in FORMATS:
        known = ", ".join(f".{known}" for known in FORMATS)
        raise UsageError(f"cannot tell a video format from '{path}'; end -o in {known} or /")
    return name


def output_rate(path: Path, source_rate: Fraction, options: WriteOptions) -> Fraction:
    """The frame rate that the output will have."""
    rate, fastest = options.rate or source_rate, FORMATS[format_name(path)].fastest_rate
    return min(rate, Fraction(fastest)) if fastest else rate


def check_output(path: Path, options: WriteOptions, *, endless: bool = False) -> None:
    """Refuse, before any work, an output that no clip could make right."""
    name = format_name(path)
    form = FORMATS[name]
    if path == STANDARD_STREAM and sys.stdout.isatty():
        raise UsageError("-o - would write video to the terminal; pipe it, as in '| ffplay -'")
    if path == STANDARD_STREAM and console.wants_json():
        raise UsageError("--json and -o - both need standard output; drop one")
    if options.crf is not None and form.default_crf is None:
        raise UsageError(f"--crf has no meaning for .{name}; drop it, or write .mp4 or .webm")
    if options.crf is not None and options.crf > form.largest_crf:
        raise UsageError(f"--crf is at most {form.largest_crf} for .{name}")
    if endless and form.is_buffered:
        raise UsageError(f"--forever cannot write .{name}, which is held in memory; use --duration")
