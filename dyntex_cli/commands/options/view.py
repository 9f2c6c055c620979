"""The options that move the virtual camera of a `camera` model."""

import re
from collections.abc import Callable
from typing import Annotated, Any

import typer

from dyntex_cli import limits
from dyntex_cli.commands.options import parsers
from dyntex_cli.commands.options.groups import CAMERA, Group
from dyntex_cli.commands.options.parsers import option
from dyntex_cli.engine.editing.camera_view import LARGEST_ZOOM, CameraMotion, Pair, View
from dyntex_cli.engine.editing.schedule import ONE, ZERO, Schedule

LARGEST_TURN, LARGEST_ROLL = 25, 10**6  # degrees


def _pair(largest: float) -> Callable[[str], Pair]:
    """A parser of X, X:Y or X,Y, or of such values over time as in 0s=0:0,4s=20:-5."""
    number = parsers.real(-largest, largest)

    def part(index: int) -> Callable[[str], float]:
        def parse(text: str) -> float:
            parts = text.split(":")
            if len(parts) > 2:
                raise typer.BadParameter(f"'{text}' is not one number or two, as in 20:-5")
            return number([*parts, "0"][index])

        return parse

    def parse(text: str) -> Pair:
        joined = re.sub(r",(?![^,]*=)", ":", text)  # a comma that starts no new time
        return parsers.schedule(part(0))(joined), parsers.schedule(part(1))(joined)

    return parse


def _view(
    camera: Annotated[
        CameraMotion | None,
        option(
            metavar="steady|learned",
            panel=CAMERA,
            help="Add hand-held motion like the clip's. Default: steady.",
        ),
    ] = None,
    zoom: Annotated[
        Schedule | None,
        option(
            metavar="X",
            parser=parsers.schedule(parsers.real(1 / LARGEST_ZOOM, LARGEST_ZOOM)),
            panel=CAMERA,
            help="Magnify X times, or over time as in 0s=1,4s=1.5. "
            "The camera moves in further if a border would show.",
        ),
    ] = None,
    pan: Annotated[
        Any,
        option(
            metavar="X[:Y]",
            parser=_pair(limits.MAX_SIDE),
            panel=CAMERA,
            help="Move so many pixels right and down, or over time as in 0s=-20,4s=20:10.",
        ),
    ] = None,
    roll: Annotated[
        Schedule | None,
        option(
            metavar="DEGREES",
            parser=parsers.schedule(parsers.real(-LARGEST_ROLL, LARGEST_ROLL)),
            panel=CAMERA,
            help="Roll the camera clockwise, or over time as in 0s=0,4s=5.",
        ),
    ] = None,
    turn: Annotated[
        Any,
        option(
            metavar="YAW[:TILT]",
            parser=_pair(LARGEST_TURN),
            panel=CAMERA,
            help="Look so many degrees right and down, or over time as in 0s=-4,4s=4:2.",
        ),
    ] = None,
) -> View:
    centred = (ZERO, ZERO)
    return View(camera or "steady", zoom or ONE, pan or centred, roll or ZERO, turn or centred)


Viewing = Annotated[View, Group(_view)]
