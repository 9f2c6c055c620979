"""Principal components of a clip by the Gram route, and the choice of how many to keep.

For Y (frames, samples), less its mean frame, Y Y' = V diag(s^2) V' gives the singular values s
and the time courses V of Y = V diag(s) C without a samples-sized factorisation.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from dyntex_cli.engine.core import paging
from dyntex_cli.engine.core.arrays import TINY, AnyArray, Doubles, Floats
from dyntex_cli.engine.core.colour import luma_weights
from dyntex_cli.engine.core.eigen import fix_signs, leading_eigenpairs
from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.core.parallel import parallel_map, spans, thread_count
from dyntex_cli.engine.settings import DEFAULT_ENERGY, FitOptions

Result = TypeVar("Result")

BLOCK = 2048  # samples, a whole number of the basis's cells; it stays in the processor's cache
RELEASE_EVERY = 32  # blocks
# Sums in float32 cannot tell a weaker component from rounding.
RELATIVE_ENERGY_FLOOR = 1e-8
# Past this many frames the Gram matrix, whose cost is quadratic, gives way to a sketch.
LONGEST_EXACT = 1000
SKETCH_RANK = 600
ENOUGH_SAMPLES, WIDEST_STRIDE = 250_000, 5
DETAIL_PROBES = 8192


@dataclass(frozen=True)
class Components:
    """Y - mean = time_courses diag(singular_values) C, strongest first, without C itself."""

    mean: Floats  # (samples,)
    singular_values: Doubles  # (rank,)
    time_courses: Doubles  # (frames, rank), orthonormal columns
    total_energy: float  # |Y - mean|^2


def map_blocks(
    work: Callable[[slice], Result], frames: AnyArray, host: Host, stage: str, size: int = BLOCK
) -> Iterator[Result]:
    """Yield work(columns) for each block of the columns of `frames`, in order."""
    blocks = spans(frames.shape[1], size)
    for done, result in enumerate(parallel_map(work, blocks), 1):
        if done % (RELEASE_EVERY * BLOCK // size) == 0:
            paging.release(frames)
        host.progress(stage, done, len(blocks))
        yield result


def analysis_stride(samples: int) -> int:
    """Every how many samples of a large frame tell its components about as well as all of them.

    It is odd, so that it falls in step with no pattern of fields or of a codec's blocks.
    """
    return min(WIDEST_STRIDE, samples // ENOUGH_SAMPLES | 1)


def find_components(
    frames: AnyArray, least_rank: int = 0, host: Host = SILENT, stride: int = 1
) -> Components:
    """The thin SVD of frames (frames, samples), less their mean.

    A long clip is projected onto the span of `SKETCH_RANK` evenly spaced frames (or of
    `least_rank`, if more), which costs time linear in its length. With `stride`, the sums are
    estimated from every so many samples.
    """
    count, samples = frames.shape
    rank = max(SKETCH_RANK, least_rank + 1)
    exact = count <= max(LONGEST_EXACT, rank * 3 // 2)
    anchors = np.linspace(0, count - 1, count if exact else rank).round().astype(np.int64)
    host.require_memory(count * (len(anchors) * (40 + 8 * thread_count()) + BLOCK * 8))
    mean = np.empty(samples, np.float32)

    def products(columns: slice) -> tuple[Floats, float]:
        mean[columns] = frames[:, columns].mean(axis=0, dtype=np.float32 if exact else np.float64)
        block = frames[:, columns][:, ::stride].astype(np.float32)
        block -= mean[columns][::stride]
        if exact:
            gram = block @ block.T
            return gram, float(np.trace(gram, dtype=np.float64))
        return block @ block[anchors].T, float(np.einsum("ij,ij->i", block, block).sum(dtype=float))

    gram, total = np.zeros((count, len(anchors))), 0.0
    for part, energy in map_blocks(products, frames, host, "analysing", BLOCK * stride):
        gram += part
        total += stride * energy
    gram *= stride
    energies, courses = leading_eigenpairs(gram[anchors], RELATIVE_ENERGY_FLOOR)
    if not exact:  # Nystrom: the coordinates of all frames in the anchors' span, diagonalised
        coordinates = gram @ (courses / np.sqrt(energies + TINY))
        energies, axes = leading_eigenpairs(coordinates.T @ coordinates, RELATIVE_ENERGY_FLOOR)
        courses = coordinates @ (axes / np.sqrt(energies + TINY))
    rank = max(1, min(len(energies), count - 1, samples))
    return Components(mean, np.sqrt(energies[:rank]), fix_signs(courses[:, :rank]), total)


def energy_curve(components: Components) -> Doubles:
    """The share of |Y - mean|^2 that the first 1, 2, ... components hold; (rank,)."""
    return _share(components.singular_values**2, components.total_energy)


def motion_and_detail_curves(
    components: Components, frames: AnyArray, layout: Layout
) -> tuple[Doubles, Doubles]:
    """The shares of the energy of the differences in time, and in space, that the first 1, 2, ...
    components hold; each (rank,). Both are measured on luma plus any alpha, at a sample of the
    pixels.
    """
    pixels = layout.width * layout.height
    here = np.random.default_rng(0).choice(pixels, min(pixels, DETAIL_PROBES), replace=False)
    here.sort()
    across = np.minimum(here + 1, here - here % layout.width + layout.width - 1)
    down = np.where(here + layout.width < pixels, here + layout.width, here)
    beside = np.where(np.arange(len(here)) % 2 == 0, across, down)
    weights = luma_weights() if layout.pixels == "rgb" else np.ones(1, np.float32)
    if layout.alpha:
        weights = np.append(weights, np.float32(1))
    courses = components.time_courses.astype(np.float32)

    def probe(where: AnyArray) -> Floats:
        values = np.zeros((len(frames), len(where)), np.float32)
        for plane, weight in enumerate(weights):
            at = where + plane * pixels
            values += weight * (frames[:, at] - components.mean[at])
        return values

    def energies(part: slice) -> Doubles:
        """A row for motion and one for detail: each component's energy, and last the total."""
        values = probe(here[part])
        gradients = probe(beside[part]) - values
        paging.release(frames)
        each = [np.sum((courses.T @ rows) ** 2, axis=1) for rows in (values, gradients)]
        totals = [np.sum(np.diff(values, axis=0) ** 2), np.sum(gradients**2)]
        return np.column_stack([each, totals]).astype(np.float64)

    sums = np.sum(list(parallel_map(energies, spans(len(here), 512))), axis=0)
    (motion, detail), (all_motion, all_detail) = sums[:, :-1], sums[:, -1]
    motion *= np.sum(np.diff(components.time_courses, axis=0) ** 2, axis=0)
    if courses.shape[1] == len(frames) - 1:
        all_motion = float(motion.sum())  # the sum above leaves out cross terms
    return _share(motion, all_motion), _share(detail, all_detail)


def _share(parts: Doubles, total: float) -> Doubles:
    return np.minimum(np.cumsum(parts) / total, 1) if total > 0 else np.ones(len(parts))


def choose_order(components: Components, options: FitOptions, *also_kept: Doubles) -> int:
    """The order that `options` asks for. By default it is the least that holds `DEFAULT_ENERGY`,
    raised until each curve of `also_kept` reaches that share too.
    """
    values = components.singular_values
    if options.order is not None:
        order = options.order
    elif options.cutoff is not None:
        order = int(np.sum(values >= options.cutoff * values[0]))
    elif options.energy == 1:
        order = len(values)
    else:
        order = int(np.searchsorted(energy_curve(components), options.energy or DEFAULT_ENERGY)) + 1
        if options.energy is None:
            needed = (int(np.searchsorted(c, DEFAULT_ENERGY)) + 1 for c in also_kept)
            order = max([order, *needed])
    return max(1, min(order, len(values)))
