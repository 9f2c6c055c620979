"""Lays one picture over another, tile by tile.

out = mean + g ((1 - a) below + a above - mean),  g = 1 / sqrt(1 - 2 a (1 - a) k)

A mix of two unrelated textures has less contrast than either, and g gives it back. k is 1 for
those, and falls to 0 for pictures that are alike, and in hard places, where it would overshoot.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dyntex_cli.engine.core.arrays import AnyArray, Floats
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.quilting.colour_ramp import ramp_planes

Planes = list[AnyArray]

FRACTION_BITS = 6  # of a fixed weight, so that sums fit in 16 bits


class _Fixed(NamedTuple):
    """out = (below_weight below + above_weight above + bias) >> FRACTION_BITS"""

    below_weight: AnyArray
    above_weight: AnyArray
    bias: AnyArray
    weight: Floats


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
        self._ramp, self._clamps = ramp, clamps
        planes: tuple[int, ...] = (0,) if ramp is None else ramp_planes(layout)
        self._lead, self._followers = planes[0], planes[1:]
        self._order = sorted(range(len(layout.plane_shapes)), key=lambda plane: plane != self._lead)

    def lay(
        self, below: Planes, above: Planes, mean: Planes, patches: list[Patch], tiles: list[Tile]
    ) -> None:
        """Change `below` in place. All planes are of one piece."""
        for tile in tiles:
            if tile.weights is None:
                for plane, patch in enumerate(patches):
                    part = patch.part(tile)
                    below[plane][part] = above[plane][part]
                continue
            enlarged: dict[int, Floats] = {}
            brightness: tuple[AnyArray, ...] = ()
            for plane in self._order:
                patch = patches[plane]
                part = patch.part(tile)
                old, new = below[plane][part], above[plane][part]
                fixed = None if tile.fixed is None else tile.fixed.get(plane)
                if fixed is None:
                    if patch.scale not in enlarged:
                        enlarged[patch.scale] = patch.weights(tile, tile.weights)
                    weight, gain = enlarged[patch.scale]
                    if tile.fixed is not None:
                        fixed = tile.fixed[plane] = _fix(
                            weight, gain, mean[plane][part], keep=plane in self._followers
                        )
                if self._ramp is not None and plane in self._followers:
                    ramp, stride = (
                        self._ramp[self._followers.index(plane)],
                        patches[self._lead].scale // patch.scale,
                    )
                    old[:] = _along_ramp(
                        old, new, fixed.weight if fixed else weight, ramp, brightness, stride
                    )
                    continue
                mixed = (
                    _mix_fixed(old, new, fixed)
                    if fixed
                    else _mix(old, new, weight, gain, mean[plane][part])
                )
                if self._clamps:
                    np.maximum(mixed, np.minimum(old, new), out=mixed)
                    np.minimum(mixed, np.maximum(old, new), out=mixed)
                if self._followers and plane == self._lead:
                    brightness = old.copy(), new, mixed
                old[:] = mixed


def _fix(weight: Floats, gain: Floats, mean: Floats, *, keep: bool) -> _Fixed:
    one = np.float32(1 << FRACTION_BITS)
    total, above = np.rint(one * gain), np.rint(one * gain * weight)
    parts = (total - above, above, np.rint((one - total) * mean + one / 2))
    below_weight, above_weight, bias = (part.astype(np.int16) for part in parts)
    return _Fixed(below_weight, above_weight, bias, weight.copy() if keep else weight[:0].copy())


def _mix_fixed(old: AnyArray, new: AnyArray, fixed: _Fixed) -> AnyArray:
    total, other = old.astype(np.int16), new.astype(np.int16)
    total *= fixed.below_weight
    other *= fixed.above_weight
    total += other
    total += fixed.bias
    total >>= FRACTION_BITS
    return total.clip(np.int16(0), np.int16(255), out=total).astype(np.uint8)


def _mix(old: AnyArray, new: AnyArray, weight: Floats, gain: Floats, mean: Floats) -> AnyArray:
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
