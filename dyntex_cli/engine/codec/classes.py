"""Gathers the thousands of contexts into a few classes, each with a distribution of its own."""

import numpy as np

from dyntex_cli.engine.codec.bitstream import Reader, Writer
from dyntex_cli.engine.codec.contexts import CONTEXTS, SHAPE
from dyntex_cli.engine.codec.rows import row_groups
from dyntex_cli.engine.core.arrays import AnyArray, Doubles, Indices

CLASSES = 32
FILLER = CLASSES  # the class of the places that fill up a row; they hold zeros
_CLASS_MEANS = 0.004 * 1.33 ** np.arange(CLASSES)  # of the indices
_BITS_OF_A_CHANGE = 7
_LARGEST_COUNTED = 48


def _usual_classes() -> Indices:
    """The class that a context has unless the stream changes it."""
    _, _, own, around = np.indices(SHAPE).reshape(4, -1)
    usual: Indices = np.minimum(6 + (5 * own + 6 * around) // 7, CLASSES - 1)
    return usual


def choose_classes(contexts: AnyArray, indices: AnyArray) -> AnyArray:
    """The class of each context, and last that of fillers; uint8 (CONTEXTS + 1,).

    It is the one whose geometric distribution best explains the context's indices.
    """
    counts, sums = np.zeros((2, CONTEXTS + 1))
    for rows in row_groups(contexts):
        part = contexts[rows].reshape(-1).astype(np.intp)
        counts += np.bincount(part, minlength=CONTEXTS + 1)
        capped = indices[rows].reshape(-1).astype(float).clip(0, _LARGEST_COUNTED)
        sums += np.bincount(part, capped, minlength=CONTEXTS + 1)
    bits: Doubles = np.outer(counts[:-1], np.log2(1 + _CLASS_MEANS))
    bits += np.outer(sums[:-1], np.log2(1 + 1 / _CLASS_MEANS))
    change = abs(np.arange(CLASSES) - _usual_classes()[:, None])
    bits += (change > 0) * (_BITS_OF_A_CHANGE + change / 2)
    return np.append(bits.argmin(axis=1), FILLER).astype(np.uint8)


def write_classes(writer: Writer, classes: AnyArray) -> None:
    writer.integers(classes[:-1] - _usual_classes())


def read_classes(reader: Reader) -> AnyArray:
    classes = (reader.integers(CONTEXTS) + _usual_classes()) % CLASSES
    return np.append(classes, FILLER).astype(np.uint8)
