"""The multiscale metric, on fields that can be sampled exactly at any scale and rate."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from dyntex_cli.engine.core.arrays import to_levels
from dyntex_cli.engine.core.colour import from_rgb
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.recognition.classification import leave_one_out
from dyntex_cli.engine.recognition.multiscale import describe_scales
from dyntex_cli.engine.recognition.scale_matching import multiscale_distances
from tests.filming import as_rows


def filmed(side=64, rate=25, view=1.0, speed=6.0, stretch=1.0, tint=(1, 0.8, 0.5), start=0.0):
    """Two seconds of one field of waves that run to the right, in a square `view` wide."""
    generator = np.random.default_rng(0)
    lengths, angles = np.geomspace(4, 150, 120), generator.uniform(0, np.pi, 120)
    kx, ky = lengths * np.cos(angles), lengths * np.sin(angles) * stretch
    paces = speed * np.sign(kx) * np.sqrt(lengths) * generator.uniform(0.1, 0.6, 120)
    places, times = (np.arange(side) + 0.5) / side * view, start + np.arange(2 * rate) / rate
    phases = np.exp(1j * (generator.uniform(0, 7, 120) - paces * times[:, None])) / lengths**0.5
    rows = phases[:, None] * np.exp(1j * ky * places[:, None])
    field = (rows @ np.exp(1j * kx[:, None] * places)).real
    return to_levels((128 + 14 * field)[..., None] * tint)


def signature(rate=25, labelled=None, pixels="rgb", **options):
    rgb = filmed(rate=rate, **options)
    layout = Layout(*rgb.shape[2:0:-1], pixels)
    return describe_scales(to_levels(from_rgb(rgb, layout)), layout, labelled or rate)


@pytest.fixture(scope="module")
def distance():
    known = signature(side=96)
    return lambda **options: multiscale_distances([known], [signature(**options)])[0, 0]


@pytest.mark.parametrize(
    "options",
    [
        {"side": 48},
        {"side": 192},
        {"side": 130, "pixels": "yuv420"},
        {"pixels": "gray"},
        {"rate": 12},
        {"rate": 60},
        {"rate": 50, "labelled": 25},
        {"side": 48, "view": 0.5},
        {"side": 96, "view": 0.7},
    ],
    ids=str,
)
def test_a_later_part_is_the_same_at_any_size_rate_and_encoding(distance, options):
    assert distance(start=9, **options) < 1


@pytest.mark.parametrize("options", [{"speed": -6}, {"stretch": 0.2}, {"tint": (0.6, 0.85, 1)}])
def test_another_heading_grain_or_colour_lies_far_beyond_a_later_part(distance, options):
    assert distance(**options) > 4 * distance(start=9)


def test_colour_counts_only_where_both_have_it(distance):
    grey = 0.299 + 0.8 * 0.587 + 0.5 * 0.114
    assert distance(side=96, pixels="gray") < 0.1 > distance(side=96, tint=(grey,) * 3)


def test_a_distance_is_symmetric_and_does_not_depend_on_the_other_items():
    items = [signature(), signature(side=30, rate=60), signature(rate=8, pixels="gray", speed=2)]
    table = multiscale_distances(items, items)
    assert np.allclose(table, table.T, atol=1e-5) and np.allclose(table.diagonal(), 0, atol=1e-5)
    assert multiscale_distances(items[:1], items[2:]) == pytest.approx(table[0, 2])


@settings(max_examples=12)
@example(3, 1, 1, 1.0)
@given(st.integers(3, 70), st.integers(1, 70), st.integers(1, 70), st.floats(0.01, 1000))
def test_any_clip_that_moves_has_a_distance_and_a_still_one_has_none(frames, height, width, rate):
    clip = np.random.default_rng(0).integers(0, 256, (frames, height, width, 3), np.uint8)
    odd, usual = describe_scales(*as_rows(clip), rate), signature(side=24)
    assert np.isfinite(multiscale_distances([odd], [usual])).all()
    assert describe_scales(*as_rows(clip[[0] * frames]), rate) is None


def test_leave_one_out_on_a_line():
    places = np.array([0, 1, 3, 10, 11, 30.0])
    distances, labels = abs(places[:, None] - places), list("aabbbb")
    assert leave_one_out(distances, labels, None).confusion.tolist() == [[2, 0, 0], [1, 3, 0]]
    near = leave_one_out(distances, labels, 2)
    assert near.predicted == [*"aaabb", None] and near.accuracy == 4 / 6
