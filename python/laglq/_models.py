"""Sampling and the steady Kalman filter, for one real plant."""

from __future__ import annotations

from ctypes import c_double
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import matrix, scalar
from ._library import ROW_MAJOR, by_rows, check, load, options, solver
from ._types import Array


def sample(a: ArrayLike, b: ArrayLike, dt: float) -> tuple[Array, Array]:
    """Return the Ad and Bd of x⁺ = Ad·x + Bd·u: dx/dt = Ax + Bu under a hold of length dt."""
    b = matrix("b", b)
    n, m = b.shape
    inputs, ad, bd = by_rows(matrix("a", a, (n, n)), b), np.empty((n, n)), np.empty((n, m))
    step = c_double(scalar("dt", dt))
    check(load().laglq_sample(None, ROW_MAJOR, n, m, *inputs, step, *by_rows(outputs=(ad, bd))))
    return ad, bd


class Filter(NamedTuple):
    """A steady Kalman filter. In continuous time there is no update, and its fields are None."""

    gain: Array
    """The L of the predictor x̂⁺ = Ax̂ + L(y − Cx̂), or of dx̂/dt."""
    covariance: Array
    """That of x − x̂."""
    update_gain: Array | None = None
    """The M of the measurement update x̂ + M(y − Cx̂)."""
    updated_covariance: Array | None = None


def kalman(
    a: ArrayLike, c: ArrayLike, w: ArrayLike, v: ArrayLike,
    *, continuous: bool = False, method: str = "fast", refine: bool = False,
) -> Filter:
    """Return the filter of x⁺ = Ax + noise and y = Cx + noise, with the covariances w and v."""
    c = matrix("c", c)
    p, n = c.shape
    inputs = matrix("a", a, (n, n)), c, matrix("w", w, (n, n)), matrix("v", v, (p, p))
    forms = [(np.empty((n, n)), np.empty((n, p))) for _ in range(1 if continuous else 2)]
    arguments = by_rows(*inputs, outputs=[m for form in forms for m in form])
    with solver(options(method, refine)) as handle:
        design = load().laglq_continuous_kalman if continuous else load().laglq_kalman
        check(design(handle, ROW_MAJOR, n, p, *arguments, None))
    return Filter(*(m for covariance, gain in forms for m in (gain, covariance)))
