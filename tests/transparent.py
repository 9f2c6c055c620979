"""A clip with transparency, and reading and laying out RGBA without the code under test."""

import numpy as np
from PIL import Image, ImageSequence

from tests.helpers import ffmpeg, waves


def puffs(frames=30, height=48, width=64):
    """Straight RGBA: drifting clouds inside an empty border, which hides pure green."""
    y, x = np.ogrid[:height, :width]
    distance = np.hypot(y / height - 0.5, x / width - 0.5)
    clouds = waves(frames, height, width, seed=3)[..., 1] - 120.0
    alpha = (1400 * (0.3 - distance) + 2 * clouds).clip(0, 255).round().astype(np.uint8)
    rgba = np.concatenate([waves(frames, height, width), alpha[..., None]], axis=-1)
    rgba[alpha == 0] = (0, 255, 0, 0)
    return rgba


def over(rgba, level):
    """Straight frames laid over a grey."""
    opacity = rgba[..., 3:] / 255
    return rgba[..., :3] * opacity + level * (1 - opacity)


def read_rgba(path, height=48, width=64):
    if path.suffix == ".npy":
        return np.load(path)
    if path.suffix == ".webp":
        with Image.open(path) as image:
            return np.array([frame.convert("RGBA") for frame in ImageSequence.Iterator(image)])
    decoder = ["-c:v", "libvpx-vp9"] if path.suffix == ".webm" else []
    exact = "scale=flags=bicubic+accurate_rnd+full_chroma_int,format=rgba"
    data = ffmpeg(*decoder, "-i", path, "-vf", exact, "-f", "rawvideo", "-")
    return np.frombuffer(data, np.uint8).reshape(-1, height, width, 4)
