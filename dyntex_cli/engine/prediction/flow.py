"""Carries a frame further along its own motion."""

import numpy as np
from scipy.ndimage import map_coordinates, uniform_filter

from dyntex_cli.engine.core.arrays import Floats
from dyntex_cli.engine.core.colour import halve

LEVELS = 4
SMALLEST_SIDE = 16
WINDOW = 7
FLAT_GRADIENT = 8.0  # squared levels a pixel; a weaker gradient tells little about motion
LARGEST_STEP = 1.5  # pixels; a linearisation holds no further


def carry_on(before: Floats, last: Floats, steps: int) -> Floats:
    """last(p - steps u(p)), for the flow u from `before` to `last`; all (height, width)."""
    flow = _flow(halve(before), halve(last), LEVELS)
    return _warp(last, steps * _enlarge(flow, last.shape))


def _flow(before: Floats, after: Floats, levels: int) -> Floats:
    """u (2, height, width) with after(p) = before(p - u(p)): Lucas-Kanade, coarse to fine."""
    flow = np.zeros((2, *before.shape), np.float32)
    if levels > 1 and min(before.shape) >= 2 * SMALLEST_SIDE:
        flow = _enlarge(_flow(halve(before), halve(after), levels - 1), before.shape)
        before = _warp(before, flow)
    down, across = np.gradient((before + after) / 2)
    change = before - after
    products = np.stack([down**2, down * across, across**2, down * change, across * change])
    yy, xy, xx, yt, xt = uniform_filter(products, WINDOW, axes=(1, 2))
    yy, xx = yy + FLAT_GRADIENT, xx + FLAT_GRADIENT
    step = np.stack([xx * yt - xy * xt, yy * xt - xy * yt]) / (xx * yy - xy**2)
    smooth: Floats = uniform_filter(flow + step.clip(-LARGEST_STEP, LARGEST_STEP), 3, axes=(1, 2))
    return smooth


def _enlarge(flow: Floats, shape: tuple[int, ...]) -> Floats:
    return (2 * flow).repeat(2, axis=1).repeat(2, axis=2)[:, : shape[0], : shape[1]]


def _warp(picture: Floats, flow: Floats) -> Floats:
    places = np.indices(picture.shape, np.float32) - flow
    warped: Floats = map_coordinates(picture, places, order=1, mode="nearest")
    return warped
