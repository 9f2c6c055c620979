"""Runs ffmpeg as a child that never outlives its `with` block."""

import functools
import os
import re
import shutil
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, cast

from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.errors import DyntexError
from dyntex_cli.runtime import console

PIXEL_FORMATS = {"gray": "gray", "yuv420": "yuv420p", "yuv444": "yuv444p", "rgb": "gbrp"}
# Without these, ffmpeg's conversion from YUV to RGB is about one level too dark.
EXACT_SCALING = "flags=bicubic+accurate_rnd+full_chroma_int+full_chroma_inp"
LOG_LINES = 2000
PIPE_BYTES = 2**20
OLDEST_RELEASE = (5, 1)
USE_ANOTHER = "set IMAGEIO_FFMPEG_EXE to a full build of a recent ffmpeg"

Redirect = int | IO[bytes] | None


@functools.cache
def executable() -> str:
    """The ffmpeg that IMAGEIO_FFMPEG_EXE names, or imageio-ffmpeg ships, or the system has."""
    import imageio_ffmpeg

    try:
        name = str(imageio_ffmpeg.get_ffmpeg_exe())
    except RuntimeError:
        raise DyntexError("ffmpeg not found; set IMAGEIO_FFMPEG_EXE to its path") from None
    found = shutil.which(name) or shutil.which(name, path=os.curdir)
    if not found:
        raise DyntexError(f"IMAGEIO_FFMPEG_EXE is {name}, which is no program; correct or unset it")
    return str(Path(found).absolute())  # it may be started in another folder


@functools.cache
def _listing(option: str) -> str:
    command = [executable(), "-hide_banner", option]
    result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    return result.stdout.decode(errors="replace")


@functools.cache
def release() -> tuple[int, int] | None:
    """Its version, as far as it matters here; None if it does not say."""
    path = Path(executable())
    shipped = re.search(r"-v(\d+)\.(\d+)", path.name) if "imageio_ffmpeg" in path.parts else None
    if shipped:  # which saves starting it
        return int(shipped[1]), int(shipped[2])
    # A build from git has no release number. libavformat 59.27 is 5.1, 60 is 6, and so on.
    library = re.search(r"libavformat +(\d+)\. *(\d+)", _listing("-version"))
    if not library:
        return None
    major, minor = int(library[1]), int(library[2])
    return major - 54, int(major == 59 and minor >= 27)


def is_older_than(major: int, minor: int = 0) -> bool:
    """Whether it is known to be older than that release."""
    return (release() or (major, minor)) < (major, minor)


def has(kind: str, name: str) -> bool:
    """Whether it lists `name` among its decoders, demuxers or filters."""
    return bool(re.search(rf"^ *\S+ +{re.escape(name)} ", _listing(f"-{kind}"), re.MULTILINE))


def require_release(major: int, minor: int) -> None:
    """Fail, naming the version that is needed, if it is older."""
    if is_older_than(major, minor):
        raise DyntexError(
            f"{executable()} is too old: ffmpeg {major}.{minor} or later is needed; "
            "set IMAGEIO_FFMPEG_EXE to one"
        )


def planar_format(layout: Layout) -> str:
    """ffmpeg's name for the planes of `layout`. Grey with alpha has none."""
    if layout.alpha:
        return {"rgb": "gbrap", "yuv420": "yuva420p"}[layout.pixels]
    return PIXEL_FORMATS[layout.pixels]


def colour_range(layout: Layout) -> str:
    """ffmpeg's name for the levels that `layout` uses."""
    return "pc" if layout.full_range else "tv"


class Ffmpeg:
    """A running ffmpeg, with the end of its log."""

    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        self.process = process
        self.input = cast(IO[bytes], process.stdin)
        self.output = cast(IO[bytes], process.stdout)
        self.log: deque[str] = deque(maxlen=LOG_LINES)
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def _listen(self) -> None:
        with cast(IO[bytes], self.process.stderr) as lines:
            for line in lines:
                self.log.append(line.decode(errors="replace").rstrip())

    def wait(self) -> int:
        """Wait for it to end, and for the whole log; return its exit status."""
        status = self.process.wait()
        self._listener.join()
        return status

    def complaint(self) -> str:
        """Why it failed, in its own words."""
        if self.wait() < 0:
            return f"ffmpeg was killed by signal {-self.wait()}"
        for line in self.log:
            if found := re.search(r"\[(?:error|fatal)\] (.+)", line):
                return f"ffmpeg: {found[1].strip()[:160]}"
        return f"ffmpeg ended with status {self.wait()}"


@contextmanager
def running(
    arguments: Sequence[str],
    *,
    stdin: Redirect,
    stdout: Redirect,
    level: str = "warning",
    folder: Path | None = None,
) -> Iterator[Ffmpeg]:
    """Start ffmpeg; on leaving, kill it if it still runs."""
    require_release(*OLDEST_RELEASE)
    console.detail("ffmpeg " + " ".join(arguments))
    quiet = ["-hide_banner", "-nostdin", "-nostats", "-loglevel", f"level+{level}"]
    process = subprocess.Popen(
        [executable(), *quiet, *arguments],
        stdin=stdin,
        stdout=stdout,
        stderr=subprocess.PIPE,
        cwd=folder,
        # Without it, a static build loads the system's iconv modules, and crashes on MPEG-TS.
        env={"GCONV_PATH": os.devnull, **os.environ},
        # Ctrl-C must reach dyntex alone, which then decides how ffmpeg ends.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    try:
        pipes = [pipe for pipe in (process.stdin, process.stdout) if pipe]
        if sys.platform == "linux":
            import fcntl

            for pipe in pipes:
                with suppress(OSError):
                    fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
        yield Ffmpeg(process)
    finally:
        process.kill()
        process.wait()
        for end in (process.stdin, process.stdout):
            with suppress(OSError):
                if end:
                    end.close()
