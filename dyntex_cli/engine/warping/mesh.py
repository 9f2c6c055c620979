"""Smooth warps of a picture onto itself, on a mesh of bilinear cells.

A field is a complex array (..., rows, columns) with x + iy at each node, in cells. The outer
nodes lie on the picture's edge, and only slide along it.
"""

from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from dyntex_cli.engine.core.arrays import AnyArray, Floats
from dyntex_cli.engine.core.layout import Layout

Field = NDArray[np.complex64]

CELLS, SMALLEST_CELL = 2000, 4  # the latter in pixels
SQUARINGS = 5
LEAST_AREA = 0.02  # to which a warp may squeeze the corner of a cell
RELAXATIONS = 60


def mesh_shape(layout: Layout) -> tuple[int, int]:
    """The rows and columns of nodes for a picture."""
    cell = max(SMALLEST_CELL, (layout.width * layout.height / CELLS) ** 0.5)
    return max(2, round(layout.height / cell)) + 1, max(2, round(layout.width / cell)) + 1


def as_field(rows: AnyArray, shape: tuple[int, ...]) -> Field:
    """(..., 2 rows columns) of x, y, x, y, ... -> (..., rows, columns)."""
    pairs = np.ascontiguousarray(rows, np.float32)
    return pairs.view(np.complex64).reshape(*pairs.shape[:-1], *shape)


def as_rows(field: Field) -> Floats:
    """The inverse of `as_field`."""
    return field.reshape(*field.shape[:-2], -1).view(np.float32)


def nodes(shape: tuple[int, ...]) -> Field:
    """Where the nodes are at rest; (rows, columns)."""
    rows, columns = np.indices(shape[-2:], np.float32)
    return np.asarray(columns + 1j * rows, np.complex64)


def pin(field: Field) -> Field:
    """Keep the outer nodes on the edge, in place."""
    field.real[..., [0, -1]] = 0
    field.imag[..., [0, -1], :] = 0
    return field


def compose(shift: Field, then: Field) -> Field:
    """The shifts of one warp followed by another; all (frames, rows, columns)."""
    frames, rows, columns = shift.shape
    at = shift + nodes(shift.shape)
    x, y = at.real.clip(0, columns - 1), at.imag.clip(0, rows - 1)
    left, top = np.minimum(np.floor(x), columns - 2), np.minimum(np.floor(y), rows - 2)
    first = (top * columns + left).astype(np.intp)
    first += np.arange(frames)[:, None, None] * (rows * columns)
    values = then.ravel()
    a, b, c, d = (values[offset:].take(first) for offset in (0, 1, columns, columns + 1))
    x, y = x - left, y - top
    upper = a + (b - a) * x
    both: Field = shift + upper + (c + (d - c) * x - upper) * y
    return both


def half_flow(velocity: Field) -> Field:
    """The shifts of exp(velocity / 2), by scaling and squaring; (frames, rows, columns)."""
    shift = pin(velocity / np.float32(2**SQUARINGS))
    for _ in range(SQUARINGS - 1):
        shift = compose(shift, shift)
    return shift


def flow(velocity: Field) -> Field:
    """The shifts of exp(velocity): where each node drifts in unit time. They never fold.

    The flow of a smooth field is one-to-one, and exp(-velocity) undoes it. Where the mesh is too
    coarse to follow it, the nodes are relaxed.
    """
    reach = np.float32(max(velocity.shape[-2:]))
    half = half_flow(velocity * (reach / np.maximum(abs(velocity), reach)))
    shifts = compose(half, half)
    for time in np.flatnonzero(least_areas(shifts).min(axis=(1, 2)) < LEAST_AREA):
        shifts[time] = _unfolded(shifts[time])
    return shifts


def areas(shift: Field) -> Floats:
    """The Jacobian determinant at each node, but not below 0; (..., rows, columns)."""
    down, across = np.gradient(shift, axis=(-2, -1))
    determinants: Floats = ((across + 1).conj() * (down + 1j)).imag.clip(0)
    return determinants


def least_areas(shift: Field) -> Floats:
    """The least Jacobian determinant in each cell, which is at a corner; (..., cells, cells)."""
    across, down = np.diff(shift, axis=-1) + 1, np.diff(shift, axis=-2) + 1j
    sides = product((across[..., :-1, :], across[..., 1:, :]), (down[..., :-1], down[..., 1:]))
    least: Floats = np.min([(a.conj() * b).imag for a, b in sides], axis=0)
    return least


def _unfolded(shift: Field) -> Field:
    """Move the nodes of crushed cells towards their neighbours; failing that, warp less."""
    for _ in range(RELAXATIONS):
        crushed = np.pad(least_areas(shift) < LEAST_AREA, 1)
        if not crushed.any():
            return shift
        near = crushed[1:, 1:] | crushed[1:, :-1] | crushed[:-1, 1:] | crushed[:-1, :-1]
        shift = pin(shift - near * roughness(shift) / np.float32(6))
    while least_areas(shift).min() < LEAST_AREA:
        shift = shift * np.float32(0.9)
    return shift


def roughness(field: Field) -> Field:
    """L field, where field' L field is the sum of the squared differences of neighbours."""
    result = np.zeros_like(field)
    across, down = np.diff(field, axis=-1), np.diff(field, axis=-2)
    result[..., 1:] += across
    result[..., :-1] -= across
    result[..., 1:, :] += down
    result[..., :-1, :] -= down
    return result


@lru_cache(maxsize=16)
def tents(pixels: int, count: int, extent: float | None = None) -> Floats:
    """The share of each of `count` nodes in each pixel along one axis; (pixels, count).

    The nodes span `extent` pixels, by default all.
    """
    cells = ((np.arange(pixels) + 0.5) * (count - 1) / (extent or pixels)).clip(max=count - 1)
    return np.asarray((1 - abs(cells[:, None] - np.arange(count))).clip(0), np.float32)


def positions(
    shift: Field, shape: tuple[int, int], extent: tuple[float, float] | None = None
) -> tuple[Floats, Floats]:
    """The x and the y (height, width) to which a warp takes each pixel of a plane of `shape`."""
    (height, width), (rows, columns) = extent or shape, shift.shape
    down, across = tents(shape[0], rows, height), tents(shape[1], columns, width).T
    x = down @ (shift.real * np.float32(width / (columns - 1)) @ across)
    y = down @ (shift.imag * np.float32(height / (rows - 1)) @ across)
    x += np.arange(shape[1], dtype=np.float32)
    y += np.arange(shape[0], dtype=np.float32)[:, None]
    return x, y


def mesh_lines(shift: Field, layout: Layout, every: int) -> tuple[AnyArray, ...]:
    """Some rows and columns of the warped mesh, each as (points, 2) in pixels."""
    at, (rows, columns) = shift + nodes(shift.shape), shift.shape
    scale = (layout.width / (columns - 1), layout.height / (rows - 1))
    points = np.stack([at.real, at.imag], axis=-1) * scale - 0.5
    return (*points[::every], *points.swapaxes(0, 1)[::every])
