"""The Lyapunov equations, as SciPy calls them. The library takes real A and symmetric Q."""

from __future__ import annotations

from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import COMPLEX, adjoint, matrices
from ._batch import Call, solve
from ._estimate import Estimate, deliver
from ._library import ASYMMETRIC, CONTINUOUS_LYAPUNOV, LYAPUNOV, Settings, settings
from ._types import Array

CERTIFIED_ERROR = 1e-9
ROUNDING_OF_MOVE = 4 * 2.0**-53  # of a complex product with a rounded factor
# A scalar equation that is regular in both kinds of time. It stands in for an empty one.
STAND_IN = {"a": -0.5, "q": 0.0, "e": 1.0}


def lyapunov(equation: int, a: ArrayLike, q: ArrayLike, e: ArrayLike | None, how: Settings) -> Call:
    """Solve the library's equation for any square matrices. A problem's failure is not raised."""
    arrays = matrices({"a": a, "q": q} if e is None else {"a": a, "q": q, "e": e})
    n = arrays["a"].shape[-1]
    if n == 0 and all(m.shape[-2:] == (0, 0) for m in arrays.values()):
        scalars = {
            name: np.full(m.shape[:-2] + (1, 1), STAND_IN[name], m.dtype)
            for name, m in arrays.items()
        }
        call = hermitian_lyapunov(equation, scalars, how)
        call.x = call.x[..., :0, :0]
        return call
    call = hermitian_lyapunov(equation, arrays, how)
    if call.status and call.failed(ASYMMETRIC).any():
        call = hermitian_lyapunov(equation, doubled(arrays), how)
        call.x = call.x[..., :n, n:].copy()
    return call


def doubled(arrays: dict[str, Array]) -> dict[str, Array]:
    """Return an equation of twice the order whose Q is Hermitian.

    With A and E twice on the diagonal, [[0, Q], [Qᴴ, 0]] has the solution [[0, X], [Xᴴ, 0]].
    """
    return {
        name: np.block([[m, np.zeros_like(m)], [np.zeros_like(m), m]] if name in "ae" else
                       [[np.zeros_like(m), m], [adjoint(m), np.zeros_like(m)]])
        for name, m in arrays.items()
    }


def hermitian_lyapunov(equation: int, arrays: dict[str, Array], how: Settings) -> Call:
    call = solve(equation, arrays, how)
    if call.status > 0 and any(m.dtype == COMPLEX for k, m in arrays.items() if k != "q"):
        call = part_conjugates(equation, arrays, call.failed(), how.estimating())
        if not (how.estimate or call.status):
            call.info = None
    return call


def part_conjugates(equation: int, arrays: dict[str, Array], failed: Array, how: Settings) -> Call:
    """Try the failed problems again, with a complex A moved in a way that leaves X as it is.

    The real form of A also has the conjugates of its eigenvalues, and one of those can make
    the equation singular. A turn, or a shift along the imaginary axis, parts any such pair.
    """
    a = arrays["a"]
    e = arrays.get("e", np.eye(a.shape[-1]))
    with np.errstate(all="ignore"):
        size_of_a, size_of_e = (np.abs(m).max((-2, -1), keepdims=True) for m in (a, e))
        shift = np.nan_to_num(size_of_a / size_of_e / np.e * e)  # irrational, to meet no mode
        moved = a * np.exp(1j) if equation == LYAPUNOV else a + 1j * shift

    def attempt(chosen: Array) -> tuple[Call, Array]:
        mixed = np.where(chosen[..., None, None], moved, a)
        call = solve(equation, arrays | {"a": mixed}, how)
        assert call.info is not None
        call.info["error_bound"] += chosen * call.info["condition"] * ROUNDING_OF_MOVE
        certified = call.info["error_bound"] <= (how.tolerance or CERTIFIED_ERROR)
        return call, chosen & ~call.failed() & certified

    call, cured = attempt(failed)
    # A refusal that stands should name the modes of the caller's A.
    return call if np.array_equal(cured, failed) else attempt(cured)[0]


@overload
def solve_discrete_lyapunov(
    a: ArrayLike, q: ArrayLike, method: str | None = ...,
    *, e: ArrayLike | None = ..., refine: bool = ..., tolerance: float = ...,
    estimate: Literal[False] = ...,
) -> Array: ...


@overload
def solve_discrete_lyapunov(
    a: ArrayLike, q: ArrayLike, method: str | None = ...,
    *, e: ArrayLike | None = ..., refine: bool = ..., tolerance: float = ...,
    estimate: Literal[True],
) -> tuple[Array, Estimate]: ...


def solve_discrete_lyapunov(
    a: ArrayLike, q: ArrayLike, method: str | None = None,
    *, e: ArrayLike | None = None, refine: bool = False, tolerance: float = 0,
    estimate: bool = False,
) -> Array | tuple[Array, Estimate]:
    """Return the X of AXAᴴ − EXEᴴ + Q = 0, for any square A and Q. E is I unless it is given.

    method is "fast" or "qz". None, and SciPy's "direct" and "bilinear", stand for "fast". The
    rest is as in solve_discrete_are.
    """
    if method is None or str(method).lower() in ("direct", "bilinear"):
        method = "fast"
    return deliver(lyapunov(LYAPUNOV, a, q, e, settings(method, refine, estimate, tolerance)))


@overload
def solve_continuous_lyapunov(
    a: ArrayLike, q: ArrayLike,
    *, e: ArrayLike | None = ..., method: str = ..., refine: bool = ...,
    tolerance: float = ..., estimate: Literal[False] = ...,
) -> Array: ...


@overload
def solve_continuous_lyapunov(
    a: ArrayLike, q: ArrayLike,
    *, e: ArrayLike | None = ..., method: str = ..., refine: bool = ...,
    tolerance: float = ..., estimate: Literal[True],
) -> tuple[Array, Estimate]: ...


def solve_continuous_lyapunov(
    a: ArrayLike, q: ArrayLike,
    *, e: ArrayLike | None = None, method: str = "fast", refine: bool = False,
    tolerance: float = 0, estimate: bool = False,
) -> Array | tuple[Array, Estimate]:
    """Return the X of AXEᴴ + EXAᴴ = Q, for any square A and Q. E is I unless it is given.

    The keywords and exceptions are those of solve_discrete_are.
    """
    call = lyapunov(CONTINUOUS_LYAPUNOV, a, q, e, settings(method, refine, estimate, tolerance))
    call.x = 0.0 - call.x  # the library's Q has the other sign
    return deliver(call)
