"""The yardstick of the speed ratios."""

from tests.helpers import FFMPEG


def transcode(clip, folder):
    """The command that encodes a clip with x264 veryfast."""
    x264 = ["-an", "-c:v", "libx264", "-preset", "veryfast", "-crf", 18]
    return [FFMPEG, "-v", "error", "-y", "-i", clip, *x264, folder / "transcode.mp4"]
