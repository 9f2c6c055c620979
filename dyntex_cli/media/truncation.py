"""Spots files that were cut short, in the formats whose end ffmpeg takes without complaint."""

import os
import re

from dyntex_cli.media.inputs import Input
from dyntex_cli.media.probe import Probe

TRANSPORT_PACKET = 188
UNKNOWN_RIFF_SIZE = 0xFFFFFFFF
_Y4M_FRAME_MARK = b"FRAME\n"
_CHROMA_STEPS = {"420": (2, 2), "422": (2, 1), "444": (1, 1), "411": (4, 1)}


def ends_early(source: Input, found: Probe) -> bool:
    """Whether the file is shorter than it says, or stops inside a frame or a packet."""
    if source.is_pipe:
        return False
    size, head = os.fstat(source.file.fileno()).st_size, source.head
    if head.startswith(b"RIFF"):
        return size < int.from_bytes(head[4:8], "little") < UNKNOWN_RIFF_SIZE
    if head.startswith(b"GIF8"):
        source.file.seek(max(0, size - 16))
        return b"\x00;" not in source.file.read()
    if head[: 3 * TRANSPORT_PACKET : TRANSPORT_PACKET] == b"GGG":
        return size % TRANSPORT_PACKET != 0
    header, _, frames = head.partition(b"\n")
    if header.startswith(b"YUV4MPEG2") and frames.startswith(_Y4M_FRAME_MARK):
        return (size - len(header) - 1) % (len(_Y4M_FRAME_MARK) + _raw_frame_bytes(found)) != 0
    return False


def _raw_frame_bytes(found: Probe) -> int:
    name = found.pixel_format
    samples = found.width * found.height * (2 if name.startswith("yuva") else 1)
    if chroma := re.search("|".join(_CHROMA_STEPS), name):
        across, down = _CHROMA_STEPS[chroma[0]]
        samples += 2 * -(-found.width // across) * -(-found.height // down)
    return samples * (2 if name.endswith(("le", "be")) else 1)
