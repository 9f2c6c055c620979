"""A figure that is saved whole or not at all."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from dyntex_cli.runtime.atomic_write import atomic_file


@contextmanager
def saved_figure(path: Path, width: float, height: float) -> Iterator[Figure]:
    """Yield an empty figure of so many inches, and save it to `path` afterwards."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    # File names appear as labels: a $ is not mathematics, and a missing glyph is no news.
    with (
        matplotlib.rc_context({"text.parse_math": False}),
        warnings.catch_warnings(action="ignore", category=UserWarning),
    ):
        figure = Figure(figsize=(width, height), dpi=110, layout="constrained")
        yield figure
        with atomic_file(path) as temporary:
            figure.savefig(temporary, format=path.suffix[1:].lower())
