"""How fast spot, ar and mar fill a canvas, before encoding. Each run is a process of its own."""

import json
import sys
import time
from itertools import product
from pathlib import Path

from dyntex_cli.engine.settings import Synthesis
from dyntex_cli.engine.texture import synthesize
from dyntex_cli.storage.files import load_texture
from tests.benchmarks.quality_grow import KINDS, middle
from tests.benchmarks.running import measure, print_table
from tests.helpers import dyntex

RUNS = ((256, 256, 600), (640, 360, 300), (640, 360, 1500), (1920, 1080, 100))
AS_THE_COMMAND = {"OPENBLAS_NUM_THREADS": "1", "VECLIB_MAXIMUM_THREADS": "1"}


def time_synthesis(model, width, height, frames):
    """Make the frames and drop them."""
    began = time.perf_counter()
    request = Synthesis(frames=frames, canvas=(width, height))
    batches = synthesize(load_texture(model), request).batches
    next(batches)
    first = time.perf_counter()
    made = sum(map(len, batches))
    return {"first frame, s": first - began, "frames/s": made / (time.perf_counter() - first)}


def report(clips, folder):
    patch = middle(clips[0], 64, folder)
    for kind in KINDS:
        dyntex("learn", patch, "--model", kind, "-o", folder / f"{kind}.npz")

    def row(kind, width, height, frames):
        model = folder / f"{kind}.npz"
        command = (sys.executable, "-m", __name__, model, width, height, frames)
        cost = measure(*command, env=AS_THE_COMMAND)
        times = json.loads(model.with_suffix(".json").read_text())
        request = {"model": kind, "canvas": f"{width}x{height}", "frames": frames}
        return request | times | {"MB": round(cost.megabytes)}

    rows = (row(kind, *run) for kind, run in product(KINDS, RUNS))
    print_table(f"Growing the middle 64x64 of {clips[0].stem}, before encoding", rows)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.with_suffix(".json").write_text(json.dumps(time_synthesis(path, *map(int, sys.argv[2:]))))
