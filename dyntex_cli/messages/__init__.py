"""What the engine has to tell a user, in the command line's words, so that it need know no flags.

Each function takes plain values and gives a `Caution`, an error to raise, or a piece of advice.
"""

from typing import NamedTuple


class Caution(NamedTuple):
    """A warning. Scripts match on the code, so a released code never changes."""

    code: str
    message: str


def flag(setting: str) -> str:
    """The option that stands for one of the engine's settings."""
    return f"--{setting.replace('_', '-')}"
