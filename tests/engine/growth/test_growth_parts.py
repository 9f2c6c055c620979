"""The parts of spot, ar and mar, each against a dense formula or a known answer."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, ndimage

from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.growth import palette, quadtree, textons
from dyntex_cli.engine.growth.autoregression import yule_walker
from dyntex_cli.engine.growth.convolution import Convolution
from dyntex_cli.engine.growth.frequencies import draw_codes, noise_of, to_pixels
from dyntex_cli.engine.growth.periodic_plus_smooth import periodic_spectrum
from dyntex_cli.engine.growth.tiling import Tiling
from dyntex_cli.engine.settings import FitOptions


def take(stream, count):
    return np.array([next(stream) for _ in range(count)])


def complex_noise(generator, *shape):
    return generator.normal(size=shape) + 1j * generator.normal(size=shape)


@pytest.mark.parametrize("shape", [(7, 10), (5, 6, 9)])
def test_the_periodic_component_has_the_laplacian_of_the_clip_within_its_edges(shape):
    values = np.random.default_rng(0).normal(size=shape).cumsum(0).cumsum(-1)
    spectrum = periodic_spectrum(values[None].astype(np.float32), len(shape))[0]
    periodic = np.fft.irfftn(spectrum, shape, range(len(shape)), norm="ortho")

    def laplacian(field, edges):
        return sum(
            ndimage.convolve1d(field, [1, -2, 1], axis, mode=edges)
            / np.mean(np.diff(values, axis=axis) ** 2)
            for axis in range(field.ndim)
        )

    assert laplacian(periodic, "wrap") == pytest.approx(laplacian(values, "nearest"), abs=1e-4)
    assert periodic.mean() == pytest.approx(values.mean(), abs=1e-5)


def test_the_texton_keeps_the_covariance_and_has_the_smoothest_spectrum():
    generator = np.random.default_rng(1)
    noise = generator.normal(size=(3, 8, 16, 16))
    exemplar = noise + 3 * ndimage.uniform_filter(noise[0], 3, mode="wrap")
    spectrum = np.fft.rfftn(exemplar, axes=(1, 2, 3)).astype(np.complex64)
    strengths = np.array([1.0, 3.0, 2.0])

    def sobolev(weights):
        texton = textons.gathered(spectrum, np.float32(weights)) * strengths[:, None, None, None]
        steps = [np.roll(texton, 1, 1) - texton, np.roll(texton, 1, 2) - texton, np.diff(texton)]
        return sum(np.sum(abs(step) ** 2) for step in steps)

    weights = textons.smoothest_weights(spectrum, strengths)
    rivals = [*np.eye(3), *generator.normal(size=(200, 3))]
    assert sobolev(weights) <= 1.002 * min(map(sobolev, rivals))
    texton = textons.gathered(spectrum, weights)
    assert np.allclose(texton[:, None] * texton.conj(), spectrum[:, None] * spectrum.conj(), 1e-3)


def companion(gains):
    """The transition of the last p frames, oldest first."""
    channels, size = gains.shape
    return np.vstack([np.eye(size)[channels:], gains])


def test_yule_walker_recovers_a_known_colour_process():
    generator = np.random.default_rng(2)
    gains = 0.15 * complex_noise(generator, 3, 6)
    noise = np.tril(0.3 * complex_noise(generator, 3, 3), -1) + np.diag([1, 0.7, 0.5])
    driving = linalg.block_diag(np.zeros((3, 3)), noise @ noise.conj().T)
    state = linalg.solve_discrete_lyapunov(companion(gains), driving)
    lagged = [(np.linalg.matrix_power(companion(gains), k) @ state)[3:, 3:] for k in range(3)]
    found, factor, start = yule_walker(np.array(lagged))
    assert found == pytest.approx(gains, abs=1e-3)
    assert factor == pytest.approx(noise, abs=1e-3)
    assert start @ start.conj().T == pytest.approx(state, abs=1e-3)


@given(st.integers(0, 999), st.integers(1, 6), st.integers(1, 3), st.sampled_from([0, 1e-9, 1e9]))
def test_yule_walker_is_stable_whatever_it_is_given(seed, lags, channels, size):
    nonsense = size * complex_noise(np.random.default_rng(seed), lags + 1, channels, channels)
    assert abs(np.linalg.eigvals(companion(yule_walker(nonsense)[0]))).max() < 1


@pytest.mark.parametrize(("height", "width"), [(1, 1), (4, 2), (3, 5), (6, 8)])
def test_white_spectra_give_white_pixels(height, width):
    codes = draw_codes(np.random.default_rng(3), 20_000, height, width // 2 + 1)
    pixels = to_pixels(noise_of(codes), width).reshape(len(codes), -1)
    assert pixels.T @ pixels / len(pixels) == pytest.approx(np.eye(height * width), abs=0.04)


def test_block_convolution_is_one_endless_convolution():
    canvas, taps = Layout(12, 10, "gray"), np.array([1, -2, 4, 3, 1, 2, -1], np.float16)

    def frames(texton):
        plan = Convolution(texton[None, :, None, None], canvas)
        assert plan.block < 20
        return to_pixels(take(plan.stream(5, backward=False), 70), canvas.width)

    noise = frames(np.eye(7, dtype=np.float16)[0])
    direct = sum(float(tap) * noise[6 - lag : 70 - lag] for lag, tap in enumerate(taps))
    assert frames(taps)[6:] == pytest.approx(direct, abs=1e-4)
    rows = noise.reshape(70, -1)
    assert abs(np.corrcoef(rows) - np.eye(70)).max() < 0.45  # no block repeats its noise


def test_the_colour_match_gives_gaussian_channels_the_colours_of_the_clip():
    generator = np.random.default_rng(4)
    heat = generator.beta(1.2, 4, 100_000)
    flames = np.array([255 * heat**0.5, 255 * heat, 255 * heat**3])
    flames = (flames + generator.normal(0, 2, flames.shape)).clip(0, 255).round()
    fitted = palette.fit_palette(flames, Layout(1, 1, "rgb"))
    assert np.cov(palette.to_channels(fitted, flames)) == pytest.approx(np.eye(3), abs=1e-3)
    drawn = generator.standard_normal((3, 100_000), np.float32)
    matched, plain = (palette.painter(fitted, match)(drawn) for match in (True, False))
    shares = [0.02, 0.25, 0.5, 0.75, 0.98]
    assert np.quantile(matched, shares, 1) == pytest.approx(np.quantile(flames, shares, 1), abs=3)

    def off_the_curve(colours):
        return np.mean(abs(colours[2] - 255 * (colours[1] / 255) ** 3) > 10)

    assert off_the_curve(matched) < 0.01 < 0.2 < off_the_curve(plain)


def test_the_roughness_to_draw_follows_the_law_for_lognormal_colours():
    skew, correlation = 0.6, np.array([0.3, 0.7, 0.99])
    colours = 20 * np.exp(skew * np.random.default_rng(5).normal(size=(1, 400_000)))
    fitted = palette.fit_palette(colours, Layout(1, 1, "gray"))
    shown = 2 - 2 * np.expm1(skew**2 * correlation) / np.expm1(skew**2)
    assert shown[-1] > 1.15 * (2 - 2 * correlation[-1])
    assert palette.roughness_to_draw(fitted, shown) == pytest.approx(2 - 2 * correlation, rel=0.05)


@pytest.mark.parametrize("clip_side", [20, 64, 192])
def test_the_tree_and_its_borders_reproduce_a_markov_field_in_every_direction(clip_side):
    """A separable exponential covariance is Markov, so the model is exact for it."""
    down, across, later = 0.6, 0.8, 0.7
    distance = abs(np.fft.fftfreq(clip_side) * clip_side)
    spatial = np.outer(down**distance, across**distance)
    covariance = np.array([spatial, later * spatial])[:, None, None]
    scales, borders = quadtree.fit_tree(covariance, np.array([30.0]), FitOptions(energy=1))
    assert len(scales) == {20: 1, 64: 2, 192: 3}[clip_side]
    stream = Tiling(scales, borders, Layout(160, 150, "gray")).stream(0, backward=False)
    made = take(stream, 150)[:, 0]
    assert made[0].var() == pytest.approx(1, abs=0.15)
    assert np.mean(made[1:] * made[:-1]) == pytest.approx(later, abs=0.03)
    for axis, correlation in ((1, down), (2, across)):
        steps = np.mean(np.diff(made, axis=axis) ** 2, axis=(0, 3 - axis))
        assert steps == pytest.approx(2 - 2 * correlation, rel=0.15)  # at every line
