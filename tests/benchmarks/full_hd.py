"""The 1080p clip of the benchmarks."""

from pathlib import Path

from tests.helpers import ffmpeg

# Grain stands in for the fine detail that an enlarged clip lacks.
ENLARGED = "scale=1920:1080,noise=alls=4:allf=t"


def full_hd(clip: Path, folder: Path) -> Path:
    """The clip at 1920x1080, as H.264. It is made once for each folder."""
    video = folder / f"{clip.stem}_1080p.mp4"
    if not video.exists():
        x264 = ("-c:v", "libx264", "-preset", "veryfast", "-pix_fmt", "yuv420p")
        ffmpeg("-i", clip, "-an", "-vf", ENLARGED, *x264, video)
    return video
