"""What a path is taken for: a model, a video, a still, or a folder of frames."""

import re
from collections import defaultdict
from pathlib import Path

from dyntex_cli.limits import MIN_CLIP_FRAMES

STANDARD_STREAM = Path("-")
MODEL_SUFFIX = ".npz"
VIDEO_SUFFIXES = frozenset(
    f".{name}"
    for name in (
        *("3g2", "3gp", "apng", "asf", "avi", "divx", "dv", "f4v", "flv", "gif", "h264", "hevc"),
        *("ivf", "m2ts", "m2v", "m4v", "mjpeg", "mkv", "mov", "mp4", "mpeg", "mpg", "mts", "mxf"),
        *("npy", "nut", "ogv", "qt", "ts", "vob", "webm", "wmv", "y4m"),
    )
)
STILL_SUFFIXES = frozenset(
    f".{name}"
    for name in (
        "avif",
        "bmp",
        "jp2",
        "jpeg",
        "jpg",
        "pgm",
        "png",
        "ppm",
        "tga",
        "tif",
        "tiff",
        "webp",
    )
)


def first_bytes(path: Path, count: int = 32) -> bytes:
    """The start of an ordinary file; nothing for anything else, as a pipe cannot be read twice."""
    try:
        if path == STANDARD_STREAM or not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(count)
    except OSError:
        return b""


def is_model(path: Path) -> bool:
    """Whether `path` is named like a model, or is a zip file under another name."""
    if path.suffix.lower() == MODEL_SUFFIX:
        return not path.is_dir()
    return first_bytes(path, 4) == b"PK\x03\x04"


def is_video(path: Path) -> bool:
    """Whether a folder scan should take the file `path` for a video."""
    suffix = path.suffix.lower()
    if suffix not in ("", ".webp"):
        return suffix in VIDEO_SUFFIXES
    start = first_bytes(path)
    if suffix == ".webp":
        return start[12:16] == b"VP8X" and len(start) > 20 and bool(start[20] & 2)  # animated
    return start[4:8] == b"ftyp" or start[8:12] == b"AVI " or start[:4] == b"\x1aE\xdf\xa3"


def visible_entries(folder: Path) -> list[Path]:
    """The folder's entries without hidden ones, in natural order: 2 comes before 10."""

    def natural(path: Path) -> tuple[list[int | str], str]:
        parts = re.split(r"([0-9]+)", path.stem.casefold())
        return [int(part) if i % 2 else part for i, part in enumerate(parts)], path.name

    return sorted((path for path in folder.iterdir() if not path.name.startswith(".")), key=natural)


def frames_of_folder(folder: Path) -> tuple[list[Path], list[Path]]:
    """The stills that make the folder one clip, and the stray pictures and videos beside them.

    There are no frames if it is a folder of videos, which may have thumbnails among them.
    """
    files = [path for path in visible_entries(folder) if not path.is_dir()]
    videos = [path for path in files if is_video(path)]
    stills = [p for p in files if p.suffix.lower() in STILL_SUFFIXES and not is_video(p)]
    series: dict[str, list[Path]] = defaultdict(list)
    for still in stills:
        series[re.sub(r"[0-9]+", "0", still.name.casefold())].append(still)
    longest: list[Path] = max(series.values(), key=len, default=[])
    if len(videos) > 1 or (videos and len(longest) < MIN_CLIP_FRAMES):
        return [], []
    if len(longest) < 2 or 2 * len(longest) < len(stills):  # named freely, as in a.png, b.png
        return stills, videos
    return longest, sorted(set(stills) - set(longest)) + videos
