"""Encodes a segment so that it meets a goal, and measures the result by decoding it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dyntex_cli.engine.codec import rate
from dyntex_cli.engine.codec.goal import Goal
from dyntex_cli.engine.codec.plan import Plan
from dyntex_cli.engine.codec.segment import LONGEST_SEGMENT, read_segment, segment_length
from dyntex_cli.engine.codec.segment_source import SegmentSource
from dyntex_cli.engine.codec.tiles import ALPHA, AREA, PLANES, TileGrid
from dyntex_cli.engine.core.arrays import AnyArray, Doubles, Floats
from dyntex_cli.engine.core.host import SILENT, Host

FIRST_GUESS = 1.15  # the chosen transforms allow a step about so much larger than the probes show
REPLANNED = 1.6  # ranks and modes are chosen again if the step is so many times off
MOST_PLANS = 3
BELOW_THE_ORDER, FINEST_FOR_AN_ORDER = 12.0, 56.0  # decibels
WORKING_BYTES = 1000 * 10**6  # for a group of cubes at the finest step


@dataclass(frozen=True)
class Coded:
    """A bitstream, with what decoding it gave."""

    data: bytes
    squared_errors: Doubles  # (4,): the sums in Y, U, V and alpha
    images: Floats  # (tiles, 1 + order, 256)


def encoding_bytes(grid: TileGrid, frames: int | None) -> int:
    """The memory that `encode_segment` may need, beside the samples, for so long a clip."""
    samples = grid.count * AREA * min(segment_length(grid), frames or LONGEST_SEGMENT)
    return min(WORKING_BYTES, 16 * samples) + samples // 2


def _target(source: SegmentSource, goal: Goal, pixels: int) -> rate.Target:
    if goal.max_bytes:
        return rate.Target.of_size(goal.max_bytes)
    decibels = goal.psnr
    if goal.order:  # fine enough to add little to the error of the order
        dropped = float(np.sum(source.states[:, goal.order :] ** 2))
        decibels = rate.psnr(dropped / pixels) + BELOW_THE_ORDER
        decibels = min(max(goal.psnr, decibels), FINEST_FOR_AN_ORDER)
    return rate.Target.of_psnr(decibels, pixels)


def _best_plan(source: SegmentSource, target: rate.Target) -> Plan:
    """With a new basis, or with that of the segment before if it promises more."""

    def drawback(plan: Plan) -> float:
        rate_model = plan.decision.rate_model
        step = target.step_for(rate_model)
        return (
            rate_model.luma_error(step)
            if target.is_size
            else rate_model.size(step) + len(plan.head)
        )

    step = target.step_for(source.first_rate_model) * (1 if target.is_size else FIRST_GUESS)
    for _ in range(MOST_PLANS):
        plan, planned = Plan(source, step, source.states), step
        step = target.step_for(plan.decision.rate_model)
        if 1 / REPLANNED < step / planned < REPLANNED:
            break
    if continued := source.continued_states():
        return min(plan, Plan(source, step, *continued), key=drawback)
    return plan


def encode_segment(
    tiles: AnyArray, grid: TileGrid, earlier: Floats, goal: Goal, host: Host = SILENT
) -> Coded:
    """Code uint8 tiles (tiles, frames, 256), after a segment whose images were `earlier`.

    The result exceeds `goal.max_bytes` only if nothing fits.
    """
    source = SegmentSource(grid, tiles, earlier, goal.order)
    pixels = tiles.shape[1] * grid.layout.width * grid.layout.height
    target = _target(source, goal, pixels)
    plan = _best_plan(source, target)

    def errors(chunk: slice, levels: Floats) -> Doubles:
        return grid.squared_errors(chunk, levels - tiles[chunk])

    @lru_cache(1)
    def decoded(data: bytes) -> Coded:
        parts, images = read_segment(data, grid, earlier, errors, host)
        return Coded(data, sum(parts, np.zeros(PLANES)), images)

    rate_model = plan.decision.rate_model
    if goal.order:  # the error is that of the order, and no step can bring it to a goal
        return decoded(plan.encode(target.step_for(rate_model)))
    if not target.is_size:
        rate_model = plan.decision.tried_at(target.step_for(rate_model))

    def error(data: bytes) -> float:
        return float(decoded(data).squared_errors[[0, ALPHA]].max() / pixels)

    return decoded(rate.search(target, rate_model, plan.encode, error))
