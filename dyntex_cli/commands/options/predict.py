"""The options that say what `predict` forecasts, and how."""

import re
from fractions import Fraction
from typing import Annotated, Any

import typer

from dyntex_cli.commands.options import parsers
from dyntex_cli.commands.options.common import at_most_one
from dyntex_cli.commands.options.groups import Group
from dyntex_cli.commands.options.parsers import flag, option
from dyntex_cli.engine.prediction.settings import (
    DEFAULT_TRAIN,
    DEFAULT_TRIALS,
    PredictOptions,
    Predictor,
)
from dyntex_cli.errors import UsageError

PANEL = "Predicting"
MOST_STEPS = 1000


def _train(text: str) -> int | Fraction:
    if re.fullmatch(r"[0-9]{1,9}", text) and int(text) > 0:
        return int(text)
    if re.fullmatch(r"[0-9]{1,3}(\.[0-9]{1,6})?%", text) and 0 < Fraction(text[:-1]) <= 100:
        return Fraction(text[:-1]) / 100
    raise typer.BadParameter(f"'{text}' is not a count of frames such as 100, or a share like 70%")


def _predict_options(
    train: Annotated[
        Any,
        option(
            metavar="N|P%",
            parser=_train,
            panel=PANEL,
            help=f"Learn from the first N frames and predict the rest. "
            f"Default: {float(DEFAULT_TRAIN):.0%}.",
        ),
    ] = None,
    horizon: Annotated[
        int | None,
        option(
            metavar="N",
            parser=parsers.whole(1, MOST_STEPS),
            panel=PANEL,
            help="Predict so many frames ahead. Default: 1.",
        ),
    ] = None,
    predictor: Annotated[
        Predictor | None,
        option(
            metavar="local|linear",
            panel=PANEL,
            help="linear is the linear system alone; local, the default, adds a space-time "
            "predictor for each part of the picture.",
        ),
    ] = None,
    frames: Annotated[
        int | None,
        option(
            metavar="N",
            parser=parsers.whole(1),
            panel=PANEL,
            help="Write the N frames that follow the clip's end instead.",
        ),
    ] = None,
    side_by_side: Annotated[
        bool,
        flag("--side-by-side", panel=PANEL, help="Write truth, prediction and error in a row."),
    ] = False,
    curve: Annotated[
        bool,
        flag(
            "--curve",
            panel=PANEL,
            help="Measure the linear system's error against the length of its training.",
        ),
    ] = False,
    trials: Annotated[
        int | None,
        option(
            metavar="N",
            parser=parsers.whole(1, MOST_STEPS),
            panel=PANEL,
            help=f"With --curve: at most so many trials a length. Default: {DEFAULT_TRIALS}.",
        ),
    ] = None,
) -> PredictOptions:
    at_most_one(frames=frames, side_by_side=side_by_side, curve=curve)
    if trials and not curve:
        raise UsageError("--trials belongs to --curve; add that, or drop it")
    if curve and predictor == "local":
        raise UsageError("--curve measures the linear system alone; drop --predictor")
    return PredictOptions(
        train or DEFAULT_TRAIN,
        horizon or 1,
        predictor or "local",
        frames,
        side_by_side,
        (trials or DEFAULT_TRIALS) if curve else None,
    )


Predicting = Annotated[PredictOptions, Group(_predict_options)]
