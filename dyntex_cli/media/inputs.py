"""Hands ffmpeg the bytes of one input, from a file or a pipe.

ffmpeg gets an open descriptor and no name, and may use no other protocol. No file name can be
taken for an option, a pattern or a URL, and no playlist can lead it to another file.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from dyntex_cli import limits
from dyntex_cli.errors import DyntexError, UsageError
from dyntex_cli.media import ffmpeg
from dyntex_cli.media.names import STANDARD_STREAM

HEAD_BYTES = 2**16
CHUNK = 2**20
NPY_MAGIC = b"\x93NUMPY"
_MP4_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free")
# Demuxers that read nothing but their own bytes.
_FORMATS = (
    "aac,aiff,apng,asf,av1,avi,bink,bmp_pipe,caf,dirac,dnxhd,dpx_pipe,dv,exr_pipe,flac,flic,flv,"
    "gif,gif_pipe,gxf,h261,h263,h264,hevc,ivf,j2k_pipe,jpeg_pipe,jpegxl_anim,m4v,matroska,mjpeg,"
    "mov,mp3,mpeg,mpegts,mpegvideo,mpjpeg,mxf,nut,obu,ogg,pam_pipe,pgm_pipe,png_pipe,ppm_pipe,rm,"
    "smk,swf,tiff_pipe,vc1,vvc,wav,webp_anim,webp_pipe,wtv,yuv4mpegpipe"
)
_OPEN = ["-protocol_whitelist", "fd", "-format_whitelist", _FORMATS]
_OPEN += ["-max_pixels", str(limits.MAX_PIXELS), "-i", "fd:"]


@dataclass
class Input:
    """A file, or a pipe together with what has been read from it so far."""

    file: IO[bytes]
    head: bytes
    is_pipe: bool
    kept: bytearray

    @contextmanager
    def decoder(
        self, before: Sequence[str], after: Sequence[str], *, probing: bool = False
    ) -> Iterator[ffmpeg.Ffmpeg]:
        """Run ffmpeg on the input from its start. A pipe can be probed once, then read once."""
        if not self.is_pipe:
            os.lseek(self.file.fileno(), 0, os.SEEK_SET)
        with ffmpeg.running(
            [*before, *_OPEN, *after],
            stdin=subprocess.PIPE if self.is_pipe else self.file,
            stdout=subprocess.PIPE,
            level="info" if probing else "warning",
        ) as child:
            if self.is_pipe:
                # The feeder gets its own descriptors: it may be blocked in a read for good.
                ends = os.dup(self.file.fileno()), os.dup(child.input.fileno())
                child.input.close()
                threading.Thread(target=self._feed, args=(*ends, probing), daemon=True).start()
            yield child

    def __post_init__(self) -> None:
        self._turn = threading.Lock()

    def _feed(self, source: int, sink: int, keep: bool) -> None:
        with suppress(OSError), os.fdopen(source, "rb", 0) as pipe, os.fdopen(sink, "wb") as out:
            sent = 0
            while True:
                # What the probe's feeder has read, even after the probe ended, comes first.
                chunk = bytes(self.kept[sent:])
                if not chunk:
                    with self._turn:
                        if len(self.kept) > sent:
                            continue
                        chunk = pipe.read(CHUNK)
                        if keep:
                            self.kept += chunk
                        else:
                            sent -= len(chunk)
                if not chunk:
                    return
                sent += len(chunk)
                out.write(chunk)
                out.flush()


@contextmanager
def open_input(path: Path) -> Iterator[Input]:
    """Open a file, a named pipe, or standard input for `-`."""
    with ExitStack() as stack:
        file: IO[bytes]
        if path == STANDARD_STREAM:
            if sys.stdin is None or sys.stdin.isatty():
                raise UsageError("standard input is a terminal; pipe a video in, or name a file")
            file = stack.enter_context(os.fdopen(os.dup(sys.stdin.fileno()), "rb", 0))
        else:
            file = stack.enter_context(path.open("rb", 0))
        head = b""
        while len(head) < 16 and (more := file.read(HEAD_BYTES)):
            head += more
        if not head:
            raise DyntexError("the input is empty (0 bytes); copy or download it again")
        is_pipe = not file.seekable()
        needs_seeking = head[4:8] in _MP4_BOXES or head.startswith((NPY_MAGIC, b"GIF8"))
        if is_pipe and (needs_seeking or head[8:12] == b"WEBP"):
            copy = stack.enter_context(tempfile.TemporaryFile(prefix="dyntex-"))
            copy.write(head)
            shutil.copyfileobj(file, copy)
            copy.flush()
            file, is_pipe = copy, False
        yield Input(file, head, is_pipe, bytearray(head))
