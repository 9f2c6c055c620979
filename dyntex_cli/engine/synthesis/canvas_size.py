"""The size of the picture that a request asks for."""

from dataclasses import replace

from dyntex_cli import limits
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.settings import Synthesis
from dyntex_cli.errors import UsageError


def canvas_of(layout: Layout, request: Synthesis) -> Layout:
    """The layout that `request` asks for; a side left open follows the clip's proportions."""
    width, height = request.canvas or (None, None)
    if width is None:
        width = max(1, round((height or layout.height) * layout.width / layout.height))
    if height is None:
        height = max(1, round(width * layout.height / layout.width))
    limits.check_frame_size(width, height, UsageError)
    return replace(layout, width=width, height=height)
