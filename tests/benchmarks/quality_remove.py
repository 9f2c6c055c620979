"""What is left of a magenta box that was painted on a clip, and how its place moves."""

import numpy as np

from dyntex_cli.engine.core.colour import luma_weights
from tests.benchmarks.running import print_table
from tests.benchmarks.scoring import pictures
from tests.helpers import dyntex

MAGENTA = (255, 0, 255)
TOP, SIDE = 0.65, 0.15  # of the box, as shares of the picture


def boxes(shape, *, crosses):
    """The mask (frames, height, width) of a box that stands in the middle, or crosses once."""
    count, height, width = shape
    mask = np.zeros(shape, bool)
    for frame, left in enumerate(np.linspace(0.05, 0.8, count) if crosses else [0.4] * count):
        rows = slice(int(TOP * height), int((TOP + SIDE) * height))
        mask[frame, rows, int(left * width) : int((left + SIDE) * width)] = True
    return mask


def motion(video, mask):
    """The root mean square step of luma, where the box is both before and after it."""
    inside = mask[1:] & mask[:-1]
    steps = (video[1:][inside].astype(np.float32) - video[:-1][inside]) @ luma_weights()
    return float(np.sqrt(np.mean(steps**2)))


def report(clips, folder):
    painted, holes, made = (folder / f"{name}.npy" for name in ("painted", "holes", "made"))

    def rows():
        for clip in clips:
            real = np.array(list(pictures(clip)))
            for crosses in (False, True):
                mask = boxes(real.shape[:3], crosses=crosses)
                np.save(painted, np.where(mask[..., None], np.uint8(MAGENTA), real))
                np.save(holes, mask * np.uint8(255))
                dyntex("synth", painted, "--remove", holes, "--replay", "-o", made)
                result = np.load(made)
                tint = result[..., ::2].min(axis=-1).astype(np.int16) - result[..., 1]
                yield {
                    "clip": clip.stem,
                    "box": "crosses" if crosses else "stands",
                    "magenta pixels": int(np.count_nonzero(tint > 60)),
                    "motion in the hole": motion(result, mask) / motion(real, mask),
                }

    print_table("The replay without the box, over the unpainted clip", rows())
