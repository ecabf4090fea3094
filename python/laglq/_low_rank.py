"""Large sparse Riccati and Lyapunov equations, whose solutions come as tall factors."""

from __future__ import annotations

from ctypes import addressof, byref, c_double, c_int, c_void_p
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _library, _watch
from ._arrays import check_size, matrix, reals
from ._errors import InputError
from ._library import COL_MAJOR, ROW_MAJOR, check, fields, pointer, settings
from ._types import Array

MAX_INDEX = np.iinfo(np.intc).max - 1


class Sparse(_library.Sized):
    """A laglq_sparse, which keeps its arrays alive."""

    _fields_ = fields(c_int, "layout reserved") + fields(c_void_p, "start index value")

    def __init__(self, name: str, given: Any, n: int | None = None) -> None:
        if not hasattr(given, "tocsr"):
            given = np.atleast_2d(reals(name, given))
        self.order = order = given.shape[0] if n is None else n
        if tuple(given.shape) != (order, order):
            rule = "must be square" if n is None else f"a calls for {(n, n)}"
            raise InputError(f"{name} has the shape {given.shape}, but {rule}")
        check_size(name, given.shape, MAX_INDEX)
        by_columns = getattr(given, "format", None) == "csc"
        if isinstance(given, np.ndarray):
            rows, index = np.nonzero(given)
            start, value = np.searchsorted(rows, np.arange(order + 1)), given[rows, index]
        else:
            given = given if by_columns else given.tocsr()
            start, index, value = given.indptr, given.indices, reals(name, given.data)
        if len(start) != order + 1 or not start[-1] <= min(len(index), len(value), MAX_INDEX):
            raise InputError(f"{name} is damaged, or has more than {MAX_INDEX} entries")
        self.arrays = [np.ascontiguousarray(m, np.intc) for m in (start, index)]
        self.arrays.append(np.ascontiguousarray(value))
        places = dict(zip(("start", "index", "value"), (m.ctypes.data for m in self.arrays)))
        super().__init__(layout=COL_MAJOR if by_columns else ROW_MAJOR, **places)


class Problem(_library.Sized):
    _fields_ = fields(c_int, "equation layout n m p reserved") + fields(c_void_p, "a e b c r")


class Info(_library.Sized):
    _fields_ = [
        *fields(c_double, "residual error_estimate"),
        *fields(c_int, "columns steps factorizations reserved"),
    ]


def thin(name: str, given: Any, n: int, axis: int) -> Array:
    """Return a dense matrix that has n entries along the axis. A vector lies along it."""
    if not hasattr(given, "toarray"):
        given = reals(name, given)
    shape = tuple(given.shape)
    if len(shape) < 2:
        length = shape[0] if shape else 1
        shape = (length, 1) if axis == 0 else (1, length)
    if len(shape) != 2 or shape[axis] != n:
        sides = "columns" if axis else "rows"
        raise InputError(f"{name} has the shape {given.shape}, but a calls for {n} {sides}")
    check_size(name, (1, shape[1 - axis]))  # before a sparse one is made dense
    dense = reals(name, given.toarray()) if hasattr(given, "toarray") else given
    return np.ascontiguousarray(dense.reshape(shape))


def solve(
    equation: int, a: Any, b: Any, c: Any, r: Any, e: Any, tolerance: float
) -> tuple[Array, Array]:
    """Return K and Z. A Lyapunov equation reads no c or r, and its K has no rows."""
    riccati, dynamics = equation in (_library.DARE, _library.CARE), Sparse("a", a)
    n = dynamics.order
    descriptor = None if e is None else Sparse("e", e, n)
    dense = {"b": thin("b", b, n, 0)}
    m = dense["b"].shape[1]
    if riccati:
        dense["c"] = thin("c", c, n, 1)
    if r is not None:
        weight = r.toarray() if hasattr(r, "toarray") and r.shape == (m, m) else r
        dense["r"] = np.ascontiguousarray(matrix("r", weight, (m, m)))
    problem = Problem(
        equation=equation, layout=ROW_MAJOR, n=n, m=m, p=len(dense.get("c", ())),
        a=addressof(dynamics), e=None if descriptor is None else addressof(descriptor),
        **{name: array.ctypes.data for name, array in dense.items()},
    )
    library, factor, info = _library.load(), c_void_p(), Info()

    def call(handle: c_void_p | None, _: object = (dynamics, descriptor, dense)) -> int:
        # The default argument keeps the arrays alive, even if the caller stops waiting.
        return int(library.laglq_low_rank(handle, byref(factor), byref(problem)))

    how = settings("qz", False, False, tolerance)
    try:
        _watch.with_solver("solving", _watch.LONG_WORK, how, call)
        check(library.laglq_factor_read(factor, None, None, byref(info)))
        k, z = np.empty((m if riccati else 0, n)), np.empty((n, info.columns))
        check(library.laglq_factor_read(factor, pointer(z), pointer(k) if riccati else None, None))
    finally:
        library.laglq_factor_destroy(factor)
    return k, z


def low_rank_lqr(
    a: Any, b: Any, c: Any, r: ArrayLike | None = None, e: Any = None,
    *, discrete: bool = False, tolerance: float = 0,
) -> tuple[Array, Array]:
    """Return the K of lqr, or with discrete of dlqr, for Q = CᵀC, and a tall Z with X = ZZᵀ.

    a and e are real scipy.sparse matrices of any size, or arrays. b has few columns and c few
    rows. r is positive definite, and like e it is the identity unless it is given. tolerance is
    the relative error to accept, or 0 for 1e-9. The exceptions are those of solve_discrete_are.
    """
    return solve(_library.DARE if discrete else _library.CARE, a, b, c, r, e, tolerance)


def low_rank_lyapunov(
    a: Any, b: Any, e: Any = None, *, discrete: bool = False, tolerance: float = 0
) -> Array:
    """Return a tall Z for the Gramian X = ZZᵀ of a stable sparse plant.

    The equations are those of gramian_factor, and the arguments those of low_rank_lqr.
    """
    equation = _library.LYAPUNOV if discrete else _library.CONTINUOUS_LYAPUNOV
    return solve(equation, a, b, None, None, e, tolerance)[1]
