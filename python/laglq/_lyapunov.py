"""The Lyapunov equations, as SciPy calls them. The library takes real A and symmetric Q."""

from __future__ import annotations

from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import hermitian, matrices
from ._batch import Call, solve
from ._estimate import Estimate, deliver
from ._library import ASYMMETRIC, CONTINUOUS_LYAPUNOV, LYAPUNOV, options
from ._types import Array


def lyapunov(equation: int, a: ArrayLike, q: ArrayLike, how: bytes, full: bool) -> Call:
    arrays = matrices({"a": a, "q": q})
    a, q = arrays["a"], arrays["q"]
    call = for_hermitian(equation, a, q, how, full)
    if not call.status or not call.failed(ASYMMETRIC).any():
        return call

    # Q = H₁ + iH₂ with H₁ and H₂ Hermitian, and X splits likewise.
    first = hermitian(q)
    with np.errstate(invalid="ignore"):
        skew = q - first
        if a.dtype.kind == q.dtype.kind == "f":
            # Then X₁ is real and X₂ imaginary, so that one solve gives both.
            call = for_hermitian(equation, a, first + 1j * skew, how, full)
            call.x, call.embedded = call.x.real + call.x.imag, False
            return call
        second = -1j * skew
    return join(*(for_hermitian(equation, a, part, how, full) for part in (first, second)))


def join(first: Call, second: Call) -> Call:
    """Return the call that has X₁ + iX₂, and the failures and worse estimates of the two."""
    x = first.x + 1j * second.x
    if second.status and not first.status:
        first, second = second, first
    if second.statuses is not None and first.statuses is not None:
        first.statuses = np.where(first.statuses, first.statuses, second.statuses)
    if first.info is not None and second.info is not None:
        for name in "residual", "condition", "error_bound", "refinements":
            first.info[name] = np.maximum(first.info[name], second.info[name])
    first.x = x
    return first


def for_hermitian(equation: int, a: Array, q: Array, how: bytes, full: bool) -> Call:
    call = solve(equation, {"a": a, "q": q}, how, full)
    if call.status <= 0 or a.dtype.kind != "c":
        return call

    # The real form of A also has the conjugates of its eigenvalues, and one of those can make
    # the equation singular. Moving A like this leaves X as it is, and parts any such pair.
    if equation == LYAPUNOV:
        moved = a * np.exp(1j)
    else:
        shift = np.abs(a).max((-2, -1), keepdims=True) / np.e
        moved = a + 1j * shift * np.eye(a.shape[-1])

    def retry(chosen: Array) -> Call:
        mixed = np.where(chosen[..., None, None], moved, a)
        return solve(equation, {"a": mixed, "q": q}, how, full)

    again = retry(call.failed())
    # A refusal should name the modes of the caller's A.
    return retry(call.failed() & ~again.failed()) if again.status else again


@overload
def solve_discrete_lyapunov(
    a: ArrayLike, q: ArrayLike, method: str | None = ...,
    *, refine: bool = ..., estimate: Literal[False] = ...,
) -> Array: ...


@overload
def solve_discrete_lyapunov(
    a: ArrayLike, q: ArrayLike, method: str | None = ...,
    *, refine: bool = ..., estimate: Literal[True],
) -> tuple[Array, Estimate]: ...


def solve_discrete_lyapunov(
    a: ArrayLike, q: ArrayLike, method: str | None = None,
    *, refine: bool = False, estimate: bool = False,
) -> Array | tuple[Array, Estimate]:
    """Return the X of AXAᴴ − X + Q = 0, for any square A and Q.

    method is "fast" or "qz". None, and SciPy's "direct" and "bilinear", stand for "fast". The
    rest is as in solve_discrete_are.
    """
    if method is None or str(method).lower() in ("direct", "bilinear"):
        method = "fast"
    return deliver(lyapunov(LYAPUNOV, a, q, options(method, refine, estimate), estimate))


@overload
def solve_continuous_lyapunov(
    a: ArrayLike, q: ArrayLike,
    *, method: str = ..., refine: bool = ..., estimate: Literal[False] = ...,
) -> Array: ...


@overload
def solve_continuous_lyapunov(
    a: ArrayLike, q: ArrayLike,
    *, method: str = ..., refine: bool = ..., estimate: Literal[True],
) -> tuple[Array, Estimate]: ...


def solve_continuous_lyapunov(
    a: ArrayLike, q: ArrayLike,
    *, method: str = "fast", refine: bool = False, estimate: bool = False,
) -> Array | tuple[Array, Estimate]:
    """Return the X of AX + XAᴴ = Q, for any square A and Q.

    The keywords and exceptions are those of solve_discrete_are.
    """
    call = lyapunov(CONTINUOUS_LYAPUNOV, a, q, options(method, refine, estimate), estimate)
    call.x = 0.0 - call.x  # the library's Q has the other sign
    return deliver(call)
