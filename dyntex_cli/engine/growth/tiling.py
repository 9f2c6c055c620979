"""Grows a canvas from the middle outwards, tile by tile (Doretto et al. 2004, section 5).

A tile's root state follows from the border that it shares with one or two earlier tiles; its
tree then fills it in.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from dyntex_cli.engine.core.arrays import TINY, AnyArray, Floats, Indices
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.growth.frequencies import draw_codes, noise_of
from dyntex_cli.engine.growth.periodic_plus_smooth import mean_square_step
from dyntex_cli.engine.growth.quadtree import (
    DIRECTIONS,
    LEAF,
    Scale,
    Step,
    border_pixels,
    node_pixels,
)

# No Gaussian state comes near this; it stops a damaged model from growing from tile to tile.
LARGEST_STATE = 8
TRIAL_SIDE, TRIAL_FRAMES = 192, 16


class _Source:
    """The endless innovations v B of `count` nodes that share a step."""

    def __init__(
        self, step: Step, count: int, generator: np.random.Generator, backward: bool
    ) -> None:
        transition = step.transition.astype(np.float64)
        left, sizes, right = np.linalg.svd(transition.T if backward else transition)
        sizes = sizes.clip(0, 1 - 1e-5)
        # In the axes `right`, Q is diagonal. A value of `noise_of` is two of variance 1 / 2.
        self.transition = (right @ left * sizes).astype(np.float32)
        self.spreads = np.sqrt(2 * (1 - sizes**2)).astype(np.float32)
        self.innovation = (right @ step.innovation.clip(-1, 1)).astype(np.float32)
        self.inheritance = step.inheritance.clip(-1, 1).astype(np.float32)
        self.generator = generator
        self.values = generator.standard_normal((count, len(sizes)), np.float32)

    def advance(self) -> Floats:
        shape, size = self.values.shape, self.values.size
        noise = noise_of(draw_codes(self.generator, (size + 1) // 2)).view(np.float32)
        self.values = self.values @ self.transition
        self.values += noise[:size].reshape(shape) * self.spreads
        innovations: Floats = self.values @ self.innovation
        return innovations


def _select(basis: AnyArray, side: int, pixels: Indices) -> Floats:
    """The columns of a node's C that give `pixels`; (order, channels, pixels)."""
    known = node_pixels(side)
    number = np.zeros((side + 2, side + 2), np.int64)
    number[*known] = range(known.shape[1])
    columns: Floats = basis.reshape(len(basis), -1, known.shape[1])[:, :, number[*pixels]]
    return columns.astype(np.float32)


class Tiling:
    """The process for a tree on a canvas."""

    def __init__(
        self, scales: Sequence[Scale], borders: Sequence[AnyArray], canvas: Layout
    ) -> None:
        self.scales, self.borders, self.canvas = scales, borders, canvas
        self.side = LEAF << (len(scales) - 1)
        self.shape = -(-canvas.height // self.side), -(-canvas.width // self.side)
        self.tiles = self.shape[0] * self.shape[1]

    @property
    def bytes(self) -> int:
        states = sum(4**depth * len(scale.basis) for depth, scale in enumerate(self.scales))
        return 4 * self.tiles * (4 * states + 9 * self.side**2)

    def _members(self) -> list[tuple[Indices, Indices]]:
        """For each direction, its tiles and their distances from the middle, nearest first."""
        offsets = np.indices(self.shape).reshape(2, -1).T - np.array(self.shape) // 2
        distance = abs(offsets).sum(axis=1)
        order = np.argsort(distance, kind="stable")
        groups = [order[(np.sign(offsets[order]) == way).all(axis=1)] for way in DIRECTIONS]
        return [(tiles, distance[tiles]) for tiles in groups]

    def _links(self, number: int) -> list[tuple[int, Floats]]:
        """For each neighbour that a direction grows from, how many tiles back it is, and the
        matrix from its root state to its share of the border's state.
        """
        way, basis = DIRECTIONS[number], self.scales[0].basis
        parts = border_pixels(self.side, way)
        border = self.borders[number - 1].astype(np.float32)
        by_pixel = border.reshape(-1, parts[0].shape[1] + parts[1].shape[1], border.shape[1])
        readings = np.split(by_pixel, [parts[0].shape[1]], axis=1)
        links = []
        for axis, stride in enumerate((self.shape[1], 1)):
            if way[axis]:
                theirs = parts[axis].copy()
                theirs[axis] += way[axis] * self.side
                link = np.tensordot(_select(basis, self.side, theirs), readings[axis], 2)
                links.append((way[axis] * stride, link))
        return links

    def _roots(self, generator: np.random.Generator, backward: bool) -> Iterator[Floats]:
        """The root states (tiles, order) of each frame."""
        root, sources, waves = self.scales[0], [], []
        for number, (tiles, distances) in enumerate(self._members()):
            if len(tiles):
                source = _Source(root.steps[number], len(tiles), generator, backward)
                sources.append((tiles, source))
                links = self._links(number) if number else []
                for distance in np.unique(distances[distances > 0]):
                    waves.append((distance, tiles[distances == distance], links, source))
        waves.sort(key=lambda wave: wave[0])
        while True:
            states = np.empty((self.tiles, len(root.basis)), np.float32)
            for tiles, source in sources:
                states[tiles] = source.advance()
            for _, tiles, links, source in waves:
                border = np.add.reduce([states[tiles - back] @ link for back, link in links])
                states[tiles] += border.clip(-LARGEST_STATE, LARGEST_STATE) @ source.inheritance
            yield states

    def stream(self, seed: int, backward: bool) -> Iterator[Floats]:
        """The motion (channels, height, width) of each frame."""
        generator = np.random.default_rng(seed)
        levels = [
            [_Source(step, self.tiles * 4**depth, generator, backward) for step in scale.steps]
            for depth, scale in enumerate(self.scales[1:])
        ]
        own = np.indices((LEAF, LEAF)).reshape(2, -1)
        leaf = _select(self.scales[-1].basis, LEAF, own)
        channels, depth = leaf.shape[1], len(levels)
        # The leaves come as (finest quadrant, ..., coarsest quadrant, tile, channel, pixel).
        nested = (2, 2) * depth + (*self.shape, channels, LEAF, LEAF)
        down = [2 * depth, *range(2 * depth - 2, -1, -2), 2 * depth + 3]
        arranged = [2 * depth + 2, *down, *(axis + 1 for axis in down)]
        for states in self._roots(generator, backward):
            for sources in levels:
                children = [states @ source.inheritance + source.advance() for source in sources]
                states = np.concatenate(children)
            pixels = (states @ leaf.reshape(len(leaf), -1)).reshape(nested).transpose(arranged)
            whole = pixels.reshape(channels, self.shape[0] * self.side, -1)
            yield whole[:, : self.canvas.height, : self.canvas.width].clip(
                -LARGEST_STATE, LARGEST_STATE
            )

    def motion(self, item: Floats) -> Floats:
        return item


def paced(scales: tuple[Scale, ...], borders: Sequence[AnyArray], step: float) -> tuple[Scale, ...]:
    """The tree, slowed until its first channel changes by the mean square `step` a frame.

    In a clip, the changes of a node partly undo those of its parent; here they are independent,
    and add up to more. F -> I + share (F - I) scales the mean square change by `share`.
    """
    trial = Tiling(scales, borders, Layout(TRIAL_SIDE, TRIAL_SIDE, "gray")).stream(0, False)
    made = mean_square_step(np.array([frame[0] for frame in islice(trial, TRIAL_FRAMES)]), 0)
    share = min(1, step / (made + TINY))

    def slowed(part: Step) -> Step:
        transition = share * part.transition.astype(float) + (1 - share) * np.eye(
            len(part.transition)
        )
        return replace(part, transition=transition.astype(np.float16))

    return tuple(replace(scale, steps=tuple(map(slowed, scale.steps))) for scale in scales)
