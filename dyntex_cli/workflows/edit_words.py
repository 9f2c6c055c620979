"""An edit, written as the command-line options that make it."""

from dyntex_cli.engine.core.fields import changed_fields
from dyntex_cli.engine.editing.controls import Weight
from dyntex_cli.engine.editing.edits import Animation, Edit
from dyntex_cli.engine.editing.schedule import Schedule
from dyntex_cli.messages import flag


def edit_words(
    edit: Edit, mask_name: str | None = None, animation: Animation | None = None
) -> list[str]:
    """The options and their values. An unnamed mask is given by its size."""
    words = []
    for setting in changed_fields(edit.controls):
        words += [flag(setting), _text(getattr(edit.controls, setting))]
    words += ["--reverse"] * edit.reverse
    if edit.mask is not None:
        words += ["--mask", mask_name or "({1}x{0})".format(*edit.mask.shape)]
    if animation is not None:
        points = [f"{x},{y}" for x, y in animation.points]
        for choice in ["moving"] if animation.everything else points or ["none"]:
            words += ["--animate", choice]
    return words + (["--channel", edit.channel] if edit.channel and words else [])


def _text(value: Schedule | tuple[Weight, ...] | str | float) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, int | float):
        return f"{value:.12g}"
    if isinstance(value, tuple):
        return ",".join(
            f"{w.first}{f'-{w.last}' * (w.last > w.first)}={w.value:.12g}" for w in value
        )
    if value.is_constant:
        return f"{value.at(0):.12g}"
    return ",".join(f"{time:g}s={level:.12g}" for time, level in value.points)
