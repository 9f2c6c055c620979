"""Nearest-neighbour classes, and how often they are right."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dyntex_cli.engine.core.arrays import Doubles, Indices


@dataclass(frozen=True)
class Evaluation:
    classes: list[str]
    nearest: Indices  # (items,), each item's nearest other
    predicted: list[str | None]  # None if that is too far
    confusion: Indices  # (true classes, predicted classes and then none)

    @property
    def correct(self) -> int:
        return int(np.trace(self.confusion))

    @property
    def accuracy(self) -> float:
        return self.correct / len(self.predicted)


def leave_one_out(distances: Doubles, labels: Sequence[str], within: float | None) -> Evaluation:
    """Give each item the label of its nearest other, by distances (items, items)."""
    others = distances.copy()
    np.fill_diagonal(others, np.inf)
    classes, nearest = list(dict.fromkeys(labels)), others.argmin(axis=1)
    truth = np.array([classes.index(label) for label in labels])
    guesses = truth[nearest]
    if within is not None:
        guesses[others.min(axis=1) > within] = len(classes)
    confusion = np.zeros((len(classes), len(classes) + 1), np.int64)
    np.add.at(confusion, (truth, guesses), 1)
    names = [*classes, None]
    return Evaluation(classes, nearest, [names[guess] for guess in guesses], confusion)
