"""The warps' half of learning a shape model: one Gauss-Newton step, on an elastic mesh.

For an image I, its template T and the velocity v, the two meet half way:
r = I o exp(v / 2) - T o exp(-v / 2), which a change d of v turns into r + g . d. With
the template's slope for g, and areas as in the image, this descends the error in the image.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dyntex_cli.engine.core.arrays import TINY, AnyArray, Floats
from dyntex_cli.engine.warping import mesh
from dyntex_cli.engine.warping.mesh import Field
from dyntex_cli.engine.warping.resample import gradients, remap_image

ITERATIONS = 12
VISCOSITY = 10  # a step is held smooth so much more firmly than the warp itself
LONGEST_STEP = 6.0  # pixels; the linear guess holds no further


@dataclass(frozen=True)
class Springs:
    """sum (r + g . d)^2 at each node, as a spring: its force after a step d is pull - G d.

    For complex d, the 2x2 product G d is even d + skew conj(d). All are (frames, rows, columns).
    """

    even: Floats
    skew: Field
    pull: Field

    def times(self, step: Field) -> Field:
        product: Field = self.even * step + self.skew * step.conj()
        return product


def joined(parts: list[Springs]) -> Springs:
    """The springs of several runs of frames, as one."""
    return Springs(
        *map(np.concatenate, zip(*((p.even, p.skew, p.pull) for p in parts), strict=True))
    )


def bent(image: AnyArray, shift: Field) -> AnyArray:
    """image(p + shift(p)), for an image (height, width, channels)."""
    return remap_image(image, *mesh.positions(shift, image.shape[:2])).reshape(image.shape)


def linearise(images: AnyArray, templates: AnyArray, velocity: Field, half: Field) -> Springs:
    """The springs of images and templates (frames, height, width, channels), per pixel.

    `half` is the `half_flow` of `velocity`.
    """
    (count, height, width, channels), (rows, columns) = images.shape, velocity.shape[1:]
    cell = width / (columns - 1)
    down = mesh.tents(height, rows).T / np.float32(cell)
    across = np.repeat(mesh.tents(width, columns), channels, axis=0) / np.float32(cell)
    sums: AnyArray = np.empty((6, count, rows, columns), np.float32)
    halves = zip(half, mesh.half_flow(-velocity), strict=True)
    for time, (on, back) in enumerate(halves):
        image, template = bent(images[time], on), bent(templates[time], back)
        x, y = (slope.reshape(height, -1) for slope in gradients(template))
        r = (image - template).reshape(height, -1)
        for total, product in zip(sums, (x * x, y * y, x * y, x * r, y * r, r * r), strict=True):
            total[time] = down @ product @ across
    sums *= mesh.areas(half)
    scale = np.float32(cell)  # from levels a pixel to levels a cell
    xx, yy, xy, xr, yr, rr = sums
    even = scale**2 * (xx + yy) / 2 + rr * np.float32(cell / LONGEST_STEP) ** 2 / 4
    skew = (scale**2 * ((xx - yy) / 2 + 1j * xy)).astype(np.complex64)
    return Springs(even, skew, -scale * (xr + 1j * yr))


def relax(springs: Springs, velocity: Field, stiffness: float) -> Field:
    """Each frame's own v + d, for the d that minimises the springs' energy and that of the mesh,
    stiffness (|grad (v + d)|^2 + VISCOSITY |grad d|^2).
    """
    firm = np.float32(stiffness * (1 + VISCOSITY))
    return velocity + _conjugate_gradients(
        lambda step: springs.times(step) + firm * mesh.roughness(step),
        _force(springs, velocity, stiffness),
        springs.even + 4 * firm,
    )


def relax_together(
    springs: Springs, velocity: Field, start: Field, stiffness: float, courses: Floats
) -> Field:
    """As `relax`, but with v[t] + d[t] = sum_k courses[t, k] W[k], for a W near that of `start`.

    `courses` (frames, k) has orthonormal columns.
    """
    firm = np.float32(stiffness * (1 + VISCOSITY))
    start = _mixed(courses, _mixed(courses.T, start))
    taken = start - velocity
    force = _force(springs, velocity, stiffness) - springs.times(taken)
    change = _conjugate_gradients(
        lambda w: _mixed(courses.T, springs.times(_mixed(courses, w))) + firm * mesh.roughness(w),
        _mixed(courses.T, force - firm * mesh.roughness(taken)),
        springs.even.mean(axis=0) + 4 * firm,
    )
    return start + _mixed(courses, change)


def relax_along(springs: Springs, velocity: Field, stiffness: float, warps: Field) -> AnyArray:
    """As `relax` for one frame, but with d = sum_k s[k] warps[k]; return s (k,)."""
    rows = mesh.as_rows(warps)
    pushed = springs.times(warps) + np.float32(stiffness * (1 + VISCOSITY)) * mesh.roughness(warps)
    force = mesh.as_rows(_force(springs, velocity, stiffness))[0]
    step: AnyArray = np.linalg.lstsq(rows @ mesh.as_rows(pushed).T, rows @ force, 1e-6)[0]
    return step


def _force(springs: Springs, velocity: Field, stiffness: float) -> Field:
    return springs.pull - np.float32(stiffness) * mesh.roughness(velocity)


def _mixed(weights: Floats, fields: Field) -> Field:
    return mesh.as_field(weights @ mesh.as_rows(fields), fields.shape[1:])


def _conjugate_gradients(apply: Callable[[Field], Field], target: Field, diagonal: Floats) -> Field:
    """Some steps from 0 towards apply(x) = target, for a pinned x.

    scipy.sparse.linalg.cg takes 0.3 s to import, and its sums round differently, which would
    change the bytes of every shape model that is learned.
    """
    solution, direction = np.zeros((2, *target.shape), np.complex64)
    residual, inverse, size = mesh.pin(target), 1 / diagonal, 1.0
    for _ in range(ITERATIONS):
        scaled = residual * inverse
        before, size = size, float(np.vdot(residual, scaled).real)
        if size < 1e-12:
            break
        direction = scaled + np.float32(size / before) * direction
        pushed = mesh.pin(apply(direction))
        step = np.float32(size / (float(np.vdot(direction, pushed).real) + TINY))
        solution += step * direction
        residual -= step * pushed
    solved: Field = solution
    return solved
