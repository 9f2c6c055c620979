"""What `learn` can be asked beyond the fit itself. A plain record, free of numpy."""

from dataclasses import dataclass

from dyntex_cli.engine.settings import LearnOptions

AUTO = "auto"  # in place of a kind: the one that suits the clip


@dataclass(frozen=True)
class StrictLearning(LearnOptions):
    """A warning about the clip is a failure."""
