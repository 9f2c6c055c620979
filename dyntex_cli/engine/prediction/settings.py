"""What a user can ask of prediction. Plain records, free of numpy."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from dyntex_cli import limits
from dyntex_cli.messages import prediction as messages

Predictor = Literal["local", "linear"]

DEFAULT_TRAIN = Fraction(70, 100)
DEFAULT_TRIALS = 100


@dataclass(frozen=True)
class Split:
    """Frames from `first` on are predicted, frame t from the frames up to t - `horizon`."""

    first: int
    horizon: int = 1

    @property
    def known(self) -> int:
        """How many frames the first prediction, and so the model, may draw on."""
        return self.first - self.horizon + 1


@dataclass(frozen=True)
class PredictOptions:
    train: int | Fraction = DEFAULT_TRAIN  # a count of frames, or a share of them
    horizon: int = 1
    predictor: Predictor = "local"
    future: int | None = None  # frames to forecast past the end
    side_by_side: bool = False
    trials: int | None = None  # set for a learning curve

    def split(self, count: int, *, learns: bool) -> Split:
        """Divide a clip of `count` frames, or say why it is too short."""
        train = self.train if isinstance(self.train, int) else int(self.train * count)
        least = (limits.MIN_CLIP_FRAMES if learns else 1) + self.horizon - 1
        most = count if self.future else count - 1
        if least > most:
            raise messages.too_short_to_split(count, least, self.horizon)
        if not least <= train <= most:
            raise messages.training_out_of_range(train, count, least, most)
        return Split(train, self.horizon)
