"""Follows a clip with a camera model, one frame after another."""

from typing import TYPE_CHECKING

import numpy as np

from dyntex_cli.engine.arrays import Doubles, Frames, to_levels
from dyntex_cli.engine.host import Host
from dyntex_cli.engine.kalman import filter_states
from dyntex_cli.engine.subspace import expand, project, render
from dyntex_cli.engine.warping.forecasting import Watched
from dyntex_cli.engine.warping.handheld import corner_offsets, with_speeds
from dyntex_cli.engine.warping.homography import corners, from_corners, scaling
from dyntex_cli.engine.warping.registration import follow
from dyntex_cli.engine.warping.resample import rectify, warp_frame

if TYPE_CHECKING:
    from dyntex_cli.engine.models.camera import Camera

VIEWS = 16  # frames of the model that show what lasts in its scene


def watch_camera(model: "Camera", frames: Frames, host: Host) -> Watched:
    """Register and filter `frames`, which have the layout `model.source`.

    A later frame is drawn as y[t] + C' (x' - x[t]) seen from the later pose, which keeps all of
    y[t] that the model cannot explain, and the scene around the model's picture.
    """
    source, picture, subspace = model.source, model.layout, model.appearance.subspace
    size, to_scene = (picture.width, picture.height), scaling(1, model.origin)
    to_picture = np.linalg.inv(to_scene)
    times = np.linspace(0, model.path_length - 1, VIEWS).astype(int)
    views = render(subspace, model.appearance.dynamics.states[times])
    steady = np.array([warp_frame(view, picture, to_picture, source) for view in views])
    found = []
    for pose in follow(frames, source, steady, model.homographies[times] @ to_picture):
        found.append(pose @ to_scene)
        host.progress("aligning", len(found), len(frames))
    poses = np.array(found)
    observed = project(subspace, rectify(frames, source, poses, picture, host))
    states = filter_states(model.appearance.dynamics, observed, subspace.noise_variance)
    usual = corner_offsets(model.homographies, size, model.origin).mean(axis=0)
    camera = with_speeds(corner_offsets(poses, size, model.origin) - usual)

    def draw(time: int, ahead: list[Doubles]) -> Frames:
        state, offsets = ahead[0], (ahead[1][:8] + usual).reshape(4, 2)
        looking = from_corners(size, corners(size) + offsets) @ to_picture
        change = expand(subspace, (state - states[time])[None])[0] - subspace.mean
        moved = warp_frame(frames[time], source, poses[time] @ looking, source)
        return to_levels(moved + warp_frame(change, picture, looking, source, repeat_edge=False))

    systems = [(model.appearance.dynamics, states), (model.handheld, camera)]
    return Watched(source, systems, draw)
