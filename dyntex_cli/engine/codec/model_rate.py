"""Rate control for a model: the step at which the frames that it makes meet a target."""

from collections.abc import Callable

from dyntex_cli.engine.codec import rate
from dyntex_cli.engine.codec.measuring import Loss
from dyntex_cli.engine.codec.model import ModelEncoder

FIRST_STEP = 10.0
LOOK_LOST = 0.08  # of the energy of the motion and of the detail, so 4% of their size
MOST_RAISED = 10.0  # times less error than the default PSNR allows


def search_model(
    encoder: ModelEncoder, target: rate.Target, loss: Callable[[bytes], Loss], *, keeps_look: bool
) -> bytes | None:
    """The encoding that best meets `target`; None if only an exact one can.

    With `keeps_look` an encoding that loses motion or detail counts as having more error.
    """
    if not encoder.is_lossy:
        return None

    def error(data: bytes) -> float:
        lost = loss(data)
        in_look = target.most * lost.share / LOOK_LOST if keeps_look else 0
        return max(lost.mean_square, min(in_look, MOST_RAISED * lost.mean_square))

    rate_model = encoder.decide_modes(FIRST_STEP)
    if not 1 / 2 < (step := target.step_for(rate_model)) / FIRST_STEP < 2:
        rate_model = encoder.decide_modes(step)
    data = rate.search(target, rate_model, encoder.encode, error)
    return data if target.is_size or loss(data).mean_square <= target.most else None
