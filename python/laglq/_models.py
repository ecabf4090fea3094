"""Sampling and the steady Kalman filter, for one real plant."""

from __future__ import annotations

from ctypes import c_double, c_void_p
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import matrix, scalar
from ._library import ROW_MAJOR, Settings, by_rows, load, pointer, settings
from ._types import Array
from ._watch import with_solver


def sample(
    a: ArrayLike, b: ArrayLike, dt: float, *, e: ArrayLike | None = None
) -> tuple[Array, Array]:
    """Return the Ad and Bd of x⁺ = Ad·x + Bd·u: E·dx/dt = Ax + Bu under a hold of length dt."""
    b = matrix("b", b)
    n, m = b.shape
    ad, bd = np.empty((n, n)), np.empty((n, m))
    arguments = [
        *by_rows(matrix("a", a, (n, n)), b, None if e is None else matrix("e", e, (n, n))),
        c_double(scalar("dt", dt)), *by_rows(outputs=(ad, bd)),
    ]
    with_solver(
        "sampling", n**3, settings("qz"),
        lambda handle: int(load().laglq_sample_descriptor(handle, ROW_MAJOR, n, m, *arguments)),
    )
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


def design_filter(
    a: ArrayLike, c: ArrayLike, w: ArrayLike, v: ArrayLike,
    continuous: bool, how: Settings, poles: Array | None = None,
) -> Filter:
    """Return the filter, and write its poles if there is a place for them."""
    c = matrix("c", c)
    p, n = c.shape
    inputs = matrix("a", a, (n, n)), c, matrix("w", w, (n, n)), matrix("v", v, (p, p))
    forms = [(np.empty((n, n)), np.empty((n, p))) for _ in range(1 if continuous else 2)]
    arguments = by_rows(*inputs, outputs=[m for form in forms for m in form])
    design = load().laglq_continuous_kalman if continuous else load().laglq_kalman

    def call(handle: c_void_p | None) -> int:
        status = design(handle, ROW_MAJOR, n, p, *arguments, None)
        if not status and poles is not None:
            real, imaginary = np.empty(n), np.empty(n)
            status = load().laglq_poles(handle, n, pointer(real), pointer(imaginary))
            poles.real, poles.imag = real, imaginary
        return int(status)

    with_solver("solving", n**3, how, call, own=poles is not None)
    return Filter(*(m for covariance, gain in forms for m in (gain, covariance)))


def kalman(
    a: ArrayLike, c: ArrayLike, w: ArrayLike, v: ArrayLike,
    *, continuous: bool = False, method: str = "fast", refine: bool = False, tolerance: float = 0,
    marginal: bool = False,
) -> Filter:
    """Return the filter of x⁺ = Ax + noise and y = Cx + noise, with the covariances w and v."""
    how = settings(method, refine, False, tolerance, marginal)
    return design_filter(a, c, w, v, continuous, how)
