"""Messages about cinemagraphs."""

from collections.abc import Sequence

from dyntex_cli.errors import UsageError
from dyntex_cli.messages import flag

POINTS_NAMED = 3
_PAINT = "paint the part that is to move, and give it to --mask"


def point_outside(point: tuple[int, int], width: int, height: int) -> UsageError:
    return UsageError(
        f"--animate {point[0]},{point[1]} is outside the model's picture of {width}x{height}; "
        f"give a point from 0,0 to {width - 1},{height - 1}"
    )


def still_point(point: tuple[int, int], moving: Sequence[tuple[int, int]]) -> UsageError:
    if not moving:
        return nothing_moves()
    others = " or ".join(f"{x},{y}" for x, y in moving[:POINTS_NAMED])
    return UsageError(f"nothing moves at {point[0]},{point[1]}; try --animate {others}")


def nothing_moves() -> UsageError:
    return UsageError(f"--animate finds nothing that moves more than noise does; {_PAINT}")


def moves_the_picture(setting: str) -> UsageError:
    return UsageError(
        f"--animate finds regions in the model's own picture, which {flag(setting)} changes; "
        f"drop one of them, or {_PAINT}"
    )
