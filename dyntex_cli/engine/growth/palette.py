"""The fixed map between a clip's colours and the unit Gaussian channels that a model draws.

The linear part is colour = mean + z axes, where z has the covariance I and z[0] is luma. The
colour match is the Knothe-Rosenblatt map: z[0] takes the clip's quantile of the same rank, z[1]
that among the colours of this z[0], and z[2] that among the colours of both.
"""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from dyntex_cli.engine.core.arrays import AnyArray, Doubles, Floats, expect_shape, to_levels
from dyntex_cli.engine.core.colour import luma_weights
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.errors import InvalidModelError

Halves = NDArray[np.float16]
Painter = Callable[[Floats], NDArray[np.uint8]]  # (channels, ...) -> (planes, ...)

REACH = 3.6  # the knots of each channel run evenly from -REACH to REACH
KNOTS = (49, 7, 7)
MOST_KNOTS = 64
FAINTEST_CHANNEL = 0.1  # levels
FEWEST_COLOURS = 8  # behind each knot
# The lookup table of a painter: the step in levels along each channel, and the most cells.
CELL_LEVELS, MOST_CELLS = (0.5, 1.5, 1.5), (1023, 63, 31)


@dataclass(frozen=True)
class Palette:
    mean: Floats  # (planes,)
    axes: Floats  # (channels, planes)
    quantiles: tuple[Halves, ...]  # of channel k, at the knots of the channels 0 to k

    @property
    def channels(self) -> int:
        return len(self.axes)

    @property
    def strengths(self) -> Doubles:
        """The levels that one unit of each channel stands for; (channels,)."""
        lengths: Doubles = np.linalg.norm(self.axes.astype(np.float64), axis=1)
        return lengths

    def check(self) -> None:
        expect_shape("mean", self.mean, None)
        expect_shape("axes", self.axes, len(self.quantiles), len(self.mean))
        if not 1 <= self.channels <= len(self.mean) <= len(KNOTS):
            raise InvalidModelError("the palette has an unusable number of channels")
        knots: tuple[int, ...] = ()
        for table in self.quantiles:
            expect_shape("quantiles", table, *knots, None)
            knots = table.shape
        if max(knots) > MOST_KNOTS:
            raise InvalidModelError("the palette has too many knots")


def fit_palette(colours: AnyArray, layout: Layout) -> Palette:
    """The palette of a sample (planes, count) of a clip's colours."""
    mean = colours.mean(axis=1, dtype=np.float64)
    covariance = np.atleast_2d(np.cov(colours, bias=True))
    luma = luma_weights() if layout.pixels == "rgb" else np.eye(len(mean))[0]
    spread = np.sqrt(max(luma @ covariance @ luma, 0))
    along = covariance @ luma / spread if spread > FAINTEST_CHANNEL else 0 * mean
    variances, directions = np.linalg.eigh(covariance - np.outer(along, along))
    others = (directions * np.sqrt(variances.clip(0))).T[::-1]
    others *= np.where(others.sum(axis=1, keepdims=True) < 0, -1, 1)
    axes = np.array([along, *others])
    strong = np.linalg.norm(axes, axis=1) > FAINTEST_CHANNEL
    axes = axes[strong] if strong.any() else axes[:1]
    linear = Palette(mean.astype(np.float32), axes.astype(np.float32), ())
    tables = _conditional_quantiles(to_channels(linear, colours), KNOTS)
    return Palette(linear.mean, linear.axes, tuple(table.astype(np.float16) for table in tables))


def _conditional_quantiles(values: Floats, knots: tuple[int, ...]) -> list[Doubles]:
    """The tables of `Palette.quantiles` for values (channels, count).

    A knot holds the mean of the values whose ranks a Gaussian gives to the cell around it.
    """
    count = values.shape[1]
    ordered = values[:, np.argsort(values[0], kind="stable")]
    centres = np.linspace(-REACH, REACH, knots[0])
    edges = [0, *(round(NormalDist().cdf(z) * count) for z in (centres[1:] + centres[:-1]) / 2)]
    cells = []
    for start, stop in zip(edges, [*edges[1:], count], strict=True):
        size = min(count, max(stop - start, FEWEST_COLOURS))
        first = min(max(0, (start + stop - size) // 2), count - size)
        cells.append(ordered[:, first : first + size])
    tables = [np.array([cell[0].mean(dtype=np.float64) for cell in cells])]
    if len(values) > 1:
        inner = [_conditional_quantiles(cell[1:], knots[1:]) for cell in cells]
        tables += [np.array(table) for table in zip(*inner, strict=True)]
    return tables


def roughness_to_draw(palette: Palette, shown: Doubles) -> Doubles:
    """The mean square steps that a Gaussian first channel needs, to have `shown` once matched.

    Neighbours with the mean square step s are m + d and m - d, for independent Gaussians m and d
    of the variances 1 - s / 4 and s / 4.
    """
    table = palette.quantiles[0]
    points, steps = np.linspace(-4.5, 4.5, 121), np.geomspace(1e-6, 4, 80)
    weights = np.exp(-(points**2) / 2) / np.exp(-(points**2) / 2).sum()

    def outcome(step: float) -> float:
        drawn = np.add.outer(np.sqrt(1 - step / 4) * points, np.sqrt(step / 4) * points)
        matched = np.interp(drawn, np.linspace(-REACH, REACH, len(table)), table)
        return float(weights @ (matched - matched[:, ::-1]) ** 2 @ weights)

    outcomes = np.maximum.accumulate([outcome(step) for step in steps])
    needed: Doubles = np.interp(shown, outcomes, steps)
    return np.minimum(needed, shown)


def to_channels(palette: Palette, planes: AnyArray) -> Floats:
    """z = (colour - mean) pinv(axes); (planes, ...) -> (channels, ...)."""
    inverse = np.linalg.pinv(palette.axes).T
    channels: Floats = inverse @ (planes.reshape(len(planes), -1) - palette.mean[:, None])
    return channels.astype(np.float32, copy=False).reshape(-1, *planes.shape[1:])


def to_colours(palette: Palette, channels: AnyArray) -> Floats:
    """colour = mean + z axes; (channels, ...) -> (planes, ...), not rounded."""
    colours: Floats = palette.axes.T @ channels.reshape(len(channels), -1) + palette.mean[:, None]
    return colours.reshape(-1, *channels.shape[1:])


def painter(palette: Palette, color_match: bool) -> Painter:
    """The function from channels to 8-bit planes, with the colour match or without."""
    if not color_match:
        return lambda channels: to_levels(to_colours(palette, channels))
    cells = [
        int(min(most, 2 * REACH * strength / step + 2)) | 1
        for strength, step, most in zip(palette.strengths, CELL_LEVELS, MOST_CELLS, strict=False)
    ]
    matched = np.empty((palette.channels, *cells), np.float32)
    for channel, table in enumerate(palette.quantiles):
        fine = table.astype(np.float32)
        for count in cells[: table.ndim]:  # each pass refines the first axis and puts it last
            fine = np.tensordot(fine, _interpolation(len(fine), count), (0, 0))
        matched[channel] = fine.reshape(fine.shape + (1,) * (len(cells) - fine.ndim))
    planes = len(palette.mean)
    words = np.zeros((*cells, 4), np.uint8)  # one word a colour, so that one gather fetches it
    words[..., :planes] = np.moveaxis(to_levels(to_colours(palette, matched)), 0, -1)
    lookup = words.view(np.uint32).ravel()

    def paint(channels: Floats) -> NDArray[np.uint8]:
        index = np.zeros(channels.shape[1:], np.float32)  # exact: the table has under 2^24 cells
        for channel, count in zip(channels, cells, strict=True):
            cell = channel * np.float32((count - 1) / (2 * REACH))
            cell += count // 2
            index *= count
            index += np.rint(cell.clip(0, count - 1, out=cell), out=cell)
        colours = lookup.take(index.astype(np.intp)[..., None], mode="clip").view(np.uint8)
        return np.moveaxis(colours, -1, 0)[:planes]

    return paint


def _interpolation(knots: int, cells: int) -> Floats:
    """The weights (knots, cells) of linear interpolation between two even grids of one span."""
    distance = abs(np.arange(knots)[:, None] - np.linspace(0, knots - 1, cells))
    weights: Floats = (1 - distance).clip(0).astype(np.float32)
    return weights
