"""Makes the pictures of docs/predicting.md and docs/comparing.md from the sample clips."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from tests.helpers import ROOT, SAMPLES, dyntex

IMAGES = ROOT / "docs" / "images"


def main(folder):
    def run(words):
        dyntex(*words.split(), cwd=folder)

    for clip in SAMPLES.glob("*.mp4"):
        shutil.copy(clip, folder)
    run("predict fire.mp4 --train 140 --side-by-side -o rows/ --format npy")
    Image.fromarray(np.load(folder / "rows" / "fire.npy")[-1]).save(
        IMAGES / "predicted.jpg", quality=85
    )
    run("predict smoke.mp4 --curve --trials 20 --plot learning-curve.png")
    run("learn fire.mp4 smoke.mp4 -o ./")
    run("compare . --plot distances.png")
    for name in ("learning-curve.png", "distances.png"):
        Image.open(folder / name).convert("RGB").quantize(128).save(IMAGES / name, optimize=True)


if __name__ == "__main__":
    IMAGES.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="dyntex-") as scratch:
        main(Path(scratch))
