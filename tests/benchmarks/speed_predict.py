"""predict against a transcode."""

from tests.benchmarks.running import fastest, print_table
from tests.benchmarks.transcode import transcode
from tests.helpers import COMMAND


def report(clips, folder):
    def row(clip):
        theirs, local, linear = fastest(
            transcode(clip, folder),
            [*COMMAND, "predict", clip, "-q"],
            [*COMMAND, "predict", clip, "-q", "--predictor", "linear"],
        )
        return {
            "clip": clip.stem,
            "transcode s": theirs.seconds,
            "predict s": local.seconds,
            "predict / transcode": local.seconds / theirs.seconds,
            "predict MB": round(local.megabytes),
            "linear / transcode": linear.seconds / theirs.seconds,
        }

    print_table("predict with defaults, against a transcode of the clip", map(row, clips))
