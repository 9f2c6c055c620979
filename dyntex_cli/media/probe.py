"""Asks ffmpeg what a video is, by decoding its first frame."""

import re
from dataclasses import dataclass
from fractions import Fraction

from dyntex_cli import limits
from dyntex_cli.errors import DyntexError
from dyntex_cli.media.ffmpeg import Ffmpeg
from dyntex_cli.media.inputs import Input

VIDEO_STREAM = ["-map", "0:V:0"]  # the capital V passes over cover art
# A nominal rate this far above the average is the file's clock, not the spacing of its frames.
NOMINAL_RATE_SLACK = 1.3
_SHOWINFO = re.compile(r"\[Parsed_showinfo_\d+ @ \w+\] \[info\] (.*)")
_PLAYLISTS = (b"#EXTM3U", b"ffconcat", b"[playlist]")


@dataclass(frozen=True)
class Probe:
    """The first frame as it is shown, so after any rotation. Tags are in ffmpeg's words."""

    width: int
    height: int
    pixel_format: str
    rate: Fraction
    pixel_aspect: Fraction
    interlaced: bool
    colour_range: str
    matrix: str
    primaries: str
    transfer: str
    duration: float | None
    has_audio: bool
    alpha_decoder: str | None  # WebM keeps alpha where only libvpx finds it


def probe(source: Input) -> Probe:
    """Describe the first video stream, or say why there is none."""
    after = [*VIDEO_STREAM, "-frames:v", "1", "-vf", "showinfo=checksum=0", "-f", "null", "-"]
    with source.decoder(["-threads", "1"], after, probing=True) as child:
        child.wait()
    shown = " ".join(found[1] for line in child.log if (found := _SHOWINFO.match(line)))
    frame = re.search(r"fmt:(\w+) .*?sar:(\d+)/(\d+) s:(\d+)x(\d+) i:(\w)", shown)
    if not frame:
        raise DyntexError(_why_unreadable(source.head, child))
    streams = [line for line in child.log if line.startswith("[info]   Stream #0:")]
    video = next((s for s in streams if ": Video: " in s and "(attached pic)" not in s), "")
    log = "\n".join(child.log)
    clock = re.search(r"^\[info\]   Duration: (\d+):(\d+):([\d.]+)", log, re.MULTILINE)
    vpx = re.search(r"Video: vp([89])", video) if re.search(r"(?i)alpha_mode *: 1", log) else None

    def tag(name: str) -> str:
        found = re.search(rf"\b{name}:(\S+)", shown)
        return found[1] if found else "unknown"

    return Probe(
        width=int(frame[4]),
        height=int(frame[5]),
        pixel_format=frame[1],
        rate=_frame_rate(shown, video),
        pixel_aspect=_pixel_aspect(int(frame[2]), int(frame[3])),
        interlaced=frame[6] != "P" or bool(re.search(r"(top|bottom)( coded)? first", video)),
        colour_range=tag("color_range"),
        matrix=tag("color_space"),
        primaries=tag("color_primaries"),
        transfer=tag("color_trc"),
        duration=int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3]) if clock else None,
        has_audio=any(": Audio: " in stream for stream in streams),
        alpha_decoder={"8": "libvpx", "9": "libvpx-vp9"}[vpx[1]] if vpx else None,
    )


def _pixel_aspect(width: int, height: int) -> Fraction:
    is_sane = width > 0 and height > 0 and 0.01 <= width / height <= 100
    return Fraction(width, height) if is_sane else Fraction(1)


def _frame_rate(shown: str, stream: str) -> Fraction:
    found = re.search(r"frame_rate: ([1-9]\d*/[1-9]\d*)", shown)
    nominal = Fraction(found[1]) if found else None
    found = re.search(r", ([\d.]+) fps", stream)
    average = Fraction(found[1]) if found else None
    rate = nominal
    if average and (not nominal or (nominal > NOMINAL_RATE_SLACK * average and average >= 1)):
        rate = average
    return rate if rate and limits.MIN_RATE <= rate <= limits.MAX_RATE else Fraction(25)


def _why_unreadable(head: bytes, child: Ffmpeg) -> str:
    log = "\n".join(child.log)
    start = head.removeprefix(b"\xef\xbb\xbf").lstrip()
    if child.wait() < 0:
        return f"{child.complaint()}; try again"
    if start.startswith(_PLAYLISTS):
        return "a playlist, not a video; name the video file itself"
    if start.startswith(b"PK\x03\x04"):
        return "a model or a zip file, not a video; name a clip"
    if re.search(r"exceeds specified max pixel count|Picture size \d{4,}x\d{4,} is invalid", log):
        return f"its frames are too large: the limit is {limits.FRAME_LIMIT}"
    if "moov atom not found" in log:
        return "the file is truncated: its index is missing; copy or download it again"
    if "matches no streams" in log:
        return "it holds no video stream; name a video file"
    is_container = head[4:8] == b"ftyp" or head.startswith((b"RIFF", b"\x1aE\xdf\xa3", b"GIF8"))
    if is_container or re.search(r"Stream #0:\S+ Video: ", log):
        return "no frame can be decoded: it is truncated or damaged; copy or download it again"
    return "not a video that ffmpeg can read; check that it is the file you meant"
