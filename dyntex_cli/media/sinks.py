"""Where the encoder's bytes go, so that the output appears whole or not at all."""

import itertools
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from numpy.lib import format as npy

from dyntex_cli.media import ffmpeg
from dyntex_cli.media.formats import is_sequence, numbered
from dyntex_cli.media.names import STANDARD_STREAM
from dyntex_cli.runtime.atomic_write import atomic_file, check_writable, temporary_name

_NPY_HEADER_BYTES = 128


@dataclass(frozen=True)
class Sink:
    """The end of ffmpeg's command line. No part of the user's path reaches it."""

    arguments: list[str]
    stdout: ffmpeg.Redirect = subprocess.DEVNULL
    folder: Path | None = None


@contextmanager
def open_sink(path: Path, name: str, frame_shape: tuple[int, ...]) -> Iterator[Sink]:
    """A sink for the format `name`; leaving without an error publishes what it holds."""
    if path == STANDARD_STREAM:
        yield Sink(["pipe:1"], sys.stdout.fileno())
    elif is_sequence(path):
        with _sequence(path) as sink:
            yield sink
    elif name == "npy":
        with _array(path, frame_shape) as sink:
            yield sink
    else:
        with atomic_file(path) as temporary:
            single = ["-update", "1"] if name == "png" else []
            yield Sink([*single, f"file:{temporary.name}"], folder=temporary.parent)


@contextmanager
def _array(path: Path, frame_shape: tuple[int, ...]) -> Iterator[Sink]:
    with atomic_file(path) as temporary, temporary.open("xb", 0) as file:
        file.write(bytes(_NPY_HEADER_BYTES))
        yield Sink(["pipe:1"], file)
        count = temporary.stat().st_size - _NPY_HEADER_BYTES
        for size in frame_shape:
            count //= size
        file.seek(0)
        header = {"descr": "|u1", "fortran_order": False, "shape": (count, *frame_shape)}
        npy.write_array_header_1_0(file, header)  # numpy pads it, to 128 bytes for such a shape


@contextmanager
def _sequence(pattern: Path) -> Iterator[Sink]:
    pattern.parent.mkdir(parents=True, exist_ok=True)
    check_writable(numbered(pattern, 1))
    folder = temporary_name(pattern.parent)
    folder.mkdir()
    try:
        yield Sink(["%d.png"], folder=folder)
        count = sum(1 for _ in folder.iterdir())
        # The first frame comes last, as it is the one that --update and make look at.
        for number in range(count, 0, -1):
            (folder / f"{number}.png").replace(numbered(pattern, number))
        # The tail of an older, longer run would be read as part of this one.
        older = (numbered(pattern, number) for number in itertools.count(count + 1))
        for stale in itertools.takewhile(Path.is_file, older):
            stale.unlink()
    finally:
        shutil.rmtree(folder, ignore_errors=True)
