"""One frame as a JPEG image, for a preview."""

import io

from PIL import Image

from dyntex_cli.engine.core.arrays import Frames, to_levels
from dyntex_cli.engine.core.colour import to_rgb
from dyntex_cli.engine.core.layout import Layout

QUALITY = 92


def encode_jpeg(frame: Frames, layout: Layout) -> bytes:
    """The image of a frame (samples,)."""
    data = io.BytesIO()
    Image.fromarray(to_levels(to_rgb(frame, layout))).save(data, "JPEG", quality=QUALITY)
    return data.getvalue()
