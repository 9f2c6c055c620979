"""Messages about quilting."""

from dyntex_cli.errors import DyntexError, UsageError
from dyntex_cli.messages import Caution

STILL_THINGS_REPEAT = Caution(
    "still-things-repeat",
    "too little of the picture is texture alone, so still things repeat across the canvas; "
    "keep only the moving part with --crop",
)
ONLY_SIDES_JOIN = Caution(
    "only-sides-join",
    "the top and the bottom of the scene differ, so --wrap joins only left and right; "
    "for a tile, --crop to a part that looks alike all over",
)


def too_small_to_grow(width: int, height: int) -> DyntexError:
    return DyntexError(
        f"a picture of {width}x{height}, or this canvas, is too small to cut pieces from; "
        "use larger ones, or --model spot"
    )


def too_many_pieces(count: int, most: int) -> UsageError:
    return UsageError(
        f"this --canvas would take {count:,} pieces of so small a clip, and the limit is {most:,}; "
        "use a smaller one and --size, or --model spot"
    )


def too_little_left(share: float) -> DyntexError:
    return DyntexError(
        f"the --remove mask leaves too little to fill it from ({share:.0%} of the clip); "
        "paint only the thing white, and the rest black"
    )
