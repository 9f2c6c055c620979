"""How long the camera and shape models take to learn, and how fast they synthesize."""

from tests.benchmarks.running import measure, print_table
from tests.helpers import COMMAND, dyntex_json

FRAMES = 500
VIEWS = {"camera": ("--camera", "learned"), "shape": ()}


def report(clips, folder):
    model = folder / "model.npz"

    def row(clip, kind):
        learning = measure(*COMMAND, "learn", clip, "--model", kind, "-o", model, "-q")
        request = ("--frames", FRAMES, *VIEWS[kind], "-o", folder / "made.mp4")
        rate = FRAMES / measure(*COMMAND, "synth", model, *request).seconds
        return {
            "clip": clip.stem,
            "model": kind,
            "learn, s": learning.seconds,
            "learn, MB": round(learning.megabytes),
            "synth to .mp4, frames/s": round(rate),
            "times real time": rate / dyntex_json("info", model)["fps"],
        }

    rows = (row(clip, kind) for clip in clips for kind in VIEWS)
    print_table("The camera model, with --camera learned, and the shape model", rows)
