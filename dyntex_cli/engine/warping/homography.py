"""Plane projective maps. A point is (x, y), with the centre of the top left pixel at (0, 0)."""

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray, Doubles
from dyntex_cli.engine.core.parallel import spans

FrameSize = tuple[int, int]  # width, height

ROWS_TRIED = 512
NEAR_HORIZON = 1e-6
WILD = 0.3  # a parameter that no step of a camera, and no correction of one, comes near
LARGEST_ENTRY = 1e5


def corners(size: FrameSize) -> Doubles:
    """The outer corners of a picture, clockwise from the top left; (4, 2)."""
    width, height = size
    return np.array([[0, 0], [width, 0], [width, height], [0, height]], np.float64) - 0.5


def transform(homographies: AnyArray, points: AnyArray) -> Doubles:
    """(u / w, v / w) for (u, v, w) = H (x, y, 1); (..., 3, 3), (..., n, 2) -> (..., n, 2).

    A point behind the horizon lands far away, and not mirrored back into view.
    """
    mapped = points @ homographies[..., :2].mT + homographies[..., None, :, 2]
    flat: Doubles = mapped[..., :2] / np.maximum(mapped[..., 2:], NEAR_HORIZON)
    return flat


def scaling(scale: AnyArray | float, shift: AnyArray | float = 0.0) -> Doubles:
    """The map p -> scale p + shift, each a number or a pair; (3, 3)."""
    matrix = np.eye(3)
    matrix[[0, 1], [0, 1]] = scale
    matrix[:2, 2] = shift
    return matrix


def resizing(old: FrameSize, new: FrameSize) -> Doubles:
    """The map from the pixels of a picture to those of a resized copy; (3, 3)."""
    scale = np.divide(new, old)
    return scaling(scale, (scale - 1) / 2)


def centring(size: FrameSize) -> Doubles:
    """The map from pixels to units in which the longer side runs from -1 to 1; (3, 3)."""
    scale = 2 / max(size)
    return scaling(scale, -scale * (np.array(size) - 1) / 2)


def conjugate(homographies: AnyArray, change: AnyArray) -> Doubles:
    """T H T^-1: the same maps, in the coordinates that T leads to."""
    changed: Doubles = change @ homographies @ np.linalg.inv(change)
    return changed


def from_parameters(parameters: AnyArray) -> Doubles:
    """I plus the eight parameters, row by row; (..., 8) -> (..., 3, 3)."""
    padded = np.concatenate([parameters, np.zeros_like(parameters[..., :1])], axis=-1)
    homographies: Doubles = np.eye(3) + padded.reshape(*parameters.shape[:-1], 3, 3)
    return homographies


def in_pixels(parameters: AnyArray, size: FrameSize) -> Doubles:
    """`from_parameters` in the units of `centring`, as maps of pixels."""
    return conjugate(from_parameters(parameters), np.linalg.inv(centring(size)))


def jacobian(points: AnyArray, images: AnyArray | None = None) -> Doubles:
    """J (..., n, 2, 8) of image - point = J parameters; without `images`, near the identity."""
    points, images = np.broadcast_arrays(points, points if images is None else images)
    rows = np.zeros((*points.shape, 8))
    rows[..., 0, :2] = rows[..., 1, 3:5] = points
    rows[..., 0, 2] = rows[..., 1, 5] = 1
    rows[..., 6:] = -images[..., :, None] * points[..., None, :]
    return rows


def corner_moves(size: FrameSize) -> Doubles:
    """How many pixels each parameter of `in_pixels` moves each corner's x and y; (8, 8)."""
    return jacobian(transform(centring(size), corners(size))).reshape(8, 8) * (max(size) / 2)


def from_corners(size: FrameSize, images: AnyArray) -> Doubles:
    """The homographies (..., 3, 3) that take `corners(size)` to `images` (..., 4, 2)."""
    units = centring(size)
    start, end = transform(units, corners(size)), transform(units, images)
    system = jacobian(start, end).reshape(*images.shape[:-2], 8, 8)
    parameters = np.linalg.pinv(system) @ (end - start).reshape(*images.shape[:-2], 8, 1)
    return in_pixels(parameters[..., 0], size)


def is_view(homographies: Doubles, size: FrameSize) -> bool:
    """Whether all could be a camera's: the picture in front, not mirrored, and of a sane size."""
    scales = homographies[:, 2:, 2:]
    if not (scales.min() > 1e-3 and abs(homographies).max() < LARGEST_ENTRY):
        return False
    scaled = homographies / scales
    depths = scaled[:, 2, :2] @ corners(size).T + 1
    return bool(depths.min() > 1e-2 and np.linalg.det(scaled).min() > 1e-3)


def recentre(homographies: Doubles, size: FrameSize) -> Doubles:
    """Change the scene's coordinates so that the frames' corners are, on average, its own.

    Each of `homographies` (frames, 3, 3) maps the scene to a frame of `size`.
    """
    seen = transform(np.linalg.inv(homographies), corners(size))
    return homographies @ from_corners(size, seen.mean(axis=0))


def shared_rectangle(homographies: Doubles, size: FrameSize) -> tuple[int, int, int, int]:
    """The largest upright rectangle of the scene, of even size, that is inside every frame.

    The result is (left, top, width, height), with no area if the frames share nothing. Each side
    of a frame is a half-plane a x + b y + c >= 0; their intersection is convex, so a rectangle
    is inside it if its top and bottom rows are.
    """
    width, height = size
    sides = np.array([[1, 0, 0.5], [-1, 0, width - 0.5], [0, 1, 0.5], [0, -1, height - 0.5]])
    planes = (sides @ homographies).reshape(-1, 3)
    rows = np.linspace(0, height - 1, min(height, ROWS_TRIED)).round()
    first, last = np.zeros(len(rows)), np.full(len(rows), width - 1.0)
    for part in spans(len(planes), 1024):
        a, b, c = planes[part].T[..., None]
        limit = -(b * rows + c) / np.where(abs(a) < 1e-12, 1e-12, a)
        is_left = a > -1e-12
        first = np.maximum(first, np.ceil(np.where(is_left, limit, -np.inf).max(axis=0)))
        last = np.minimum(last, np.floor(np.where(is_left, np.inf, limit).min(axis=0)))
    lefts = np.maximum.outer(first, first)
    widths = (np.minimum.outer(last, last) - lefts + 1).clip(0) // 2 * 2
    heights = (rows - rows[:, None] + 1).clip(0) // 2 * 2
    best = np.unravel_index(np.argmax(widths * heights), widths.shape)
    return int(lefts[best]), int(rows[best[0]]), int(widths[best]), int(heights[best])
