"""Draws the pictures of docs/editing.md from the sample clips."""

import tempfile
from contextlib import chdir

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont

from tests import browser as live
from tests.helpers import ROOT, SAMPLES, dyntex

IMAGES = ROOT / "docs" / "images"
WIDTH, HEIGHT, CAPTION = 240, 180, 22
# picture -> its tiles, four to a row: (caption, model, options)
FRAMES = {
    "edit-scales": [
        (options or "unedited", "ocean", options)
        for options in (
            *("", "--intensity 0.25", "--intensity 2", "--noise-weights 1=6"),
            *("--coarse 2", "--medium 2", "--fine 2", "--weights 1-15=0"),
        )
    ],
    "edit-recipes": [
        ("rough sea", "ocean", "--intensity 1.5 --coarse 1.4 --fine 1.2"),
        ("lake", "ocean", "--speed 0.6 --intensity 0.5 --fine 0.4"),
        ("rain", "ocean", "--speed 2 --intensity 2 --coarse 0.1 --medium 0.2 --fine 1.6"),
        ("hazy smoke", "smoke", "--coarse 1.3 --medium 0.5 --fine 0.2"),
    ],
}
SPEEDS = ("", "--speed 0.5", "--speed 2", "--reverse")


def synth(model, options, frames):
    words = ["--frames", frames, "--first-frame", 60, *options.split()]
    dyntex("synth", f"{model}.npz", "-o", "made.npy", *words)
    return np.load("made.npy")


def column_over_time(video):
    """The middle column of each frame, side by side."""
    return video[:, :, video.shape[2] // 2].swapaxes(0, 1)


def sheet(name, tiles):
    rows = -(-len(tiles) // 4)
    page = Image.new("RGB", (4 * (WIDTH + 4) - 4, rows * (HEIGHT + CAPTION)), "white")
    draw, font = ImageDraw.Draw(page), ImageFont.load_default(14)
    for index, (caption, picture) in enumerate(tiles):
        left, top = index % 4 * (WIDTH + 4), index // 4 * (HEIGHT + CAPTION)
        page.paste(Image.fromarray(picture).resize((WIDTH, HEIGHT)), (left, top))
        draw.text((left + 2, top + HEIGHT + 2), caption, "black", font)
    page.save(IMAGES / f"{name}.jpg", quality=85)


def speeds():
    choices = [*SPEEDS, "--speed 0s=1,2s=0,4s=-1", "--speed 0"]
    tiles = [(o or "unedited", column_over_time(synth("smoke", o, 120))) for o in choices]
    dyntex("learn", SAMPLES / "smoke.mp4", "-o", "small.npz", "--order", 20)
    for method in ("covariance", "poles"):
        video = synth("small", f"--novelty 1 --speed 0.5 --method {method}", 120)
        tiles.append((f"--method {method}", column_over_time(video)))
    sheet("edit-speed", tiles)


def parts():
    mask = Image.new("L", (320, 240))
    ImageDraw.Draw(mask).ellipse((70, 110, 250, 230), 255)
    mask.filter(ImageFilter.GaussianBlur(8)).save("mask.png")
    video = synth("ocean", "--mask mask.png", 60)
    tiles = [
        ("--channel r --speed 2", synth("fire", "--channel r --speed 2", 12)[-1]),
        ("mask.png", np.asarray(Image.open("mask.png"))),
        ("--mask mask.png", video[-1]),
        ("the middle column over time", column_over_time(video)),
    ]
    sheet("edit-parts", tiles)


def cinemagraphs():
    tiles = []
    for model in ("flag", "fire"):
        video = synth(model, "--animate moving --save-mask found.png", 30)
        mask = np.array(Image.open("found.png"))
        tiles += [(f"{model}, --animate moving", video[-1]), ("--save-mask", mask)]
    sheet("edit-animate", tiles)


def screenshot():
    with live.editor("flag.npz", "-o", "mine.npz") as (_, url), live.page(url) as browser:
        live.move(browser, "speed", -0.5)
        live.move(browser, "intensity", 0.9)
        live.move(browser, "variety", 0.7)
        live.caught_up(browser)
        live.watch(browser, 20)
        # The frame rate tells only how busy this machine is.
        browser.execute_script("document.getElementById('rate').hidden = true")
        browser.save_screenshot("page.png")
    Image.open("page.png").convert("RGB").save(IMAGES / "edit-live.jpg", quality=85)


def main():
    IMAGES.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        clips = (SAMPLES / f"{name}.mp4" for name in ("ocean", "smoke", "fire", "flag"))
        dyntex("learn", *clips, "-o", "./")
        for name, tiles in FRAMES.items():
            sheet(name, [(text, synth(model, options, 1)[0]) for text, model, options in tiles])
        speeds()
        parts()
        cinemagraphs()
        screenshot()


if __name__ == "__main__":
    main()
