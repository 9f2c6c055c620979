"""spot, ar and mar as whole models: known fields recovered, and any clip or canvas handled."""

import tracemalloc
from collections import deque
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, signal

from dyntex_cli.engine.core import parallel
from dyntex_cli.engine.core.arrays import to_levels
from dyntex_cli.engine.core.host import SILENT
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.editing.controls import Controls
from dyntex_cli.engine.editing.schedule import Schedule
from dyntex_cli.engine.growth.autoregression import yule_walker
from dyntex_cli.engine.growth.covariances import spectra_by_row
from dyntex_cli.engine.models import KINDS
from dyntex_cli.engine.settings import FitOptions, Synthesis
from dyntex_cli.errors import InvalidModelError
from dyntex_cli.storage import records
from tests.helpers import rms

GROWING = ("spot", "ar", "mar")
each_kind = pytest.mark.parametrize("kind", GROWING)


def fit(kind, clip, **options):
    """Learn from levels (frames, planes, height, width)."""
    layout = Layout(clip.shape[3], clip.shape[2], "gray" if clip.shape[1] == 1 else "rgb")
    frames = to_levels(clip).reshape(len(clip), -1)
    return KINDS[kind].load().fit(frames, layout, FitOptions(**options), SILENT)


def make(model, frames, canvas=None, **request):
    """Levels (frames, planes, height, width)."""
    footage = model.synthesize(Synthesis(frames=frames, canvas=canvas, **request), SILENT)
    layout = footage.layout
    made = np.concatenate(list(footage.batches))
    return made.reshape(frames, -1, layout.height, layout.width).astype(float)


@cache
def rain():
    """A colour texture that falls by one pixel a frame; a window on a larger field."""
    generator = np.random.default_rng(0)
    field = ndimage.gaussian_filter(generator.normal(size=(140, 3, 80, 80)), (0, 0, 0.9, 0.9))
    for time in range(1, len(field)):
        field[time] += 0.85 * np.roll(field[time - 1], 1, axis=1)
    mixing = np.array([[22, 4, 0], [20, 0, 2], [14, -5, 3]])
    return 120 + np.einsum("pc,tcyx->tpyx", mixing, field[40:, :, :48, :48] / field[40:].std())


@cache
def rain_model(kind):
    return fit(kind, rain())


def fall(video):
    """How much better the last frame matches this one when moved down than when moved up."""
    moving = video - video.mean(axis=0)
    down, up = moving[1:, :, 1:] * moving[:-1, :, :-1], moving[1:, :, :-1] * moving[:-1, :, 1:]
    return (down.mean() - up.mean()) / moving.var()


def steps(video):
    return [rms(np.diff(video, axis=axis)) for axis in (0, 2, 3)]


def test_ar_recovers_the_filters_of_a_known_field():
    """Red drifts right and rings; green follows red a frame late; blue drifts up."""
    field = np.random.default_rng(1).normal(size=(170, 3, 96, 96))
    for time in range(2, len(field)):
        red, green, blue = field[time - 1]
        field[time, 0] += 0.6 * np.roll(red, 1, axis=1) - 0.3 * field[time - 2, 0]
        field[time, 1] += 0.4 * red + 0.3 * green
        field[time, 2] += 0.5 * np.roll(blue, -1, axis=0)
    model = fit("ar", 128 + 15 * field[42:], lags=2)
    gains, noise, _ = yule_walker(np.array(list(spectra_by_row(model.bands, 32, 32))))
    to_planes = model.look.palette.axes.T
    in_planes = to_planes @ np.array(np.split(gains, 2, axis=-1)[::-1]) @ np.linalg.inv(to_planes)
    expected = np.zeros((2, 32, 32, 3, 3))
    expected[0, 0, 1, 0, 0], expected[1, 0, 0, 0, 0] = 0.6, -0.3
    expected[0, 0, 0, 1, 0], expected[0, 0, 0, 1, 1], expected[0, -1, 0, 2, 2] = 0.4, 0.3, 0.5
    assert np.fft.irfft2(in_planes, axes=(1, 2)) == pytest.approx(expected, abs=0.03)
    driving = to_planes @ noise / 15
    covariance = np.mean(driving @ driving.conj().swapaxes(-1, -2), axis=(0, 1))
    assert covariance == pytest.approx(np.eye(3), abs=0.06)


def test_spot_recovers_a_known_spectrum_on_a_larger_canvas():
    time, y, x = np.ogrid[-4:5, -6:7, -6:7]
    spot = np.exp(-(time**2) / 6 - y**2 / 5 - (x - time) ** 2 / 3) * np.cos(0.9 * (x - time))
    spot[4, 6, 6] += 1
    spot *= 20 / np.sqrt(np.sum(spot**2))
    noise = np.random.default_rng(2).normal(size=(108, 76, 76))
    colour = np.array([1, 0.7, -0.4])[:, None, None]
    model = fit("spot", 128 + colour * signal.fftconvolve(noise, spot, "valid")[:, None])
    made = make(model, 128, (128, 96), color_match=False) - 128

    def cell_power(spectrum):
        """The means over 8x8x8 cells of frequencies."""
        return np.mean(abs(spectrum.reshape(8, 16, 8, 12, 8, 16)) ** 2, axis=(1, 3, 5))

    window = signal.windows.tukey(128, 0.2)[:, None, None]
    found = cell_power(np.fft.fftn(made[:, 0] * window / rms(window), norm="ortho"))
    known = cell_power(np.fft.fftn(spot, (128, 96, 128), (0, 1, 2)))
    assert known.max() > 100 * known.min()
    assert rms(np.log(found / known)) < 0.2
    assert rms(made - colour * made[:, :1]) < 1


@each_kind
def test_a_larger_canvas_has_the_statistics_of_the_clip_and_no_repeat(kind):
    made = make(rain_model(kind), 60, (330, 100))
    assert made.mean(axis=(0, 2, 3)) == pytest.approx(rain().mean(axis=(0, 2, 3)), abs=1)
    assert made.std(axis=(0, 2, 3)) == pytest.approx(rain().std(axis=(0, 2, 3)), rel=0.06)
    assert made[0].std() == pytest.approx(made.std(), rel=0.06)
    assert steps(made) == pytest.approx(steps(rain()), rel=0.08)
    power = np.mean(abs(np.fft.rfft2(made[:, 0] - made[:, 0].mean())) ** 2, axis=0)
    covariance = np.fft.irfft2(power)
    assert abs(covariance[:, 12:-12]).max() < 0.1 * covariance[0, 0]
    assert abs(covariance[12:-12]).max() < 0.1 * covariance[0, 0]


@pytest.mark.parametrize(("kind", "share"), [("spot", 0.9), ("ar", 0.9), ("mar", 0.5)])
def test_rain_falls_and_in_reverse_rises(kind, share):
    reverse = Controls(speed=Schedule.constant(-1))
    forward, backward = (make(rain_model(kind), 80, controls=c) for c in (Controls(), reverse))
    assert fall(forward) > share * fall(rain()) > 0.1
    assert fall(backward) == pytest.approx(-fall(forward), rel=0.1)


@pytest.mark.parametrize("kind", ["spot", "ar"])
@pytest.mark.parametrize("canvas", [(64, 40), (301, 33), (15, 270)])
def test_opposite_edges_join(kind, canvas):
    made = make(rain_model(kind), 200, canvas)
    joins = [rms(made.take(0, axis) - made.take(-1, axis)) for axis in (2, 3)]
    assert joins == pytest.approx(steps(made)[1:], rel=0.2)


@pytest.mark.parametrize("kind", ["spot", "ar"])
@pytest.mark.parametrize("canvas", [(1, 1), (3, 2), (9, 31)])
def test_contrast_holds_for_long_on_a_canvas_smaller_than_the_texton(kind, canvas):
    made = make(rain_model(kind), 1500, canvas)[:, 0]
    assert made[500:].std() == pytest.approx(rain()[:, 0].std(), rel=0.2)


@each_kind
def test_a_loop_closes(kind):
    made = make(rain_model(kind), 30, loop=True)
    assert rms(made[0] - made[-1]) == pytest.approx(steps(made)[0], rel=0.2)


@each_kind
def test_frames_depend_on_the_seed_and_not_on_threads_or_length(kind, monkeypatch):
    monkeypatch.setattr(parallel, "_threads", 1)
    alone = make(rain_model(kind), 50, (70, 50))
    monkeypatch.setattr(parallel, "_threads", 3)
    assert np.array_equal(make(rain_model(kind), 60, (70, 50))[:50], alone)
    assert rms(make(rain_model(kind), 50, (70, 50), seed=2**64) - alone) > alone.std()


@each_kind
def test_memory_does_not_grow_with_length(kind, monkeypatch):
    monkeypatch.setattr(parallel, "_threads", 1)  # with more, the peak depends on their timing

    def peak(frames):
        request, model = Synthesis(frames=frames), rain_model(kind)
        tracemalloc.start()
        deque(model.synthesize(request, SILENT).batches, maxlen=0)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(500) < peak(100) + 500_000  # the 400 more frames hold 2.8 MB


@each_kind
def test_a_still_clip_gives_a_still_texture(kind):
    made = make(fit(kind, rain()[:1].repeat(5, axis=0)), 4, (96, 96))
    assert steps(made) == pytest.approx([0, *steps(rain())[1:]], rel=0.12, abs=0.05)


@each_kind
def test_a_clip_larger_than_a_block_is_learned_from_all_over(kind):
    field = ndimage.gaussian_filter(np.random.default_rng(3).normal(size=(12, 1, 40, 1800)), 1)
    clip = 128 + field / field.std() * np.linspace(5, 35, 1800)
    made = make(fit(kind, clip), 40, (128, 128))
    assert [made.std(), *steps(made)] == pytest.approx([clip.std(), *steps(clip)], rel=0.15)


sides = st.sampled_from([1, 2, 3, 7, 17, 26])


@each_kind
@settings(max_examples=15)
@given(
    count=st.sampled_from([3, 4, 11]),
    size=st.tuples(sides, sides),
    canvas=st.none() | st.tuples(sides, sides),
    pixels=st.sampled_from(["gray", "yuv420", "yuv444", "rgb"]),
    content=st.sampled_from(["noise", "flat", "flicker", "one spark", "colour only"]),
)
def test_any_clip_and_canvas_give_valid_frames(kind, count, size, canvas, pixels, content):
    layout = Layout(*size, pixels)
    frames = np.random.default_rng(0).integers(0, 256, (count, layout.samples), np.uint8)
    if content == "flicker":
        frames[:] = frames[:, :1]
    elif content == "colour only":
        layout.split(frames)[0][:] = 90
    elif content != "noise":
        frames[:] = 90
        frames[1, 0] += 160 * (content == "one spark")
    model = KINDS[kind].load().fit(frames, layout, FitOptions(), SILENT)
    model = reloaded(model, lambda name, array: array)
    footage = model.synthesize(Synthesis(frames=3, canvas=canvas), SILENT)
    made = np.concatenate(list(footage.batches))
    assert footage.layout == layout.resized(*canvas or size)
    assert (made.shape, made.dtype) == ((3, footage.layout.samples), np.uint8)
    assert content != "flat" or np.all(made == 90)
    assert model.panels() and model.facts()["parameters"] > 0


def reloaded(model, change):
    """The model as loading would rebuild and check it, with change(name, array) for each array."""
    arrays = {}
    header = records.encode(model, "", arrays)
    assert all(np.isfinite(array).all() for array in arrays.values())
    return records.decode(type(model), header, "", lambda name: change(name, arrays[name]))


@each_kind
def test_rounding_the_arrays_changes_little(kind):
    generator = np.random.default_rng(4)

    def rounded(name, array):
        error = 0.01 * rms(array) * generator.normal(size=array.shape) if array.size > 999 else 0
        return (array + error).astype(array.dtype)

    made = make(reloaded(rain_model(kind), rounded), 80, (96, 96))
    assert [made.std(), *steps(made)] == pytest.approx([rain().std(), *steps(rain())], rel=0.15)


@each_kind
@pytest.mark.parametrize("size", [0, 1e-7, 1, 9e14])
def test_absurd_values_give_frames_and_no_warning(kind, size):
    generator = np.random.default_rng(5)

    def absurd(name, array):
        most = min(size, float(np.finfo(array.dtype).max))
        return (most * generator.choice([-1, 1, 1], array.shape)).astype(array.dtype)

    model = reloaded(rain_model(kind), absurd)
    for color_match in (True, False):
        assert make(model, 20, (90, 33), loop=True, color_match=color_match).shape[1:] == (
            3,
            33,
            90,
        )
    assert model.panels() and np.isfinite(model.facts()["still_share"])


@each_kind
def test_each_array_of_the_wrong_shape_is_refused(kind):
    arrays = {}
    records.encode(rain_model(kind), "", arrays)
    for victim, array in arrays.items():
        for wrong in (array[None], array[..., 1:], array.sum()[...]):
            if not (
                victim.endswith("quantiles.2") and wrong.ndim == 3
            ):  # any count of knots will do
                with pytest.raises(InvalidModelError):
                    reloaded(rain_model(kind), ({**arrays, victim: wrong}).get)


def test_the_options_of_mar_set_its_orders():
    def orders(**options):
        return [len(scale.basis) for scale in fit("mar", rain()[:30], **options).scales]

    assert orders(order=9) == [9, 9]
    assert orders(energy=0.5) < orders(energy=0.9) < orders()
    assert orders(cutoff=0.5) < orders(cutoff=0.2)
    quiet = fit("mar", rain()[:30], noise_order=4)
    assert {len(step.transition) for scale in quiet.scales for step in scale.steps} == {4}
