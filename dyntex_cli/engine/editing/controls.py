"""The edits that act on a model's state as it runs. Plain records, free of numpy."""

from dataclasses import dataclass
from typing import Literal

from dyntex_cli import limits
from dyntex_cli.engine.editing.schedule import ONE, Schedule
from dyntex_cli.errors import InvalidModelError

Method = Literal["covariance", "poles"]
Channel = Literal["r", "g", "b"]

LARGEST_FACTOR = 1e6  # of one edit, and of all together; the picture saturates long before
SCALES = {"coarse": slice(0, 5), "medium": slice(5, 15), "fine": slice(15, None)}
SCHEDULED = ("speed", "intensity", *SCALES)


@dataclass(frozen=True)
class Weight:
    """A factor for the components `first` to `last`, counted from 1."""

    first: int
    last: int
    value: float

    def check(self) -> None:
        numbered = 1 <= self.first <= self.last <= limits.MAX_ORDER
        if not (numbered and 0 <= self.value <= LARGEST_FACTOR):
            raise InvalidModelError("an edit has a weight that is out of range")


@dataclass(frozen=True)
class Controls:
    """Doretto and Soatto's editing parameters. Each is a factor, so they compose by product."""

    speed: Schedule = ONE
    intensity: Schedule = ONE
    coarse: Schedule = ONE
    medium: Schedule = ONE
    fine: Schedule = ONE
    weights: tuple[Weight, ...] = ()
    noise_weights: tuple[Weight, ...] = ()
    method: Method | None = None  # None: as the edits before, or else covariance
    variety: float | None = (
        None  # of a quilt, from 0 to 1; None: as the edits before, or none given
    )

    @property
    def schedules(self) -> dict[str, Schedule]:
        return {name: getattr(self, name) for name in SCHEDULED}

    def then(self, later: "Controls") -> "Controls":
        """These controls followed by `later`."""
        speed, intensity, coarse, medium, fine = map(
            product, self.schedules.values(), later.schedules.values()
        )
        return Controls(
            speed,
            intensity,
            coarse,
            medium,
            fine,
            self.weights + later.weights,
            self.noise_weights + later.noise_weights,
            later.method or self.method,
            self.variety if later.variety is None else later.variety,
        )

    def check(self) -> None:
        """Saved controls do not change over time."""
        if not 0 <= (self.variety or 0) <= 1:
            raise InvalidModelError("an edit has a variety that is out of range")
        for name, schedule in self.schedules.items():
            least = -LARGEST_FACTOR if name == "speed" else 0
            if len(schedule.points) != 1 or not least <= schedule.at(0) <= LARGEST_FACTOR:
                raise InvalidModelError(f"an edit has a value of {name} that is out of range")


def _times(first: float, second: float) -> float:
    return max(-LARGEST_FACTOR, min(LARGEST_FACTOR, first * second))


@dataclass(frozen=True)
class _Scaled(Schedule):
    """Reads `source` only when asked, as a slider's value is not known beforehand."""

    source: Schedule
    factor: float

    def at(self, seconds: float) -> float:
        return _times(self.source.at(seconds), self.factor)


def product(first: Schedule, second: Schedule) -> Schedule:
    """first(t) second(t), where at most one of the two changes over time."""
    fixed, other = (first, second) if first.is_constant else (second, first)
    factor = fixed.at(0)
    if other.is_constant:
        return Schedule.constant(_times(other.at(0), factor))
    points = tuple((time, _times(value, factor)) for time, value in other.points)
    return _Scaled(points, other, factor)
