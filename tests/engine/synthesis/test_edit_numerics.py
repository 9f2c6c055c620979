"""Edits of the state and of the linear system, against textbook formulas and known motion."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from dyntex_cli.engine.core.layout import Display, Layout
from dyntex_cli.engine.editing.controls import Controls, Weight
from dyntex_cli.engine.editing.edits import Edit
from dyntex_cli.engine.editing.schedule import Schedule
from dyntex_cli.engine.linear.dynamics import fit_dynamics, spectral_radius, state_covariance
from dyntex_cli.engine.models.lds import Lds
from dyntex_cli.engine.settings import FitOptions, Synthesis
from dyntex_cli.engine.synthesis.state_stream import state_stream
from dyntex_cli.engine.synthesis.system_edits import Modes, edited_dynamics
from dyntex_cli.engine.texture import Texture, linear_system, synthesize, with_edit
from tests.drifting import drifting, velocity
from tests.helpers import rms

fixed = Schedule.constant
NOVELTIES = [0, 0.2, 1]


def rotation(radius, angle):
    return radius * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


@pytest.fixture(scope="module")
def dynamics():
    """Fitted to a long run of a known system that is not normal."""
    generator = np.random.default_rng(0)
    mixing = np.eye(4) + 0.4 * generator.standard_normal((4, 4))
    transition = linalg.block_diag(rotation(0.9, 0.4), rotation(0.8, 1.9))
    states = [np.zeros(4)]
    for innovation in generator.standard_normal((1500, 4)):
        states.append(transition @ states[-1] + innovation)
    path = np.array(states) @ mixing.T
    return fit_dynamics(path - path.mean(axis=0), FitOptions())


@pytest.fixture(scope="module")
def drift():
    layout = Layout(96, 32, "gray")
    model = Lds.fit(drifting(1.2).reshape(150, -1), layout, FitOptions())
    return Texture(model, Display(), 150, FitOptions())


def states(dynamics, controls=None, frames=120, **options):
    request = Synthesis(frames=frames, controls=controls or Controls(), **options)
    return np.array(list(state_stream(dynamics, request)))


def video(texture, edit, **options):
    footage = synthesize(with_edit(texture, edit), Synthesis(frames=300, **options))
    return np.concatenate(list(footage.batches)).reshape(300, 32, 96)


@pytest.mark.parametrize("novelty", NOVELTIES)
@pytest.mark.parametrize("speed", [0.25, 0.5, 2, -1])
def test_a_drift_changes_by_the_speed(drift, speed, novelty):
    made = video(drift, Edit(Controls(speed=fixed(speed))), novelty=novelty)
    assert velocity(made) == pytest.approx(1.2 * speed, rel=0.1)


@pytest.mark.parametrize(
    "options", [{}, {"replay": True}, {"loop": True}, {"novelty": 1, "noise": "sampled"}]
)
def test_reverse_turns_a_drift_round(drift, options):
    assert velocity(video(drift, Edit(reverse=True), **options)) == pytest.approx(-1.2, rel=0.1)


@pytest.mark.parametrize("speed", [0.5, 2, -1])
def test_moved_poles_change_the_speed_of_travelling_waves(speed):
    """Each wave is one pair of poles, for which the paper's construction is exact."""
    travelled = np.arange(96) - 1.2 * np.arange(150)[:, None]
    rows = 128 + sum(25 * np.cos(2 * np.pi * cycles * travelled / 96) for cycles in (3, 7, 12))
    frames = np.tile(rows.round().astype(np.uint8), 32)
    texture = Texture(
        Lds.fit(frames, Layout(96, 32, "gray"), FitOptions(order=6)), Display(), 150, FitOptions()
    )
    edit = Edit(Controls(speed=fixed(speed), method="poles"))
    assert velocity(video(texture, edit, novelty=1)) == pytest.approx(1.2 * speed, rel=0.1)


@pytest.mark.parametrize("speed", [2, 3, 0.5, 1.3, -1, -2])
def test_speed_is_a_matrix_power_that_keeps_the_covariance(dynamics, speed):
    covariance, transition = state_covariance(dynamics.states), dynamics.transition
    if speed < 0:
        transition = covariance @ transition.T @ np.linalg.inv(covariance)
    edited = edited_dynamics(dynamics, Controls(speed=fixed(speed)))
    wanted = linalg.fractional_matrix_power(transition, abs(speed)).real
    np.testing.assert_allclose(edited.transition, wanted, atol=1e-4)
    kept = linalg.solve_discrete_lyapunov(edited.transition, edited.noise_covariance)
    np.testing.assert_allclose(kept, covariance, atol=1e-3)


@pytest.mark.parametrize("speed", [2, -1])
def test_the_gaussian_stream_obeys_the_edited_system(dynamics, speed):
    controls = Controls(speed=fixed(speed), intensity=fixed(2), weights=(Weight(2, 2, 0.5),))
    found = fit_dynamics(states(dynamics, controls, 8000, novelty=1), FitOptions())
    edited = edited_dynamics(dynamics, controls)
    assert rms(found.transition - edited.transition) < 0.05 * rms(edited.transition)
    assert rms(found.noise_covariance - edited.noise_covariance) < 0.1 * rms(found.noise_covariance)


def test_the_papers_poles(dynamics):
    modes = Modes.of(dynamics.transition)
    poles, vectors = np.linalg.eig(dynamics.transition)
    conjugated = vectors.conj() @ np.diag(poles) @ np.linalg.inv(vectors.conj())
    np.testing.assert_allclose(modes.transition_at(-1), conjugated.real, atol=1e-9)
    doubled = sorted(np.linalg.eigvals(modes.transition_at(2)), key=abs)
    np.testing.assert_allclose(np.abs(doubled), [0, 0, 0.9, 0.9], atol=0.02)  # 2 x 1.9 is past pi
    assert abs(np.angle(doubled[-1])) == pytest.approx(0.8, abs=0.04)


def test_noise_weights_scale_single_eigenvalues(dynamics):
    controls = Controls(noise_weights=(Weight(1, 1, 3), Weight(3, 4, 0.25)))
    values, vectors = np.linalg.eigh(dynamics.noise_covariance)
    wanted = vectors * values * [0.25, 0.25, 1, 3] @ vectors.T
    edited = edited_dynamics(dynamics, controls)
    np.testing.assert_allclose(edited.noise_covariance, wanted, atol=1e-4)
    for novelty in NOVELTIES:
        path = states(dynamics, controls, 4000, novelty=novelty)
        found = state_covariance(path[1:] - path[:-1] @ dynamics.transition.T)
        assert rms(found - wanted) < 0.12 * rms(wanted)


@pytest.mark.parametrize("novelty", NOVELTIES)
def test_intensity_and_scales_weigh_the_whole_state(drift, novelty):
    dynamics = drift.model.dynamics
    controls = Controls(
        intensity=fixed(4), coarse=fixed(0.5), medium=fixed(0), fine=fixed(1.5)
    ).then(Controls(weights=(Weight(2, 3, 3),)))
    gains = np.array([1, 3, 3, 1, 1] + [0] * 10 + [3] * (dynamics.order - 15))
    plain = states(dynamics, novelty=novelty)
    np.testing.assert_allclose(states(dynamics, controls, novelty=novelty), plain * gains)


@pytest.mark.parametrize("novelty", NOVELTIES)
def test_whole_speeds_show_the_same_footage(dynamics, novelty):
    plain = states(dynamics, novelty=novelty)
    for speed, wanted in ((2, plain[::2]), (0, plain[[0] * 60])):
        made = states(dynamics, Controls(speed=fixed(speed)), 60, novelty=novelty)
        np.testing.assert_allclose(made, wanted)


def test_slow_motion_of_the_most_restless_path_does_not_pulse():
    path = np.random.default_rng(0).standard_normal((200, 150))
    dynamics = fit_dynamics(path - path.mean(axis=0), FitOptions())
    made = states(dynamics, Controls(speed=fixed(0.25)), 401)
    contrast, motion = ([rms(x[k::4]) for k in range(4)] for x in (made, np.diff(made, axis=0)))
    assert min(contrast) > 0.99 * max(contrast)
    assert min(motion) > 0.85 * max(motion)


def test_a_reversed_replay_is_the_clip_backwards(dynamics):
    made = states(dynamics, Controls(speed=fixed(-1)), None, replay=True)
    np.testing.assert_array_equal(made, dynamics.states[::-1])


@pytest.mark.parametrize("novelty", NOVELTIES)
def test_running_back_past_the_start_makes_no_jump(drift, novelty):
    dynamics = drift.model.dynamics
    rewind = Controls(speed=Schedule(((0, 1), (1, 0), (2, -1))))
    made, plain = (states(dynamics, c, 400, novelty=novelty) for c in (rewind, None))
    sizes, usual = (np.linalg.norm(np.diff(x, axis=0), axis=1) for x in (made, plain))
    assert sizes.max() < 1.25 * usual.max()
    assert sizes[24:26].max() < 0.05 * np.median(usual)


def test_the_linear_system_is_untouched_until_it_is_edited(drift):
    assert linear_system(drift) is drift.model
    assert linear_system(with_edit(drift, Edit(mask=np.zeros((2, 2), np.uint8)))) is drift.model
    calm = linear_system(with_edit(drift, Edit(Controls(intensity=fixed(0.25)))))
    np.testing.assert_allclose(calm.dynamics.states, drift.model.dynamics.states / 2)


LEVELS = st.sampled_from([0, 1e-9, 0.3, 1, 2, 1e6])
SPEEDS = st.sampled_from([0, 1e-9, 0.3, -0.5, 1, -1, 2.5, -40, 1e6])


@given(
    frames=st.integers(3, 30),
    spread=st.sampled_from([0, 1, 1000]),
    fit=st.sampled_from(["stable", "least-squares"]),
    speeds=st.lists(SPEEDS, min_size=1, max_size=3),
    level=LEVELS,
    noise_weight=LEVELS,
    method=st.sampled_from([None, "poles"]),
    novelty=st.sampled_from(NOVELTIES),
    loop=st.booleans(),
    length=st.integers(1, 30),
)
def test_any_edit_of_any_clip_is_bounded_and_starts_where_asked(
    frames, spread, fit, speeds, level, noise_weight, method, novelty, loop, length
):
    path = spread * np.random.default_rng(frames).standard_normal((frames, min(5, frames - 1)))
    dynamics = fit_dynamics(path - path.mean(axis=0), FitOptions(fit=fit))
    speed = Schedule(tuple((0.2 * index, value) for index, value in enumerate(speeds)))
    controls = Controls(speed, fixed(level), method=method)
    made = states(dynamics, controls, length, novelty=novelty, loop=loop, first_frame=1)
    assert len(made) == length
    assert abs(made).max() <= 20 * spread * level**0.5
    np.testing.assert_allclose(
        made[0], dynamics.states[1] * level**0.5, atol=1e-3 * spread * level**0.5
    )
    saved = replace(controls, speed=fixed(speeds[0]), noise_weights=(Weight(1, 1, noise_weight),))
    assert np.isfinite(states(dynamics, saved, length, novelty=novelty)).all()
    edited = edited_dynamics(dynamics, saved)
    edited.check()
    assert spectral_radius(edited.transition) < 1
