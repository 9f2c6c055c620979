"""What it costs to start, and that a batch pays it once."""

import shutil
import sys

from tests.benchmarks.running import fastest, print_table
from tests.helpers import COMMAND, ffmpeg

BATCH = 100


def report(clips, folder):
    small = folder / "small.mp4"
    ffmpeg("-i", clips[0], "-frames:v", 50, "-vf", "scale=64:64", small)
    (folder / "many").mkdir()
    for number in range(BATCH):
        shutil.copy(small, folder / f"many/{number}.mp4")
    learn = [*COMMAND, "learn", "-q", "-o", f"{folder}/models/"]
    runs = {
        "python -c pass": [sys.executable, "-c", "pass"],
        "dyntex --help": [*COMMAND, "--help"],
        "learn one 64x64 clip": [*learn, small],
        f"learn {BATCH} of them": [*learn, folder / "many"],
        f"learn {BATCH} of them, --jobs 2": [*learn, folder / "many", "--jobs", 2],
    }
    costs = fastest(*runs.values())
    rows = ({"run": name, "s": cost.seconds} for name, cost in zip(runs, costs, strict=True))
    print_table("Start-up", rows)
