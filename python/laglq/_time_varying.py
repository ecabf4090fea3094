"""Finite-horizon and periodic LQR, for one real problem."""

from __future__ import annotations

import operator
from ctypes import byref, c_char_p, c_double, c_int, c_size_t, c_void_p
from typing import Mapping, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _library
from ._arrays import check_size, matrix, reals, scalar, vector
from ._batch import OVERHEAD_STATES
from ._errors import InputError
from ._library import Settings, address, fields, settings
from ._types import Array
from ._watch import with_solver

# The sides of each term of a stage, for n states and m inputs, in the order of laglq_stages.
TERMS = dict(
    a="nn", b="nm", q="nn", r="mm", s="nm", offset="n", state_term="n", input_term="m", constant="",
)
REQUIRED = "a", "b", "q", "r"


class Stages(_library.Sized):
    _fields_ = [
        ("count", c_size_t), *fields(c_int, "layout n m reserved"),
        *((name, c_char_p) for name in TERMS), *((name + "_step", c_size_t) for name in TERMS),
        *fields(c_char_p, "qf final_term"), ("final_constant", c_double),
    ]


class Places(_library.Sized):
    _fields_ = fields(c_void_p, "k feedforward x linear constant error_bound")


class Schedule(NamedTuple):
    """The law u = −k[t]·x − feedforward[t] for N steps, and N + 1 costs to go,

        xᵀ·x[t]·x + 2·linear[t]ᵀx + constant[t].
    """

    k: Array
    feedforward: Array
    x: Array
    linear: Array
    constant: Array


def read_stages(given: Mapping[str, ArrayLike | None], steps: int | None) -> tuple[Stages, Array]:
    """Return the struct of the terms, and the last step's Q. steps may be left to the terms."""
    terms = {k: reals(k, v) for k, v in given.items() if v is not None or k in REQUIRED}
    for name, term in terms.items():
        terms[name] = term.reshape((1,) * (len(TERMS[name]) - term.ndim) + term.shape)
    check_size("b", terms["b"].shape)
    sizes = dict(zip("nm", terms["b"].shape[-2:]))
    struct, source = Stages(layout=_library.ROW_MAJOR, **sizes), "steps"
    for name, term in terms.items():
        shape = tuple(sizes[side] for side in TERMS[name])
        if term.shape[1:] == shape and term.ndim > len(shape):
            if len(term) != 1:  # one stands for all, as in broadcasting
                if steps not in (None, len(term)):
                    raise InputError(f"{name} has {len(term)} steps, but {source} says {steps}")
                steps, source = len(term), name
                setattr(struct, name + "_step", term[:1].size)
        elif term.shape != shape:
            raise InputError(
                f"{name} has the shape {term.shape}, but b calls for {shape}, or N of those"
            )
        setattr(struct, name, term.tobytes())
    if steps is None and all(term.ndim == len(TERMS[name]) for name, term in terms.items()):
        raise InputError("no argument varies over time: give the number of steps, as steps=N")
    if steps is not None and steps < 1:
        raise InputError(f"{source} gives {steps} steps, but there must be one at least")
    struct.count = steps or 1
    return struct, terms["q"].reshape(-1, struct.n, struct.n)[-1]


def solve_stages(stages: Stages, periodic: bool, how: Settings) -> Schedule:
    count, n, m = stages.count, stages.n, stages.m
    values = count if periodic else count + 1
    shapes = (count, m, n), (count, m), (values, n, n), (values, n), (values,)
    schedule = Schedule(*map(np.empty, shapes))
    places = Places(**{name: address(array) for name, array in schedule._asdict().items()})
    solve = _library.load().laglq_periodic if periodic else _library.load().laglq_finite_horizon
    with_solver(
        "solving", count * (max(n, m) + OVERHEAD_STATES) ** 3, how,
        lambda handle: int(solve(handle, byref(stages), byref(places))),
    )
    return schedule


def affine_lqr(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike, qf: ArrayLike | None = None,
    *, s: ArrayLike | None = None, offset: ArrayLike | None = None,
    state_term: ArrayLike | None = None, input_term: ArrayLike | None = None,
    constant: ArrayLike | None = None, final_term: ArrayLike | None = None,
    final_constant: float = 0, steps: int | None = None, refine: bool = False, tolerance: float = 0,
) -> Schedule:
    """Return the law of finite_horizon_lqr with the further terms that tracking and iLQR need.

    The plant is x⁺ = Ax + Bu + offset. Each step costs 2·state_termᵀx + 2·input_termᵀu + constant
    more, and the end 2·final_termᵀx + final_constant. Each term of a step is one vector or
    number, or N of them. To follow a reference ρ, state_term is −Qρ and constant is ρᵀQρ.
    """
    try:
        steps = None if steps is None else operator.index(steps)
    except TypeError:
        raise InputError(f"steps is {steps!r}, but must be an integer") from None
    given = dict(zip(TERMS, (a, b, q, r, s, offset, state_term, input_term, constant)))
    stages, last_q = read_stages(given, steps)
    stages.qf = (last_q if qf is None else matrix("qf", qf, last_q.shape)).tobytes()
    if final_term is not None:
        stages.final_term = vector("final_term", final_term, stages.n).tobytes()
    stages.final_constant = scalar("final_constant", final_constant)
    return solve_stages(stages, False, settings("qz", refine, False, tolerance))


def finite_horizon_lqr(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike, qf: ArrayLike | None = None,
    *, s: ArrayLike | None = None, steps: int | None = None,
    refine: bool = False, tolerance: float = 0,
) -> tuple[Array, Array]:
    """Return the gains K, of the shape (N, m, n), and the costs to go X, of (N + 1, n, n).

    The inputs u = −K[t]·x minimize the sum of xᵀQx + 2xᵀSu + uᵀRu over N steps of x⁺ = Ax + Bu,
    plus the final cost xᵀ·Qf·x. Qf is the last Q unless it is given. Each of a, b, q, r and s is
    one matrix, or N of them. If none varies, steps gives N.

    If some R + BᵀXB is not positive definite, a SolveError names the step.
    """
    found = affine_lqr(a, b, q, r, qf, s=s, steps=steps, refine=refine, tolerance=tolerance)
    return found.k, found.x


def periodic_lqr(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike,
    *, s: ArrayLike | None = None, method: str = "fast", refine: bool = False, tolerance: float = 0,
) -> tuple[Array, Array]:
    """Return the stabilizing K, of the shape (N, m, n), and X, of (N, n, n).

    The arguments are those of finite_horizon_lqr, and their N steps repeat for ever. The
    keywords and exceptions are those of solve_discrete_are.
    """
    given = dict(a=a, b=b, q=q, r=r, s=s)
    varies = any(v is not None and reals(name, v).ndim > 2 for name, v in given.items())
    stages, _ = read_stages(given, None if varies else 1)
    found = solve_stages(stages, True, settings(method, refine, False, tolerance))
    return found.k, found.x
