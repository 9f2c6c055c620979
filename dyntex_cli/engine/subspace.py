"""The appearance half of a linear model: y = mean + C' x, with C in eight bits a value."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from dyntex_cli.engine import paging
from dyntex_cli.engine.arrays import TINY, AnyArray, Doubles, Floats, Frames, expect_shape
from dyntex_cli.engine.batches import batch_size
from dyntex_cli.engine.components import (
    BLOCK,
    RELEASE_EVERY,
    Components,
    analysis_stride,
    choose_order,
    energy_curve,
    find_components,
    map_blocks,
    motion_and_detail_curves,
)
from dyntex_cli.engine.host import SILENT, Host
from dyntex_cli.engine.layout import Layout
from dyntex_cli.engine.parallel import spans
from dyntex_cli.engine.settings import FitOptions
from dyntex_cli.errors import InvalidModelError

# Samples that share a scale. With more, a flame coarsens the still background in the same rows.
CELL = 64
# A batch is large, to spread the cost of unpacking the basis, but never most of memory.
LARGEST_BATCH, BATCH_BYTES = 160, 176 * 2**20
EFFICIENT_BATCH, LARGEST_BATCH_BYTES = 48, 640 * 2**20
POOR_FIT = 0.8  # share of the motion or detail below which a default order earns a warning


@dataclass(frozen=True)
class Subspace:
    """The mean frame and the orthonormal rows C[k, i] = basis[k, i] basis_scale[k, i // CELL]."""

    mean: Floats  # (samples,)
    basis: NDArray[np.int8]  # (order, samples)
    basis_scale: Floats  # (order, cells)
    singular_values: Floats  # (rank,), of the dropped components too
    total_energy: float  # of the clip, less its mean
    noise_variance: float  # R = noise_variance I: the mean square of what the order drops

    @property
    def order(self) -> int:
        return len(self.basis)

    @property
    def energy_curve(self) -> Doubles:
        """The share of the clip's energy that the first 1, 2, ... components hold; (rank,)."""
        held = np.cumsum(self.singular_values.astype(np.float64) ** 2)
        return np.minimum((held + TINY) / (self.total_energy + TINY), 1)

    def check(self) -> None:
        expect_shape("mean", self.mean, None)
        expect_shape("basis", self.basis, None, len(self.mean))
        expect_shape("basis_scale", self.basis_scale, self.order, cell_count(len(self.mean)))
        expect_shape("singular_values", self.singular_values, None)
        if len(self.singular_values) < self.order:
            raise InvalidModelError("there are fewer singular values than components")
        if min(self.total_energy, self.noise_variance) < 0:
            raise InvalidModelError("an energy is negative")


def fit_subspace(
    frames: AnyArray, layout: Layout | None, options: FitOptions, host: Host = SILENT
) -> tuple[Subspace, Floats]:
    """Fit Y = mean + X C to frames Y (frames, samples); return the subspace and X (frames, order).

    Without a `layout` the rows are not pictures, and the default order goes by energy alone.
    """
    components = find_components(frames, options.order or 0, host, analysis_stride(frames.shape[1]))
    by_default = options.order is options.energy is options.cutoff is None
    curves = motion_and_detail_curves(components, frames, layout) if layout and by_default else ()
    order = choose_order(components, options, *curves)
    if options.order is not None and order < options.order:
        host.warn(f"--order {options.order} is more than the clip holds; using order {order}")
    if options.energy and energy_curve(components)[order - 1] < options.energy - 1e-3:
        host.warn(f"order {order} does not reach --energy on so long a clip; give a high --order")
    kept = min((float(curve[order - 1]) for curve in curves), default=1)
    if kept < POOR_FIT:
        host.warn(
            f"order {order} keeps only {kept:.0%} of the motion or detail of so long a clip; "
            "give a higher --order or a lower --max-frames"
        )
    return build_subspace(frames, components, order, host)


def basis_block(frames: AnyArray, components: Components, order: int, columns: slice) -> Floats:
    """C = diag(1 / s) V' (Y - mean) on some columns, unquantised; (order, columns)."""
    return _basis_block(frames, components.mean, _basis_weights(components, order), columns)


def _basis_weights(components: Components, order: int) -> Floats:
    values = components.singular_values[:order]
    inverse = np.divide(1, values, out=np.zeros(order), where=values > 0)
    return np.ascontiguousarray((components.time_courses[:, :order] * inverse).T, np.float32)


def _basis_block(frames: AnyArray, mean: Floats, weights: Floats, columns: slice) -> Floats:
    block = frames[:, columns].astype(np.float32)
    block -= mean[columns]
    return weights @ block


def cell_count(samples: int) -> int:
    return -(-samples // CELL)


def _in_cells(rows: AnyArray) -> AnyArray:
    """(rows, columns) -> (rows, cells, CELL), filled up with zeros."""
    if spare := -rows.shape[1] % CELL:
        rows = np.pad(rows, [(0, 0), (0, spare)])
    return rows.reshape(len(rows), rows.shape[1] // CELL, CELL)


def quantise(rows: Floats) -> tuple[NDArray[np.int8], Floats]:
    """(rows, columns) -> whole numbers up to 127 in size, and their scales (rows, cells)."""
    cells = _in_cells(rows)
    work = abs(cells)
    # Positive floats are ordered like their bits, and the maximum of integers is far quicker.
    largest = np.maximum.reduceat(work.view(np.int32).ravel(), np.arange(0, work.size, CELL))
    scale = largest.view(np.float32).reshape(cells.shape[:2]) / np.float32(127)
    np.multiply(cells, 1 / np.maximum(scale, np.float32(TINY))[..., None], out=work)
    whole = np.rint(work, out=work).astype(np.int8).reshape(len(rows), scale.shape[1] * CELL)
    return whole[:, : rows.shape[1]], scale


def _cells_of(columns: slice) -> slice:
    return slice(columns.start // CELL, cell_count(columns.stop))


def build_subspace(
    frames: AnyArray, components: Components, order: int, host: Host = SILENT
) -> tuple[Subspace, Floats]:
    """The subspace of the first `order` components, and the states X = V diag(s)."""
    count, samples = frames.shape
    weights = _basis_weights(components, order)
    basis = host.allocate((order, samples), np.int8)
    scales = host.allocate((order, cell_count(samples)), np.float32)

    def store(columns: slice) -> None:
        rows = _basis_block(frames, components.mean, weights, columns)
        basis[:, columns], scales[:, _cells_of(columns)] = quantise(rows)
        if columns.start % (BLOCK * RELEASE_EVERY) == 0:
            paging.release(basis)

    for _ in map_blocks(store, frames, host, "building the basis"):
        pass
    values = components.singular_values
    dropped = max(0.0, components.total_energy - float(np.sum(values[:order] ** 2)))
    subspace = Subspace(
        components.mean,
        basis,
        scales,
        values.astype(np.float32),
        components.total_energy,
        dropped / (count * samples),
    )
    return subspace, (components.time_courses[:, :order] * values[:order]).astype(np.float32)


def dense_basis(
    subspace: Subspace, rows: slice = slice(None), columns: slice | None = None
) -> Floats:
    """Some rows of C in floating point, on columns that start at a cell; (rows, columns)."""
    columns = columns or slice(0, len(subspace.mean))
    cells = _in_cells(subspace.basis[rows, columns].astype(np.float32))
    cells *= subspace.basis_scale[rows, _cells_of(columns), None]
    return cells.reshape(len(cells), cells.shape[1] * CELL)[:, : columns.stop - columns.start]


def project(subspace: Subspace, frames: AnyArray) -> Floats:
    """x = C (y - mean) for frames (frames, samples); (frames, order)."""

    def part(columns: slice) -> Floats:
        centred = frames[:, columns].astype(np.float32) - subspace.mean[columns]
        return centred @ dense_basis(subspace, columns=columns).T

    states = np.zeros((len(frames), subspace.order))
    for share in map_blocks(part, subspace.basis, SILENT, "projecting"):
        states += share
    return states.astype(np.float32)


def expand(subspace: Subspace, states: AnyArray) -> Floats:
    """y = mean + C' x for states (frames, order); (frames, samples), not rounded."""
    single = np.asarray(states, np.float32)
    parts = [single @ dense_basis(subspace, columns=c) for c in spans(len(subspace.mean), BLOCK)]
    values: Floats = np.concatenate(parts, axis=1) + subspace.mean
    return values


def render(subspace: Subspace, states: AnyArray) -> Frames:
    """`expand`, rounded to 8-bit levels one block at a time; (frames, samples)."""
    single = np.asarray(states, np.float32)
    frames = np.empty((len(states), len(subspace.mean)), np.uint8)

    def fill(columns: slice) -> None:
        values = single @ dense_basis(subspace, columns=columns)
        values += subspace.mean[columns] + np.float32(0.5)
        frames[:, columns] = np.clip(values, 0, 255, out=values)

    for _ in map_blocks(fill, subspace.basis, SILENT, "rendering"):
        pass
    return frames


def rendering_bytes(samples: int) -> int:
    """The memory of `render_stream`: one batch being made, and one being written."""
    return 2 * samples * _largest_batch(samples)


def _largest_batch(samples: int) -> int:
    efficient = min(EFFICIENT_BATCH, LARGEST_BATCH_BYTES // samples)
    return min(LARGEST_BATCH, max(1, efficient, BATCH_BYTES // samples))


def batch_states(states: Iterable[AnyArray], samples: int) -> Iterator[Floats]:
    """Group states (order,) into batches (frames, order) of a size that renders quickly."""
    stream = iter(states)
    while batch := list(islice(stream, batch_size(_largest_batch(samples)))):
        yield np.array(batch, np.float32)


def render_stream(subspace: Subspace, states: Iterable[AnyArray]) -> Iterator[Frames]:
    """Render a stream of states (order,) as batches of frames."""
    return (render(subspace, batch) for batch in batch_states(states, len(subspace.mean)))
