"""Cross-fades between zero-mean signals that keep their contrast."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from dyntex_cli.engine.core.arrays import TINY, AnyArray

BLEND_FRAMES = 12
# Opposed signals cancel in mid-fade; making up for all of that would amplify what little is left.
LEAST_CORRELATION = -0.3


def inner(first: AnyArray, second: AnyArray) -> float:
    """The inner product of two real or complex signals."""
    return float(np.vdot(first, second).real)


def cross_fade(leaving: AnyArray, arriving: AnyArray) -> AnyArray:
    """Fade between two stretches (steps, ...) of a signal, keeping the norm.

    out = ((1 - w) a + w b) / sqrt(1 - 2 w (1 - w) (1 - r)), for the correlation r of a and b.
    """
    steps = len(leaving)
    energy = inner(leaving, leaving) + inner(arriving, arriving)
    correlation = max(LEAST_CORRELATION, 2 * inner(leaving, arriving) / (energy + TINY))
    weight = np.sin(np.pi / 2 * np.arange(1, steps + 1) / (steps + 1)) ** 2
    gain = 1 / np.sqrt(1 - 2 * weight * (1 - weight) * (1 - correlation))
    shape = (steps,) + (1,) * (leaving.ndim - 1)
    fade_out = ((1 - weight) * gain).astype(leaving.dtype).reshape(shape)
    fade_in = (weight * gain).astype(leaving.dtype).reshape(shape)
    faded: AnyArray = fade_out * leaving + fade_in * arriving
    return faded


def close_loop(
    stream: Iterator[AnyArray], length: int, blend: int = BLEND_FRAMES
) -> Iterator[AnyArray]:
    """Yield `length` items of an endless zero-mean stream, the last leading into the first.

    The stream's first `blend` items are held back as a lead-in, which the end fades into.
    """
    lead_in = np.array(list(islice(stream, blend)))
    fading = min(blend, length - 1)
    yield from islice(stream, length - fading)
    if fading:
        yield from cross_fade(np.array(list(islice(stream, fading))), lead_in[-fading:])
