"""Learns a shape model (problem 1.8), by turns: the templates for the warps, then the warps.

Frame t is its template bent by the flow of a velocity: y[t] = T[t] o exp(-v[t]). Both T and v
lie in subspaces. The turns run on small copies of the frames.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from dyntex_cli.engine.core import paging
from dyntex_cli.engine.core.arrays import TINY, AnyArray, Floats, Frames
from dyntex_cli.engine.core.colour import yuv_transform
from dyntex_cli.engine.core.host import Host
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.core.parallel import parallel_map, spans
from dyntex_cli.engine.linear.pca import Components, choose_order, find_components
from dyntex_cli.engine.linear.subspace import expand
from dyntex_cli.engine.linear.subspace_fit import build_subspace
from dyntex_cli.engine.settings import FitOptions
from dyntex_cli.engine.warping import elastic, mesh
from dyntex_cli.engine.warping.mesh import Field
from dyntex_cli.engine.warping.resample import bend_frame, resize

APPEARANCE_CUTOFF, SHAPE_CUTOFF = 0.01, 0.03  # the paper's
CHROMA_WEIGHT = 2.0  # colour shows where a thing is, and brightness also how it is lit
STIFFNESS = 0.06  # times the variance of the parts that move
# The more the templates can explain, the less the warps should: past this order they stiffen.
USUAL_ORDER = 25
CHUNK = 16  # frames
BYTES_PER_NODE = 120  # for each frame


@dataclass(frozen=True)
class Stage:
    rounds: int
    cell: int  # pixels
    order: int | None  # the most principal templates; None for as many as the model will have
    together: bool  # whether the warps keep to their subspace


# At first there is only the mean, which is blurred just where things move, and so draws them in.
STAGES = (Stage(8, 2, 0, False), Stage(3, 2, 4, False), Stage(4, 4, None, True))


def count_above(components: Components, cutoff: float) -> int:
    """How many singular values are at least `cutoff` times the root of the rows' total energy."""
    mean = components.mean.astype(np.float64)
    energy = components.total_energy + len(components.time_courses) * float(mean @ mean)
    return max(1, int(np.sum(components.singular_values >= cutoff * np.sqrt(energy) + TINY)))


def appearance_order(components: Components, options: FitOptions) -> int:
    """The number of principal templates: as asked, or by the paper's threshold."""
    if options.order is options.energy is options.cutoff is None:
        return count_above(components, APPEARANCE_CUTOFF)
    return choose_order(components, options)


def shape_order(components: Components, options: FitOptions) -> int:
    """The number of principal warps: as asked, or by the paper's threshold."""
    asked = options.shape_order or count_above(components, SHAPE_CUTOFF)
    return min(asked, len(components.singular_values))


def small_image(frame: AnyArray, layout: Layout, shape: tuple[int, ...], cell: int) -> AnyArray:
    """A frame with `cell` pixels to each cell of a mesh; (height, width, channels)."""
    size = ((shape[1] - 1) * cell, (shape[0] - 1) * cell)
    return np.stack([resize(plane, size) for plane in layout.split(frame)], axis=-1)


def weighted(images: AnyArray, layout: Layout) -> Floats:
    """Small images (..., channels) as brightness, colour with its weight, and any alpha."""
    mixing = np.eye(images.shape[-1])
    if layout.pixels != "gray":
        mixing[1:3] *= CHROMA_WEIGHT
    if layout.pixels == "rgb":
        mixing[:3, :3] @= yuv_transform(layout)[0]
    rows = np.asarray(images, np.float32).reshape(-1, 1, images.shape[-1])
    mixed: Floats = cv2.transform(rows, mixing).reshape(images.shape).astype(np.float32, copy=False)
    return mixed


def learn_warps(
    frames: Frames, layout: Layout, options: FitOptions, plain: Components, host: Host
) -> tuple[Field, int, float]:
    """Return the velocities (frames, rows, columns), their order, and the mesh's stiffness.

    `plain` are the components of the frames as they are.
    """
    shape, order = mesh.mesh_shape(layout), appearance_order(plain, options)
    host.require_memory(len(frames) * shape[0] * shape[1] * BYTES_PER_NODE)
    velocity, rank = np.zeros((len(frames), *shape), np.complex64), 0
    stiffness = _stiffness(frames, layout, shape) * max(1, order / USUAL_ORDER) ** 2
    done, total = 0, len(frames) * sum(stage.rounds for stage in STAGES)
    for stage in STAGES:
        images = _small_images(frames, layout, shape, stage.cell, host)
        most = order if stage.order is None else min(order, stage.order)
        for _ in range(stage.rounds):
            parts = []
            for part in _turn(images, layout, velocity, most, stiffness, host):
                parts.append(part)
                done += len(part[1])
                host.progress("learning the warps", done, total)
            free = np.concatenate([moved for _, moved in parts])
            if stage.together:
                components = find_components(mesh.as_rows(free), options.shape_order or 0)
                rank = rank or shape_order(components, options)
                courses = np.column_stack([np.ones(len(free)), components.time_courses[:, :rank]])
                springs = elastic.joined([springs for springs, _ in parts])
                basis = np.linalg.qr(courses)[0].astype(np.float32)
                free = elastic.relax_together(springs, velocity, free, stiffness, basis)
            velocity = free
    return velocity, rank, stiffness


def straighten(frames: Frames, layout: Layout, velocity: Field, host: Host) -> Frames:
    """The templates y[t] o exp(v[t]); (frames, samples)."""
    templates = host.allocate(frames.shape, np.uint8)

    def fill(part: slice) -> int:
        for time, shift in enumerate(mesh.flow(velocity[part]), part.start):
            templates[time] = bend_frame(frames[time], layout, shift)
        return int(part.stop)

    for done in parallel_map(fill, spans(len(frames), CHUNK)):
        paging.release(frames)
        paging.release(templates)
        host.progress("straightening", done, len(frames))
    return templates


def _small_images(
    frames: Frames, layout: Layout, shape: tuple[int, int], cell: int, host: Host
) -> AnyArray:
    first = small_image(frames[0], layout, shape, cell)
    images = host.allocate((len(frames), *first.shape), np.uint8)
    for time, frame in enumerate(frames):
        images[time] = small_image(frame, layout, shape, cell)
        paging.release(frames)
    return images


def _stiffness(frames: Frames, layout: Layout, shape: tuple[int, int]) -> float:
    sample = [small_image(frame, layout, shape, 2) for frame in frames[:: -(-len(frames) // 32)]]
    variance = weighted(np.array(sample), layout).var(axis=0).sum(axis=-1, dtype=np.float64)
    return STIFFNESS * (1 + float(np.sum(variance**2) / (variance.sum() + TINY)))


def _turn(
    images: AnyArray, layout: Layout, velocity: Field, order: int, stiffness: float, host: Host
) -> Iterator[tuple[elastic.Springs, Field]]:
    """Fit templates to the straightened images; then yield springs and new velocities by chunks."""
    straight, half = host.allocate(images.shape, np.uint8), np.empty_like(velocity)
    chunks = spans(len(images), CHUNK)

    def fill(part: slice) -> None:
        half[part] = mesh.half_flow(velocity[part])
        for time, shift in enumerate(mesh.compose(half[part], half[part]), part.start):
            straight[time] = elastic.bent(images[time], shift)

    list(parallel_map(fill, chunks))
    rows = straight.reshape(len(images), -1)
    if order:
        components = find_components(rows, order)
        rank = min(order, len(components.singular_values))
        subspace, states = build_subspace(rows, components, rank)
    else:
        mean = rows.mean(axis=0, dtype=np.float32)

    def step(part: slice) -> tuple[elastic.Springs, Field]:
        chunk = images[part]
        templates = expand(subspace, states[part]) if order else np.tile(mean, (len(chunk), 1))
        pair = weighted(chunk, layout), weighted(templates.reshape(chunk.shape), layout)
        springs = elastic.linearise(*pair, velocity[part], half[part])
        return springs, elastic.relax(springs, velocity[part], stiffness)

    return parallel_map(step, chunks)
