"""What the growing kinds share: the colours of a clip, and the texture of its mean frame.

A frame is palette(backdrop + motion). The backdrop is a still random-phase texture, and the
motion is the stationary process that each kind models in its own way.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dyntex_cli.engine.core import paging
from dyntex_cli.engine.core.arrays import TINY, AnyArray, Doubles, Floats, Frames, expect_shape
from dyntex_cli.engine.core.host import Host
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.core.parallel import spans
from dyntex_cli.engine.growth import textons
from dyntex_cli.engine.growth.frequencies import to_pixels
from dyntex_cli.engine.growth.palette import (
    Halves,
    Palette,
    fit_palette,
    roughness_to_draw,
    to_channels,
)
from dyntex_cli.engine.growth.periodic_plus_smooth import mean_square_step, periodic_spectrum
from dyntex_cli.errors import InvalidModelError

COLOUR_SAMPLES = 250_000
LARGEST_RADIUS = 127  # of any texton
# A large clip is learned from a few blocks of it, which bounds time and memory.
BLOCK_SIDE, BLOCK_FRAMES, MOST_BLOCKS = 192, 128, 8
BYTES_PER_BLOCK_PIXEL, BYTES_PER_FRAME_PIXEL = 80, 120


@dataclass(frozen=True)
class Look:
    palette: Palette
    backdrop: Halves  # its texton (channels, rows, columns), centred

    def check(self) -> None:
        check_texton("backdrop", self.backdrop, self.palette.channels, None, None)

    def check_layout(self, layout: Layout) -> None:
        expect_shape("mean", self.palette.mean, len(layout.plane_shapes))

    @property
    def parameters(self) -> int:
        palette = self.palette
        tables: list[AnyArray] = [palette.mean, palette.axes, *palette.quantiles, self.backdrop]
        return sum(table.size for table in tables)


def check_texton(name: str, texton: AnyArray, *shape: int | None) -> None:
    """Raise `InvalidModelError` unless each size left open by `shape` is odd and within limits."""
    expect_shape(name, texton, *shape)
    for size, wanted in zip(texton.shape, shape, strict=True):
        if wanted is None and (size % 2 == 0 or size // 2 > LARGEST_RADIUS):
            raise InvalidModelError(f"{name} has the unusable shape {texton.shape}")


@dataclass(frozen=True)
class Motion:
    """A clip less its mean frame, in the channels of its palette."""

    frames: Frames
    layout: Layout
    palette: Palette
    mean: Floats  # (channels, height, width)
    covariance: Doubles  # of the channels at one pixel
    roughness: Doubles  # the first channel's mean square steps in time, down and across, over its
    # variance; a little below the clip's, by what the colour match will add

    @property
    def block_shape(self) -> tuple[int, int, int]:
        return _block_shape(len(self.frames), self.layout)

    def blocks(self, host: Host) -> Iterator[Floats]:
        """Blocks (channels, frames, rows, columns) that cover the clip, or are spread over it."""
        sizes = (len(self.frames), self.layout.height, self.layout.width)
        pairs = list(zip(sizes, self.block_shape, strict=True))
        counts = [math.ceil(size / part - 0.1) for size, part in pairs]
        if math.prod(counts) <= MOST_BLOCKS:
            places = [np.linspace(0, 1, count) if count > 1 else [0.5] for count in counts]
            shares = np.stack(np.meshgrid(*places, indexing="ij"), axis=-1).reshape(-1, 3)
        else:  # a lattice with one block in each eighth of each axis
            shares = (np.outer(range(MOST_BLOCKS), (1, 3, 5)) % MOST_BLOCKS + 0.5) / MOST_BLOCKS
        for done, share in enumerate(shares, 1):
            times, rows, columns = (
                np.arange(part) + round(at * (size - part))
                for at, (size, part) in zip(share, pairs, strict=True)
            )
            planes = _planes_at(self.frames, self.layout, *np.ix_(times, rows, columns))
            block = to_channels(self.palette, planes)
            block -= self.mean[:, rows[:, None], columns][:, None]
            yield block
            host.progress("analysing", done, len(shares))


def _block_shape(frames: int, layout: Layout) -> tuple[int, int, int]:
    return min(frames, BLOCK_FRAMES), min(layout.height, BLOCK_SIDE), min(layout.width, BLOCK_SIDE)


def _planes_at(
    frames: AnyArray, layout: Layout, times: AnyArray, rows: AnyArray, columns: AnyArray
) -> AnyArray:
    """The colours (planes, ...) at the given places, with subsampled chroma repeated."""
    planes = []
    for number, plane in enumerate(layout.split(frames)):
        step = 2 if number and layout.pixels == "yuv420" else 1
        planes.append(plane[times, rows // step, columns // step])
    paging.release(frames)
    return np.stack(planes)


def separate(frames: Frames, layout: Layout, host: Host) -> tuple[Look, Motion]:
    """Learn the look of frames (frames, samples), and leave their motion."""
    count, height, width = len(frames), layout.height, layout.width
    host.require_memory(
        BYTES_PER_BLOCK_PIXEL * math.prod(_block_shape(count, layout))
        + BYTES_PER_FRAME_PIXEL * height * width
    )
    mean_frame, places, colours = _survey(frames, layout, host)
    palette = fit_palette(colours[:, 0], layout)
    everywhere = np.ix_([0], range(height), range(width))
    mean = to_channels(palette, _planes_at(mean_frame[None], layout, *everywhere)[:, 0])
    sampled = to_channels(palette, colours)
    moving = sampled - mean[:, places[1], places[2]]
    covariance = textons.gram(moving[:, 0]) / moving.shape[2]
    shown, steps = (np.mean((z[0, 1:] - z[0, 0]) ** 2, axis=1) for z in (sampled, moving))
    easing = roughness_to_draw(palette, shown) / np.maximum(shown, 1e-6)
    roughness = easing * steps / (covariance[0, 0] + TINY)
    look = Look(palette, _backdrop_texton(mean, palette, easing[1:]))
    return look, Motion(frames, layout, palette, mean, covariance, roughness)


def _survey(frames: Frames, layout: Layout, host: Host) -> tuple[Floats, AnyArray, AnyArray]:
    """The mean frame, and the places (3, 4, count) and colours (planes, 4, count) of a sample of
    pixels, each with its neighbours in time, down and across.
    """
    shape = (len(frames), layout.height, layout.width)
    size = math.prod(shape)
    chosen = np.random.default_rng(0).choice(size, min(size, COLOUR_SAMPLES), replace=False)
    places = np.array(np.unravel_index(np.sort(chosen), shape))[:, None].repeat(4, axis=1)
    for axis, length in enumerate(shape):
        places[axis, axis + 1] = np.minimum(abs(places[axis, 0] - 1), length - 1)
    total, colours = np.zeros(layout.samples), []
    for part in spans(len(frames), 16):
        total += frames[part].sum(axis=0, dtype=np.uint16)
        within = slice(*np.searchsorted(places[0, 0], [part.start, part.stop]))
        colours.append(_planes_at(frames, layout, *places[:, :, within]))
        host.progress("reading colours", part.stop, len(frames))
    return (total / len(frames)).astype(np.float32), places, np.concatenate(colours, axis=2)


def _backdrop_texton(mean: Floats, palette: Palette, easing: Doubles) -> Halves:
    spectrum = periodic_spectrum(mean, 2)
    spectrum = textons.gathered(spectrum, textons.smoothest_weights(spectrum, palette.strengths))
    radii = [min(LARGEST_RADIUS, size // 3) for size in mean.shape[1:]]
    covariance = textons.gram(mean) / mean[0].size
    steps = easing * [mean_square_step(mean[0], axis) for axis in (0, 1)]
    roughness = steps / (covariance[0, 0] + TINY)
    return textons.compact(spectrum, mean.shape[1:], radii, covariance, roughness)


def draw_backdrop(look: Look, height: int, width: int, seed: int) -> Floats:
    """A still, periodic picture (channels, height, width) with the texton's covariance."""
    transfer = np.fft.rfft2(textons.fold(look.backdrop, height, width), norm="ortho")
    transfer[:, 0, 0] = 0  # the canvas keeps the clip's mean colour
    turns = np.random.default_rng([seed, 1]).random(transfer.shape[1:], np.float32)
    field = to_pixels(transfer * np.exp(np.complex64(2j * np.pi) * turns), width)
    return textons.recolour(field, textons.gram(look.backdrop) * height * width)
