"""A value that may change over time."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Schedule:
    """(seconds, value) points in rising time: linear between them, constant outside."""

    points: tuple[tuple[float, float], ...]

    @classmethod
    def constant(cls, value: float) -> Self:
        return cls(((0.0, value),))

    @property
    def values(self) -> list[float]:
        return [value for _, value in self.points]

    @property
    def is_constant(self) -> bool:
        return len(set(self.values)) == 1

    def at(self, seconds: float) -> float:
        after = bisect_right(self.points, seconds, key=lambda point: point[0])
        if after in (0, len(self.points)):
            return self.points[max(0, after - 1)][1]
        (start, first), (end, last) = self.points[after - 1 : after + 1]
        return first + (last - first) * (seconds - start) / (end - start)


ONE = Schedule.constant(1.0)
ZERO = Schedule.constant(0.0)
