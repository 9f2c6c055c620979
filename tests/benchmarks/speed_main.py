"""learn and synth against a transcode, and learn against the obvious ways to fit."""

import importlib.util
import sys

from tests.benchmarks.running import fastest, print_table
from tests.benchmarks.transcode import transcode
from tests.helpers import COMMAND, SHARED, dyntex_json

BASELINE = SHARED / "tools/paper_baseline.py"
LARGEST_DENSE = 100e6  # samples in RGB; a dense SVD takes about 40 bytes for each
PYDMD = """
import sys, imageio_ffmpeg, numpy, pydmd
_, *frames = imageio_ffmpeg.read_frames(sys.argv[1])
snapshots = numpy.stack([numpy.frombuffer(frame, "u1") for frame in frames], axis=1).astype(float)
pydmd.DMD(svd_rank=50).fit(snapshots - snapshots.mean(axis=1, keepdims=True))
"""


def report(clips, folder):
    model, video, small = folder / "model.npz", folder / "video.mp4", []

    def against_transcode(clip):
        facts = dyntex_json("learn", clip, "-o", model)
        if facts["width"] * facts["height"] * facts["frames"] * 3 <= LARGEST_DENSE:
            small.append(clip)
        plain, learn, synth = fastest(
            transcode(clip, folder),
            [*COMMAND, "learn", "-q", clip, "-o", model],
            [*COMMAND, "synth", model, "-o", video, "--frames", facts["frames"]],
        )
        return {
            "clip": clip.stem,
            "transcode s": plain.seconds,
            "learn / transcode": learn.seconds / plain.seconds,
            "learn MB": round(learn.megabytes),
            "synth / transcode": synth.seconds / plain.seconds,
            "synth MB": round(synth.megabytes),
        }

    def against_others(clip):
        others = {"dense SVD": [sys.executable, BASELINE, clip, model]} if BASELINE.exists() else {}
        if importlib.util.find_spec("pydmd"):
            others["PyDMD"] = [sys.executable, "-W", "ignore", "-c", PYDMD, clip]
        ours, *theirs = fastest(
            [*COMMAND, "learn", "-q", clip, "-o", model, "--order", 50], *others.values()
        )
        row = {"clip": clip.stem, "learn s": ours.seconds, "learn MB": round(ours.megabytes)}
        for name, cost in zip(others, theirs, strict=True):
            row[f"{name} / learn, time"] = cost.seconds / ours.seconds
            row[f"{name} / learn, memory"] = cost.megabytes / ours.megabytes
        return row

    print_table("Defaults, against a transcode of the clip", map(against_transcode, clips))
    print_table("Order 50, against other ways to fit", map(against_others, small))
