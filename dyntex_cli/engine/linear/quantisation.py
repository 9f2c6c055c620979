"""Block floating point for basis images: eight bits a value, and one scale for each cell."""

import numpy as np
from numpy.typing import NDArray

from dyntex_cli.engine.core.arrays import TINY, AnyArray, Floats

# Samples that share a scale. With more, a flame coarsens the still background in the same rows.
CELL = 64


def cell_count(samples: int) -> int:
    return -(-samples // CELL)


def in_cells(rows: AnyArray) -> AnyArray:
    """(rows, columns) -> (rows, cells, CELL), filled up with zeros."""
    if spare := -rows.shape[1] % CELL:
        rows = np.pad(rows, [(0, 0), (0, spare)])
    return rows.reshape(len(rows), rows.shape[1] // CELL, CELL)


def quantise(rows: Floats) -> tuple[NDArray[np.int8], Floats]:
    """(rows, columns) -> whole numbers up to 127 in size, and their scales (rows, cells)."""
    cells = in_cells(rows)
    work = abs(cells)
    # Positive floats are ordered like their bits, and the maximum of integers is far quicker.
    largest = np.maximum.reduceat(work.view(np.int32).ravel(), np.arange(0, work.size, CELL))
    scale = largest.view(np.float32).reshape(cells.shape[:2]) / np.float32(127)
    np.multiply(cells, 1 / np.maximum(scale, np.float32(TINY))[..., None], out=work)
    whole = np.rint(work, out=work).astype(np.int8).reshape(len(rows), scale.shape[1] * CELL)
    return whole[:, : rows.shape[1]], scale


def cells_of(columns: slice) -> slice:
    return slice(columns.start // CELL, cell_count(columns.stop))
