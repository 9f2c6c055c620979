"""What the growing kinds share: the colours of a clip, and the texture of its mean frame.

A frame is palette(backdrop + motion). The backdrop is a still random-phase texture, and the
motion is the stationary process that each kind models in its own way.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dyntex_cli.engine import paging
from dyntex_cli.engine.arrays import AnyArray, Doubles, Floats, Frames, expect_shape
from dyntex_cli.engine.growth import textons
from dyntex_cli.engine.growth.frequencies import to_pixels
from dyntex_cli.engine.growth.palette import Halves, Palette, fit_palette, to_channels
from dyntex_cli.engine.growth.periodic import periodic_spectrum
from dyntex_cli.engine.host import Host
from dyntex_cli.engine.layout import Layout
from dyntex_cli.engine.parallel import spans
from dyntex_cli.errors import InvalidModelError

COLOUR_SAMPLES = 400_000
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
        tables = (self.palette.mean, self.palette.axes, *self.palette.quantiles, self.backdrop)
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
    if count * height * width <= 2 * COLOUR_SAMPLES:
        chosen = np.arange(count * height * width)
    else:
        chosen = np.sort(
            np.random.default_rng(0).integers(0, count * height * width, COLOUR_SAMPLES)
        )
    times, rows, columns = np.unravel_index(chosen, (count, height, width))
    total, samples = np.zeros(layout.samples), []
    for part in spans(count, 16):
        total += frames[part].sum(axis=0, dtype=np.uint16)
        within = slice(*np.searchsorted(times, [part.start, part.stop]))
        samples.append(_planes_at(frames, layout, times[within], rows[within], columns[within]))
        host.progress("reading colours", part.stop, count)
    colours = np.concatenate(samples, axis=1)
    palette = fit_palette(colours, layout)
    mean_frame = (total / count).astype(np.float32)[None]
    mean = to_channels(
        palette, _planes_at(mean_frame, layout, *np.ix_([0], range(height), range(width)))[:, 0]
    )
    moving = textons.gram(to_channels(palette, colours) - mean[:, rows, columns]) / len(chosen)
    look = Look(palette, _backdrop_texton(mean, palette))
    return look, Motion(frames, layout, palette, mean, moving)


def _backdrop_texton(mean: Floats, palette: Palette) -> Halves:
    spectrum = periodic_spectrum(mean, 2)
    spectrum = textons.gathered(spectrum, textons.smoothest_weights(spectrum, palette.strengths))
    radii = [min(LARGEST_RADIUS, size // 3) for size in mean.shape[1:]]
    texton = textons.truncate(spectrum, mean.shape[1:], radii)
    return textons.recolour(texton, textons.gram(mean) / mean[0].size).astype(np.float16)


def draw_backdrop(look: Look, height: int, width: int, seed: int) -> Floats:
    """A still, periodic picture (channels, height, width) with the texton's covariance."""
    transfer = np.fft.rfft2(textons.fold(look.backdrop, height, width), norm="ortho")
    transfer[:, 0, 0] = 0  # the canvas keeps the clip's mean colour
    turns = np.random.default_rng([seed, 1]).random(transfer.shape[1:], np.float32)
    field = to_pixels(transfer * np.exp(np.complex64(2j * np.pi) * turns), width)
    return textons.recolour(field, textons.gram(look.backdrop) * height * width)
