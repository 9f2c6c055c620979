"""From a path to a texture: read the clip, say what is poor about it, and fit a model."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from dyntex_cli import console, limits
from dyntex_cli.archive import load_texture
from dyntex_cli.engine import diagnosis, paging
from dyntex_cli.engine.host import Host
from dyntex_cli.engine.models import KINDS
from dyntex_cli.engine.settings import LearnOptions
from dyntex_cli.engine.shake import camera_moves
from dyntex_cli.engine.texture import Texture
from dyntex_cli.errors import DyntexError, require_extra
from dyntex_cli.media.names import is_model
from dyntex_cli.media.options import ReadOptions
from dyntex_cli.media.reading import read_clip
from dyntex_cli.media.source import Clip

WARPING_KINDS = ("camera", "shape")


def learn_texture(path: Path, reading: ReadOptions, learning: LearnOptions, host: Host) -> Texture:
    """Learn a model of the clip at `path`."""
    if learning.kind in WARPING_KINDS:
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
        console.warn("it is a model already, so the options for reading and learning are not used")
    return texture


def _without_repeats(clip: Clip) -> Clip:
    steps = diagnosis.step_sizes(diagnosis.thumbnails(clip.frames, clip.layout))
    repeats = set(diagnosis.repeated_frames(steps))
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
    thumbs = diagnosis.thumbnails(clip.frames, clip.layout)
    if diagnosis.is_still(thumbs):
        console.warn(
            "the clip has next to no motion; pick a moving part with --from, --to or --crop"
        )
        return
    steps = diagnosis.step_sizes(thumbs)
    repeats = len(diagnosis.repeated_frames(steps))
    if repeats > max(1, diagnosis.NOTABLE_REPEATS * len(steps)) and not learning.drop_repeats:
        console.warn(
            f"{repeats} of {len(thumbs)} frames repeat the one before, which makes the motion "
            "stutter; leave them out with --drop-repeats"
        )
    if cuts := diagnosis.scene_cuts(thumbs, steps):
        # Rounded down, so that as --from it includes the new scene's first frame.
        time = ((reading.start or 0) + cuts[0] / clip.display.rate) * 1000 // 1 / 1000
        console.warn(
            f"there is a scene cut at {time:g}s; keep one scene "
            f"with --to {time:g} or --from {time:g}"
        )
    if learning.kind not in WARPING_KINDS and camera_moves(clip.frames, clip.layout):
        console.warn(
            "the camera seems to move, which blurs the picture; learn it with --model camera"
        )
