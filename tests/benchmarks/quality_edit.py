"""What edits do to velocity, contrast and motion, and how a periodic model lasts."""

import numpy as np

from tests.benchmarks.running import print_table
from tests.benchmarks.scoring import Tally, pictures, score
from tests.drifting import drifting, velocity
from tests.helpers import dyntex, dyntex_json

FRAMES = 500
SPEEDS = {f"--speed {x}": x for x in (0.25, 0.5, 2, -1)} | {"--reverse": -1}
PLAYBACKS = ("", "--interpolate states", *(f"--novelty {x}" for x in (0, 0.2, 1)))
SLOW = ("--speed 0.5", "--speed 0.5 --interpolate states")
EDITS = (*SLOW, "--speed 2", "--reverse", "--intensity 0.25")
GREY = np.float32([0.299, 0.587, 0.114])


def _drift(folder):
    np.save(folder / "drift.npy", drifting(1.5))
    dyntex("learn", folder / "drift.npy", "-o", folder / "drift.npz")
    for playback in PLAYBACKS:
        row = {"playback": playback or "default"}
        for options, speed in SPEEDS.items():
            words = [*options.split(), *playback.split(), "--frames", FRAMES]
            dyntex("synth", folder / "drift.npz", "-o", folder / "made.npy", *words)
            row[options] = velocity(np.load(folder / "made.npy")) / (1.5 * speed)
        yield row


def _edits(clip, folder):
    model, made = folder / "edit.npz", folder / "made.y4m"
    count = dyntex_json("learn", clip, "-o", model, "--max-frames", 0)["frames"]
    mean = sum(rgb @ GREY for rgb in pictures(clip)) / count

    def tally(options):
        dyntex("synth", model, "-o", made, "--frames", FRAMES, *options.split())
        return Tally.of(pictures(made), mean)

    plain, row = tally("").figures(), {"clip": clip.stem}
    tallies = {options: tally(options) for options in EDITS}
    for options, edited in tallies.items():
        ratios = (edited.figures()[name] / plain[name] for name in ("contrast", "motion"))
        row[options] = " / ".join(f"{ratio:.2f}" for ratio in ratios)
    every_second = (rgb for number, rgb in enumerate(pictures(clip)) if number % 2 == 0)
    halved, whole = (Tally.of(v, mean).figures() for v in (every_second, pictures(clip)))
    row["source's motion, every second frame"] = halved["motion"] / whole["motion"]
    for name, options in zip(("flow", "states"), SLOW, strict=True):
        powers = tallies[options].powers
        ratio = np.mean(powers[1::2]) / np.mean(powers[::2])
        row[f"in-between contrast, {name}"] = float(np.sqrt(ratio))
    return row


def _periodic(clips, folder):
    model, made = folder / "periodic.npz", folder / "made.mp4"
    for clip in clips:
        facts = dyntex_json("learn", clip, "-o", model, "--model", "periodic")
        if facts["repeats"]:
            dyntex("synth", model, "-o", made, "--frames", 5500)
            figures = score(clip, made, skip=5000)
            shown = {name: figures[name] for name in ("contrast", "motion", "detail", "edges")}
            yield {"clip": clip.stem, "period": facts["period"]} | shown


def report(clips, folder):
    print_table("Velocity of a drifting pattern, over the velocity asked for", _drift(folder))
    title = f"Contrast / motion over those of the unedited output, {FRAMES} frames"
    print_table(title, (_edits(clip, folder) for clip in clips))
    print_table("Periodic models, frames 5,000-5,500 of an .mp4", _periodic(clips, folder))
