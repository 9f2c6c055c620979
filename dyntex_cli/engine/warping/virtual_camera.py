"""A virtual camera in front of a flat picture, which never looks past the picture's edge.

An output pixel p shows the picture at centre + pan + K R K^-1 (p - centre) / zoom, where R turns
and rolls the camera and K is that of a normal lens.
"""

from collections.abc import Iterator
from itertools import count, pairwise, repeat

import numpy as np

from dyntex_cli.engine.core.arrays import TINY, AnyArray, Doubles
from dyntex_cli.engine.core.host import Host
from dyntex_cli.engine.editing.camera_view import LARGEST_ZOOM, View
from dyntex_cli.engine.editing.schedule import ONE
from dyntex_cli.engine.linear.dynamics import Dynamics
from dyntex_cli.engine.settings import Synthesis
from dyntex_cli.engine.warping.handheld import handheld_offsets
from dyntex_cli.engine.warping.homography import FrameSize, corners, from_corners, transform
from dyntex_cli.messages import synthesis as messages

FOCAL_LENGTH = 1.0  # in longer sides of the picture: a view 53 degrees wide
TIMES_TRIED = 257  # between each two points of the schedules
WIDEST_MARGIN = 0.15  # of a side, given up at each edge to hand-held motion
KNEE = 0.8  # the share of the room left from which hand-held motion is held back
UNSEEN = 0.5  # pixels
HALVINGS = 24


def view_stream(
    handheld: Dynamics, size: FrameSize, request: Synthesis, host: Host
) -> Iterator[Doubles]:
    """For each frame, the homography from the output to the picture, both of `size`."""
    view, shakes = request.view, request.view.camera == "learned"
    usual = handheld.states[:, :8].reshape(-1, 4, 2) * shakes
    margin = abs(usual).max(axis=(0, 1)) / KNEE
    gain = min(1.0, WIDEST_MARGIN / (float((margin / size).max()) + TINY))
    duration = None if request.frames is None else (request.frames - 1) / request.rate
    closer = _least_zoom(view, _times_to_try(view, duration), size, gain * margin)
    if closer > 1.005 and view.zoom != ONE:
        host.warn(messages.zoomed_in(closer))
    if request.loop and request.frames and _moves_away(view, request.frames / request.rate):
        host.warn(messages.CAMERA_ENDS_AWAY)
    if shakes and margin.max() < UNSEEN:
        host.warn(messages.CAMERA_STOOD_STILL)
    offsets = handheld_offsets(handheld, request) if shakes else repeat(np.zeros((4, 2)))

    def homographies() -> Iterator[Doubles]:
        for frame, offset in zip(count(), offsets):
            seen = _seen_corners(_settings(view, [frame / request.rate]), size, closer)[0]
            shaken = transform(from_corners(size, corners(size) + gain * offset), seen)
            yield from_corners(size, _held_inside(seen, shaken - seen, size))

    return homographies()


def _settings(view: View, times: list[float]) -> Doubles:
    """Zoom, pan (2), roll and turn (2); (6, times)."""
    return np.array([[schedule.at(time) for time in times] for schedule in view.schedules])


def _moves_away(view: View, seconds: float) -> bool:
    change = np.diff(_settings(view, [0, seconds]))[:, 0]
    change[3] = (change[3] + 180) % 360 - 180
    return bool(abs(change).max() > 1e-2)


def _times_to_try(view: View, duration: float | None) -> list[float]:
    knots = {time for schedule in view.schedules for time, _ in schedule.points}
    end = max(knots) if duration is None else duration
    inner = sorted(time for time in knots if 0 < time < end)
    stretches = pairwise([0.0, *inner, end])
    return [float(time) for ends in stretches for time in np.linspace(*ends, TIMES_TRIED)]


def _seen_corners(settings: Doubles, size: FrameSize, closer: float) -> Doubles:
    """Where the output's corners lie in the picture; (times, 4, 2)."""
    zoom, pan = settings[0], settings[1:3].T
    roll, yaw, tilt = np.radians(settings[3:])
    focal, centre = FOCAL_LENGTH * max(size), corners(size).mean(axis=0)
    rays = (corners(size) - centre) / (focal * closer * zoom[:, None, None])
    rotation = _rotation(yaw, 2, 0) @ _rotation(tilt, 2, 1) @ _rotation(roll, 0, 1)
    seen: Doubles = centre + pan[:, None] + focal * transform(rotation, rays)
    return seen


def _rotation(angles: AnyArray, axis: int, towards: int) -> Doubles:
    matrices = np.tile(np.eye(3), (len(angles), 1, 1))
    matrices[:, axis, axis] = matrices[:, towards, towards] = np.cos(angles)
    matrices[:, towards, axis], matrices[:, axis, towards] = np.sin(angles), -np.sin(angles)
    return matrices


def _least_zoom(view: View, times: list[float], size: FrameSize, margin: AnyArray) -> float:
    """The least factor, from 1 up, for the whole zoom schedule that keeps `margin` (2,) free."""
    settings, (low, _, high, _) = _settings(view, times), corners(size)

    def fits(closer: float) -> bool:
        seen = _seen_corners(settings, size, closer)
        return bool(np.all((seen >= low + margin - 1e-6) & (seen <= high - margin + 1e-6)))

    if fits(1):
        return 1
    too_wide, enough = 1.0, LARGEST_ZOOM / float(settings[0].min())
    if not fits(enough):
        raise messages.view_past_edge(*size)
    for _ in range(HALVINGS):
        middle = (too_wide * enough) ** 0.5
        too_wide, enough = (too_wide, middle) if fits(middle) else (middle, enough)
    return enough


def _held_inside(seen: Doubles, shake: Doubles, size: FrameSize) -> Doubles:
    """seen + shake for corners (4, 2), with the shake eased off as a corner nears the edge."""
    low, _, high, _ = corners(size)
    room = np.where(shake > 0, high - seen, seen - low)
    used = float(np.max(abs(shake) / np.maximum(room, 1e-6)))
    if used > KNEE:
        shake = shake * (KNEE + (1 - KNEE) * np.tanh((used - KNEE) / (1 - KNEE))) / used
    return np.clip(seen + shake, low, high)
