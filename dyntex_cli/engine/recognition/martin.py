"""The Martin distance: the angles between the spaces of sequences that two systems can give."""

from collections.abc import Sequence

import numpy as np

from dyntex_cli.engine.core.arrays import Doubles
from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.recognition.systems import Chunk, LumaSystem, compare_in_chunks

LEAST_COSINE_SQUARED = 1e-14  # keeps the distance finite where two directions are orthogonal
LARGEST_POWER = 1e100


def martin_distances(
    rows: Sequence[LumaSystem], columns: Sequence[LumaSystem], terms: int, host: Host = SILENT
) -> Doubles:
    """-2 sum log cos(angle), over the principal angles between the column spaces of each pair's
    observability matrices [C'; C' A; ...; C' A^(terms - 1)]; (rows, columns).

    For orthonormal bases C' U[k] of those spaces, the cosines are the singular values of
    sum over k of U1[k]' C1 C2' U2[k].
    """
    host.require_memory(8 * terms * sum(system.order**2 for system in [*rows, *columns]))
    lefts = [_observability(system.dynamics.transition, terms) for system in rows]
    rights = [_observability(system.dynamics.transition, terms) for system in columns]

    def compare(some: Chunk, others: Chunk, overlaps: Doubles) -> Doubles:
        # (others, order, terms * order), so that the sum over k is within one product
        right = np.array([np.hstack(list(rights[place])) for place in others.places])
        order = right.shape[1]
        distances = np.empty(overlaps.shape[:2])
        for row, place in enumerate(some.places):
            left = lefts[place].swapaxes(0, 1).reshape(-1, lefts[place].shape[2])
            cross = left.T @ (overlaps[row] @ right).reshape(len(right), -1, order)
            square = cross @ cross.mT if cross.shape[1] <= order else cross.mT @ cross
            square += LEAST_COSINE_SQUARED * np.eye(square.shape[1])
            distances[row] = -np.linalg.slogdet(square).logabsdet
        return distances.clip(0)

    return compare_in_chunks(rows, columns, compare, host)


def _observability(transition: Doubles, terms: int) -> Doubles:
    """U (terms, order, order): [I; A; ...; A^(terms - 1)] with its columns made orthonormal."""
    powers = [np.eye(len(transition))]
    for _ in range(terms - 1):
        powers.append(transition @ powers[-1])
        if abs(powers[-1]).max() > LARGEST_POWER:  # one factor for all leaves the span as it is
            powers = [power / LARGEST_POWER for power in powers]
    return np.linalg.qr(np.vstack(powers)).Q.reshape(terms, *transition.shape)
