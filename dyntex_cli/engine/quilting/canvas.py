"""Covers a canvas of any size with overlapping windows of the clip.

A window is chosen for how well its still look and its motion meet the pieces that lie there
already, for staying near its own height, and for leaving out still things that stand out.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.ndimage import distance_transform_edt

from dyntex_cli.engine.core.arrays import AnyArray, Doubles, Floats
from dyntex_cli.engine.core.host import Host
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.quilting.maps import blur, energy, rise
from dyntex_cli.engine.quilting.pieces import BAND, Piece, feather_of, needs_cutting
from dyntex_cli.engine.quilting.places import Places
from dyntex_cli.messages import quilting as messages

SIDES = (0.75, 0.55, 0.4, 0.28)  # of a piece, as shares of the clip's: the first that serves
LAYERED_HEIGHT = 0.55
OVERLAP = 0.3  # of a piece's side
MOST_PIECES = 1500
CANDIDATES = 100
LANDMARK = (1.3, 2.2)  # a still pattern stands out from this to that many times the motion over it
NOTABLE_LANDMARKS = 0.05  # of the area of the repeated pieces
LAYERED, UNJOINABLE = 0.5, 1.3  # how far rows differ, over how far frames do
STAMPING, HEIGHT, REUSE, CHANCE = 12.0, 1.0, 0.15, 0.02  # weights, against a mismatch of 1
RIVALS = 12  # the nearest pieces that keep clear of each other's moments
WOBBLE = 0.2  # of half an overlap


@dataclass(frozen=True)
class Covering:
    pieces: list[Piece]
    canvas: tuple[int, int]  # in pixels of the proxy
    wraps: tuple[bool, bool]  # down and across


def landmarks(places: Places) -> Floats:
    """0 to 1: where a still pattern stands out from its row, and from the motion over it."""
    smooth = blur(places.mean, 1.0)
    pattern = energy(smooth - np.median(smooth, axis=2, keepdims=True))
    edges = np.pad(energy(np.diff(smooth, axis=2)), [(0, 0), (1, 0)])
    contrast = np.sqrt(blur(np.minimum(pattern, 36 * edges), 2.0))
    return rise(contrast / (places.mismatch / 2 + 4), *LANDMARK)


def _looks(places: Places) -> Floats:
    """The mean colour and the amount of motion, in units of the usual mismatch."""
    looks = np.concatenate([places.mean, places.mismatch[None]])
    return blur(looks, 1.0) / np.float32(np.sqrt(np.mean(places.mismatch**2)) + 4)


def _starts(canvas: int, side: int, wraps: bool) -> list[int]:
    if not wraps and side >= canvas:
        return [0]
    room = canvas if wraps else canvas - side
    count = max(1 + wraps, int(np.ceil(room / max(1, int(side * (1 - OVERLAP))))))
    return [room * number // count for number in range(count + (not wraps))]


def cover(
    places: Places,
    scale: int,
    layout: Layout,
    canvas: Layout,
    wrap: bool,
    generator: np.random.Generator,
    host: Host,
) -> Covering:
    """The pieces for `canvas`, from a clip of `layout` whose proxy has the scale `scale`."""
    looks, marks = _looks(places), landmarks(places)
    rows, third = looks.mean(axis=2), max(1, looks.shape[1] // 6)
    is_layered = float(np.sqrt(rows.var(axis=1).sum())) > LAYERED / 2
    is_joinable = (
        np.linalg.norm(rows[:, :third].mean(axis=1) - rows[:, -third:].mean(axis=1)) < UNJOINABLE
    )
    if wrap and not is_joinable:
        host.warn(messages.ONLY_SIDES_JOIN)
    wraps = bool(wrap and is_joinable), wrap
    own, wanted = (layout.height, layout.width), (canvas.height, canvas.width)
    size = -(-canvas.height // scale), -(-canvas.width // scale)
    ranges, sides = [], []
    for axis in (0, 1):
        whole = own[axis] // scale  # a last pixel of the proxy may cover only part of the clip
        if wanted[axis] <= own[axis] and not wraps[axis]:
            start = (own[axis] - wanted[axis]) // 2 // scale
            ranges.append((start, start))
            sides.append(size[axis])
            continue
        if min(whole, size[axis]) < 6:
            raise messages.too_small_to_grow(layout.width, layout.height)
        shares = SIDES if axis else (LAYERED_HEIGHT if is_layered else SIDES[0],)
        tried = [max(4, int(share * min(whole, size[axis]))) for share in shares]
        side = min(
            tried,
            key=lambda side: (
                max(NOTABLE_LANDMARKS / 2, _least_marked(marks, side)) - 0.05 * side / whole
            ),
        )
        ranges.append((0, whole - side))
        sides.append(side)
    origins = list(product(*map(_starts, size, sides, wraps)))
    if len(origins) > MOST_PIECES:
        raise messages.too_many_pieces(len(origins), MOST_PIECES)
    heights = np.linspace(0, rows.shape[1] - 1, size[0]).round().astype(np.int64)
    layer = _Layer(places, looks, marks, rows[:, heights], size, wraps, generator)
    pieces = [layer.lay((top, left), (sides[0], sides[1]), ranges) for top, left in origins]
    if np.sum(marks * (layer.uses - 1).clip(0)) > NOTABLE_LANDMARKS * layer.uses.sum():
        host.warn(messages.STILL_THINGS_REPEAT)
    return Covering(pieces, size, wraps)


def _least_marked(marks: Floats, width: int) -> float:
    return float(np.convolve(marks.mean(axis=0), np.ones(width) / width, "valid").min())


class _Layer:
    """Lays pieces one after another, remembering what the canvas looks like so far."""

    def __init__(
        self,
        places: Places,
        looks: Floats,
        marks: Floats,
        profile: Floats,
        canvas: tuple[int, int],
        wraps: tuple[bool, bool],
        generator: np.random.Generator,
    ) -> None:
        self._places, self._looks, self._marks, self._profile = places, looks, marks, profile
        self._wraps, self._generator, self._rows = wraps, generator, looks.mean(axis=2)
        self._laid, self._is_covered = (
            np.zeros((len(looks), *canvas), np.float32),
            np.zeros(canvas, np.bool_),
        )
        self.uses = np.zeros(marks.shape, np.float32)  # how often each place of the clip is shown

    def lay(
        self, origin: tuple[int, int], sides: tuple[int, int], ranges: list[tuple[int, int]]
    ) -> Piece:
        canvas = self._is_covered.shape
        down, across = ((origin[a] + np.arange(sides[a])) % canvas[a] for a in (0, 1))
        covered, laid = self._is_covered[np.ix_(down, across)], self._laid[:, down[:, None], across]
        corners = np.unique(
            np.stack([self._generator.integers(a, b + 1, CANDIDATES) for a, b in ranges]), axis=1
        )
        windows = [(slice(y, y + sides[0]), slice(x, x + sides[1])) for y, x in corners.T.tolist()]
        rows, columns = (spots[::7] for spots in np.nonzero(covered))
        wear = self.uses / (1 + self.uses.mean())

        def cost(window: tuple[slice, slice]) -> float:
            gaps = self._looks[:, *window][:, rows, columns] - laid[:, rows, columns]
            heights = self._rows[:, window[0]] - self._profile[:, down]
            stamped = self._marks[window] * np.minimum(self.uses[window], 2)
            return float(
                np.sum(gaps**2) / max(1, len(rows))
                + HEIGHT * np.sum(heights**2) / sides[0]
                + STAMPING * stamped.mean()
                + REUSE * wear[window].mean()
            )

        costs = np.array([cost(window) for window in windows])
        window = windows[int(np.argmin(costs - CHANCE * self._generator.gumbel(size=len(costs))))]
        own = self._places.within(window)
        depth = self._depth(origin, covered, feather_of(own, covered | (not covered.any())))
        piece = Piece(window, origin, depth, needs_cutting(own, depth))
        self._laid[:, down[:, None], across] = laid + piece.opacity * (
            self._looks[:, *window] - laid
        )
        self._is_covered[np.ix_(down, across)] = True
        self.uses[window] += piece.opacity
        return piece

    def _depth(self, origin: tuple[int, int], covered: AnyArray, feather: float) -> Floats:
        """A border half way between the window's edge and the bare canvas."""
        canvas = self._is_covered.shape
        around = [origin[a] + np.arange(-1, covered.shape[a] + 1) for a in (0, 1)]
        exists = [self._wraps[a] | (around[a] >= 0) & (around[a] < canvas[a]) for a in (0, 1)]
        outside = self._is_covered[np.ix_(around[0] % canvas[0], around[1] % canvas[1])] & np.outer(
            *exists
        )
        outside[1:-1, 1:-1] = False
        if covered.all() or not outside.any():
            return np.full(covered.shape, BAND + 1, np.float32)
        from_edge = np.asarray(distance_transform_edt(~outside))[1:-1, 1:-1] - 1
        from_bare = (np.asarray(distance_transform_edt(covered)) - 1).clip(0)
        half = (from_edge + from_bare) / 2 + 1e-3
        noise = blur(self._generator.standard_normal(covered.shape, np.float32), 4.0)
        across = (from_edge - from_bare) / 2 / half  # -1 at the edge, 1 where nothing lies below
        across += WOBBLE * (1 - across**2) * (noise / (noise.std() + 1e-6)).clip(-2, 2)
        soft = np.minimum(feather / half, 0.75)
        beyond = 1 + BAND * (abs(across) - soft) / (1 - soft)
        depth = np.sign(across) * np.where(abs(across) < soft, abs(across) / soft, beyond)
        return np.where(covered, depth, BAND + 1).astype(np.float32)


def shared_views(pieces: list[Piece]) -> Doubles:
    """For each piece, 1 for the nearest others whose windows show part of the same view."""
    bounds = np.array([[(side.start, side.stop) for side in piece.window] for piece in pieces])
    common = np.minimum(bounds[:, None, :, 1], bounds[..., 1]) - np.maximum(
        bounds[:, None, :, 0], bounds[..., 0]
    )
    origins = np.array([piece.origin for piece in pieces])
    distances = np.where(
        (common > 0).all(axis=2), np.linalg.norm(origins[:, None] - origins, axis=2), np.inf
    )
    ranks = np.argsort(np.argsort(distances, axis=1, kind="stable"), axis=1)
    return np.asarray((ranks <= RIVALS) & np.isfinite(distances), np.float64)
