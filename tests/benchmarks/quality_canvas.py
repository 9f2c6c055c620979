"""How like its clip a quilted canvas is."""

import numpy as np
from scipy import fft

from dyntex_cli.engine.core.colour import luma_weights
from tests.benchmarks.running import print_table
from tests.benchmarks.scoring import pictures, score
from tests.helpers import dyntex

FIGURES = ("motion", "detail", "edges", "grid", "false_colour")
GROWTH = ((3, 1), (2, 2))  # times the width and the height
FRAMES, NEAR = 200, 56


def repetition(video):
    """The largest autocorrelation of the frame differences, more than NEAR pixels away."""
    changes = np.diff([rgb.astype(np.float32) @ luma_weights() for rgb in pictures(video)], axis=0)
    padded = [2 * side for side in changes.shape[1:]]
    power = sum(abs(fft.rfft2(change - change.mean(), padded)) ** 2 for change in changes[::4])
    products = fft.irfft2(power, padded)
    down, across = (fft.fftfreq(side, 1 / side) for side in padded)
    return float(products[np.hypot(down[:, None], across) > NEAR].max() / products[0, 0])


def report(clips, folder):
    made = folder / "made.y4m"

    def rows():
        for clip in clips:
            height, width, _ = next(pictures(clip)).shape
            for wider, taller in GROWTH:
                canvas = f"{wider * width}x{taller * height}"
                dyntex("synth", clip, "-o", made, "--canvas", canvas, "--frames", FRAMES)
                figures = score(clip, made, homogeneous=True)
                row = {"clip": clip.stem, "canvas": canvas} | {n: figures[n] for n in FIGURES}
                yield row | {"repetition": repetition(made), "the clip's own": repetition(clip)}

    print_table(f"{FRAMES} frames, lossless", rows())
