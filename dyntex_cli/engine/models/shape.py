"""The dynamic shape and appearance model: model 1.5 of Doretto and Soatto (2007).

(a, g s)[t+1] = A (a, g s)[t] + n[t],  one linear system over appearance a and shape s
y[t](w[t](p)) = mean(p) + P(p)' a[t],  w[t] = exp(v0 + W' s[t])

The paper's warp is v0 + W' s itself, and can fold. Its flow, exp, cannot.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import tee
from typing import ClassVar, Self

import numpy as np

from dyntex_cli.engine.core import paging
from dyntex_cli.engine.core.arrays import TINY, AnyArray, Frames, expect_shape
from dyntex_cli.engine.core.colour import to_rgb
from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.core.layout import Footage, Layout
from dyntex_cli.engine.core.panels import ImagePanel, Panel
from dyntex_cli.engine.core.parallel import parallel_map
from dyntex_cli.engine.editing.controls import Controls
from dyntex_cli.engine.linear.dynamics import Dynamics, fit_dynamics
from dyntex_cli.engine.linear.pca import find_components
from dyntex_cli.engine.linear.rendering import batch_states, render, rendering_bytes
from dyntex_cli.engine.linear.subspace import Subspace, expand
from dyntex_cli.engine.linear.subspace_fit import build_subspace
from dyntex_cli.engine.models.lds import (
    Lds,
    dynamics_facts,
    poles_panel,
    subspace_facts,
    subspace_panels,
)
from dyntex_cli.engine.settings import FitOptions, Synthesis
from dyntex_cli.engine.synthesis.playback import component_gains, weigh
from dyntex_cli.engine.synthesis.state_stream import state_stream
from dyntex_cli.engine.synthesis.system_edits import edited_dynamics
from dyntex_cli.engine.warping import mesh, require_alignable, require_opencv
from dyntex_cli.engine.warping.forecasting import Tracker
from dyntex_cli.errors import InvalidModelError
from dyntex_cli.messages import learning as messages

MOST_NODES = 100_000
GAINS = (1.0, 1e9)
WARPS_SHOWN, LINES_SHOWN = 3, 24


@dataclass(frozen=True)
class Shape:
    kind: ClassVar[str] = "shape"

    appearance: Lds  # the nominal and principal templates, and the dynamics of a alone
    warps: Subspace  # v0 and W: an x and a y, in cells, for each node of the mesh
    mesh_shape: tuple[int, int]  # its rows and columns of nodes
    warp_gain: float  # g, which gives a and g s like effects on the picture
    stiffness: float  # of the mesh, when a frame is fitted
    dynamics: Dynamics  # of (a, g s)
    reconstruction_error: float  # root mean square over the clip's own samples, in levels

    @classmethod
    def fit(cls, frames: Frames, layout: Layout, options: FitOptions, host: Host = SILENT) -> Self:
        require_opencv("the shape model")
        require_alignable(layout)
        from dyntex_cli.engine.warping.shape_fit import appearance_order, learn_warps, straighten

        plain = find_components(frames, options.order or 0, host)
        velocity, rank, stiffness = learn_warps(frames, layout, options, plain, host)
        rows, shape = mesh.as_rows(velocity), (velocity.shape[1], velocity.shape[2])
        spread = find_components(rows, rank)
        warps, shapes = build_subspace(rows, spread, min(rank, len(spread.singular_values)))
        templates = straighten(frames, layout, mesh.as_field(expand(warps, shapes), shape), host)
        rest = find_components(templates, options.order or 0, host)
        subspace, looks = build_subspace(templates, rest, appearance_order(rest, options), host)
        del templates
        for setting, asked, kept in (
            ("order", options.order, subspace.order),
            ("shape_order", options.shape_order, warps.order),
        ):
            if asked and kept < asked:
                host.warn(messages.order_lowered(asked, kept, setting=setting))
        explained = max(plain.total_energy - rest.total_energy, 0.1 * rest.total_energy)
        gain = float(np.clip(np.sqrt(explained / (spread.total_energy + TINY)), *GAINS))
        appearance = Lds(layout, subspace, fit_dynamics(looks, options))
        joint = fit_dynamics(np.hstack([looks, gain * shapes]), options, host)
        model = cls(appearance, warps, shape, gain, stiffness, joint, 0.0)
        error = model._squared_error(frames, host)
        without = plain.total_energy - np.sum(plain.singular_values[: subspace.order] ** 2)
        if error > without + frames.size:
            host.warn(messages.USELESS_WARPS)
        return replace(model, reconstruction_error=float(np.sqrt(error / frames.size)))

    @property
    def layout(self) -> Layout:
        return self.appearance.layout

    @property
    def order(self) -> int:
        """The number of principal templates, which is what `FitOptions.order` sets."""
        return self.appearance.order

    @property
    def path_length(self) -> int:
        return self.appearance.path_length

    def check(self) -> None:
        rows, columns = self.mesh_shape
        if min(rows, columns) < 2 or rows * columns > MOST_NODES:
            raise InvalidModelError("the size of the mesh is out of range")
        expect_shape("warps.mean", self.warps.mean, 2 * rows * columns)
        size = self.order + self.warps.order
        expect_shape("dynamics.states", self.dynamics.states, self.path_length, size)
        if not GAINS[0] <= self.warp_gain <= GAINS[1] or not 0 < self.stiffness < 1e12:
            raise InvalidModelError("the gain or the stiffness of the warps is out of range")
        if self.reconstruction_error < 0:
            raise InvalidModelError("the reconstruction error is negative")

    def linear_system(self) -> Lds:
        return self.appearance

    def velocities(self, shapes: AnyArray) -> mesh.Field:
        """v0 + W' s, for the second half g s (frames, shape order) of some states."""
        return mesh.as_field(expand(self.warps, shapes / self.warp_gain), self.mesh_shape)

    def facts(self) -> dict[str, float | int | str | bool]:
        """The energy kept is that of the templates, and the error that of the frames."""
        return {
            "shape_order": self.warps.order,
            "total_order": self.dynamics.order,
            **subspace_facts(self.appearance.subspace),
            "reconstruction_error": self.reconstruction_error,
            **dynamics_facts(self.dynamics),
        }

    def panels(self) -> list[Panel]:
        """The templates, and the mesh as each of the first principal warps bends it."""
        mean, *components, energy = subspace_panels(self.appearance.subspace, self.layout)
        shown = min(WARPS_SHOWN, self.warps.order)
        sizes = 2 * self.dynamics.states[:, self.order :].std(axis=0)
        shifts = mesh.flow(self.velocities(np.diag(sizes)[:shown]))
        every = -(-max(self.mesh_shape) // LINES_SHOWN)
        image = to_rgb(self.appearance.subspace.mean, self.layout)
        warps = [
            ImagePanel(f"warp {number}", image, mesh.mesh_lines(shift, self.layout, every))
            for number, shift in enumerate(shifts, 1)
        ]
        return [mean, *warps, *components[:2], energy, poles_panel(self.dynamics)]

    def synthesize(self, request: Synthesis, host: Host = SILENT) -> Footage:
        require_opencv("the shape model")
        host.require_memory(rendering_bytes(self.layout.samples))
        return Footage(self.layout, self._frames(self._states(request)))

    def predictor(self, controls: Controls) -> Tracker:
        require_opencv("the shape model")
        from dyntex_cli.engine.warping.model_tracking import watch_shape

        of_warps = component_gains(replace(controls, weights=()), self.warps.order)
        gains = np.concatenate([component_gains(controls, self.order), of_warps])
        dynamics = edited_dynamics(self.dynamics, controls, gains)
        return Tracker(self.layout, partial(watch_shape, self, dynamics))

    def _states(self, request: Synthesis) -> Iterator[AnyArray]:
        """The joint states. The three scales count the templates and the warps each from 1."""
        edits = request.controls
        timing = Controls(edits.speed, noise_weights=edits.noise_weights, method=edits.method)
        first, second = tee(state_stream(self.dynamics, replace(request, controls=timing)))
        looks = weigh((state[: self.order] for state in first), self.order, request)
        of_warps = replace(request, controls=replace(edits, weights=()))
        shapes = weigh((state[self.order :] for state in second), self.warps.order, of_warps)
        return map(np.concatenate, zip(looks, shapes, strict=True))

    def _frames(self, states: Iterable[AnyArray]) -> Iterator[Frames]:
        from dyntex_cli.engine.warping.resample import bend_frame

        for batch in batch_states(states, self.layout.samples):
            frames = render(self.appearance.subspace, batch[:, : self.order])
            shifts = mesh.flow(-self.velocities(batch[:, self.order :]))
            pairs = zip(frames, shifts, strict=True)
            bent = parallel_map(lambda pair: bend_frame(pair[0], self.layout, pair[1]), pairs)
            for time, frame in enumerate(bent):
                frames[time] = frame
            yield frames

    def _squared_error(self, frames: Frames, host: Host) -> float:
        total, done = 0.0, 0
        for batch in self._frames(self.dynamics.states):
            for time, made in enumerate(batch, done):
                total += float(np.sum((made - frames[time].astype(np.float32)) ** 2))
            done += len(batch)
            paging.release(frames)
            host.progress("checking", done, len(frames))
        return total
