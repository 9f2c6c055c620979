"""Encodes a span: fits the linear model, chooses each tile's rank, and meets the goal."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from dyntex_cli.engine.arrays import AnyArray, Doubles, Floats
from dyntex_cli.engine.codec import cubes, rate
from dyntex_cli.engine.codec.fields import Reader, Writer, single
from dyntex_cli.engine.codec.goal import Goal
from dyntex_cli.engine.codec.ranks import PROBES, RANKS, choose_ranks, probe_spectrum
from dyntex_cli.engine.codec.span import MID_GREY, Span, span_length
from dyntex_cli.engine.codec.states import LARGEST_STATE
from dyntex_cli.engine.codec.tiles import AREA, SIDE, Tiling
from dyntex_cli.engine.components import find_components
from dyntex_cli.engine.parallel import parallel_map, spans

CHROMA_WEIGHTS = {"gray": 1.0, "yuv420": 1.3, "yuv444": 1.0, "rgb": 1.0}
STATE_STEP = 2.0  # in steps of the quantiser
ANALYSED_SAMPLES = 32_000  # of each frame, for the time courses
REPLANNED = 1.5  # ranks and modes are chosen again if the step is so many times off
MOST_PLANS = 3
BELOW_THE_ORDER, FINEST_FOR_AN_ORDER = 12.0, 56.0  # decibels
WORKING_BYTES = 700 * 10**6  # for a group of cubes at the finest step


@dataclass(frozen=True)
class Coded:
    """A bitstream, with what was measured on decoding it."""

    data: bytes
    squared_errors: Doubles  # (3,): the sums in Y, U and V
    order: int


@dataclass(frozen=True)
class _Material:
    """The samples of a span, and what is found out about them once."""

    tiling: Tiling
    tiles: AnyArray  # uint8 (tiles, frames, 256)
    order: int | None  # of a model that is to be kept without a residual

    def centred(self, chunk: slice) -> Floats:
        values = self.tiles[chunk].astype(np.float32)
        values -= MID_GREY
        return self.tiling.to_luma_and_chroma(values)

    @property
    def chroma_weight(self) -> float:
        return single(CHROMA_WEIGHTS[self.tiling.layout.pixels])

    @cached_property
    def states(self) -> Doubles:
        """X = V diag(s) of the span's SVD, from a share of its samples; (frames, rank)."""
        count, frames, _ = self.tiles.shape
        stride = 1 if self.order else min(SIDE * SIDE - 1, count * AREA // ANALYSED_SAMPLES | 1)
        if stride > 1:
            tile, place = np.divmod(np.arange(0, count * AREA, stride), AREA)
            samples = self.tiles[tile, :, place].T
        else:
            samples = self.tiles.transpose(1, 0, 2).reshape(frames, -1)
        found = find_components(samples)
        channels = 3 if self.tiling.layout.pixels == "rgb" else 1
        states: Doubles = found.time_courses * found.singular_values * np.sqrt(stride / channels)
        return states

    def fitting_psnr(self, least: float) -> float:
        """A PSNR for the quantiser at which it adds little to the error of the order."""
        layout = self.tiling.layout
        dropped = np.sum(self.states[:, self.order :] ** 2) / len(self.states)
        decibels = rate.psnr(dropped / (layout.width * layout.height)) + BELOW_THE_ORDER
        return min(max(least, decibels), FINEST_FOR_AN_ORDER)

    @cached_property
    def probes(self) -> Floats:
        """A few spatial frequencies of each tile, weighted; (tiles, frames, probes)."""
        parts = parallel_map(lambda c: self.centred(c) @ PROBES, spans(len(self.tiles), 6))
        return np.concatenate(list(parts)) * self.tiling.weights(self.chroma_weight)[:, None, None]

    def first_spectrum(self) -> rate.Spectrum:
        """A rough forecast of the coefficients, by which to choose the first plan."""
        frames = self.tiles.shape[1]
        columns = np.column_stack([np.ones(frames), self.states[:, : self.order]])
        courses = np.linalg.qr(columns, "reduced" if self.order else "complete")[0]
        return probe_spectrum(self.probes, courses.astype(np.float32), self.tiling.planes == 0)


class _Plan:
    """The states, ranks and modes that suit steps near `step`."""

    def __init__(self, material: _Material, step: float) -> None:
        self.material = material
        tiling, most = material.tiling, material.order or RANKS[-1] - 1
        unit = max(STATE_STEP * step, float(abs(material.states).max()) / LARGEST_STATE)
        states = np.rint(material.states[:, :most] / unit).astype(np.int64)
        # A course that is mostly rounding could depend on the others.
        is_clear = np.mean(np.square(states, dtype=float), axis=0) > 0.5
        states = states[:, : int(np.argmin(np.append(is_clear, False)))]
        if material.order:
            self.ranks = np.full(tiling.count, 1 + states.shape[1])
        else:
            courses = np.linalg.qr(Span(tiling, states, 1).courses)[0].astype(np.float32)
            bits = np.append(0, np.sum(1.5 + np.log2(1 + abs(states)), axis=0))
            self.ranks = choose_ranks(material.probes / np.float32(step), courses, bits)
        order = max(0, int(self.ranks.max()) - 1)
        self.span = Span(tiling, states[:, :order], material.chroma_weight)
        self._solvers = {
            rank: np.linalg.pinv(self.span.courses[:, :rank].astype(float)).astype(np.float32)
            for rank in np.unique(self.ranks[self.ranks > 0])
        }
        self._head = Writer()
        self.span.write(self._head)
        self.modes, self.spectrum = cubes.survey(
            self.span.stacking, self.stacks, tiling.planes == 0, step
        )

    def stacks(self, chunk: slice) -> Floats:
        """Each tile's pictures, fitted to the states as they will be decoded, and what is left."""
        span, values = self.span, self.material.centred(chunk)
        stacks = np.zeros((len(values), len(span.stacking.depths) * SIDE, AREA), np.float32)
        for tile, stack, rank in zip(values, stacks, self.ranks[chunk], strict=True):
            if rank:
                np.matmul(self._solvers[rank], tile, out=stack[:rank])
            if not self.material.order:
                residual = stack[span.residual_start :][: span.frames]
                np.subtract(tile, np.dot(span.courses[:, :rank], stack[:rank]), out=residual)
        return stacks

    def encode(self, step: float) -> bytes:
        writer = Writer()
        writer.real(step)
        cubes.write_cubes(writer, self.span.stacking, self.stacks, self.modes, single(step))
        return bytes(self._head.data + writer.data)


def encoding_bytes(tiling: Tiling) -> int:
    """The memory that `encode_span` may need, beside the span's own samples."""
    samples = tiling.count * AREA * span_length(tiling)
    return min(WORKING_BYTES, 16 * samples) + samples // 2


def encode_span(tiles: AnyArray, tiling: Tiling, goal: Goal) -> Coded:
    """Code uint8 tiles (tiles, frames, 256). It exceeds `goal.max_bytes` only if nothing fits."""
    material = _Material(tiling, tiles, goal.order)
    pixels = tiles.shape[1] * tiling.layout.width * tiling.layout.height
    if goal.order:
        target = rate.Target.of_psnr(material.fitting_psnr(goal.psnr), pixels)
    elif goal.max_bytes is None:
        target = rate.Target.of_psnr(goal.psnr, pixels)
    else:
        target = rate.Target.of_size(goal.max_bytes)
    step = target.step_for(material.first_spectrum())
    for _ in range(MOST_PLANS):
        plan, planned = _Plan(material, step), step
        step = target.step_for(plan.spectrum)
        if 1 / REPLANNED < step / planned < REPLANNED:
            break

    @cache
    def errors(data: bytes) -> Doubles:
        reader = Reader(data)
        parts = Span.read(reader, tiling).read_tiles(
            reader, lambda chunk, levels: tiling.squared_errors(chunk, levels - tiles[chunk])
        )
        return sum(parts, np.zeros(3))

    if goal.order:  # the error is that of the order, and no step can bring it to a goal
        data = plan.encode(step)
    else:
        data = rate.search(
            target, plan.spectrum, plan.encode, lambda data: errors(data)[0] / pixels
        )
    return Coded(data, errors(data), plan.span.order)
