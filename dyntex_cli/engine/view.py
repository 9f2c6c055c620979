"""Where the virtual camera of a `camera` model looks. Plain records, free of numpy."""

from dataclasses import dataclass
from typing import Literal

CameraMotion = Literal["steady", "learned"]


@dataclass(frozen=True)
class View:
    camera: CameraMotion = "steady"

    def options_given(self) -> list[str]:
        """The command-line options that this view stands for."""
        return ["--camera"] if self.camera != "steady" else []
