"""The Riccati equations, as SciPy calls them."""

from __future__ import annotations

from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _batch
from ._arrays import hermitian, matrices
from ._estimate import Estimate, deliver
from ._library import ASYMMETRIC, CARE, DARE, Settings, settings
from ._types import Array


def riccati(
    equation: int, a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike,
    e: ArrayLike | None, s: ArrayLike | None, start: ArrayLike | None, how: Settings,
    gain: bool = False, poles: bool = False,
) -> _batch.Call:
    given = {"a": a, "b": b, "q": q, "r": r}
    if e is not None:
        given["e"] = e
    if s is not None:
        given["s"] = s
    if start is not None:
        given["start"] = start
    arrays = matrices(given)
    idle = arrays["b"].shape[-1] == 0 and arrays["r"].shape[-2:] == (0, 0)
    if idle:
        arrays |= idle_input(arrays)
    call = _batch.solve(equation, arrays, how, gain, poles)
    if call.status and call.failed(ASYMMETRIC).any():
        arrays |= {name: without_rounding(arrays[name], given[name]) for name in "qr"}
        call = _batch.solve(equation, arrays, how, gain, poles)
    if idle and call.k is not None:
        call.k = call.k[..., :0, :]
    return call


def idle_input(arrays: dict[str, Array]) -> dict[str, Array]:
    """Return b, r and any s for a plant without inputs: one input that moves nothing stands in."""
    found = {"r": np.ones(arrays["r"].shape[:-2] + (1, 1))}
    for name in "bs":
        if name in arrays and arrays[name].shape[-1] == 0:
            found[name] = np.zeros(arrays[name].shape[:-1] + (1,))
    return found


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
    tolerance: float = ..., marginal: bool = ..., estimate: Literal[False] = ...,
) -> Array: ...


@overload
def solve_discrete_are(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike,
    e: ArrayLike | None = ..., s: ArrayLike | None = ..., balanced: bool = ...,
    *, method: str = ..., refine: bool = ..., start: ArrayLike | None = ...,
    tolerance: float = ..., marginal: bool = ..., estimate: Literal[True],
) -> tuple[Array, Estimate]: ...


def solve_discrete_are(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike,
    e: ArrayLike | None = None, s: ArrayLike | None = None, balanced: bool = True,
    *, method: str = "fast", refine: bool = False, start: ArrayLike | None = None,
    tolerance: float = 0, marginal: bool = False, estimate: bool = False,
) -> Array | tuple[Array, Estimate]:
    """Return the stabilizing X of the discrete algebraic Riccati equation

        AᴴXA − EᴴXE − (AᴴXB + S)(R + BᴴXB)⁻¹(BᴴXA + Sᴴ) + Q = 0.

    Leading dimensions broadcast. method is "fast" or "qz". refine makes X right to about its
    last bit. start is a guess at X, for "fast". tolerance is the relative error to certify, or 0
    for rounding level. marginal lets modes that cost nothing stay on the stability boundary, and
    X is then the largest solution. With estimate, the result is (X, Estimate). balanced is
    ignored, since the solver chooses its own units.

    Bad arguments raise a ValueError, and a problem with no certified answer a LinAlgError.
    """
    how = settings(method, refine, estimate, tolerance, marginal)
    return deliver(riccati(DARE, a, b, q, r, e, s, start, how, poles=marginal and estimate))


@overload
def solve_continuous_are(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike,
    e: ArrayLike | None = ..., s: ArrayLike | None = ..., balanced: bool = ...,
    *, method: str = ..., refine: bool = ..., start: ArrayLike | None = ...,
    tolerance: float = ..., marginal: bool = ..., estimate: Literal[False] = ...,
) -> Array: ...


@overload
def solve_continuous_are(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike,
    e: ArrayLike | None = ..., s: ArrayLike | None = ..., balanced: bool = ...,
    *, method: str = ..., refine: bool = ..., start: ArrayLike | None = ...,
    tolerance: float = ..., marginal: bool = ..., estimate: Literal[True],
) -> tuple[Array, Estimate]: ...


def solve_continuous_are(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike,
    e: ArrayLike | None = None, s: ArrayLike | None = None, balanced: bool = True,
    *, method: str = "fast", refine: bool = False, start: ArrayLike | None = None,
    tolerance: float = 0, marginal: bool = False, estimate: bool = False,
) -> Array | tuple[Array, Estimate]:
    """Return the stabilizing X of the continuous algebraic Riccati equation

        AᴴXE + EᴴXA − (EᴴXB + S)R⁻¹(BᴴXE + Sᴴ) + Q = 0.

    The arguments and exceptions are those of solve_discrete_are.
    """
    how = settings(method, refine, estimate, tolerance, marginal)
    return deliver(riccati(CARE, a, b, q, r, e, s, start, how, poles=marginal and estimate))
