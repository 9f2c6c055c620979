"""What the live page works on: one endless synthesis whose controls are read from sliders."""

import shlex
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

from dyntex_cli.engine.editing.controls import SCALES
from dyntex_cli.engine.editing.edits import Edit, combined_controls
from dyntex_cli.engine.editing.schedule import Schedule
from dyntex_cli.engine.linear.rendering import short_batches
from dyntex_cli.engine.models import KINDS
from dyntex_cli.engine.settings import Synthesis
from dyntex_cli.engine.texture import Texture, synthesize, with_edit
from dyntex_cli.errors import UsageError
from dyntex_cli.media.jpeg import encode_jpeg
from dyntex_cli.runtime import console
from dyntex_cli.runtime.resources import MACHINE
from dyntex_cli.workflows.edit_words import edit_words

# The ranges of Doretto and Soatto's editor.
RANGES = {"speed": (-3.0, 3.0), "intensity": (0.0, 3.0)} | dict.fromkeys(SCALES, (0.0, 2.0))
BATCH_SECONDS = 0.08  # of frames made at once: more is cheaper, but delays a slider

Levels = Mapping[str, float]


@dataclass(frozen=True)
class Names:
    """The files on the command line."""

    model: Path
    output: Path | None
    mask: Path | None


@dataclass(frozen=True)
class _Slider(Schedule):
    """Wherever the slider stands now. The points give only its range."""

    read: Callable[[], float]

    def at(self, seconds: float) -> float:
        return self.read()


class Session:
    """Its methods may be called from any thread."""

    def __init__(
        self, texture: Texture, start: Edit, names: Names, save: Callable[[Texture], None]
    ) -> None:
        with_edit(texture, start)  # refuses what this kind of model cannot do
        self.texture, self.names, self._save = texture, names, save
        self.start = replace(start, controls=combined_controls([start]), reverse=False)
        able = KINDS[texture.model.kind].settings
        self.levels = {
            name: schedule.at(0)
            for name, schedule in self.start.controls.schedules.items()
            if name not in SCALES or name in able
        }
        self.ranges = {
            name: (min(RANGES[name][0], level), max(RANGES[name][1], level))
            for name, level in self.levels.items()
        }
        self.lock = threading.Lock()
        self.rate = float(texture.display.rate)
        sliders = self._edit({name: self._slider(name) for name in self.levels})
        footage = synthesize(with_edit(texture, sliders), Synthesis(rate=self.rate), MACHINE)
        self._layout, self._frames = footage.layout, chain.from_iterable(footage.batches)

    def _slider(self, name: str) -> Schedule:
        least, most = self.ranges[name]
        return _Slider(((0, least), (1, most)), lambda: self.levels[name])

    def _edit(self, schedules: Mapping[str, Any]) -> Edit:
        return replace(self.start, controls=replace(self.start.controls, **schedules))

    def _edit_at(self, levels: Levels) -> Edit:
        return self._edit({name: Schedule.constant(level) for name, level in levels.items()})

    def checked(self, levels: object) -> Levels:
        """`levels` as the page sent them; `UsageError` unless each slider has one in its range."""
        if not isinstance(levels, dict) or levels.keys() != self.ranges.keys():
            raise UsageError(f"send a number for each of {', '.join(self.ranges)}")
        for name, (least, most) in self.ranges.items():
            if type(levels[name]) not in (int, float) or not least <= levels[name] <= most:
                raise UsageError(f"{name} must be a number from {least:g} to {most:g}")
        return {name: float(level) for name, level in levels.items()}

    def setup(self) -> dict[str, object]:
        """What the page needs to lay itself out."""
        layout, output = self._layout, self.names.output
        return {
            "name": console.printable(self.names.model.name),
            "output": output and console.printable(str(output)),
            "width": layout.width,
            "height": layout.height,
            "aspect": float(layout.width * self.texture.display.pixel_aspect / layout.height),
            "fps": self.rate,
            "sliders": [
                {"name": name, "min": least, "max": most, "value": self.levels[name]}
                for name, (least, most) in self.ranges.items()
            ],
        }

    def next_frame(self, levels: Levels) -> bytes:
        """Move the sliders to `levels`, and give the next frame as a JPEG image."""
        with self.lock, short_batches(max(1, round(BATCH_SECONDS * self.rate))):
            self.levels.update(levels)
            frame = next(self._frames)
        return encode_jpeg(frame, self._layout)

    def command(self, levels: Levels) -> str:
        """The command line that writes what `save` would."""
        names = self.names
        model, output = _argument(names.model), _argument(names.output or Path("edited.npz"))
        options = edit_words(self._edit_at(levels), _argument(names.mask) if names.mask else None)
        return shlex.join(["dyntex", "edit", model, "-o", output, *options])

    def save(self, levels: Levels) -> None:
        """Write the model with the sliders' edit."""
        if self.names.output is None:
            raise UsageError("there is no file to save to; start the editor with -o MODEL.npz")
        with self.lock:
            self._save(with_edit(self.texture, self._edit_at(levels)))


def _argument(path: Path) -> str:
    """A name that cannot be taken for an option."""
    return f"./{path}" if str(path).startswith("-") else str(path)
