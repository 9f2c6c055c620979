"""How a transition proceeds at each place: as a cut, or as a dissolve of whatever length it needs.

A dissolve that advances by r adds r m to a step, for the mismatch m of its two sides. So r follows
the pace s / m, for the place's own step s, and the step never grows by much.
"""

from typing import NamedTuple

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray, Floats, Indices
from dyntex_cli.engine.quilting.maps import blur, dilate, energy, rise
from dyntex_cli.engine.quilting.places import UNSEEN, Places

QUICKEST = 0.7  # r over the pace
# A harmless blend takes longer, as the eye follows broad shapes: r = this + so much of the pace.
LEISURELY, LEISURELY_PACE = 0.025, 0.12
BURST = 2.5  # times its usual pace, beyond which a place's sudden step hides no more
# Between these paces a dissolve gives way to a cut.
SOFT_CUT, HARD_CUT = (0.7, 1.1), (0.3, 0.45)
POOLING = 2.5  # pixels of the proxy


class Transition(NamedTuple):
    """At step u, from -reach to reach - 1, it mixes frames leaving + u and arriving + u."""

    leaving: int
    arriving: int
    reach: int
    direction: int = 1  # of the steps through the clip

    def frames(self, steps: Indices, count: int) -> tuple[Indices, Indices]:
        offsets = self.direction * steps
        return mirrored(self.leaving + offsets, count), mirrored(self.arriving + offsets, count)


def mirrored(positions: Indices, count: int) -> Indices:
    """The frames at `positions` of a clip that is mirrored at both ends."""
    folded = positions % (2 * (count - 1))
    return np.minimum(folded, 2 * (count - 1) - folded)


def dissolve_rate(pace: AnyArray, hardness: Floats) -> Floats:
    """The share of a transition that one step may make; 1 is a cut."""
    soft = np.minimum(QUICKEST * pace, LEISURELY + LEISURELY_PACE * pace) + rise(pace, *SOFT_CUT)
    hard = QUICKEST * pace + rise(pace, *HARD_CUT)
    return np.asarray(soft + hardness * (hard - soft), np.float32).clip(max=1)


def progress(frames: Floats, places: Places, transition: Transition) -> tuple[Floats, Floats]:
    """The weight of the arriving side at each step (2 reach, height, width), and how unlike the
    two sides are (height, width), from 0 to 1.

    a(u) = 1/2 + the sum of the rates from the middle to u, for frames (frames, channels, h, w).
    """
    reach = transition.reach
    leaving, arriving = (
        frames[f] for f in transition.frames(np.arange(-reach - 1, reach + 1), len(frames))
    )
    gaps = energy(leaving - arriving)
    mismatch = blur(gaps[1:] + gaps[:-1], POOLING)
    steps = blur(energy(np.diff(leaving, axis=0)) + energy(np.diff(arriving, axis=0)), POOLING)
    mismatch += np.float32(1e-3)
    pace = np.sqrt(
        np.minimum(steps / mismatch, (BURST * places.pace) ** 2) + 2 * UNSEEN**2 / mismatch
    )
    # Slow places set the rate for their surroundings, whose fine detail the proxy does not show.
    rates = blur(-dilate(-dissolve_rate(pace, places.hardness)), 1.0).clip(1 / (2 * reach + 1))
    done = np.cumsum(rates, axis=0)
    weights = 0.5 + done[:-1] - (done[reach] - rates[reach] / 2)
    unlikeness = np.sqrt(mismatch.mean(axis=0) / 2) / (places.mismatch + np.float32(UNSEEN))
    return np.asarray(np.round(weights, 4), np.float32).clip(0, 1), unlikeness.clip(max=1)
