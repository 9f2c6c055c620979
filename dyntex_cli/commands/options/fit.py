"""The options of the commands that fit a linear system only to measure with it."""

from typing import Annotated

from dyntex_cli.commands.options.groups import PAPERS, Group
from dyntex_cli.commands.options.learn import FitMethod, MaxFrames, parse_order
from dyntex_cli.commands.options.parsers import option
from dyntex_cli.engine.settings import DEFAULT_MAX_FRAMES, FitOptions, LearnOptions

PAPER_ORDER = 20


def _fit_options(
    order: Annotated[
        int | None,
        option(
            metavar="N",
            parser=parse_order,
            panel=PAPERS,
            help=f"Keep so many components. Default: {PAPER_ORDER} for --curve, kl and martin, "
            "else as for learn.",
        ),
    ] = None,
    fit: FitMethod = None,
    max_frames: MaxFrames = None,
) -> LearnOptions:
    most = DEFAULT_MAX_FRAMES if max_frames is None else max_frames
    return LearnOptions(fit=FitOptions(order, fit=fit or "stable"), max_frames=most)


Fitting = Annotated[LearnOptions, Group(_fit_options)]
