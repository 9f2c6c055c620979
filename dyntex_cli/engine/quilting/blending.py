"""Lays one picture over another, tile by tile.

out = mean + g ((1 - a) below + a above - mean),  g = 1 / sqrt(1 - 2 a (1 - a) k)

A mix of two unrelated textures has less contrast than either, and g gives it back. k is 1 for
those, and falls to 0 for pictures that are alike, and in hard places, where it would overshoot.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray, Floats
from dyntex_cli.engine.core.colour import luma_weights
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.quilting.colour_ramp import stored_ramps

Planes = list[AnyArray]

FRACTION_BITS = 6  # of a fixed weight, so that sums fit in 16 bits


class _Fixed(NamedTuple):
    """out = (below_weight below + above_weight above + bias) >> FRACTION_BITS"""

    below_weight: AnyArray
    above_weight: AnyArray
    bias: AnyArray


class Tile(NamedTuple):
    """A rectangle of the proxy, and the weights a and g around it; None for a plain copy."""

    rows: slice
    columns: slice
    weights: Floats | None
    # For weights that never change: what each plane needs, worked out on first use.
    fixed: dict[int, "_Fixed"] | None = None


@dataclass(frozen=True)
class Patch:
    """One plane of one piece, in samples."""

    scale: int
    source: tuple[slice, slice]
    target: tuple[AnyArray | slice, ...]
    down: Floats  # (height, proxy height)
    across: Floats  # (proxy width, width)

    def part(self, tile: Tile) -> tuple[slice, slice]:
        rows, columns, scale = tile.rows, tile.columns, self.scale
        return slice(rows.start * scale, rows.stop * scale), slice(
            columns.start * scale, columns.stop * scale
        )

    def weights(self, tile: Tile, small: Floats) -> Floats:
        """Maps (maps, proxy height, proxy width), enlarged to the samples of `tile`."""
        near, beside = (slice(max(0, part.start - 1), part.stop + 1) for part in tile[:2])
        down, across = self.part(tile)
        large: Floats = self.down[down, near] @ (
            small[:, near, beside] @ self.across[beside, across]
        )
        return large


class Blender:
    """With `clamps`, a sample stays between the two that it mixes. `ramp` keeps colours true."""

    def __init__(self, layout: Layout, ramp: Floats | None, *, clamps: bool) -> None:
        self._clamps, self._is_rgb = clamps, layout.pixels == "rgb"
        self._ramps = {} if ramp is None else stored_ramps(ramp, layout)

    def lay(
        self, below: Planes, above: Planes, mean: Planes, patches: list[Patch], tiles: list[Tile]
    ) -> None:
        """Change `below` in place. All planes are of one piece."""
        for tile in tiles:
            parts = [patch.part(tile) for patch in patches]
            if tile.weights is None:
                for old, new, part in zip(below, above, parts, strict=True):
                    old[part] = new[part]
            else:
                olds, news, means = (
                    [p[part] for p, part in zip(each, parts, strict=True)]
                    for each in (below, above, mean)
                )
                self._blend(olds, news, means, patches, tile, tile.weights)

    def _blend(
        self,
        olds: Planes,
        news: Planes,
        means: Planes,
        patches: list[Patch],
        tile: Tile,
        small: Floats,
    ) -> None:
        enlarged: dict[int, Floats] = {}
        fixed = {} if tile.fixed is None else tile.fixed

        def weights(plane: int) -> Floats:
            scale = patches[plane].scale
            if scale not in enlarged:
                enlarged[scale] = patches[plane].weights(tile, small)
            return enlarged[scale]

        def mix(plane: int, old: AnyArray, new: AnyArray, mean: Callable[[], Floats]) -> AnyArray:
            if tile.fixed is None:
                mixed = _mix(old, new, weights(plane), mean())
            else:
                if plane not in fixed:
                    fixed[plane] = _fix(weights(plane), mean())
                mixed = _mix_fixed(old, new, fixed[plane])
            if self._clamps:
                np.maximum(mixed, np.minimum(old, new), out=mixed)
                np.minimum(mixed, np.maximum(old, new), out=mixed)
            return mixed

        brightness: tuple[AnyArray, ...] = ()
        if self._ramps:
            old, new = (_rounded(_luma(each)) if self._is_rgb else each[0] for each in (olds, news))
            mixed = mix(0, old, new, lambda: _luma(means) if self._is_rgb else means[0])
            brightness = old, new, mixed
        # Last to first, as the other planes read the brightness that the first has now.
        for plane in reversed(range(len(olds))):
            old, new = olds[plane], news[plane]
            if plane in self._ramps:
                old[:] = _along_ramp(
                    old,
                    new,
                    weights(plane)[0],
                    self._ramps[plane],
                    brightness,
                    patches[0].scale // patches[plane].scale,
                )
            else:
                old[:] = (
                    brightness[2]
                    if brightness and not plane
                    else mix(plane, old, new, partial(means.__getitem__, plane))
                )


def _luma(rgb: Planes) -> Floats:
    red, green, blue = luma_weights()
    luma: Floats = red * rgb[0] + green * rgb[1] + blue * rgb[2]
    return luma


def _fix(weights: Floats, mean: Floats) -> _Fixed:
    weight, gain = weights
    one = np.float32(1 << FRACTION_BITS)
    total, above = np.rint(one * gain), np.rint(one * gain * weight)
    parts = (total - above, above, np.rint((one - total) * mean + one / 2))
    below_weight, above_weight, bias = (part.astype(np.int16) for part in parts)
    return _Fixed(below_weight, above_weight, bias)


def _mix_fixed(old: AnyArray, new: AnyArray, fixed: _Fixed) -> AnyArray:
    total, other = old.astype(np.int16), new.astype(np.int16)
    total *= fixed.below_weight
    other *= fixed.above_weight
    total += other
    total += fixed.bias
    total >>= FRACTION_BITS
    return total.clip(np.int16(0), np.int16(255), out=total).astype(np.uint8)


def _mix(old: AnyArray, new: AnyArray, weights: Floats, mean: Floats) -> AnyArray:
    weight, gain = weights
    mixed = _lerp(old.astype(np.float32), new.astype(np.float32), weight)
    mixed -= mean
    mixed *= gain
    mixed += mean
    return _rounded(mixed)


def _lerp(old: Floats, new: Floats, weight: Floats) -> Floats:
    new -= old
    new *= weight
    new += old
    return new


def _rounded(values: Floats) -> AnyArray:
    values += np.float32(0.5)
    return values.clip(np.float32(0), np.float32(255), out=values).astype(np.uint8)


def _along_ramp(
    old: AnyArray,
    new: AnyArray,
    weight: Floats,
    ramp: Floats,
    brightness: tuple[AnyArray, ...],
    stride: int,
) -> AnyArray:
    """f(Y) + the mix of old - f(Y) and new - f(Y); `brightness` has Y of old, new and the mix."""
    spare = [
        (0, max(0, stride * (has - 1) + 1 - own))
        for has, own in zip(old.shape, brightness[0].shape, strict=True)
    ]
    if any(after for _, after in spare):  # only where a canvas of odd size wraps
        brightness = tuple(np.pad(each, spare, mode="edge") for each in brightness)
    before, after, wanted = (
        ramp.take(each[::stride, ::stride][: len(old), : old.shape[1]]) for each in brightness
    )
    wanted += _lerp(old - before, new - after, weight)
    return _rounded(wanted)
