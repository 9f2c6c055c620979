"""What a user can ask of fitting and synthesis. Plain records, free of numpy."""

from dataclasses import dataclass, fields
from typing import Literal

from dyntex_cli.engine.controls import Controls
from dyntex_cli.engine.view import View

Fit = Literal["stable", "least-squares"]
Noise = Literal["gaussian", "sampled"]

DEFAULT_ENERGY = 0.99
DEFAULT_NOVELTY = 0.2
DEFAULT_MAX_FRAMES = 600


@dataclass(frozen=True)
class FitOptions:
    """How to learn. At most one of `order`, `energy` and `cutoff` is set."""

    order: int | None = None
    energy: float | None = None
    cutoff: float | None = None
    noise_order: int | None = None
    fit: Fit = "stable"
    lags: int | None = None
    shape_order: int | None = None

    def options_given(self) -> list[str]:
        """The command-line options that differ from their defaults."""
        changed = (
            field.name for field in fields(self) if getattr(self, field.name) != field.default
        )
        return [f"--{name.replace('_', '-')}" for name in changed]


@dataclass(frozen=True)
class LearnOptions:
    """Which kind of model to fit, how, and to which frames."""

    kind: str = "lds"
    fit: FitOptions = FitOptions()
    max_frames: int = DEFAULT_MAX_FRAMES  # 0: all
    drop_repeats: bool = False


@dataclass(frozen=True)
class Synthesis:
    """What to synthesize."""

    frames: int | None = None  # None: for ever
    seed: int = 0
    novelty: float = DEFAULT_NOVELTY
    noise: Noise = "gaussian"
    first_frame: int | None = None
    loop: bool = False
    replay: bool = False
    rate: float = 25.0  # output frames a second, which places the times of schedules
    canvas: tuple[int | None, int | None] | None = None  # width, height; None follows the other
    color_match: bool = True
    controls: Controls = Controls()
    view: View = View()

    def options_given(self) -> list[str]:
        """The command-line options, other than edits, that ask for what not every kind can do."""
        given = {
            "--replay": self.replay,
            "--first-frame": self.first_frame is not None,
            "--novelty": self.novelty not in (DEFAULT_NOVELTY, 1),
            "--noise": self.noise != "gaussian",
            "--canvas": self.canvas is not None,
            "--no-color-match": not self.color_match,
        }
        return [
            option for option, is_given in given.items() if is_given
        ] + self.view.options_given()
