"""The optimistic and the robust plan."""

from __future__ import annotations

from ctypes import byref, c_double, c_int
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _library
from ._arrays import matrix, scalar
from ._errors import SolveError
from ._library import ROW_MAJOR, by_rows, check, choose, fields
from ._types import Array

SEARCHES = ("newton", "bisect")
CASES = ("inactive", "interior", "boundary")


class PlanInfo(_library.Sized):
    _fields_ = [
        *fields(c_double, "cost constraint mu bound gap"),
        *fields(c_int, "kind solves method backend"),
    ]


class Plan(NamedTuple):
    """A gain with its certificate."""

    k: Array
    """The gain of u = −Kx."""
    kw: Array
    """The best or the worst push: x⁺ = Ax + Bu − Kw·x + noise."""
    p: Array | None
    """The matrix that proves a robust plan's bound."""
    cost: float
    constraint: float
    mu: float
    bound: float
    """No plant in the ellipsoid can be run for less. Under a robust plan, none costs more."""
    gap: float
    """The relative accuracy that was certified."""
    case: str
    solves: int


def plan(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike, v: ArrayLike, beta: float,
    *, robust: bool = False, method: str = "fast", search: str = "newton", tolerance: float = 0,
) -> Plan:
    """Plan for the plants whose difference D from [A B] has trace(DVDᵀ) ≤ beta², under unit noise.

    The plan is optimistic, or with robust it is sure to stabilize them all. If no gain is, the
    LinAlgError has the largest radius that could be guaranteed, as largest_beta. A tolerance of
    zero aims at a gap of 1e-12, and accepts 1e-8.
    """
    b = matrix("b", b)
    n, d = b.shape
    weights = matrix("q", q, (n, n)), matrix("r", r, (d, d)), matrix("v", v, (n + d, n + d))
    inputs = by_rows(matrix("a", a, (n, n)), b, *weights) + [c_double(scalar("beta", beta))]
    how = _library.Options(
        method=choose("method", method, _library.METHODS),
        search=choose("search", search, SEARCHES), tolerance=scalar("tolerance", tolerance),
    )
    k, kw, p = np.empty((d, n)), np.empty((n, n)), np.empty((n, n))
    info, largest, library = PlanInfo(), c_double(), _library.load()
    outputs = by_rows(outputs=(k, kw, p)) + [byref(largest)] if robust else by_rows(outputs=(k, kw))
    function = library.laglq_plan_robust if robust else library.laglq_plan
    with _library.solver(bytes(how)) as handle:
        try:
            check(function(handle, ROW_MAJOR, n, d, *inputs, *outputs, byref(info)))
        except SolveError as error:
            if error.status == _library.NO_GUARANTEE:
                error.largest_beta = largest.value
            raise
    return Plan(
        k, kw, p if robust else None, info.cost, info.constraint, info.mu, info.bound, info.gap,
        CASES[info.kind], info.solves,
    )
