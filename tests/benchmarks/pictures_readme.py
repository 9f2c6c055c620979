"""Makes the README's animations from the sample clips."""

import tempfile
from pathlib import Path

from tests.helpers import ROOT, SAMPLES, dyntex, ffmpeg

FRAMES = 75
BESIDE = "[0]pad=iw+8:ih:color=white[left];[left][1]hstack"


def animate(name, clip, width, *options):
    """The clip on the left, and a loop made with `options` on the right."""
    with tempfile.TemporaryDirectory() as folder:
        made = Path(folder, "made.mkv")
        dyntex("synth", SAMPLES / clip, "-o", made, "--frames", FRAMES, "--loop", *options)
        ffmpeg(
            *("-i", SAMPLES / clip, "-i", made, "-frames:v", FRAMES),
            *("-filter_complex", f"{BESIDE},scale={width}:-2", "-c:v", "libwebp_anim"),
            *("-quality", 60, "-loop", 0, ROOT / f"docs/images/{name}.webp"),
        )


if __name__ == "__main__":
    animate("fire", "fire.mp4", 560)
    animate("wide", "ocean.mp4", 640, "--crop", "160x240+0+0", "--canvas", "640x240")
