"""The Lyapunov equations, as SciPy calls them. The library takes real A and symmetric Q."""

from __future__ import annotations

from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import matrices
from ._batch import Call, solve
from ._estimate import Estimate, deliver
from ._library import ASYMMETRIC, CONTINUOUS_LYAPUNOV, LYAPUNOV, options
from ._types import Array

CERTIFIED_ERROR = 1e-9
ROUNDING_OF_MOVE = 4 * 2.0**-53  # of a complex product with a rounded factor


def lyapunov(
    equation: int, a: ArrayLike, q: ArrayLike, method: str, refine: bool, estimate: bool
) -> Call:
    def attempt(a: Array, q: Array) -> Call:
        call = solve(equation, {"a": a, "q": q}, options(method, refine, estimate), estimate)
        if call.status > 0 and a.dtype.kind == "c":
            call = part_conjugates(equation, a, q, call.failed(), options(method, refine, True))
            if not (estimate or call.status):
                call.info = None
        return call

    a, q = matrices({"a": a, "q": q}).values()
    call = attempt(a, q)
    if call.status and call.failed(ASYMMETRIC).any():
        # With A twice on the diagonal, [[0, Q], [Qᴴ, 0]] has the solution [[0, X], [Xᴴ, 0]].
        n, no_a, no_q = a.shape[-1], np.zeros_like(a), np.zeros_like(q)
        call = attempt(
            np.block([[a, no_a], [no_a, a]]),
            np.block([[no_q, q], [q.conj().swapaxes(-1, -2), no_q]]),
        )
        call.x = call.x[..., :n, n:].copy()
    return call


def part_conjugates(equation: int, a: Array, q: Array, failed: Array, how: bytes) -> Call:
    """Try the failed problems again, with a complex A moved in a way that leaves X as it is.

    The real form of A also has the conjugates of its eigenvalues, and one of those can make
    the equation singular. A turn, or a shift along the imaginary axis, parts any such pair.
    """
    with np.errstate(all="ignore"):
        shift = np.abs(a).max((-2, -1), keepdims=True) / np.e * np.eye(a.shape[-1])
        moved = a * np.exp(1j) if equation == LYAPUNOV else a + 1j * shift

    def attempt(chosen: Array) -> tuple[Call, Array]:
        mixed = np.where(chosen[..., None, None], moved, a)
        call = solve(equation, {"a": mixed, "q": q}, how, True)
        assert call.info is not None
        call.info["error_bound"] += chosen * call.info["condition"] * ROUNDING_OF_MOVE
        return call, chosen & ~call.failed() & (call.info["error_bound"] <= CERTIFIED_ERROR)

    call, cured = attempt(failed)
    # A refusal that stands should name the modes of the caller's A.
    return call if np.array_equal(cured, failed) else attempt(cured)[0]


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
    return deliver(lyapunov(LYAPUNOV, a, q, method, refine, estimate))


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
    call = lyapunov(CONTINUOUS_LYAPUNOV, a, q, method, refine, estimate)
    call.x = 0.0 - call.x  # the library's Q has the other sign
    return deliver(call)
