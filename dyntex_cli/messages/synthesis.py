"""Messages about synthesis and editing."""

from collections.abc import Sequence

from dyntex_cli.errors import UsageError
from dyntex_cli.messages import Caution, flag

SMALLER_CANVAS = "use a smaller --canvas, and enlarge it with --size"
CAMERA_ENDS_AWAY = Caution(
    "camera-ends-away",
    "the camera ends away from its start, so the loop jumps; bring it back in time",
)
CAMERA_STOOD_STILL = Caution(
    "camera-stood-still",
    "the clip's camera stood still, so --camera learned adds next to no motion",
)


def meaningless(setting: str, kind: str, able: Sequence[str]) -> UsageError:
    listed = " or ".join(filter(None, [", ".join(able[:-1]), able[-1]]))
    return UsageError(
        f"{flag(setting)} has no meaning for the {kind} model; it needs --model {listed}"
    )


def not_used(settings: Sequence[str], kind: str) -> Caution:
    flags = " or ".join(map(flag, settings))
    return Caution(
        "option-not-used", f"the {kind} model mixes in no noise, so it does not use {flags}"
    )


def channel_of_grey() -> UsageError:
    return UsageError("--channel needs a model in colour, and this one is grey")


def no_such_component(setting: str, named: int, count: int) -> UsageError:
    return UsageError(f"{flag(setting)} names component {named}; this model has 1 to {count}")


def first_frame_past_clip(first: int, frames: int) -> UsageError:
    return UsageError(f"--first-frame {first} is past the clip; its frames are 0 to {frames - 1}")


def poles_flicker(order: int, highest: int) -> Caution:
    return Caution(
        "poles-flicker",
        f"--method poles flickers at order {order}; learn with --order {highest} or less",
    )


def loop_retimed(speed: float, fitting_frames: int) -> Caution:
    return Caution(
        "loop-retimed",
        f"a loop holds whole periods, so this one runs at {speed:.0%} of the speed; "
        f"--frames {fitting_frames} would fit",
    )


def zoomed_in(factor: float) -> Caution:
    return Caution("zoomed-in", f"--zoom is multiplied by {factor:.2f}, so that no border shows")


def view_past_edge(width: int, height: int) -> UsageError:
    return UsageError(
        f"the camera would look past the edge of the {width}x{height} picture; "
        "give a smaller --pan or --turn"
    )
