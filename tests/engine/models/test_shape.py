"""The shape model: its warps, its fit, and what it gains over lds."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.core.layout import Layout
from dyntex_cli.engine.editing.controls import Controls, Weight
from dyntex_cli.engine.editing.schedule import ZERO
from dyntex_cli.engine.models.lds import Lds
from dyntex_cli.engine.models.shape import Shape
from dyntex_cli.engine.settings import FitOptions, Synthesis
from dyntex_cli.engine.warping import elastic, mesh
from dyntex_cli.engine.warping.resample import bend_frame
from dyntex_cli.errors import InvalidModelError
from tests.filming import as_rows, banner
from tests.helpers import error, rms

FRAMES, LAYOUT = as_rows(banner())


@pytest.fixture(scope="module")
def shape():
    return Shape.fit(FRAMES, LAYOUT, FitOptions(order=2, shape_order=4))


def made(model, **request):
    return np.concatenate(list(model.synthesize(Synthesis(**request)).batches))


def random_field(generator, *shape):
    return mesh.pin((generator.normal(size=(*shape, 2)) @ [1, 1j]).astype(np.complex64))


def test_the_flow_of_a_linear_field_is_the_matrix_exponential():
    rate, offsets = np.array([[0.1, -0.3], [0.2, -0.05]]), mesh.nodes((41, 41)) - (20 + 20j)
    points = np.stack([offsets.real, offsets.imag], axis=-1)
    shift = mesh.flow((points @ rate.T @ [1, 1j]).astype(np.complex64)[None])[0]
    wanted = points @ (expm(rate) - np.eye(2)).T @ [1, 1j]
    assert abs(shift - wanted)[15:26, 15:26].max() < 0.02


def test_the_opposite_flow_undoes_a_flow():
    at = mesh.nodes((31, 41))
    bump = np.sin(np.pi * at.real / 40) * np.sin(np.pi * at.imag / 30)
    velocity = (bump * (6 + 3j)).astype(np.complex64)[None]
    assert abs(mesh.compose(mesh.flow(velocity), mesh.flow(-velocity))).max() < 0.1


@given(st.integers(0, 10**6), st.integers(2, 12), st.integers(2, 12), st.floats(-2, 8))
def test_no_velocity_folds_the_mesh(seed, rows, columns, power):
    velocity = random_field(np.random.default_rng(seed), 1, rows, columns) * np.float32(10**power)
    at = mesh.flow(velocity)[0] + mesh.nodes((rows, columns))
    cell = [at[:-1, :-1], at[:-1, 1:], at[1:, 1:], at[1:, :-1]]
    turns = [((cell[k - 1] - cell[k - 2]).conj() * (cell[k] - cell[k - 1])).imag for k in range(4)]
    assert np.min(turns) > 0  # every cell is convex, and the right way round
    assert np.sum(turns) / 4 == pytest.approx((rows - 1) * (columns - 1), rel=1e-3)


def test_luma_and_chroma_bend_alike_at_an_odd_size():
    layout = Layout(33, 17, "yuv420")
    ramps = [np.tile(np.arange(33), 17), *[np.tile(2 * np.arange(17) + 0.5, 9)] * 2]
    shift = np.full((3, 4), 2 / 11, np.complex64)  # two pixels
    frame = np.concatenate(ramps).astype(np.float32)
    for change in layout.split(bend_frame(frame, layout, shift) - frame):
        assert change[:, 2:-4] == pytest.approx(2, abs=1e-3)


def test_a_step_solves_the_dense_normal_equations():
    generator, size, stiffness = np.random.default_rng(0), (1, 4, 5), 0.3
    velocity, pull, skew = (random_field(generator, *size) for _ in range(3))
    springs = elastic.Springs(abs(skew) + np.float32(1), skew, pull)
    path = [np.diff(np.eye(n), axis=0).T @ np.diff(np.eye(n), axis=0) for n in size[1:]]
    laplacian = np.kron(np.kron(path[0], np.eye(5)) + np.kron(np.eye(4), path[1]), np.eye(2))
    system = stiffness * (1 + elastic.VISCOSITY) * laplacian
    for node, (a, c) in enumerate(zip(springs.even.ravel(), skew.ravel(), strict=True)):
        both = slice(2 * node, 2 * node + 2)
        system[both, both] += [[a + c.real, c.imag], [c.imag, a - c.real]]
    start = mesh.as_rows(velocity)[0]
    force, free = mesh.as_rows(pull)[0] - stiffness * laplacian @ start, start != 0
    wanted = start[free] + np.linalg.solve(system[free][:, free], force[free])
    alone = elastic.relax(springs, velocity, stiffness)
    together = elastic.relax_together(springs, velocity, pull, stiffness, np.ones((1, 1), "f"))
    for found in (alone, together):
        assert mesh.as_rows(found)[0, free] == pytest.approx(wanted, abs=1e-3)


def test_warps_beat_lds_and_the_error_is_that_of_the_replay(shape):
    assert (shape.order, shape.warps.order, shape.dynamics.order) == (2, 4, 6)
    replayed = error(made(shape, replay=True), FRAMES)
    assert shape.facts()["reconstruction_error"] == pytest.approx(replayed, rel=1e-3)
    assert (
        replayed < 0.5 * Lds.fit(FRAMES, LAYOUT, FitOptions(order=2)).subspace.noise_variance ** 0.5
    )


def test_new_frames_have_fewer_ghosts_than_those_of_lds(shape):
    def strangeness(model):
        """How far the colours are from any of the clip's."""
        colours, known = (
            rows.reshape(len(rows), 3, -1).swapaxes(1, 2).reshape(-1, 3).astype(float)
            for rows in (made(model, frames=40, novelty=1), FRAMES)
        )
        gaps = colours[::37, None] - np.unique(known, axis=0)
        return rms(np.linalg.norm(gaps, axis=-1).min(axis=1))

    assert strangeness(shape) < 0.5 * strangeness(Lds.fit(FRAMES, LAYOUT, FitOptions(order=6)))


def test_scales_act_on_templates_and_warps_and_weights_on_templates_alone(shape):
    frozen = made(shape, frames=10, controls=Controls(coarse=ZERO))
    assert np.all(frozen == frozen[0])
    bending = made(shape, frames=10, controls=Controls(weights=(Weight(1, 2, 0),)))
    assert error(bending, frozen) > 0.7 * error(made(shape, frames=10), frozen)


def test_a_forecast_is_causal_and_beats_the_last_frame(shape):
    ahead = shape.predictor(Controls()).forecast(FRAMES[:20], LAYOUT, 1, SILENT)
    assert (
        error(shape.predictor(Controls()).forecast(FRAMES[:8], LAYOUT, 1, SILENT), ahead[:8]) < 0.05
    )
    assert (
        error(next(shape.predictor(Controls()).future(FRAMES[:8], LAYOUT, 2, SILENT)), ahead[7])
        < 0.05
    )
    assert error(ahead, FRAMES[1:21]) < 0.5 * error(FRAMES[:20], FRAMES[1:21])


def test_orders_past_the_clip_are_lowered_with_a_warning():
    warnings, options = [], FitOptions(order=9, shape_order=9)
    model = Shape.fit(FRAMES[:4], LAYOUT, options, Host(warn=warnings.append))
    assert (model.order, model.warps.order) == (3, 3)
    assert [text.split()[0] for _, text in warnings[:2]] == ["--order", "--shape-order"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda model: {"mesh_shape": (model.mesh_shape[0] * model.mesh_shape[1], 1)},
        lambda model: {"mesh_shape": (5, 5)},
        lambda model: {"dynamics": model.appearance.dynamics},
        lambda model: {"warp_gain": 0.0},
        lambda model: {"stiffness": -1.0},
    ],
)
def test_an_inconsistent_model_is_refused(shape, damage):
    shape.check()
    with pytest.raises(InvalidModelError):
        replace(shape, **damage(shape)).check()
