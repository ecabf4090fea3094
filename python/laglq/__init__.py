"""Certified Riccati and Lyapunov solvers with SciPy's signatures, and a learning controller.

Gains follow u = −Kx. laglq.torch and laglq.jax hold the differentiable functions. Each imports
its framework, and only when it is first used.
"""

from __future__ import annotations

import importlib
from typing import Any

from ._control import dlqe, dlqr, lqe, lqr
from ._controller import Controller, load
from ._errors import Candidate, Error, InputError, LearnerWarning, SolveError
from ._estimate import Estimate
from ._fit import Fit, Margin, fit
from ._gradient import (
    Gradient, LyapunovGradient, continuous_are_gradient, continuous_lyapunov_gradient,
    discrete_are_gradient, discrete_lyapunov_gradient,
)
from ._linear import gramian_factor, solve_sylvester
from ._low_rank import low_rank_lqr, low_rank_lyapunov
from ._lyapunov import solve_continuous_lyapunov, solve_discrete_lyapunov
from ._models import Filter, kalman, sample
from ._plan import Plan, plan
from ._reports import Event, Inspection, Status
from ._riccati import solve_continuous_are, solve_discrete_are
from ._time_varying import Schedule, affine_lqr, finite_horizon_lqr, periodic_lqr
from ._version import VERSION

__all__ = [
    "Candidate", "Controller", "Error", "Estimate", "Event", "Filter", "Fit",
    "Gradient", "InputError", "Inspection", "LearnerWarning", "LyapunovGradient", "Margin",
    "Plan", "SolveError", "Status",
    "continuous_are_gradient", "continuous_lyapunov_gradient",
    "discrete_are_gradient", "discrete_lyapunov_gradient",
    "dlqe", "dlqr", "fit", "kalman", "load", "lqe", "lqr", "plan", "sample",
    "Schedule", "affine_lqr", "finite_horizon_lqr", "periodic_lqr",
    "gramian_factor", "low_rank_lqr", "low_rank_lyapunov", "solve_sylvester",
    "solve_continuous_are", "solve_continuous_lyapunov",
    "solve_discrete_are", "solve_discrete_lyapunov",
]

__version__ = VERSION


def __getattr__(name: str) -> Any:
    if name in ("jax", "torch"):
        return importlib.import_module("." + name, __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
