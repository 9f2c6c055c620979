"""Tells a moving camera from a moving texture."""

from dataclasses import dataclass

from dyntex_cli.engine.core.arrays import Frames
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.diagnostics.camera_shake import camera_shakes
from dyntex_cli.engine.diagnostics.lasting_detail import follow_detail

# Of the longer side. It is a pixel of a picture 400 wide, from which the mean frame shows a blur.
VISIBLE_STRAY = 1 / 400
NOTABLE_SWELLING = 0.15  # the logarithm of the change of scale over the clip
GLIMPSE = 48  # frames, in which a flight leaves most of the scene in view


@dataclass(frozen=True)
class CameraMotion:
    stray: float | None  # as in `Tracks.stray`; None if too little detail lasts to tell
    is_handheld: bool = False
    flies: bool = False  # or zooms: the view swells or shrinks steadily

    @property
    def strays_visibly(self) -> bool:
        return (self.stray or 0) > VISIBLE_STRAY


def camera_motion(frames: Frames, layout: Layout) -> CameraMotion:
    """Judge by the detail that lasts through the clip, and else by frames close in time."""
    tracks, stray = follow_detail(frames, layout), None
    if tracks:
        if tracks.is_unbroken and tracks.travel() <= VISIBLE_STRAY:
            return CameraMotion(tracks.stray())
        stray = tracks.stray() if tracks.is_plenty else None
    if (stray or 0) > VISIBLE_STRAY or camera_shakes(frames, layout):
        return CameraMotion(stray, is_handheld=True)
    if stray is None and len(frames) > 1.5 * GLIMPSE:
        tracks = follow_detail(frames[(len(frames) - GLIMPSE) // 2 :][:GLIMPSE], layout)
    swelling = tracks.swelling() * len(frames) if tracks and tracks.is_plenty else 0
    return CameraMotion(stray, flies=abs(swelling) > NOTABLE_SWELLING)
