"""What a mask costs at 1080p, against a copy of each frame."""

import time

import numpy as np

from dyntex_cli.engine.core.layout import Footage, Layout
from dyntex_cli.engine.editing.compositing import masked
from tests.benchmarks.running import print_table

LAYOUT, FRAMES = Layout(1920, 1080, "yuv420"), 60


def _seconds(batches):
    began = time.process_time()
    for _ in batches:
        pass
    return time.process_time() - began


def report(clips, folder):
    frames = np.random.default_rng(0).integers(256, size=(FRAMES, 1, LAYOUT.samples), dtype="u1")
    y, x = np.indices((LAYOUT.height, LAYOUT.width))
    depths = {"the lower half": y - 540, "a disc": 400 - np.hypot(x - 960, y - 540), "grey": 0 * y}

    def row(name):
        mask = (128 + 5 * depths[name]).clip(0, 255).astype(np.uint8)
        runs = (masked(Footage(LAYOUT, iter(frames)), frames[0, 0], [mask]) for _ in range(5))
        masking = min(_seconds(run.batches) for run in runs)
        copying = min(_seconds(map(np.copy, frames)) for _ in range(5))
        return {"mask": name, "ms a frame": 1000 * masking / FRAMES, "copies": masking / copying}

    print_table("Masking 1920x1080, with an edge 50 pixels wide", map(row, depths))
