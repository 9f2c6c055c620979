"""Messages about fitting and compressing."""

from dyntex_cli import limits
from dyntex_cli.errors import DyntexError, UsageError
from dyntex_cli.messages import Caution, flag

NO_PERIOD = Caution(
    "no-period",
    "the clip holds less than one period, or does not repeat, so its end will "
    "dissolve into its start; use a longer clip, or --model lds",
)
ONLY_QUICK_SHAKE = Caution(
    "only-quick-shake",
    "little in the scene keeps its look for long, so only quick shake is removed; "
    "a slow drift counts as the texture's own",
)
USELESS_WARPS = Caution(
    "useless-warps", "at this order the warps only add error; use --model lds, or a lower --order"
)


def order_lowered(
    asked: int, used: int, holder: str = "the clip", setting: str = "order"
) -> Caution:
    return Caution(
        "order-lowered", f"{flag(setting)} {asked} is more than {holder} holds; using order {used}"
    )


def energy_not_reached(order: int) -> Caution:
    return Caution(
        "energy-not-reached",
        f"order {order} does not reach --energy on so long a clip; give a high --order",
    )


def detail_lost(order: int, kept: float) -> Caution:
    return Caution(
        "detail-lost",
        f"order {order} keeps only {kept:.0%} of the motion or detail of so long a clip; "
        "give a higher --order or a lower --max-frames",
    )


def unstable_fit(radius: float) -> Caution:
    return Caution(
        "unstable-fit",
        f"the least-squares fit is unstable (spectral radius {radius:.4f}); "
        "synth will damp it, but --fit stable gives better motion",
    )


def too_few_frames(count: int) -> DyntexError:
    return DyntexError(
        f"only {count} frame(s), and at least {limits.MIN_CLIP_FRAMES} are needed; "
        "use a longer clip, and check any --from and --to"
    )


def too_many_lags(lags: int) -> DyntexError:
    return DyntexError(
        f"--lags {lags} needs more than {lags} frames; use a longer clip or fewer lags"
    )


def too_small_to_align(width: int, height: int, least: int) -> DyntexError:
    return DyntexError(
        f"frames of {width}x{height} are too small to align: the least is "
        f"{least} a side; use --model lds, or a larger --resize or --crop"
    )


class NoCommonViewError(DyntexError):
    """The camera moves too far for the camera model."""


def too_little_shared(share: float, least: float) -> DyntexError:
    return NoCommonViewError(
        f"the frames share too little of the scene ({share:.0%} of the picture, and "
        f"{least:.0%} is needed); pick a part where the camera moves less with --from and --to"
    )


def does_not_fit(max_bytes: int, least: int, remedy: str = "") -> DyntexError:
    return DyntexError(
        f"it does not fit in {max_bytes:,} bytes, as the least is about {least:,}; "
        f"raise --max-size{remedy}"
    )


def order_is_fixed(kind: str) -> UsageError:
    return UsageError(
        f"--order can lower only an lds model, and this one is {kind}; "
        "use --psnr or --max-size, or learn it again"
    )
