"""How much motion a cinemagraph keeps in its largest moving regions, and how still the rest is."""

import imageio.v3 as imageio
import numpy as np

from dyntex_cli.engine.models.moving_regions import moving_regions
from dyntex_cli.storage.files import load_texture
from tests.benchmarks.running import print_table
from tests.benchmarks.scoring import pictures
from tests.helpers import dyntex, dyntex_json

FRAMES, REGIONS = 300, 2
GREY = np.float32([0.299, 0.587, 0.114])


def _changes(video):
    """For each pixel, the mean squared step of its luma, and whether its colour ever changes."""
    frames = iter(pictures(video))
    first = next(frames)
    last, squares, changed, count = first @ GREY, 0, False, 0
    for rgb in frames:
        luma = rgb @ GREY
        squares, changed = squares + (luma - last) ** 2, changed | (rgb != first).any(axis=-1)
        last, count = luma, count + 1
    return squares / count, changed


def _rows(clip, folder):
    model, made, saved = folder / "model.npz", folder / "made.y4m", folder / "mask.png"
    facts = dyntex_json("learn", clip, "-o", model, "--max-frames", 0)
    real, regions = _changes(clip)[0], moving_regions(load_texture(model).model)
    for number in sorted(regions.numbers)[:REGIONS]:
        point = "{},{}".format(*regions.middle(number))
        options = ["--frames", FRAMES, "--animate", point, "--save-mask", saved]
        dyntex("synth", model, "-o", made, *options)
        mask, (squares, changed) = imageio.imread(saved), _changes(made)
        yield {
            "clip": f"{clip.stem}, {facts['width']}x{facts['height']}",
            "--animate": point,
            "share of the picture": float(np.mean(mask > 127)),
            "motion kept": float(np.sqrt(squares[mask > 127].sum() / real[mask > 127].sum())),
            "pixels that change outside": int(changed[mask == 0].sum()),
        }


def report(clips, folder):
    rows = (row for clip in clips for row in _rows(clip, folder))
    print_table(f"Cinemagraphs over their source, {FRAMES} frames", rows)
