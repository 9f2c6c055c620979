"""The error between two streams of frames."""

from itertools import chain

import numpy as np

from dyntex_cli.engine.colour import luma_weights
from dyntex_cli.engine.layout import Footage


def luma_error(first: Footage, second: Footage) -> float:
    """The mean square difference of the stored Y planes; for RGB, of BT.601 luma."""
    layout, total, count = first.layout, 0.0, 0
    weights = luma_weights() if layout.pixels == "rgb" else np.ones(1, np.float32)
    used = len(weights) * layout.width * layout.height
    pairs = zip(
        chain.from_iterable(first.batches), chain.from_iterable(second.batches), strict=True
    )
    for one, other in pairs:
        difference = weights @ (one[:used].astype(np.float32) - other[:used]).reshape(
            len(weights), -1
        )
        total += float(difference @ difference)
        count += len(difference)
    return total / count
