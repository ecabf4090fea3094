"""Certified Riccati and Lyapunov solvers with SciPy's signatures, and a learning controller.

Gains follow u = −Kx. laglq.torch holds the differentiable functions, and imports PyTorch.
"""

from __future__ import annotations

import importlib
from typing import Any

from ._controller import Controller, Event, Status, load
from ._errors import Candidate, Error, InputError, LearnerWarning, SolveError
from ._estimate import Estimate
from ._fit import Fit, fit
from ._gradient import Gradient, discrete_are_gradient
from ._lyapunov import solve_continuous_lyapunov, solve_discrete_lyapunov
from ._models import Filter, kalman, sample
from ._plan import Plan, plan
from ._riccati import dlqr, lqr, solve_continuous_are, solve_discrete_are
from ._version import VERSION

__all__ = [
    "Candidate", "Controller", "Error", "Estimate", "Event", "Filter", "Fit",
    "Gradient", "InputError", "LearnerWarning", "Plan", "SolveError", "Status",
    "discrete_are_gradient", "dlqr", "fit", "kalman", "load", "lqr", "plan", "sample",
    "solve_continuous_are", "solve_continuous_lyapunov",
    "solve_discrete_are", "solve_discrete_lyapunov",
]

__version__ = VERSION


def __getattr__(name: str) -> Any:
    if name == "torch":
        return importlib.import_module(".torch", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
