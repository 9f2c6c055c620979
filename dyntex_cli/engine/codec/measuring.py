"""How far one stream of frames is from another, in luma and in any alpha."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from dyntex_cli.engine.core.arrays import TINY, AnyArray, Floats
from dyntex_cli.engine.core.colour import luma_weights
from dyntex_cli.engine.core.layout import Footage


@dataclass(frozen=True)
class Loss:
    mean_square: float  # of luma or of alpha, whichever is more
    share: float  # the error's motion or detail, whichever is more, over that of the original


def _lumas(footage: Footage) -> Iterator[Floats]:
    """The Y plane of each frame as it is stored; for RGB, BT.601 luma. Any alpha follows it.

    Each is (1 or 2, height, width).
    """
    layout = footage.layout
    weights = luma_weights() if layout.pixels == "rgb" else np.ones(1, np.float32)
    for frame in chain.from_iterable(footage.batches):
        planes = frame[: len(weights) * layout.width * layout.height].astype(np.float32)
        luma = np.dot(weights, planes.reshape(len(weights), -1)).reshape(1, layout.height, -1)
        yield np.concatenate([luma, layout.split(frame)[-1][None]]) if layout.alpha else luma


def _energy(values: AnyArray) -> float:
    return float(np.vdot(values, values))


def _gradient_energy(image: AnyArray) -> float:
    return _energy(np.diff(image, axis=1)) + _energy(np.diff(image, axis=2))


class _Tally:
    """The energies of a stream's changes in time, and in space once its mean is taken away."""

    def __init__(self, first: Floats) -> None:
        self._last, self._sum = first, np.zeros(first.shape)
        self._gradients, self._frames, self.motion = 0.0, 0, 0.0

    def add(self, image: Floats) -> None:
        self.motion += _energy(image - self._last)
        self._gradients += _gradient_energy(image)
        self._sum += image
        self._last, self._frames = image, self._frames + 1

    @property
    def detail(self) -> float:
        return max(0.0, self._gradients - _gradient_energy(self._sum) / self._frames)


def measure_loss(original: Footage, copy: Footage) -> Loss:
    """Compare two streams of the same layout and length."""
    pairs = ((one, one - other) for one, other in zip(_lumas(original), _lumas(copy), strict=True))
    first = next(pairs)
    signal, noise = _Tally(first[0]), _Tally(first[1])
    totals, count = np.zeros(len(first[0])), 0
    for image, error in chain([first], pairs):
        signal.add(image)
        noise.add(error)
        totals += [_energy(plane) for plane in error]
        count += error[0].size
    shares = noise.motion / (signal.motion + TINY), noise.detail / (signal.detail + TINY)
    return Loss(float(totals.max()) / count, max(shares))
