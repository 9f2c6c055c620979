"""The options that move the virtual camera of a `camera` model."""

from typing import Annotated

from dyntex_cli.commands.declaring import Group
from dyntex_cli.commands.values import option
from dyntex_cli.engine.view import CameraMotion, View

PANEL = "Virtual camera (camera models)"


def _view(
    camera: Annotated[
        CameraMotion | None,
        option(
            metavar="steady|learned",
            panel=PANEL,
            help="Add hand-held motion like the clip's. Default: steady.",
        ),
    ] = None,
) -> View:
    return View(camera or "steady")


Viewing = Annotated[View, Group(_view)]
