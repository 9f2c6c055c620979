"""An endless or looping walk along a clip's own state path.

The walk follows the path for a run of frames, then fades to another part that looks alike.
Moves are drawn at random, favouring good matches and the parts that have been shown least.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from dyntex_cli.engine.arrays import AnyArray, Doubles, Floats
from dyntex_cli.engine.blending import close_loop, cross_fade
from dyntex_cli.engine.moves import Moves, move_costs, spaced_positions, states_at

COST_WEIGHT = 10.0  # a move with a tenth less mismatch is e times as likely
EVENNESS_WEIGHT = 60.0  # for each clip's worth of frames that a move shows less often than usual
LENGTH_WEIGHT = 4.0
RUN_SHARE = (0.15, 0.5)  # of the clip: the range from which a run's wished length is drawn
LONGEST_WISHED_RUN = 250
MEMORY = 8.0  # clip lengths after which a showing is mostly forgotten
SEAM_SEARCH_RUNS = 32


class Run(NamedTuple):
    """The walk shows the path from `entry` up to `exit`, fading in from the run before."""

    entry: int
    exit: int


class _Planner:
    """Chooses runs one after another, remembering how often each frame has been shown."""

    def __init__(self, moves: Moves, generator: np.random.Generator, position: int) -> None:
        self.moves, self.generator, self.position = moves, generator, position
        self.shown = np.zeros(len(moves.states))
        # Only runs that start or stop there can show the clip's ends, so less is due to them.
        from_start = np.arange(len(self.shown)) + 1 - moves.blend // 2
        self.due = (np.minimum(from_start, from_start[::-1]) / (moves.blend + 1)).clip(0, 1)
        self.due /= self.due.sum()

    def scores(self) -> Doubles:
        """The log odds of each move; minus infinity for those that lie behind."""
        moves, frames = self.moves, len(self.shown)
        lengths = moves.exits - self.position
        share = self.generator.uniform(*RUN_SHARE)
        wished = max(moves.shortest_run, share * min(frames, LONGEST_WISHED_RUN / RUN_SHARE[1]))
        owed = np.concatenate([[0], np.cumsum(self.due * self.shown.sum() - self.shown)]) / frames
        horizon = np.minimum(moves.entries + round(wished), frames)
        repaid = owed[moves.exits] + owed[horizon] - owed[moves.entries]
        # Frames that this run is about to show are no longer owed when the next one starts.
        shown_twice = np.minimum(horizon, moves.exits) - np.maximum(moves.entries, self.position)
        scores: Doubles = (
            EVENNESS_WEIGHT * (repaid - shown_twice.clip(0) / frames)
            - COST_WEIGHT * moves.costs
            - LENGTH_WEIGHT * np.log(lengths.clip(1) / wished) ** 2
            + self.generator.gumbel(size=len(lengths))
        )
        return np.where(lengths >= moves.shortest_run, scores, -np.inf)

    def take(self, scores: Doubles) -> Run:
        """Run on to the best-scored move and make it."""
        moves = self.moves
        if np.isfinite(scores.max()):
            best = int(scores.argmax())
            leave, join = int(moves.exits[best]), int(moves.entries[best])
        else:  # only a start near the clip's end has no move ahead
            leave = max(self.position + moves.blend + 1, moves.last_exit)
            entries = np.unique(moves.entries)
            join = int(entries[move_costs(moves.states, np.array([leave]), entries).argmin()])
        run = Run(self.position, leave)
        self.shown *= np.exp(-(run.exit - run.entry) / (MEMORY * len(self.shown)))
        self.shown[max(0, run.entry + moves.blend // 2) : run.exit + moves.blend // 2] += 1
        self.position = join
        return run


def _entry_for(moves: Moves, generator: np.random.Generator, first_frame: int | None) -> int:
    if first_frame is None:
        return int(generator.choice(moves.entries))
    return first_frame - moves.blend


def plan_runs(
    moves: Moves, generator: np.random.Generator, first_frame: int | None
) -> Iterator[Run]:
    """Runs without end. The first is entered `moves.blend` states before `first_frame`."""
    planner = _Planner(moves, generator, _entry_for(moves, generator, first_frame))
    while True:
        yield planner.take(planner.scores())


def plan_loop(
    moves: Moves, generator: np.random.Generator, first_frame: int | None, length: int
) -> list[Run]:
    """Runs of `length` states in all, of which the last leads well into the first."""
    if first_frame is None and length <= moves.last_exit:
        entries = spaced_positions(0, moves.last_exit - length)
        costs = move_costs(moves.states, entries + length, entries, paired=True)
        entry = int(entries[np.argmax(generator.gumbel(size=len(costs)) - COST_WEIGHT * costs)])
        return [Run(entry, entry + length)]
    home = _entry_for(moves, generator, first_frame)
    homeward = move_costs(moves.states, np.arange(moves.last_exit + 1), np.array([home]))[:, 0]
    planner, runs, left = _Planner(moves, generator, home), [], length
    while True:
        scores = planner.scores()
        after = left - (moves.exits - planner.position)
        scores[after < moves.shortest_run] = -np.inf
        ends = moves.entries + after
        if left <= moves.last_exit and np.isfinite(scores[ends <= moves.last_exit]).any():
            closing = scores - COST_WEIGHT * homeward[ends.clip(0, moves.last_exit)]
            runs.append(planner.take(np.where(ends <= moves.last_exit, closing, -np.inf)))
            left -= runs[-1].exit - runs[-1].entry
            break
        if not np.isfinite(scores.max()) and left <= len(moves.states):
            break
        runs.append(planner.take(scores))
        left -= runs[-1].exit - runs[-1].entry
    return [*runs, Run(planner.position, planner.position + left)]


def follow(moves: Moves, runs: Iterable[Run], came_from: int | None = None) -> Iterator[Floats]:
    """The states (order,) of the runs; the first fades in from position `came_from`."""
    for run in runs:
        stretch = states_at(moves.states, np.arange(run.entry, run.exit))
        if came_from is not None:
            steps = min(moves.blend, len(stretch))
            leaving = states_at(moves.states, came_from + np.arange(steps))
            stretch[:steps] = cross_fade(leaving, stretch[:steps])
        yield from stretch
        came_from = run.exit


def walk(
    moves: Moves, generator: np.random.Generator, first_frame: int | None = None
) -> Iterator[Floats]:
    """States (order,) without end."""
    return islice(follow(moves, plan_runs(moves, generator, first_frame)), moves.blend, None)


def walk_loop(
    moves: Moves, generator: np.random.Generator, first_frame: int | None, length: int
) -> Iterator[Floats]:
    """Exactly `length` states (order,), of which the last leads into the first."""
    if first_frame is not None and length <= moves.blend:  # no room for a whole move
        around = states_at(moves.states, first_frame + np.arange(-length, length))
        return close_loop(iter(around), length, length)
    runs = plan_loop(moves, generator, first_frame, length)

    def once() -> Iterator[Floats]:
        return follow(moves, runs, runs[-1].exit)

    if first_frame is None:
        start = ordinary_step(follow(moves, runs[:SEAM_SEARCH_RUNS], runs[-1].exit))
    else:
        start = moves.blend
    return chain(islice(once(), start, None), islice(once(), start))


def ordinary_step(states: Iterator[AnyArray]) -> int:
    """The index of the state reached by a step of median size.

    Players hesitate where a file wraps round, so that should not be in a burst of motion.
    """
    sizes = np.sum(np.diff(np.array(list(states)), axis=0) ** 2, axis=1)
    return int(np.argsort(sizes)[(len(sizes) - 1) // 2]) + 1 if len(sizes) else 0
