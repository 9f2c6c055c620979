"""Pictures of results, drawn with matplotlib (the `plot` extra)."""

from pathlib import Path

from dyntex_cli.errors import UsageError, require_extra

SUFFIXES = (".png", ".svg", ".pdf")


def check_plot(name: str) -> None:
    """Refuse, before any work, a plot that could not be drawn."""
    if Path(name).suffix.lower() not in SUFFIXES:
        raise UsageError(f"--plot must end in {', '.join(SUFFIXES)}")
    require_extra("matplotlib", "plot", "--plot")
