"""The eigendecomposition of a covariance, in an order and with signs that all machines share."""

import numpy as np

from dyntex_cli.engine.core.arrays import Doubles


def leading_eigenpairs(covariance: Doubles, floor: float | None = None) -> tuple[Doubles, Doubles]:
    """L (rank,) and U (size, rank) of covariance = U L U', largest first and none negative.

    With `floor`, those below that share of the largest are left out, but one always stays.
    """
    values, vectors = np.linalg.eigh(covariance)
    values, vectors = values[::-1].clip(0), vectors[:, ::-1]
    rank = len(values) if floor is None else max(1, int(np.sum(values > values[0] * floor)))
    return values[:rank], vectors[:, :rank]


def fix_signs(columns: Doubles) -> Doubles:
    """Negate each column whose largest entry is negative, as an eigenvector's sign is arbitrary."""
    largest = columns[abs(columns).argmax(axis=0), range(columns.shape[1])]
    fixed: Doubles = columns * np.where(largest < 0, -1.0, 1.0)
    return fixed
