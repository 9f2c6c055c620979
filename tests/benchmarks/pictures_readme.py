"""Makes the README's animation: a sample clip beside its synthesis."""

import tempfile
from pathlib import Path

from tests.helpers import ROOT, SAMPLES, dyntex, ffmpeg

FRAMES = 75

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        clip, made = SAMPLES / "fire.mp4", Path(folder, "made.mkv")
        dyntex("synth", clip, "-o", made, "--frames", FRAMES, "--loop")
        beside = "[0]pad=iw+8:ih:color=white[left];[left][1]hstack,scale=560:-2"
        ffmpeg(
            *("-i", clip, "-i", made, "-filter_complex", beside, "-frames:v", FRAMES),
            *("-c:v", "libwebp_anim", "-quality", 60, "-loop", 0, ROOT / "docs/images/fire.webp"),
        )
