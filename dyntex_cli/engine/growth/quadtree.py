"""The dynamic multiscale model of Doretto, Jones and Soatto (2004), and its closed-form fit.

v(s, t + 1) = F v(s, t) + u(s, t),  u ~ N(0, Q)
x(s, t) = A x(parent of s, t) + B v(s, t)
y(s, t) = C x(s, t)

A node is a square. Its y are the pixels on the lines, two thick, that frame it and cut it in four;
a leaf's y are all its pixels. States are rows, and each x and v has the covariance I, so that
Q = I - F' F. Every position in the clip serves as a sample of every node, so the products of
the paper's data matrices are entries of the clip's covariance function.
"""

from dataclasses import dataclass

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray, Doubles, Indices, expect_shape
from dyntex_cli.engine.core.eigen import leading_eigenpairs
from dyntex_cli.engine.growth.covariances import taper
from dyntex_cli.engine.growth.palette import Halves
from dyntex_cli.engine.settings import DEFAULT_ENERGY, FitOptions
from dyntex_cli.errors import InvalidModelError

LEAF, MOST_SCALES = 8, 3
# The tile doubles at each of these sizes of clip. A model grows with the square of its tile.
SIDES_FOR_MORE_SCALES = 24, 192
QUADRANTS = ((0, 0), (0, 1), (1, 0), (1, 1))
# The way (down, right) in which a tile lies from those it is grown from; the first has none.
DIRECTIONS = ((0, 0), (-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))
# By default a component is also kept if it passes this share of the step between neighbours,
# as what a state leaves out shows as a seam between its children.
VISIBLE_SHARE = 0.25
ROUNDING_VARIANCE = 0.05  # levels squared; 8-bit samples hold nothing finer


@dataclass(frozen=True)
class Step:
    """How a state follows from that of its parent or its border."""

    inheritance: Halves  # A (given order, order)
    innovation: Halves  # B (noise order, order)
    transition: Halves  # F (noise order, noise order)

    def check_orders(self, given: int, order: int) -> None:
        expect_shape("innovation", self.innovation, None, order)
        noise_order = len(self.innovation)
        expect_shape("transition", self.transition, noise_order, noise_order)
        if self.inheritance.shape != (given, order) or noise_order > order:
            raise InvalidModelError("a step of the tree has inconsistent shapes")


@dataclass(frozen=True)
class Scale:
    basis: Halves  # C (order, channels x pixels), a channel at a time
    steps: tuple[Step, ...]  # one for each of `DIRECTIONS` at the root, else of `QUADRANTS`


def node_pixels(side: int) -> Indices:
    """The rows and columns (2, pixels) of y for a node that covers 0 to side - 1, row by row."""
    places = np.indices((side + 2, side + 2)).reshape(2, -1) - 1
    on_line = ((places + 1) % (side // 2) < 2).any(axis=0)
    pixels: Indices = places if side == LEAF else places[:, on_line]
    return pixels


def border_pixels(side: int, direction: tuple[int, int]) -> list[Indices]:
    """The pixels that a tile shares with the tile before it in its column, then in its row."""
    pixels = node_pixels(side)
    shared, parts = np.zeros(pixels.shape[1], bool), []
    for along, way in zip(pixels, direction, strict=True):
        edge = ((along <= 0) & (way > 0)) | ((along >= side - 1) & (way < 0))
        parts.append(pixels[:, edge & ~shared])
        shared |= edge
    return parts


@dataclass(frozen=True)
class _State:
    """x = y reading, for the values y in levels at `pixels`."""

    pixels: Indices
    reading: Doubles  # (channels x pixels, order)
    spreads: Doubles  # (order,): the levels that a unit of x stands for


class _Learner:
    """Fits states and steps to a covariance (2 lags, channels, channels, rows, columns)."""

    def __init__(self, covariance: Doubles, options: FitOptions) -> None:
        self.covariance, self.options = covariance, options
        luma = covariance[:, 0, 0]
        nearest = max(luma[1, 0, 0], luma[0, 1, 0], luma[0, 0, 1])
        self.visible = max(VISIBLE_SHARE * 2 * (luma[0, 0, 0] - nearest), ROUNDING_VARIANCE)

    def between(self, later: Indices, earlier: Indices, lag: int) -> Doubles:
        """E y(later, t + lag)' y(earlier, t)."""
        down, across = later[:, :, None] - earlier[:, None]
        blocks = self.covariance[lag][:, :, down, across].swapaxes(1, 2)
        channels = len(blocks)
        return np.reshape(blocks, (channels * later.shape[1], channels * earlier.shape[1]))

    def components(
        self, covariance: Doubles, whole: Doubles | None = None
    ) -> tuple[Doubles, Doubles]:
        """The standard deviations and directions that the options keep.

        For a residual, `whole` holds the variances of its state, against which it is measured.
        """
        values, vectors = leading_eigenpairs(covariance)
        options, measure = self.options, values if whole is None else whole
        if options.order is not None:
            order = options.order
        elif options.cutoff is not None:
            order = int(np.sum(values >= options.cutoff**2 * measure[0]))
        else:
            lost = (1 - (options.energy or DEFAULT_ENERGY)) * measure.sum()
            order = int(np.sum(np.cumsum(values[::-1]) > lost))
            if options.energy is None:
                order = max(order, int(np.sum(values > self.visible)))
        if whole is not None:
            order = min(order, options.noise_order or order)
        order = max(1, min(order, int(np.sum(values > 1e-7 * measure[0] + 1e-9))))
        vectors = vectors[:, :order]
        # Fixing each sign makes models agree between machines.
        vectors = vectors * np.sign(vectors[abs(vectors).argmax(axis=0), range(order)])
        return np.sqrt(values[:order]), vectors

    def state(self, pixels: Indices) -> _State:
        spreads, directions = self.components(self.between(pixels, pixels, 0))
        return _State(pixels, directions / np.maximum(spreads, 1e-5), spreads)

    def joint(self, later: _State, earlier: _State, lag: int) -> Doubles:
        return later.reading.T @ self.between(later.pixels, earlier.pixels, lag) @ earlier.reading

    def step(self, given: _State, state: _State, persistence: Doubles) -> Step:
        """Regress `state` on `given`. `persistence` is E x(t + 1)' x(t) of `state`.

        A = E given' x; the residual r = x - given A has the components v, and F = E v(t)' v(t+1).
        """
        inheritance = self.joint(given, state, 0)
        residual = np.eye(len(state.spreads)) - inheritance.T @ inheritance
        lagged = (
            persistence
            - self.joint(state, given, 1) @ inheritance
            - inheritance.T
            @ (self.joint(given, state, 1) - self.joint(given, given, 1) @ inheritance)
        )
        weights = np.maximum(state.spreads, 1e-5)
        in_levels = weights[:, None] * residual * weights
        spreads, directions = self.components(in_levels, state.spreads**2)
        reading = weights[:, None] * directions / np.maximum(spreads, 1e-5)
        innovation = spreads[:, None] * directions.T / weights
        matrices = inheritance, innovation, (reading.T @ lagged @ reading).T
        return Step(*(matrix.clip(-1, 1).astype(np.float16) for matrix in matrices))


def fit_tree(
    covariance: AnyArray, strengths: Doubles, options: FitOptions
) -> tuple[tuple[Scale, ...], tuple[Halves, ...]]:
    """The scales, root first, and for each direction the map from border pixels to their state.

    `covariance` (2, channels, channels, rows, columns) is periodic, with offset 0 first.
    """
    shortest = min(covariance.shape[3:])
    side = LEAF << sum(shortest >= least for least in SIDES_FOR_MORE_SCALES)
    offsets = np.fft.ifftshift(np.arange(-side - 1, side + 2))
    for axis in (-2, -1):
        size = covariance.shape[axis]
        covariance = covariance.take(offsets, axis, mode="wrap")
        if size < 2 * side:  # or a clip smaller than a tile would repeat within it
            covariance = covariance * taper(offsets, size).reshape(-1, *(1,) * (-1 - axis))
    strengths = np.maximum(strengths, 1e-3)
    learner = _Learner(covariance * np.outer(strengths, strengths)[:, :, None, None], options)

    def levels(state: _State) -> Doubles:
        return strengths.repeat(state.pixels.shape[1])[:, None]

    givens = [_State(np.zeros((2, 0), np.int64), np.zeros((0, 0)), np.zeros(0))]
    givens += [learner.state(np.hstack(border_pixels(side, way))) for way in DIRECTIONS[1:]]
    borders = tuple(_halves(given.reading * levels(given)) for given in givens[1:])
    scales = []
    while side >= LEAF:
        state = learner.state(node_pixels(side))
        persistence = learner.joint(state, state, 1)
        steps = tuple(learner.step(given, state, persistence) for given in givens)
        scales.append(Scale(_halves((state.reading * state.spreads**2 / levels(state)).T), steps))
        side //= 2
        corners = side * np.array(QUADRANTS)[:, :, None]
        givens = [_State(state.pixels - at, state.reading, state.spreads) for at in corners]
    return tuple(scales), borders


def _halves(values: Doubles) -> Halves:
    largest = float(np.finfo(np.float16).max)
    return values.clip(-largest, largest).astype(np.float16, order="C")
