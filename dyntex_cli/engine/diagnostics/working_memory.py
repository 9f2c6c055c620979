"""The memory that working on a clip takes beside its frames, known before they are read."""

from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.core.parallel import thread_count
from dyntex_cli.engine.diagnostics.clip_checks import THUMBNAIL_PIXELS
from dyntex_cli.engine.linear.pca import BLOCK, LONGEST_EXACT, SKETCH_RANK

# A frame is held a few times over on its way in, and its mean in floating point.
BYTES_A_SAMPLE = 24
THUMBNAIL_COPIES = 4


def working_bytes(frames: int, layout: Layout) -> int:
    """The most that reading, checking or analysing so many frames holds at once."""
    columns = frames if frames <= LONGEST_EXACT else SKETCH_RANK
    gram = columns * (40 + 8 * thread_count()) + 8 * BLOCK
    pixels = layout.width * layout.height
    stride = max(1, round((pixels / THUMBNAIL_PIXELS) ** 0.5))
    thumbnails = 4 * THUMBNAIL_COPIES * pixels // stride**2
    return max(BYTES_A_SAMPLE * layout.samples, frames * max(gram, thumbnails))
