"""Compressing against libx264, and decoding against real time."""

from tests.benchmarks.full_hd import full_hd
from tests.benchmarks.quality_compress import X264, x264_at
from tests.benchmarks.running import fastest, print_table
from tests.benchmarks.transcode import transcode
from tests.helpers import COMMAND, FFMPEG, dyntex_json


def report(clips, folder):
    packed = folder / "archive.npz"

    def row(clip):
        facts = dyntex_json("compress", clip, "-o", packed)
        crf = f"{x264_at(clip, facts['psnr'], folder)[0]:.1f}"
        x264, ours, back = fastest(
            [FFMPEG, "-y", "-v", "error", "-i", clip, *X264, "-crf", crf, folder / "a.mp4"],
            [*COMMAND, "compress", clip, "-o", packed, "-q"],
            [*COMMAND, "compress", "-d", packed, "-o", "-", "-q"],
        )
        return {
            "clip": clip.stem,
            "x264 s": x264.seconds,
            "compress s": ours.seconds,
            "ratio": ours.seconds / x264.seconds,
            "compress MB": round(ours.megabytes),
            "decode s": back.seconds,
            "times real time": facts["frames"] / facts["fps"] / back.seconds,
        }

    def in_full_hd(clip):
        video = full_hd(clip, folder)
        theirs, ours, back = fastest(
            transcode(video, folder),
            [*COMMAND, "compress", video, "-o", packed, "-q"],
            [*COMMAND, "compress", "-d", packed, "-o", "-", "-q"],
        )
        return {
            "clip": video.stem,
            "transcode s": theirs.seconds,
            "compress / transcode": ours.seconds / theirs.seconds,
            "compress MB": round(ours.megabytes),
            "decode / transcode": back.seconds / theirs.seconds,
        }

    print_table("compress and compress -d, as whole processes", map(row, clips))
    print_table("The first clip at 1080p, against a transcode", map(in_full_hd, clips[:1]))
