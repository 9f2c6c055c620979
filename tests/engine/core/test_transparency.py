"""Straight colours give the premultiplied picture back, and hide no black."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dyntex_cli.engine.core.colour import exposed
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.core.transparency import luma_keyed, straightened
from tests.transparent import over


def as_image(picture):
    return picture.transpose(1, 2, 0)


def test_every_pair_of_colour_and_alpha_comes_back():
    colour, alpha = np.indices((256, 256), np.uint8)
    picture = np.stack([colour, colour[::-1], colour // 2, alpha])
    straight = as_image(straightened(picture))
    assert (over(straight, 0).round() == as_image(np.minimum(picture[:3], alpha))).all()
    assert (straight[..., 3] == alpha).all()


@given(st.integers(1, 20), st.integers(1, 20), st.integers(1, 256), st.integers(0, 99))
def test_a_key_is_the_picture_over_black_and_darkens_nothing(height, width, most, seed):
    colour = np.random.default_rng(seed).integers(0, most, (3, height, width), np.uint8)
    straight = as_image(straightened(luma_keyed(colour)))
    assert (over(straight, 0).round() == as_image(colour)).all()
    assert (over(straight, 255).max(axis=-1).round() == 255).all()


def test_transparent_pixels_take_the_colour_beside_them():
    picture = np.zeros((4, 40, 64), np.uint8)
    picture[[0, 3], 16:32, 8:16] = picture[[2, 3], 16:32, 48:56] = 255
    straight = as_image(straightened(picture)).astype(int)
    assert abs(straight[15:33, 7:17, :3] - (255, 0, 0)).max() < 8
    assert abs(straight[15:33, 47:57, :3] - (0, 0, 255)).max() < 8
    assert straight[..., :3].sum(axis=-1).min() > 250


def test_exposure_leaves_alpha_alone():
    for pixels, wanted in [("gray", [50, 100]), ("rgb", [50, 50, 50, 100])]:
        layout = Layout(1, 1, pixels, alpha=True)
        assert exposed(np.full(layout.samples, 100, np.uint8), layout, 0.5).tolist() == wanted
