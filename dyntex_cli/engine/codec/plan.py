"""Settles all of a segment but its step: the states, each tile's rank and each cube's transform."""

import numpy as np

from dyntex_cli.engine.codec.bitstream import Writer, single
from dyntex_cli.engine.codec.cubes import write_cubes
from dyntex_cli.engine.codec.mode_decision import decide_modes
from dyntex_cli.engine.codec.ranks import PROBES, RANKS, choose_ranks, worth_keeping
from dyntex_cli.engine.codec.segment import LARGEST_GAIN, Segment, courses_of
from dyntex_cli.engine.codec.segment_source import SegmentSource
from dyntex_cli.engine.codec.states import LARGEST_STATE
from dyntex_cli.engine.codec.tiles import AREA, SIDE
from dyntex_cli.engine.core.arrays import Doubles, Floats, Indices

STATE_STEP = 2.0  # in steps of the quantiser
# A course is of no use once it is mostly rounding, or mostly made of the courses before it.
LEAST_MEAN_SQUARE, LEAST_NEW_SHARE = 0.5, 0.3


def chroma_weight(source: SegmentSource, step: float) -> float:
    """How much finer chroma is quantised than luma.

    Coarse steps show first as wrong colours, and most of all where colours have fine detail.
    """
    weight = min(2.0, max(1.0, (step / 14) ** 0.21))
    if source.grid.layout.pixels != "yuv420":
        return single(0.8 * weight)
    for_detail = min(0.6, max(0.14, (step - 6) / 70))
    return single(weight * (1 + for_detail * source.first_rate_model.chroma_share(step)))


def _usable(states: Indices) -> Indices:
    """The leading columns that are all of use."""
    states = states[:, : len(states) - 1]
    new_shares = abs(np.diag(np.linalg.qr(courses_of(states), "r")))[1:]
    mean_squares = np.mean(np.square(states, dtype=float), axis=0)
    is_useful = (mean_squares > LEAST_MEAN_SQUARE) & (new_shares > LEAST_NEW_SHARE)
    return states[:, : int(np.argmin(np.append(is_useful, False)))]


class Plan:
    """What suits steps near `step`, for a path of states (frames, order).

    With `lengths` (order,), the path continues on the earlier images of those lengths. Without,
    only the mean can be inherited.
    """

    def __init__(
        self, source: SegmentSource, step: float, path: Doubles, lengths: Doubles | None = None
    ) -> None:
        self.source, grid = source, source.grid
        unit = max(STATE_STEP * step, float(abs(path).max()) / LARGEST_STATE)
        states = _usable(np.rint(path[:, : source.order or RANKS[-1] - 1] / unit).astype(np.int64))
        gains = np.sqrt([len(path) / source.earlier_frames])[: source.earlier.shape[1]]
        if lengths is not None:
            gains = np.append(
                gains, np.linalg.norm(states, axis=0) * unit / lengths[: len(states.T)]
            )
        gains = gains.clip(0, LARGEST_GAIN).astype(np.float32)
        chroma = chroma_weight(source, step)
        scales = grid.weights(chroma)[:, None, None] / np.float32(step)
        courses, mixing = np.linalg.qr(courses_of(states))
        probes = source.probes * scales
        known = mixing[:, : len(gains)] @ (
            source.earlier[:, : len(gains)] @ PROBES * gains[:, None]
        )
        known *= scales
        if source.order:
            self._ranks = np.full(grid.count, courses.shape[1])
        else:
            bits = np.append(0, np.sum(1.5 + np.log2(1 + abs(states)), axis=0))
            self._ranks = choose_ranks(probes, known, courses, bits)
        order = max(0, int(self._ranks.max()) - 1)
        gains = gains[: 1 + order]
        kept = worth_keeping(courses.T @ probes, known, self._ranks.clip(0, len(gains)))
        self.segment = Segment(grid, states[:, :order], chroma, gains, kept)
        self._solvers = {
            rank: np.linalg.pinv(self.segment.courses[:, :rank].astype(float)).astype(np.float32)
            for rank in set(self._ranks.tolist()) - {0}
        }
        head = Writer()
        self.segment.write(head)
        self.head = bytes(head.data)
        self.decision = decide_modes(self.segment.stacking, self._stacks, grid.is_luma, step)

    def _stacks(self, chunk: slice) -> Floats:
        """Each tile's images, fitted to the states as they will be decoded, and what is left."""
        segment, values = self.segment, self.source.centred(chunk)
        stacks = np.empty((len(values), len(segment.stacking.depths) * SIDE, AREA), np.float32)
        start = segment.residual_start
        end = start if self.source.order else start + segment.frames
        stacks[:, :start] = stacks[:, end:] = 0
        for tile, stack, rank in zip(values, stacks, self._ranks[chunk], strict=True):
            if rank:
                np.matmul(self._solvers[rank], tile, out=stack[:rank])
            if rank and end > start:
                np.subtract(tile, np.dot(segment.courses[:, :rank], stack[:rank]), stack[start:end])
            else:
                stack[start:end] = tile[: end - start]
        stacks[:, : len(segment.gains)] -= segment.inheritance(self.source.earlier, chunk)
        return stacks

    def encode(self, step: float) -> bytes:
        writer = Writer()
        writer.real(step)
        write_cubes(
            writer, self.segment.stacking, self._stacks, self.decision.choices, single(step)
        )
        return self.head + writer.data
