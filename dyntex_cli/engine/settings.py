"""What a user can ask of fitting and synthesis. Plain records, free of numpy."""

from dataclasses import dataclass
from typing import Literal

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


@dataclass(frozen=True)
class LearnOptions:
    """Which kind of model to fit, how, and to which frames."""

    kind: str = "lds"
    fit: FitOptions = FitOptions()
    max_frames: int = DEFAULT_MAX_FRAMES  # 0: all
    drop_repeats: bool = False


@dataclass(frozen=True)
class Synthesis:
    """What to synthesize. Times and lengths are in frames."""

    frames: int | None = None  # None: for ever
    seed: int = 0
    novelty: float = DEFAULT_NOVELTY
    noise: Noise = "gaussian"
    first_frame: int | None = None
    loop: bool = False
    replay: bool = False
