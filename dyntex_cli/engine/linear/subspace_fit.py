"""Fits a `Subspace` to frames: the order, and the basis images of the leading components."""

import numpy as np

from dyntex_cli.engine.core import paging
from dyntex_cli.engine.core.arrays import AnyArray, Floats
from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.linear.pca import (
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
from dyntex_cli.engine.linear.quantisation import cell_count, cells_of, quantise
from dyntex_cli.engine.linear.subspace import Subspace
from dyntex_cli.engine.settings import FitOptions
from dyntex_cli.messages import learning as messages

POOR_FIT = 0.8  # share of the motion or detail below which a default order earns a warning


def fit_subspace(
    frames: AnyArray, layout: Layout | None, options: FitOptions, host: Host = SILENT
) -> tuple[Subspace, Floats]:
    """Fit Y = mean + X C to frames Y (frames, samples); give the subspace and X (frames, order)."""
    return build_subspace(frames, *leading_components(frames, layout, options, host), host)


def leading_components(
    frames: AnyArray, layout: Layout | None, options: FitOptions, host: Host
) -> tuple[Components, int]:
    """The principal components of frames (frames, samples), and how many of them to keep.

    Without a `layout` the rows are not pictures, and the default order goes by energy alone.
    """
    components = find_components(frames, options.order or 0, host, analysis_stride(frames.shape[1]))
    by_default = options.order is options.energy is options.cutoff is None
    curves = motion_and_detail_curves(components, frames, layout) if layout and by_default else ()
    order = choose_order(components, options, *curves)
    if options.order is not None and order < options.order:
        host.warn(messages.order_lowered(options.order, order))
    if options.energy and energy_curve(components)[order - 1] < options.energy - 1e-3:
        host.warn(messages.energy_not_reached(order))
    kept = min((float(curve[order - 1]) for curve in curves), default=1)
    if kept < POOR_FIT:
        host.warn(messages.detail_lost(order, kept))
    return components, order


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
        basis[:, columns], scales[:, cells_of(columns)] = quantise(rows)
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
