"""Draws the picture of docs/moving-cameras-and-shapes.md from the sample flag."""

import tempfile
from contextlib import chdir

import numpy as np

from tests.benchmarks.pictures_edit import sheet
from tests.helpers import SAMPLES, dyntex, dyntex_json


def main():
    clip, tiles = SAMPLES / "flag.mp4", []
    order = dyntex_json("learn", clip, "--model", "shape", "-o", "shape.npz")["total_order"]
    dyntex("learn", clip, "--order", order, "-o", "lds.npz")
    for kind in ("lds", "shape"):
        dyntex("synth", f"{kind}.npz", "--novelty", 1, "--frames", 160, "-o", "made.npy")
        tiles += [(kind, frame) for frame in np.load("made.npy")[::40]]
    sheet("shape", tiles)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        main()
