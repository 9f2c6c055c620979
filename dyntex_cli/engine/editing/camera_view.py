"""Where the virtual camera of a `camera` model looks. Plain records, free of numpy."""

from dataclasses import dataclass
from typing import Literal

from dyntex_cli.engine.editing.schedule import ONE, ZERO, Schedule

CameraMotion = Literal["steady", "learned"]
Pair = tuple[Schedule, Schedule]

LARGEST_ZOOM = 16.0


@dataclass(frozen=True)
class View:
    camera: CameraMotion = "steady"
    zoom: Schedule = ONE
    pan: Pair = (ZERO, ZERO)  # pixels of the model's picture, to the right and down
    roll: Schedule = ZERO  # degrees by which the camera rolls clockwise
    turn: Pair = (ZERO, ZERO)  # degrees by which it looks to the right and down

    @property
    def schedules(self) -> list[Schedule]:
        return [self.zoom, *self.pan, self.roll, *self.turn]
