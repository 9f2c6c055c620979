"""How the clip's path and the random process are mixed, component by component."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from dyntex_cli.engine.core.arrays import TINY, AnyArray, Doubles
from dyntex_cli.engine.synthesis.crossfade import BLEND_FRAMES

# With one dominant component the projection removes nearly all noise, however much is added.
# Capping the share that counts as removed keeps the bisection from raising the noise without end.
MOST_TAKEN_OUT = 0.75
SAMPLED_STATES = 256
FAINTEST = 0.02  # of the strongest component's size: fainter ones get as much novelty as this


@dataclass(frozen=True)
class Mixture:
    """x = likeness path + novelty noise, each (order,), which keeps the variance of each."""

    likeness: Doubles
    novelty: Doubles
    noise_variances: Doubles
    overall: float

    @classmethod
    def of(cls, states: AnyArray, overall: float) -> Self:
        """The mixture whose noise has the share overall^2 of the energy of states (frames, order).

        Noise in the faint, fine components shows as ghosts of the clip's edges, and in the strong,
        broad ones as a change of light. So (novelty / likeness)^2 goes with a component's size.
        """
        energy = np.mean(np.square(states, dtype=np.float64), axis=0) + TINY
        size = np.sqrt(energy / energy.max()).clip(FAINTEST)
        if overall in (0, 1):
            return cls(
                np.full_like(size, 1 - overall),
                np.full_like(size, overall),
                overall * energy,
                overall,
            )
        low, high = 0.0, 1.0
        squares = np.square(states[:: 1 + len(states) // SAMPLED_STATES], dtype=np.float64)
        for _ in range(40):  # bisection, for the share of noise in the strongest component
            strongest = (low + high) / 2
            shares = strongest * size / (strongest * size + 1 - strongest)
            noise = shares * energy
            # `mix` takes some of the noise out again, and the path makes up for it.
            along = np.mean(squares * noise / (squares @ noise + TINY)[:, None], axis=0)
            left = shares * (1 - (1 - overall**4) * along.clip(max=MOST_TAKEN_OUT))
            is_too_little = left @ energy < overall**2 * energy.sum()
            low, high = (strongest, high) if is_too_little else (low, strongest)
        return cls(np.sqrt(1 - left), np.sqrt(shares), noise, overall)

    def mix(
        self, path: Iterator[AnyArray], noise: Iterator[AnyArray], *, exact_start: bool
    ) -> Iterator[AnyArray]:
        """x = a + b - (1 - overall^2) D a (a' b) / (a' D a), for the weighted path a, and the
        weighted noise b of variances D.

        By chance the noise runs with or against the path for seconds on end, and the contrast
        would wander by several percent; the last term takes that part out. With `exact_start` it
        eases in.
        """
        for time, (old, new) in enumerate(zip(path, noise, strict=False)):
            yield self.mixed(old, new, min(1, time / BLEND_FRAMES) if exact_start else 1)

    def mixed(self, state: AnyArray, noise: AnyArray, projection: float = 1) -> AnyArray:
        """One state of `mix`, with so much of its last term."""
        kept, added = self.likeness * state, self.novelty * noise
        along, strength = self.noise_variances * kept, (1 - self.overall**2) * projection
        mixed: AnyArray = kept + added - along * (strength * (kept @ added) / (kept @ along + TINY))
        return mixed

    def noise_for(self, path: AnyArray, wanted: AnyArray | None = None) -> Doubles:
        """The noise that makes the mix give the state `path` itself, or nearly `wanted`."""
        noise: Doubles = path * (1 - self.likeness) / (self.novelty + TINY)
        if wanted is not None:
            # Matching the faint components exactly would take far more noise than the process has.
            noise += (wanted - path) / np.maximum(self.novelty, self.overall)
        return noise
