"""Encodes a span so that it meets a goal, and measures the result by decoding it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dyntex_cli.engine.arrays import AnyArray, Doubles, Floats
from dyntex_cli.engine.codec import rate
from dyntex_cli.engine.codec.goal import Goal
from dyntex_cli.engine.codec.material import Material
from dyntex_cli.engine.codec.plan import Plan
from dyntex_cli.engine.codec.span import LONGEST_SPAN, read_span, span_length
from dyntex_cli.engine.codec.tiles import AREA, Tiling
from dyntex_cli.engine.host import SILENT, Host

FIRST_GUESS = 1.15  # the chosen transforms allow a step about so much larger than the probes show
REPLANNED = 1.6  # ranks and modes are chosen again if the step is so many times off
MOST_PLANS = 3
BELOW_THE_ORDER, FINEST_FOR_AN_ORDER = 12.0, 56.0  # decibels
WORKING_BYTES = 1000 * 10**6  # for a group of cubes at the finest step


@dataclass(frozen=True)
class Coded:
    """A bitstream, with what decoding it gave."""

    data: bytes
    squared_errors: Doubles  # (3,): the sums in Y, U and V
    pictures: Floats  # (tiles, 1 + order, 256)


def encoding_bytes(tiling: Tiling, frames: int | None) -> int:
    """The memory that `encode_span` may need, beside the samples, for so long a clip."""
    samples = tiling.count * AREA * min(span_length(tiling), frames or LONGEST_SPAN)
    return min(WORKING_BYTES, 16 * samples) + samples // 2


def _target(material: Material, goal: Goal, pixels: int) -> rate.Target:
    if goal.max_bytes:
        return rate.Target.of_size(goal.max_bytes)
    decibels = goal.psnr
    if goal.order:  # fine enough to add little to the error of the order
        dropped = float(np.sum(material.states[:, goal.order :] ** 2))
        decibels = rate.psnr(dropped / pixels) + BELOW_THE_ORDER
        decibels = min(max(goal.psnr, decibels), FINEST_FOR_AN_ORDER)
    return rate.Target.of_psnr(decibels, pixels)


def _best_plan(material: Material, target: rate.Target) -> Plan:
    """With a new basis, or with that of the span before if it promises more."""

    def drawback(plan: Plan) -> float:
        spectrum = plan.survey.spectrum
        step = target.step_for(spectrum)
        return spectrum.luma_error(step) if target.is_size else spectrum.size(step) + len(plan.head)

    step = target.step_for(material.first_spectrum()) * (1 if target.is_size else FIRST_GUESS)
    for _ in range(MOST_PLANS):
        plan, planned = Plan(material, step, material.states), step
        step = target.step_for(plan.survey.spectrum)
        if 1 / REPLANNED < step / planned < REPLANNED:
            break
    if continued := material.continued_states():
        return min(plan, Plan(material, step, *continued), key=drawback)
    return plan


def encode_span(
    tiles: AnyArray, tiling: Tiling, earlier: Floats, goal: Goal, host: Host = SILENT
) -> Coded:
    """Code uint8 tiles (tiles, frames, 256), after a span whose pictures were `earlier`.

    The result exceeds `goal.max_bytes` only if nothing fits.
    """
    material = Material(tiling, tiles, earlier, goal.order)
    pixels = tiles.shape[1] * tiling.layout.width * tiling.layout.height
    target = _target(material, goal, pixels)
    plan = _best_plan(material, target)

    def errors(chunk: slice, levels: Floats) -> Doubles:
        return tiling.squared_errors(chunk, levels - tiles[chunk])

    @lru_cache(1)
    def decoded(data: bytes) -> Coded:
        parts, pictures = read_span(data, tiling, earlier, errors, host)
        return Coded(data, sum(parts, np.zeros(3)), pictures)

    spectrum = plan.survey.spectrum
    if goal.order:  # the error is that of the order, and no step can bring it to a goal
        return decoded(plan.encode(target.step_for(spectrum)))
    if not target.is_size:
        spectrum = plan.survey.tried_at(target.step_for(spectrum))
    return decoded(
        rate.search(target, spectrum, plan.encode, lambda d: decoded(d).squared_errors[0] / pixels)
    )
