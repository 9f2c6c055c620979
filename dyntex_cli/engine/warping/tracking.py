"""The camera's step from each frame to the next, from the optical flow on a grid of points."""

from collections.abc import Iterator
from itertools import pairwise

import cv2
import numpy as np

from dyntex_cli.engine.core.arrays import TINY, AnyArray, Doubles, Floats
from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.core.parallel import spans
from dyntex_cli.engine.warping.homography import (
    WILD,
    FrameSize,
    centring,
    corner_moves,
    corners,
    from_corners,
    from_parameters,
    in_pixels,
    jacobian,
    transform,
)

POINTS = 400
WINDOW, PYRAMID_LEVELS = 15, 4
LEAST_POINTS = 8
FRAMES_FITTED_TOGETHER = 300
# The flow's error, in pixels, that each round of reweighting still counts as agreement.
TOLERANCES = (4.0, 2.0, 1.0, 0.5, 0.3, 0.2, 0.1, 0.1, 0.05, 0.05)
# How far, in pixels, a step is expected to shift, and to bend, the picture.
USUAL_SHIFT, USUAL_BEND = 30.0, 3.0
SHAKE_FRAMES = (0, 1, 2, 4, 8, 16)  # the time scales of shake; what is slower is drift
DOUBT = 0.25  # a fit to many points errs less than one of them


def track(images: AnyArray, host: Host = SILENT) -> tuple[Doubles, Floats]:
    """Follow images (frames, height, width).

    Return G[t] (frames - 1, 3, 3), which maps image t to image t + 1, and the flow that it leaves
    unexplained (frames - 1, points, 2), in pixels.
    """
    size = (images.shape[2], images.shape[1])
    points, steps, leftovers = _grid(size), [], []
    for part in spans(len(images) - 1, FRAMES_FITTED_TOGETHER):
        found = []
        for time in range(part.start, part.stop):
            found.append(_follow(images[time], images[time + 1], points))
            host.progress("tracking the camera", time + 1, len(images) - 1)
        ends, valid = map(np.array, zip(*found, strict=True))
        steps.append(_fit_steps(points, ends, valid, size))
        leftovers.append((ends - transform(steps[-1], points)) * valid[..., None])
    return np.concatenate(steps), np.concatenate(leftovers, dtype=np.float32)


def quick_shake(steps: Doubles, leftovers: Floats, size: FrameSize) -> Doubles:
    """The part of the result of `track` that is surely the camera's, as a path (frames, 3, 3).

    A Wiener filter: each octave of the corners' motion passes with the gain 1 - c leftover /
    motion, in powers. A camera moves all points together, and a texture does not.
    """
    moves = transform(steps, corners(size)) - corners(size)
    flow = transform(steps, _grid(size)) - _grid(size)
    seen = np.any(leftovers, axis=-1).mean(axis=0)
    shake, followed = np.zeros_like(moves), seen >= seen.max() / 2
    bands = zip(_octaves(moves), _octaves(flow), _octaves(leftovers), strict=True)
    for band, whole, leftover in bands:
        motion, noise = (np.median(part[:, followed] ** 2) for part in (whole, leftover))
        shake += band * max(0, 1 - DOUBT * noise / (motion + TINY))
    travel = np.cumsum([np.zeros((4, 2)), *shake], axis=0)
    return from_corners(size, corners(size) + travel - travel.mean(axis=0))


def smooth(signal: AnyArray, frames: float) -> AnyArray:
    """A Gaussian mean along the time of (frames, points, 2), mirrored at its ends."""
    spectrum = np.fft.rfft(np.concatenate([signal, signal[::-1]]), axis=0)
    angles = np.linspace(0, np.pi, len(spectrum))[:, None, None]
    return np.fft.irfft(spectrum * np.exp(-((frames * angles) ** 2) / 2), axis=0)[: len(signal)]


def _octaves(signal: AnyArray) -> Iterator[AnyArray]:
    return (quick - slow for quick, slow in pairwise(smooth(signal, s) for s in SHAKE_FRAMES))


def _grid(size: FrameSize) -> AnyArray:
    spacing = max(3.0, (size[0] * size[1] / POINTS) ** 0.5)
    x, y = (np.linspace(3, side - 4, max(3, round(side / spacing))) for side in size)
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2).astype(np.float32)


def _follow(before: AnyArray, after: AnyArray, points: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Where the points go (points, 2), and which of them can be followed (points,)."""
    ends, status, _ = cv2.calcOpticalFlowPyrLK(
        before, after, points, points.copy(), winSize=(WINDOW, WINDOW), maxLevel=PYRAMID_LEVELS
    )
    valid = (status.ravel() == 1) & np.all((ends >= 0) & (ends < before.shape[::-1]), axis=1)
    valid &= valid.sum() >= LEAST_POINTS
    return np.where(valid[:, None], ends, points), valid


def _fit_steps(points: AnyArray, ends: AnyArray, valid: AnyArray, size: FrameSize) -> Doubles:
    """Reweighted least squares, with the weight 1 / (tolerance^2 + r[t, i]^2 + median_t r[t, i]^2).

    The median singles out the points that follow the camera throughout, even if they are few.
    """
    units = centring(size)
    pixel = units[0, 0]
    start, end = transform(units, points), transform(units, ends)
    rows = jacobian(start).reshape(-1, 8)
    products = (rows[:, :, None] * rows[:, None, :]).reshape(-1, 64)
    prior = _step_prior(size)
    parameters = np.zeros((len(ends), 8))
    for time in np.flatnonzero(valid.any(axis=1)):
        parameters[time, [2, 5]] = np.median((end[time] - start)[valid[time]], axis=0)
    for tolerance in TOLERANCES:
        residuals = end - transform(from_parameters(parameters), start)
        errors = np.where(valid, np.sum(residuals**2, axis=-1), np.inf)
        usual = np.minimum(np.median(errors, axis=0), (USUAL_BEND * pixel) ** 2)
        weights = (1 / ((tolerance * pixel) ** 2 + errors + usual)).repeat(2, axis=1)
        pull = (weights * residuals.reshape(len(ends), -1)) @ rows - parameters @ prior
        system = (weights @ products).reshape(-1, 8, 8) + prior
        parameters += np.linalg.solve(system, pull[..., None])[..., 0]
    parameters[abs(np.delete(parameters, [2, 5], axis=1)).max(axis=1) > WILD] = 0
    return in_pixels(parameters, size)


def _step_prior(size: FrameSize) -> Doubles:
    """The inverse covariance (8, 8) of a step's parameters, which settles what no point shows."""
    moves, shared = corner_moves(size), np.tile(np.eye(2), (4, 4))
    prior: Doubles = moves.T @ np.linalg.solve(
        USUAL_SHIFT**2 * shared + USUAL_BEND**2 * np.eye(8), moves
    )
    return prior
