"""Sylvester equations, and the factors of Gramians."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import COMPLEX, embed, extract, matrices, matrix
from ._batch import EMBEDDED
from ._errors import Error, InputError, SolveError
from ._library import NOT_UNIQUE, ROW_MAJOR, Settings, by_rows, load, settings
from ._types import Array
from ._watch import with_solver


def real_sylvester(a: Array, b: Array, q: Array, discrete: bool, how: Settings) -> Array:
    (n, m), x = q.shape, np.empty(q.shape)
    arguments = by_rows(matrix("a", a), matrix("b", b), q, outputs=[x])
    solve = load().laglq_discrete_sylvester if discrete else load().laglq_sylvester
    with_solver(
        "solving", max(n, m) ** 3, how,
        lambda handle: int(solve(handle, ROW_MAJOR, n, m, *arguments, None)),
    )
    return x


def complex_sylvester(a: Array, b: Array, q: Array, discrete: bool, how: Settings) -> Array:
    """Solve the real form, which also has the conjugates of the eigenvalues.

    One of those can make it singular. Factors of i then move them, and round nothing.
    """
    try:
        return extract(real_sylvester(embed(a), embed(b), embed(q), discrete, how))
    except SolveError as error:
        refusal = error
        refusal.args = (str(error) + EMBEDDED,)
    if refusal.status == NOT_UNIQUE:
        a, b, q = (1j * a, -1j * b, q) if discrete else (1j * a, 1j * b, 1j * q)
        try:
            return extract(real_sylvester(embed(a), embed(b), embed(q), discrete, how))
        except SolveError:
            pass  # the first refusal names the caller's own eigenvalues
    raise refusal


def solve_sylvester(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, *, discrete: bool = False, tolerance: float = 0
) -> Array:
    """Return the X of AX + XB = Q, or with discrete of AXB − X + Q = 0.

    Leading dimensions broadcast, and the first problem that fails ends the call. The exceptions
    are those of solve_discrete_are.
    """
    arrays = matrices({"a": a, "b": b, "q": q})
    n, m = arrays["a"].shape[-1], arrays["b"].shape[-1]
    for (name, array), wanted in zip(arrays.items(), [(n, n), (m, m), (n, m)]):
        if array.shape[-2:] != wanted:
            rule = f"a and b call for {wanted}" if name == "q" else "must be square"
            raise InputError(f"{name} has the shape {array.shape}, but {rule}")
    try:
        leading = np.broadcast_shapes(*(array.shape[:-2] for array in arrays.values()))
    except ValueError:
        listed = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"the leading dimensions do not broadcast: {listed}") from None
    x = np.empty(leading + (n, m), np.result_type(*arrays.values()))
    solve = complex_sylvester if x.dtype == COMPLEX else real_sylvester
    how = settings("qz", False, False, tolerance)
    a, b, q = (np.broadcast_to(array, leading + array.shape[-2:]) for array in arrays.values())
    for index in np.ndindex(leading if x.size else (0,)):
        try:
            x[index] = solve(a[index], b[index], q[index], discrete, how)
        except Error as error:
            if index:
                error.index = index
                error.args = (f"problem {index[0] if len(index) == 1 else index}: {error}",)
            raise
    return x


def gramian_factor(
    a: ArrayLike, b: ArrayLike,
    *, e: ArrayLike | None = None, discrete: bool = False, tolerance: float = 0,
) -> Array:
    """Return the lower triangular Z of the Gramian X = ZZᵀ, by Hammarling's method.

    X solves AXEᵀ + EXAᵀ + BBᵀ = 0, or with discrete AXAᵀ − EXEᵀ + BBᵀ = 0, for one real and
    stable plant. For an observability Gramian, pass the transposes of a, c and e.
    """
    b = matrix("b", b)
    n, m = b.shape
    z = np.empty((n, n))
    descriptor = None if e is None else matrix("e", e, (n, n))
    arguments = by_rows(matrix("a", a, (n, n)), b, descriptor, outputs=[z])
    factor = load().laglq_gramian_factor if discrete else load().laglq_continuous_gramian_factor
    with_solver(
        "solving", n**3, settings("qz", False, False, tolerance),
        lambda handle: int(factor(handle, ROW_MAJOR, n, m, *arguments)),
    )
    return z
