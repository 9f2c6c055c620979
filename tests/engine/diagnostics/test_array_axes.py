"""A sound array is seldom taken for one with time last, and a turned one mostly is."""

import numpy as np
import pytest

from dyntex_cli.engine.diagnostics.array_axes import time_seems_last
from tests.helpers import SAMPLES, read_rgb


@pytest.fixture(scope="module")
def clips():
    return [read_rgb(path)[:80, ::2, ::2] for path in sorted(SAMPLES.glob("*.mp4"))]


def crops(clips, count):
    generator = np.random.default_rng(0)
    for number in range(count):
        clip = clips[number % len(clips)]
        sizes = generator.integers((10, 24, 24), (80, 100, 100))
        starts = generator.integers(np.subtract(clip.shape[:3], sizes) + 1)
        yield clip[tuple(map(slice, starts, starts + sizes))]


def test_false_alarms_are_rare(clips):
    assert sum(time_seems_last(crop[..., 1]) for crop in crops(clips, 400)) < 4


def test_a_fade_in_colour_is_no_sign(clips):
    for clip in clips:
        gains = np.linspace(0, 1, len(clip))[:, None, None, None]
        for fade in (gains, gains[::-1], np.minimum(1, 4 * gains)):
            assert not time_seems_last((clip[:, 20:100, 40:100] * fade).astype(np.uint8))


def test_most_whole_clips_are_noticed_when_turned(clips):
    assert sum(time_seems_last(np.moveaxis(clip[:40], 0, 2)) for clip in clips) > len(clips) / 2
