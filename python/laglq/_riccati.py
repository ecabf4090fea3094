"""The Riccati equations, as SciPy and python-control call them."""

from __future__ import annotations

from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _batch
from ._arrays import hermitian, matrices
from ._estimate import Estimate, deliver
from ._library import ASYMMETRIC, CARE, DARE, options
from ._types import Array


def riccati(
    equation: int, a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike,
    e: ArrayLike | None, s: ArrayLike | None, start: ArrayLike | None, how: bytes, full: bool,
) -> _batch.Call:
    given = {"a": a, "b": b, "q": q, "r": r}
    if e is not None:
        given["e"] = e
    if s is not None:
        given["s"] = s
    if start is not None:
        given["start"] = start
    arrays = matrices(given)
    call = _batch.solve(equation, arrays, how, full)
    if call.status and call.failed(ASYMMETRIC).any():
        arrays |= {name: without_rounding(arrays[name], given[name]) for name in "qr"}
        call = _batch.solve(equation, arrays, how, full)
    return call


def without_rounding(weight: Array, given: ArrayLike) -> Array:
    """Symmetrize each matrix that SciPy takes for symmetric, in the precision it came in."""
    precision = np.asarray(given).dtype
    eps = float(np.finfo(precision if precision.kind in "fc" else np.float64).eps)
    part = hermitian(weight)
    with np.errstate(invalid="ignore", over="ignore"):
        gap, size = (np.linalg.norm(m, 1, (-2, -1), keepdims=True) for m in (weight - part, weight))
    return np.where(2 * gap <= 100 * eps * size, part, weight)


@overload
def solve_discrete_are(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike,
    e: ArrayLike | None = ..., s: ArrayLike | None = ..., balanced: bool = ...,
    *, method: str = ..., refine: bool = ..., start: ArrayLike | None = ...,
    estimate: Literal[False] = ...,
) -> Array: ...


@overload
def solve_discrete_are(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike,
    e: ArrayLike | None = ..., s: ArrayLike | None = ..., balanced: bool = ...,
    *, method: str = ..., refine: bool = ..., start: ArrayLike | None = ...,
    estimate: Literal[True],
) -> tuple[Array, Estimate]: ...


def solve_discrete_are(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike,
    e: ArrayLike | None = None, s: ArrayLike | None = None, balanced: bool = True,
    *, method: str = "fast", refine: bool = False, start: ArrayLike | None = None,
    estimate: bool = False,
) -> Array | tuple[Array, Estimate]:
    """Return the stabilizing X of the discrete algebraic Riccati equation

        AᴴXA − EᴴXE − (AᴴXB + S)(R + BᴴXB)⁻¹(BᴴXA + Sᴴ) + Q = 0.

    Leading dimensions broadcast. method is "fast" or "qz". refine makes X right to about its
    last bit. start is a guess at X, for "fast". With estimate, the result is (X, Estimate).
    balanced is ignored, since the solver chooses its own units.

    Bad arguments raise a ValueError, and a problem with no certified answer a LinAlgError.
    """
    how = options(method, refine, estimate)
    return deliver(riccati(DARE, a, b, q, r, e, s, start, how, estimate))


@overload
def solve_continuous_are(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike,
    e: ArrayLike | None = ..., s: ArrayLike | None = ..., balanced: bool = ...,
    *, method: str = ..., refine: bool = ..., start: ArrayLike | None = ...,
    estimate: Literal[False] = ...,
) -> Array: ...


@overload
def solve_continuous_are(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike,
    e: ArrayLike | None = ..., s: ArrayLike | None = ..., balanced: bool = ...,
    *, method: str = ..., refine: bool = ..., start: ArrayLike | None = ...,
    estimate: Literal[True],
) -> tuple[Array, Estimate]: ...


def solve_continuous_are(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike,
    e: ArrayLike | None = None, s: ArrayLike | None = None, balanced: bool = True,
    *, method: str = "fast", refine: bool = False, start: ArrayLike | None = None,
    estimate: bool = False,
) -> Array | tuple[Array, Estimate]:
    """Return the stabilizing X of the continuous algebraic Riccati equation

        AᴴXE + EᴴXA − (EᴴXB + S)R⁻¹(BᴴXE + Sᴴ) + Q = 0.

    The arguments and exceptions are those of solve_discrete_are.
    """
    how = options(method, refine, estimate)
    return deliver(riccati(CARE, a, b, q, r, e, s, start, how, estimate))


def regulator(
    call: _batch.Call, a: ArrayLike, b: ArrayLike, e: ArrayLike | None
) -> tuple[Array, Array, Array]:
    if call.status:
        raise call.exception()
    assert call.k is not None
    plant = matrices({"a": a, "b": b} if e is None else {"a": a, "b": b, "e": e})
    loop = np.subtract(plant["a"], plant["b"] @ call.k)
    if e is not None:
        loop = np.linalg.solve(np.broadcast_to(plant["e"], loop.shape), loop)
    return call.k, call.x, np.linalg.eigvals(loop).astype(complex, copy=False)


def dlqr(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike, s: ArrayLike | None = None,
    *, e: ArrayLike | None = None,
    method: str = "fast", refine: bool = False, start: ArrayLike | None = None,
) -> tuple[Array, Array, Array]:
    """Return K, X and the closed loop's poles, as python-control's dlqr does.

    The input u = −Kx minimizes the sum of xᴴQx + uᴴRu + 2·Re xᴴSu along Ex⁺ = Ax + Bu. The
    keywords and exceptions are those of solve_discrete_are.
    """
    return regulator(riccati(DARE, a, b, q, r, e, s, start, options(method, refine), True), a, b, e)


def lqr(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike, s: ArrayLike | None = None,
    *, e: ArrayLike | None = None,
    method: str = "fast", refine: bool = False, start: ArrayLike | None = None,
) -> tuple[Array, Array, Array]:
    """Return what dlqr does, for E·dx/dt = Ax + Bu and the integral of the cost."""
    return regulator(riccati(CARE, a, b, q, r, e, s, start, options(method, refine), True), a, b, e)
