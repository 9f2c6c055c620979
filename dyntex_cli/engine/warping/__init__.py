"""Alignment and warping for the camera and shape models.

Modules that import `cv2` are themselves imported only after `require_opencv`.
"""

from dyntex_cli.engine.layout import Layout
from dyntex_cli.engine.parallel import thread_count
from dyntex_cli.errors import DyntexError, require_extra

SMALLEST_SIDE = 16


def require_opencv(purpose: str) -> None:
    """Fail, naming the extra, if OpenCV is missing; else give it this job's share of the cores."""
    require_extra("cv2", "motion", purpose)
    import cv2

    cv2.setNumThreads(thread_count())


def require_alignable(layout: Layout) -> None:
    """Refuse frames that are too small to show which way they move."""
    if min(layout.width, layout.height) < SMALLEST_SIDE:
        raise DyntexError(
            f"frames of {layout.width}x{layout.height} are too small to align: the least is "
            f"{SMALLEST_SIDE} a side; use --model lds, or a larger --resize or --crop"
        )
