"""Lowers the order of a linear model without its clip."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from dyntex_cli.engine.core.host import SILENT, Host
from dyntex_cli.engine.linear.dynamics import fit_dynamics
from dyntex_cli.engine.linear.state_space import StateSpace
from dyntex_cli.engine.settings import FitOptions

Linear = TypeVar("Linear", bound=StateSpace)


def reduce_order(model: Linear, options: FitOptions, host: Host = SILENT) -> Linear:
    """The model that `options`, with its lower order, would have learned from the same clip.

    The leading components of an SVD are the same at any order, so only A and Q are fitted again.
    """
    old, order = model.subspace, options.order
    dropped = np.sum(old.singular_values[order : old.order].astype(np.float64) ** 2)
    subspace = replace(
        old,
        basis=old.basis[:order],
        basis_scale=old.basis_scale[:order],
        noise_variance=old.noise_variance + float(dropped) / (model.path_length * len(old.mean)),
    )
    dynamics = fit_dynamics(model.dynamics.states[:, :order], options, host)
    return replace(model, subspace=subspace, dynamics=dynamics)
