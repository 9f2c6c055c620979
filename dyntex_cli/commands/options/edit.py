"""The options that edit a model, shared by `edit` and `synth`."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dyntex_cli import limits
from dyntex_cli.commands.options import parsers
from dyntex_cli.commands.options.groups import Group
from dyntex_cli.commands.options.parsers import flag, option
from dyntex_cli.engine.editing.controls import LARGEST_FACTOR, Channel, Controls, Method, Weight
from dyntex_cli.engine.editing.schedule import ONE, Schedule
from dyntex_cli.engine.settings import DEFAULT_VARIETY
from dyntex_cli.errors import DyntexError, UsageError
from dyntex_cli.runtime import console

if TYPE_CHECKING:
    from dyntex_cli.engine.core.layout import Layout
    from dyntex_cli.engine.editing.edits import Edit, Mask

PANEL = "Editing"
SAME_SHAPE = 0.15  # of the aspect ratio, which leaves room for pixels that are not square
_factor = parsers.real(0, LARGEST_FACTOR)


@dataclass(frozen=True)
class EditOptions:
    """An edit whose mask is still a file."""

    controls: Controls
    reverse: bool
    channel: Channel | None
    mask: Path | None

    @property
    def files(self) -> list[Path]:
        return [self.mask] if self.mask else []

    @property
    def is_empty(self) -> bool:
        return self.controls == Controls() and not self.reverse and self.mask is None

    def edit(self) -> "Edit":
        from dyntex_cli.engine.editing.edits import Edit

        mask = _read_mask(self.mask) if self.mask else None
        return Edit(self.controls, self.reverse, self.channel, mask)


def _read_mask(path: Path) -> "Mask":
    """The image's brightness. What is transparent counts as black."""
    from dyntex_cli.engine.core.colour import brightness
    from dyntex_cli.media.stills import read_image

    if not path.is_file():
        raise UsageError(f"--mask: there is no file {path}; check the name")
    try:
        image = brightness(read_image(path))
    except (DyntexError, OSError) as error:
        raise UsageError(f"--mask: {error}") from None
    if not image.any():
        console.warn(
            "black-mask", "--mask is all black, so nothing will move; paint the moving part white"
        )
    return image


def fitted(edit: "Edit", layout: "Layout") -> "Edit":
    """`edit` with its mask scaled to the model's frames."""
    from dyntex_cli.media.stills import resize_image

    if edit.mask is None:
        return edit
    height, width = edit.mask.shape
    if abs(width * layout.height / (height * layout.width) - 1) > SAME_SHAPE:
        console.warn(
            "mask-stretched",
            f"--mask is {width}x{height}; stretched to {layout.width}x{layout.height}",
        )
    return replace(edit, mask=resize_image(edit.mask, layout.width, layout.height))


def _weights(text: str) -> tuple[Weight, ...]:
    """1=2,6-15=0.5, or a plain list that starts at component 1."""
    weights = []
    for number, item in enumerate(text.split(","), 1):
        pattern = r"([0-9]{1,9})(?:-([0-9]{1,9}))?=(.*)"
        found = re.fullmatch(pattern, item.strip() if "=" in text else f"{number}={item}")
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
        if not (found and 1 <= first <= last <= limits.MAX_ORDER):
            raise typer.BadParameter(
                f"'{item}' is not a component or a range of them, counted from 1, "
                "with its weight, as in 1=2,6-15=0.5"
            )
        weights.append(Weight(first, last, _factor(found[3])))
    return tuple(weights)


def _scaling(help: str, least: float = 0) -> Any:
    parser = parsers.schedule(parsers.real(least, LARGEST_FACTOR))
    return option(metavar="X", parser=parser, panel=PANEL, help=help)


def _weighting(help: str) -> Any:
    return option(metavar="N=X,...", parser=_weights, panel=PANEL, help=help)


def _edit_options(
    variety: Annotated[
        float | None,
        option(
            metavar="V",
            parser=parsers.real(0, 1),
            panel=PANEL,
            help="How freely parts of the picture go their own ways: from 0 to 1. "
            f"Default: {DEFAULT_VARIETY}.",
        ),
    ] = None,
    speed: Annotated[
        Schedule | None,
        _scaling("So many times as fast; 0 holds still, and below 0 runs back.", -LARGEST_FACTOR),
    ] = None,
    reverse: Annotated[bool, flag("--reverse", panel=PANEL, help="Run backwards.")] = False,
    intensity: Annotated[
        Schedule | None, _scaling("Scale the driving noise; contrast goes by its square root.")
    ] = None,
    coarse: Annotated[Schedule | None, _scaling("Weight of components 1-5.")] = None,
    medium: Annotated[Schedule | None, _scaling("Weight of components 6-15.")] = None,
    fine: Annotated[Schedule | None, _scaling("Weight of the components from 16 on.")] = None,
    weights: Annotated[Any, _weighting("Weights of single components: 1=2,6-15=0.5.")] = None,
    noise_weights: Annotated[
        Any, _weighting("Scale single eigenvalues of the noise; 1 is the largest.")
    ] = None,
    channel: Annotated[
        Channel | None,
        option(metavar="r|g|b", panel=PANEL, help="Confine these edits to one colour channel."),
    ] = None,
    mask: Annotated[
        str | None,
        option(
            metavar="IMAGE",
            panel=PANEL,
            help="Keep the motion where this image is white, and a still where it is black.",
        ),
    ] = None,
    method: Annotated[
        Method | None,
        option(
            metavar="covariance|poles",
            panel=PANEL,
            help="How speed changes the Gaussian model: keeping its contrast (default), "
            "or turning its poles as the paper does.",
        ),
    ] = None,
) -> EditOptions:
    controls = Controls(
        speed or ONE,
        intensity or ONE,
        coarse or ONE,
        medium or ONE,
        fine or ONE,
        weights or (),
        noise_weights or (),
        method,
        variety,
    )
    controls = Controls().then(controls)  # which makes a plain constant of 0s=2,4s=2
    return EditOptions(controls, reverse, channel, None if mask is None else Path(mask))


Editing = Annotated[EditOptions, Group(_edit_options)]
