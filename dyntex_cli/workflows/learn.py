"""From a path to a texture: read the clip, say what is poor about it, and fit a model."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from dyntex_cli import limits
from dyntex_cli.engine.core import paging
from dyntex_cli.engine.core.host import Host
from dyntex_cli.engine.diagnostics import clip_checks
from dyntex_cli.engine.diagnostics.camera_shake import camera_moves
from dyntex_cli.engine.models import KINDS
from dyntex_cli.engine.settings import LearnOptions
from dyntex_cli.engine.texture import Texture
from dyntex_cli.errors import DyntexError, require_extra
from dyntex_cli.media.names import is_model
from dyntex_cli.media.options import ReadOptions
from dyntex_cli.media.reading import read_clip
from dyntex_cli.media.source import Clip
from dyntex_cli.runtime import console
from dyntex_cli.storage.files import load_texture


def learn_texture(path: Path, reading: ReadOptions, learning: LearnOptions, host: Host) -> Texture:
    """Learn a model of the clip at `path`."""
    if KINDS[learning.kind].aligns_frames:
        require_extra("cv2", "motion", f"the {learning.kind} model")
    model = KINDS[learning.kind].load()
    clip = read_clip(path, reading, learning.max_frames, host)
    if learning.drop_repeats:
        clip = _without_repeats(clip)
    _warn_if_poor(clip, reading, learning)
    fitted = model.fit(clip.frames, clip.layout, learning.fit, host)
    return Texture(fitted, clip.display, len(clip.frames), learning.fit)


def load_or_learn(path: Path, reading: ReadOptions, learning: LearnOptions, host: Host) -> Texture:
    """Open a model, or learn a clip."""
    if not is_model(path):
        return learn_texture(path, reading, learning, host)
    texture = load_texture(path)
    if reading != ReadOptions() or learning != LearnOptions():
        console.warn(
            "option-not-used",
            "it is a model already, so the options for reading and learning are not used",
        )
    return texture


def _without_repeats(clip: Clip) -> Clip:
    steps = clip_checks.step_sizes(clip_checks.thumbnails(clip.frames, clip.layout))
    repeats = set(clip_checks.repeated_frames(steps))
    kept = [index for index in range(len(clip.frames)) if index not in repeats]
    if len(kept) < limits.MIN_CLIP_FRAMES:
        raise DyntexError("--drop-repeats leaves too few frames; use a longer clip")
    for place, index in enumerate(kept):
        clip.frames[place] = clip.frames[index]
        paging.release(clip.frames)
    # The rate falls with the count, so that the motion keeps its pace.
    share = Fraction(len(kept), len(clip.frames)).limit_denominator(12) or Fraction(1, 12)
    rate = max(clip.display.rate * share, Fraction(limits.MIN_RATE).limit_denominator(100))
    return Clip(clip.layout, replace(clip.display, rate=rate), clip.frames[: len(kept)])


def _warn_if_poor(clip: Clip, reading: ReadOptions, learning: LearnOptions) -> None:
    thumbs = clip_checks.thumbnails(clip.frames, clip.layout)
    if clip_checks.is_still(thumbs):
        console.warn(
            "no-motion",
            "the clip has next to no motion; pick a moving part with --from, --to or --crop",
        )
        return
    steps = clip_checks.step_sizes(thumbs)
    repeats = len(clip_checks.repeated_frames(steps))
    if repeats > max(1, clip_checks.NOTABLE_REPEATS * len(steps)) and not learning.drop_repeats:
        console.warn(
            "repeated-frames",
            f"{repeats} of {len(thumbs)} frames repeat the one before, which makes the motion "
            "stutter; leave them out with --drop-repeats",
        )
    if cuts := clip_checks.scene_cuts(thumbs, steps):
        # Rounded down, so that as --from it includes the new scene's first frame.
        time = ((reading.start or 0) + cuts[0] / clip.display.rate) * 1000 // 1 / 1000
        console.warn(
            "scene-cut",
            f"there is a scene cut at {time:g}s; keep one scene "
            f"with --to {time:g} or --from {time:g}",
        )
    if not KINDS[learning.kind].aligns_frames and camera_moves(clip.frames, clip.layout):
        console.warn(
            "moving-camera",
            "the camera seems to move, which blurs the picture; learn it with --model camera",
        )
