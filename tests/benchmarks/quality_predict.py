"""The error of each predictor beside that of repeating the last frame."""

from statistics import geometric_mean

from tests.benchmarks.running import print_table
from tests.helpers import dyntex_json


def report(clips, folder):
    def rows():
        ratios = []
        for clip in clips:
            local, linear = (
                dyntex_json("predict", clip, "--predictor", p) for p in ("local", "linear")
            )
            ratios.append(local["mae"] / local["hold_mae"])
            errors = {
                "repeating": local["hold_mae"],
                "linear": linear["mae"],
                "local": local["mae"],
            }
            yield {"clip": clip.stem, **errors, "local / repeating": ratios[-1]}
        yield {"clip": "geometric mean", **dict.fromkeys(errors, ""), "": geometric_mean(ratios)}

    print_table("Mean absolute error of luma, one frame ahead, on the last 30%", rows())
