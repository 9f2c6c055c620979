"""Draws the pictures of docs/choosing-a-model.md and docs/growing.md from the sample clips."""

import tempfile
from contextlib import chdir

import numpy as np

from tests.benchmarks.pictures_edit import HEIGHT, WIDTH, sheet
from tests.helpers import SAMPLES, dyntex, read_rgb

# kind -> clip, options, the frame shown
WHOLE = {
    "lds": ("fire", "", 200),
    "periodic": ("escalator", "", 200),
    "camera": ("ocean", "--zoom 1.6 --roll 8", 30),
    "shape": ("flag", "", 30),
}
# kind -> clip, and the width, height, left and top of the patch
GROWN = {
    "spot": ("ocean", 64, 64, 40, 50),
    "ar": ("fire", 112, 40, 104, 145),
    "mar": ("smoke", 64, 64, 128, 20),
}


def synth(clip, options, frame=0):
    words = ("--frames", frame + 1, *options.split())
    dyntex("synth", SAMPLES / f"{clip}.mp4", *words, "-o", "made.npy")
    return np.load("made.npy")[-1]


def source(clip):
    return read_rgb(SAMPLES / f"{clip}.mp4")[20].copy()


def patch(kind):
    """The clip dimmed around the patch."""
    clip, width, height, left, top = GROWN[kind]
    picture = source(clip)
    shown = picture // 3 + 150
    inside = np.s_[top : top + height, left : left + width]
    shown[inside] = picture[inside]
    return f"a {width}x{height} patch of {clip}.mp4", shown


def grown(kind, options="--canvas 320x240"):
    clip, *crop = GROWN[kind]
    return synth(clip, "--model {} --crop {}x{}+{}+{} ".format(kind, *crop) + options)


def main():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        tile = grown("spot", f"--canvas {WIDTH // 2}x{HEIGHT // 2}")
        extras = [
            ("ar", grown("ar")),
            ("ar --no-color-match", grown("ar", "--canvas 320x240 --no-color-match")),
            (
                "spot, on a small canvas",
                np.pad(tile, [(HEIGHT // 4,), (WIDTH // 4,), (0,)], constant_values=255),
            ),
            ("four copies of that canvas", np.tile(tile, (2, 2, 1))),
        ]
        sheet("growing", extras)
        pairs = [(patch(kind), (kind, grown(kind))) for kind in GROWN]
        pairs.append(
            (
                ("all of flag.mp4", source("flag")),
                ("ar: a poor choice", synth("flag", "--model ar")),
            )
        )
        sheet("kinds-grown", [part for row in zip(*pairs, strict=True) for part in row])
        made = [
            (f"{kind} {options}", synth(clip, f"--model {kind} {options}", frame))
            for kind, (clip, options, frame) in WHOLE.items()
        ]
        sheet("kinds-whole", [(f"{clip}.mp4", source(clip)) for clip, *_ in WHOLE.values()] + made)


if __name__ == "__main__":
    main()
