"""The fit of the linear model, against dense formulas and systems that are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from dyntex_cli.engine.core.host import Host
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.linear import dynamics as dyn
from dyntex_cli.engine.linear import pca as pca
from dyntex_cli.engine.linear.rendering import render
from dyntex_cli.engine.linear.subspace import dense_basis, expand, project
from dyntex_cli.engine.linear.subspace_fit import basis_block, fit_subspace
from dyntex_cli.engine.models.lds import Lds
from dyntex_cli.engine.settings import FitOptions

POLES = [0.95 * np.exp(0.3j), 0.85 * np.exp(1.1j)]
seeds = st.integers(0, 2**32)


def known_system(frames, layout, seed=0):
    generator = np.random.default_rng(seed)
    transition = linalg.block_diag(*([[p.real, -p.imag], [p.imag, p.real]] for p in POLES))
    basis = linalg.qr(generator.standard_normal((layout.samples, 4)), mode="economic")[0]
    states = np.zeros((frames, 4))
    for time in range(1, frames):
        states[time] = transition @ states[time - 1] + generator.normal(0, 100, 4)
    pixels = 128 + states @ basis.T + generator.normal(0, 2, (frames, layout.samples))
    return pixels.round().clip(0, 255).astype(np.uint8), basis


@pytest.mark.parametrize("fit", ["stable", "least-squares"])
@pytest.mark.parametrize("frames", [1000, 3000], ids=["gram", "sketch"])
def test_a_known_system_is_recovered(fit, frames):
    layout = Layout(48, 48, "gray")
    pixels, basis = known_system(frames, layout)
    model = Lds.fit(pixels, layout, FitOptions(order=4, fit=fit))
    poles = np.sort_complex(np.linalg.eigvals(model.dynamics.transition))
    assert abs(poles - np.sort_complex([*POLES, *np.conj(POLES)])).max() < 0.03
    assert linalg.subspace_angles(dense_basis(model.subspace).T, basis).max() < 0.04
    assert np.linalg.eigvalsh(model.dynamics.noise_covariance) == pytest.approx([1e4] * 4, rel=0.2)
    assert model.subspace.noise_variance == pytest.approx(4 + 1 / 12, rel=0.03)


@given(seeds, st.integers(3, 30), st.integers(1, 5000))
def test_the_gram_route_agrees_with_a_dense_svd(seed, frames, samples):
    pixels = np.random.default_rng(seed).integers(0, 256, (frames, samples), np.uint8)
    centred = pixels - pixels.mean(axis=0)
    left, values, right = np.linalg.svd(centred, full_matrices=False)
    found = pca.find_components(pixels)
    rank = min(frames - 1, samples)
    assert found.singular_values == pytest.approx(values[:rank], abs=1e-4 * values[0])
    assert found.total_energy == pytest.approx(np.sum(centred**2), rel=1e-5)
    order = (rank + 1) // 2
    basis = basis_block(pixels, found, order, slice(None))
    best = left[:, :order] * values[:order] @ right[:order]
    ours = found.time_courses[:, :order] * found.singular_values[:order] @ basis
    assert np.linalg.norm(centred - ours) == pytest.approx(
        np.linalg.norm(centred - best), abs=0.05, rel=1e-4
    )
    assert basis @ basis.T == pytest.approx(np.eye(order), abs=1e-4)


def test_the_stored_basis_reconstructs_and_projects(rgb):
    pixels = rgb.reshape(len(rgb), -1)
    subspace, states = fit_subspace(pixels, None, FitOptions(energy=1))
    basis = dense_basis(subspace)
    assert basis @ basis.T == pytest.approx(np.eye(subspace.order), abs=0.03)
    assert abs(render(subspace, states).astype(int) - pixels).max() <= 1
    assert expand(subspace, states) == pytest.approx(subspace.mean + states @ basis, abs=1e-3)
    assert abs(project(subspace, pixels) - states).max() < 0.002 * abs(states).max()


def test_the_order_follows_energy_and_cutoff():
    values = np.array([8.0, 4, 2, 1])  # energies 64, 16, 4, 1 of 85
    found = pca.Components(np.zeros(1, np.float32), values, np.eye(4), 85.0)
    asked = {
        FitOptions(energy=0.75): 1,
        FitOptions(energy=0.76): 2,
        FitOptions(energy=0.98): 3,
        FitOptions(energy=1): 4,
        FitOptions(cutoff=0.5): 2,
        FitOptions(cutoff=0.2): 3,
        FitOptions(order=9): 4,
    }
    assert {options: pca.choose_order(found, options) for options in asked} == asked


def test_the_default_order_keeps_faint_motion_under_a_strong_slow_change():
    generator = np.random.default_rng(1)
    flicker = generator.normal(0, 4, (80, 1024))
    pixels = (np.linspace(30, 220, 80)[:, None] + flicker).astype(np.uint8)
    layout = Layout(32, 32, "gray")
    assert Lds.fit(pixels, layout, FitOptions(energy=0.99)).order == 1
    model = Lds.fit(pixels, layout, FitOptions())
    steps = np.diff(expand(model.subspace, model.dynamics.states), axis=0)
    assert steps.std() / np.diff(pixels.astype(float), axis=0).std() > 0.97


@given(seeds, st.integers(3, 40), st.data())
def test_the_stable_fit_is_stable_and_keeps_the_covariance(seed, frames, data):
    order = data.draw(st.integers(1, frames - 1))
    states = np.random.default_rng(seed).standard_normal((frames, order)).cumsum(axis=0)
    states -= states.mean(axis=0)
    fitted = dyn.fit_dynamics(states, FitOptions())
    assert dyn.spectral_radius(fitted.transition) < 1
    driven = fitted.noise_factor @ fitted.noise_factor.T
    stationary = linalg.solve_discrete_lyapunov(fitted.transition, driven)
    wanted = states.T @ states / frames
    assert stationary == pytest.approx(wanted, abs=1e-5 * wanted.max())
    doubled = dyn.stationary_covariance(fitted.transition, driven)
    assert doubled == pytest.approx(wanted, abs=1e-5 * wanted.max())


def test_least_squares_is_the_printed_formula_and_says_when_it_is_unstable():
    growth = 1.05 ** np.arange(50)[:, None]
    states = growth * np.random.default_rng(0).normal([1, 2, 3], 0.01, (50, 3))
    warnings = []
    fitted = dyn.fit_dynamics(states, FitOptions(fit="least-squares"), Host(warn=warnings.append))
    printed = states[1:].T @ np.linalg.pinv(states[:-1].T)
    assert fitted.transition == pytest.approx(printed, abs=1e-6)
    assert len(warnings) == 1 and "unstable" in warnings[0].message
    assert dyn.stationary_covariance(fitted.transition, fitted.noise_covariance) is None
    assert dyn.spectral_radius(dyn.stabilise(fitted.transition)) < 1


def test_the_noise_factor_is_the_best_of_its_rank():
    states = np.random.default_rng(0).standard_normal((200, 6)) * [6, 5, 4, 3, 2, 1]
    fitted = dyn.fit_dynamics(states, FitOptions(noise_order=2))
    left, values, right = np.linalg.svd(fitted.noise_covariance)
    best = left[:, :2] * values[:2] @ right[:2]
    assert fitted.noise_factor @ fitted.noise_factor.T == pytest.approx(best)
