"""The periodic model, on motion whose period is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import orthogonal_procrustes

from dyntex_cli.engine.core.host import Host
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.editing.controls import Controls
from dyntex_cli.engine.editing.schedule import Schedule
from dyntex_cli.engine.models.periodic import Periodic
from dyntex_cli.engine.settings import FitOptions, Synthesis
from tests.drifting import drifting
from tests.helpers import SAMPLES, SHARED, dyntex, dyntex_json, error, needs_shared, read_rgb, rms
from tests.helpers import statistics as ratios

WIDTH = 96
LAYOUT = Layout(WIDTH, 1, "gray")


def bob(times, period, size=3.0):
    """A pendulum in one row of pixels. One frame does not tell which way it swings."""
    place = WIDTH / 2 + 30 * np.sin(2 * np.pi * np.asarray(times)[:, None] / period)
    return (20 + 200 * np.exp(-(((np.arange(WIDTH) - place) / size) ** 2))).round().astype(np.uint8)


def fit(frames, host=None):
    layout = Layout(frames.shape[1], 1, "gray")
    return Periodic.fit(frames, layout, FitOptions(energy=1), host or Host())


def run(model, frames, speed=1, host=None, method=None, **options):
    speed = Schedule(speed) if isinstance(speed, tuple) else Schedule.constant(speed)
    request = Synthesis(frames=frames, controls=Controls(speed, method=method), **options)
    return np.concatenate(list(model.synthesize(request, host or Host()).batches))


def test_the_fit_is_the_orthogonal_procrustes_solution_without_noise():
    frames = bob(range(90), 17.3, 12)
    dynamics = Periodic.fit(frames, LAYOUT, FitOptions(order=4)).dynamics
    wanted, _ = orthogonal_procrustes(dynamics.states[:-1], dynamics.states[1:])
    np.testing.assert_allclose(dynamics.transition, wanted.T, atol=1e-4)
    assert not dynamics.noise_covariance.any()


@given(st.floats(8, 40), st.floats(1.4, 6), st.floats(0, 40))
def test_the_period_need_not_divide_the_clip(period, periods, start):
    model = fit(bob(start + np.arange(round(period * periods)), period, 20))
    assert model.period == pytest.approx(period, abs=0.2)


def test_a_sharp_pendulum_stays_one_sharp_pendulum():
    real = bob(range(75), 21.4)
    late = run(fit(real), 5500)[5000:]
    assert all(0.95 < ratio < 1.05 for ratio in ratios(late[:, None], real[:, None]).values())
    assert late.max(axis=1).min() > 195
    assert (late > 60).sum(axis=1).max() <= (real > 60).sum(axis=1).max() + 1


@pytest.mark.parametrize("speed", [1, 0.5, -1, 2.3])
def test_smooth_motion_goes_on_in_phase_at_any_speed(speed):
    made = run(fit(bob(range(100), 37.3, 25)), 300, speed, first_frame=10)
    assert error(made, bob(10 + speed * np.arange(300), 37.3, 25)) < 2.5


@pytest.mark.parametrize(("frames", "speed"), [(50, 1), (64, 1), (200, -0.7), (7, 1), (33, 2)])
def test_a_loop_closes_exactly(frames, speed):
    angles = 2 * np.pi * np.arange(80)[:, None] / 17.3 - np.arange(WIDTH) * np.pi / 8
    made = run(fit((128 + 100 * np.cos(angles)).astype(np.uint8)), frames, speed, loop=True)
    sizes = [rms(step) for step in np.diff(made.astype(float), axis=0, append=made[:1])]
    np.testing.assert_allclose(sizes, np.mean(sizes), rtol=0.04)


def test_a_loop_that_must_change_the_speed_says_what_would_fit():
    warnings, model = [], fit(bob(range(70), 20))
    run(model, 40, loop=True, host=Host(warn=warnings.append))
    assert not warnings
    run(model, 48, loop=True, host=Host(warn=warnings.append))
    assert "--frames 40" in warnings[0].message


def test_a_clip_of_exactly_one_period_is_played_as_it_is():
    real = bob(range(24), 24, 12)
    assert error(run(fit(real), 72), np.tile(real, (3, 1))) < 1


@pytest.mark.parametrize(
    "frames", [bob(range(12), 40, 8), drifting(2, 60).reshape(60, -1)], ids=["short", "aperiodic"]
)
def test_a_clip_that_never_repeats_works_with_a_warning(frames):
    warnings = []
    made = run(fit(frames, Host(warn=warnings.append)), 200)
    assert "less than one period" in warnings[0].message
    assert 0.8 < ratios(made[:, None], frames[:, None])["contrast"] < 1.2


@given(
    count=st.integers(3, 14),
    period=st.sampled_from([1, 2, 2.5, 3, 4.7, 9, 1e9]),
    speed=st.sampled_from([0, 0.3, 1, -1, 1e6, ((0, 1), (1, -1))]),
    frames=st.integers(1, 40),
    loop=st.booleans(),
    method=st.sampled_from([None, "poles"]),
    seed=st.sampled_from([0, 2**64]),
)
def test_any_short_clip_gives_the_frames_asked_for(count, period, speed, frames, **options):
    model = fit(bob(0.2 + np.arange(count), period))
    model.check()
    assert run(model, frames, speed, **options).shape == (frames, WIDTH)


@pytest.mark.parametrize(
    ("clip", "period"),
    [
        (SAMPLES / "escalator.mp4", 23.4),
        pytest.param(SHARED / "clips" / "clock.mp4", 21.2, marks=needs_shared),
    ],
)
def test_real_clips_keep_contrast_and_motion(clip, period, tmp_path):
    model, made = tmp_path / "model.npz", tmp_path / "made.y4m"
    facts = dyntex_json("learn", clip, "-o", model, "--model", "periodic")
    assert facts["period"] == pytest.approx(period, abs=0.2)
    dyntex("synth", model, "-o", made, "--frames", 240)
    found = ratios(*(read_rgb(video)[:, ::3, ::3] for video in (made, clip)))
    assert all(0.85 < ratio < 1.15 for ratio in found.values()), found
