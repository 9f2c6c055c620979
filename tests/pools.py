"""A still, noisy scene with two pools of coloured waves in it."""

import numpy as np

from tests.helpers import dyntex, waves, write_clip

LEFT, RIGHT = np.s_[20:44, 10:40], np.s_[20:44, 88:118]


def learn_pools(folder):
    """The path of its model, 128x64 in 4:2:0. The clip lies beside it, as an .mkv."""
    moving = waves(60, 64, 128)
    rgb = moving[0] + np.random.default_rng(0).normal(0, 2, moving.shape)
    rgb[:, *LEFT], rgb[:, *RIGHT] = moving[:, *LEFT] * [1.5, 0.8, 0.3], moving[:, *RIGHT]
    levels = rgb.round().clip(0, 255).astype(np.uint8)
    clip = write_clip(folder / "pools.mkv", levels, "-c:v ffv1 -pix_fmt yuv420p")
    dyntex("learn", clip, "-o", folder / "pools.npz")
    return folder / "pools.npz"
