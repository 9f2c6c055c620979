"""Copies of frames at sizes that depend on the picture's proportions, and not on its resolution."""

from functools import lru_cache

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray, Floats

COARSEST_SIDE = 24  # the square root of the area; each level after it is half an octave finer
MOST_LEVELS = 8
BLUR = 0.6  # pixels of the copy; a level at the frame's own size gets it too, and so is like others
LEAST_SIDE = 3


def finest_level(width: int, height: int) -> float:
    """The level that a frame of this size is, in half octaves; it need not be whole."""
    return float(np.log2(width * height / COARSEST_SIDE**2))


def level_shapes(width: int, height: int) -> list[tuple[int, int]]:
    """(rows, columns) of each level, from the coarsest up to about the frame's own size."""
    finest = finest_level(width, height)
    count = int(np.clip(finest + 1.25, 1, MOST_LEVELS))
    scales = (2 ** ((level - finest) / 2) for level in range(count))
    return [(max(LEAST_SIDE, round(height * s)), max(LEAST_SIDE, round(width * s))) for s in scales]


def binned(images: Floats, shape: tuple[int, int]) -> Floats:
    """Means of whole cells, which bring images (..., rows, columns) cheaply nearer to `shape`."""
    cell = max(1, int(min(np.divide(images.shape[-2:], shape)) / 1.5))
    if cell == 1:
        return images
    rows, columns = (side // cell * cell for side in images.shape[-2:])
    strips = np.add.reduce([images[..., row:rows:cell, :columns] for row in range(cell)])
    sums: Floats = np.add.reduce([strips[..., column::cell] for column in range(cell)])
    return sums / np.float32(cell**2)


def resampled(images: AnyArray, shape: tuple[int, int], blur: float = BLUR) -> Floats:
    """Images (..., rows, columns) at `shape`, through a Gaussian of `blur` new pixels."""
    down, across = (
        _gaussian(old, new, blur) for old, new in zip(images.shape[-2:], shape, strict=True)
    )
    narrowed = (images.reshape(-1, images.shape[-1]) @ across.T).reshape(*images.shape[:-1], -1)
    copies: Floats = down @ narrowed
    return copies


@lru_cache(maxsize=64)
def _gaussian(old: int, new: int, blur: float) -> Floats:
    gaps = (np.arange(old) + 0.5) * new / old - (np.arange(new)[:, None] + 0.5)
    weights = np.exp(-0.5 * (gaps / (blur * max(1, new / old))) ** 2)
    weights[weights < 1e-4] = 0  # denormal numbers would slow the products down
    return np.asarray(weights / weights.sum(axis=1, keepdims=True), np.float32)
