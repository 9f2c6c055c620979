"""What a user can ask of a comparison, and how to read each metric. Free of numpy."""

from dataclasses import dataclass
from typing import Literal

Metric = Literal["spectral", "kl", "martin"]

DEFAULT_TERMS = 20
DEFAULT_LENGTH = 100
SAME, ALIKE = 1, 2  # spectral distances up to which textures are so

UNITS: dict[Metric, str] = {"spectral": "dB", "kl": "nats a frame", "martin": "nats"}
SCALES: dict[Metric, str] = {
    "spectral": f"under {SAME} is the same texture, up to {ALIKE} is alike, and more is different",
    "kl": "0 is the same system; it grows with the pixel count, so compare like with like",
    "martin": "0 is the same system; it grows with the order, so compare like with like",
}


@dataclass(frozen=True)
class Measure:
    metric: Metric = "spectral"
    terms: int = DEFAULT_TERMS  # of martin's observability sum
    length: int = DEFAULT_LENGTH  # frames over which kl is averaged
    curve: bool = False
