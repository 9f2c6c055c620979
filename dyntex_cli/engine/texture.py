"""A learned texture: a model, with the facts about its clip that every kind shares."""

from dataclasses import dataclass

from dyntex_cli import limits
from dyntex_cli.engine.host import SILENT, Host
from dyntex_cli.engine.layout import Display, Footage
from dyntex_cli.engine.models import refuse_meaningless
from dyntex_cli.engine.models.lds import Lds
from dyntex_cli.engine.models.protocol import Linear, Model
from dyntex_cli.engine.settings import FitOptions, Synthesis
from dyntex_cli.errors import InvalidModelError, UsageError


@dataclass(frozen=True)
class Texture:
    """All that a model file holds."""

    model: Model
    display: Display
    frames: int  # how many were learned
    fit: FitOptions

    def check(self) -> None:
        if not limits.MIN_CLIP_FRAMES <= self.frames <= limits.MAX_FRAMES:
            raise InvalidModelError("the frame count is out of range")
        if self.model.path_length not in (None, self.frames):
            raise InvalidModelError("the frame count is inconsistent with the states")


def synthesize(texture: Texture, request: Synthesis, host: Host = SILENT) -> Footage:
    """The frames that `request` asks of `texture`."""
    refuse_meaningless(texture.model.kind, request.options_given())
    if request.first_frame is not None and request.first_frame >= texture.frames:
        raise UsageError(
            f"--first-frame {request.first_frame} is past the clip; "
            f"its frames are 0 to {texture.frames - 1}"
        )
    return texture.model.synthesize(request, host)


def linear_system(texture: Texture) -> Lds | None:
    """The linear system behind the texture's pictures, as edited; None if the kind has none."""
    return texture.model.linear_system() if isinstance(texture.model, Linear) else None
