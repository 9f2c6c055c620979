"""Messages about prediction."""

from dyntex_cli.errors import DyntexError


def cannot_predict(kind: str) -> DyntexError:
    return DyntexError(
        f"--using has a model of kind {kind}, which keeps no state of a whole frame to "
        "predict from; use an lds, periodic, camera or shape model"
    )


def other_size(clip: tuple[int, int], model: tuple[int, int]) -> DyntexError:
    has, wanted = ("{}x{}".format(*size) for size in (clip, model))
    return DyntexError(
        f"it is {has}, and the model is {wanted}; match them with --resize {wanted} or --crop"
    )


def too_short_to_split(count: int, least: int, horizon: int) -> DyntexError:
    advice = "a longer clip" + " or a lower --horizon" * (horizon > 1)
    return DyntexError(
        f"its {count} frames are too short a clip to split: {least} must come before the "
        f"first that is predicted; use {advice}"
    )


def training_out_of_range(train: int, count: int, least: int, most: int) -> DyntexError:
    cause = "leaves nothing to predict" if train > most else "is too short"
    return DyntexError(
        f"training on {train} of its {count} frames {cause}; give a --train from {least} to {most}"
    )


def too_short_for_curve(known: int) -> DyntexError:
    return DyntexError(
        f"{known} training frames are too few for --curve, which compares lengths; "
        "use a longer clip or a higher --train"
    )
