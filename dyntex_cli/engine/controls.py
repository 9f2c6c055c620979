"""The edits that act on a model's state as it runs. Plain records, free of numpy."""

from dataclasses import dataclass

from dyntex_cli.engine.schedule import ONE, Schedule


@dataclass(frozen=True)
class Controls:
    speed: Schedule = ONE
    intensity: Schedule = ONE
