"""Alignment and warping for the camera and shape models.

Modules that import `cv2` are themselves imported only after `require_opencv`.
"""

from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.core.parallel import thread_count
from dyntex_cli.errors import require_extra
from dyntex_cli.messages import learning as messages

SMALLEST_SIDE = 16


def require_opencv(purpose: str) -> None:
    """Fail, naming the extra, if OpenCV is missing; else give it this job's share of the cores."""
    require_extra("cv2", "motion", purpose)
    import cv2

    cv2.setNumThreads(thread_count())


def require_alignable(layout: Layout) -> None:
    """Refuse frames that are too small to show which way they move."""
    if min(layout.width, layout.height) < SMALLEST_SIDE:
        raise messages.too_small_to_align(layout.width, layout.height, SMALLEST_SIDE)
