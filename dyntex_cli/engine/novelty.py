"""How the clip's path and the random process are mixed, component by component."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from dyntex_cli.engine.arrays import TINY, AnyArray, Doubles
from dyntex_cli.engine.blending import BLEND_FRAMES

LARGEST_GAIN = 1.3
FAINTEST = 0.02  # of the strongest component's size: fainter ones get as much novelty as this


@dataclass(frozen=True)
class Mixture:
    """x = likeness path + novelty noise, each (order,), with likeness^2 + novelty^2 = 1."""

    likeness: Doubles
    novelty: Doubles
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
            return cls(np.full_like(size, 1 - overall), np.full_like(size, overall), overall)
        # `mix` cancels the noise that lies along the path, so that part does not count.
        counted = energy * (1 - (1 - overall**2) * (energy / energy.sum()).clip(max=0.5))
        low, high = 0.0, 1.0
        for _ in range(50):  # bisection, for the share of noise in the strongest component
            strongest = (low + high) / 2
            shares = strongest * size / (strongest * size + 1 - strongest)
            is_too_little = shares @ counted < overall**2 * energy.sum()
            low, high = (strongest, high) if is_too_little else (low, strongest)
        return cls(np.sqrt(1 - shares), np.sqrt(shares), overall)

    def mix(
        self, path: Iterator[AnyArray], noise: Iterator[AnyArray], *, exact_start: bool
    ) -> Iterator[AnyArray]:
        """x = g (a + b) for the two weighted parts, where g makes |x|^2 = |a|^2 + |b|^2.

        By chance the noise runs with or against the path for seconds on end, and without g the
        contrast would wander by several percent. With `exact_start`, g eases in from 1.
        """
        for time, (old, new) in enumerate(zip(path, noise, strict=False)):
            kept, added = self.likeness * old, self.novelty * new
            state = kept + added
            gain: float = np.sqrt((kept @ kept + added @ added + TINY) / (state @ state + TINY))
            strength = min(1, time / BLEND_FRAMES) if exact_start else 1
            yield state * min(gain, LARGEST_GAIN) ** strength

    def noise_for(self, path: AnyArray, wanted: AnyArray | None = None) -> Doubles:
        """The noise that makes the mix give the state `path` itself, or nearly `wanted`."""
        noise: Doubles = path * self.novelty / (1 + self.likeness)
        if wanted is not None:
            # Matching the faint components exactly would take far more noise than the process has.
            noise += (wanted - path) / np.maximum(self.novelty, self.overall)
        return noise
