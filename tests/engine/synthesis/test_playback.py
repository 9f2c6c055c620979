"""Reading a stream at any speed, against signals whose in-between values are known."""

import tracemalloc
from collections import deque
from itertools import count

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dyntex_cli.engine.editing.controls import Controls
from dyntex_cli.engine.editing.schedule import Schedule
from dyntex_cli.engine.settings import Synthesis
from dyntex_cli.engine.synthesis import interpolation
from dyntex_cli.engine.synthesis.playback import play
from tests.helpers import rms

TURN = 0.3  # radians an item


def wheel(backward):
    """Its angle says where on the stream it was read."""
    return (np.complex64([np.exp(1j * TURN * (-t if backward else t))]) for t in count())


def noise(memory, size=4000):
    def stream(backward):
        generator, state = np.random.default_rng(int(backward)), 0
        for index in count(-50):
            state = memory * state + np.sqrt(1 - memory**2) * generator.standard_normal(size)
            if index >= 0:
                yield state.astype(np.float32)

    return stream


def played(stream, frames=100, loop=False, **controls):
    schedules = {
        name: Schedule(value) if isinstance(value, tuple) else Schedule.constant(value)
        for name, value in controls.items()
    }
    request = Synthesis(frames=frames, loop=loop, controls=Controls(**schedules))
    return np.array(list(play(stream, request)))


def advances(items):
    return np.angle(items[1:, 0] / items[:-1, 0]) / TURN


def step_sizes(items):
    return np.linalg.norm(np.diff(items, axis=0), axis=1)


@given(st.floats(-8, 8))
def test_each_frame_is_the_speed_further_on(speed):
    items = played(wheel, 40, speed=speed)
    assert items.dtype == np.complex64
    np.testing.assert_allclose(advances(items), speed, atol=0.02)
    np.testing.assert_allclose(abs(items), 1, atol=0.01)


def test_a_schedule_slows_stops_and_retraces_its_steps():
    items = played(wheel, 200, speed=((0, 1), (4, 0), (8, -1)))
    np.testing.assert_allclose(advances(items), 1 - (np.arange(199) + 0.5) / 100, atol=0.02)


@pytest.mark.parametrize("memory", [0, 0.9])
def test_slow_motion_does_not_pulse(memory):
    items = played(noise(memory), speed=0.25)
    contrast = [rms(items[phase::4]) for phase in range(4)]
    np.testing.assert_allclose(contrast, 1, atol=0.02)


def test_slow_motion_moves_evenly():
    sizes = step_sizes(played(noise(0.9), speed=0.25))
    assert sizes.min() > 0.8 * sizes.max()


def test_turns_past_the_kept_history_make_no_jump(monkeypatch):
    monkeypatch.setattr(interpolation, "HISTORY_BYTES", 0)
    zigzag = ((0, 1), (2, 1), (2.04, -1), (2.08, 1), (2.12, -1), (6, -1), (6.2, 1))
    items = played(noise(0.95), 250, speed=zigzag)
    assert step_sizes(items).max() < 1.4 * np.median(step_sizes(items))
    np.testing.assert_allclose([rms(item) for item in items], 1, atol=0.1)


@pytest.mark.parametrize("speed", [0.37, 2.5, -0.5, 0.05, ((0, 1), (4, -1)), ((0, 0.5), (4, 2))])
def test_a_loop_closes_at_any_speed(speed):
    items = played(noise(0.95), loop=True, speed=speed)
    assert len(items) == 100
    assert np.linalg.norm(items[0] - items[-1]) < 1.2 * step_sizes(items)[[0, -1]].max()


def test_intensity_scales_the_variance_and_eases_round_a_loop():
    ramp = ((0, 4), (4, 0))
    wanted = np.sqrt(4 - np.arange(100) / 25)
    np.testing.assert_allclose(abs(played(wheel, intensity=ramp)[:, 0]), wanted, rtol=1e-5)
    looped = played(noise(0.9), loop=True, intensity=ramp)
    assert rms(looped[-1]) == pytest.approx(rms(looped[0]), rel=0.1)


def test_memory_does_not_grow_with_length_or_speed():
    size = 20_000
    request = Synthesis(frames=60, controls=Controls(speed=Schedule.constant(20.5)))
    tracemalloc.start()
    deque(play(noise(0.5, size), request), maxlen=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25 * 4 * size
