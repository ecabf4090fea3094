"""Regulators and estimators, as python-control calls them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import hermitian, matrices, matrix
from ._errors import InputError
from ._library import CARE, DARE, Settings, settings
from ._models import design_filter
from ._riccati import riccati, without_rounding
from ._types import Array


def is_system(value: object) -> bool:
    """Report whether value is a model in state-space form. Any other model is refused."""
    if hasattr(value, "B") and hasattr(value, "A"):
        return True
    if hasattr(value, "dt") and hasattr(value, "poles"):
        raise InputError(f"the system is a {type(value).__name__}: convert it to state-space form")
    return False


def is_discrete(system: Any, by_default: bool) -> bool:
    """Return a system's kind of time. A discrete function refuses a continuous system."""
    dt = getattr(system, "dt", None)
    # None leaves the time open in python-control, and is continuous in scipy.signal.
    if any(kind.__name__ == "lti" for kind in type(system).__mro__):
        dt = 0
    if dt is None:
        return by_default
    if by_default and not dt:
        raise InputError("the system is continuous: sample it, or use lqr or lqe")
    return bool(dt)


def after_system(names: str, *given: Any) -> list[Any]:
    """Return the named arguments, which a system in first place has moved to the left."""
    found, count = [value for value in given if value is not None], len(names.split())
    if len(found) > count:
        raise InputError(f"too many matrices follow the system: it takes {names}")
    return found + [None] * (count - len(found))


def control_settings(
    method: str | None, refine: bool, tolerance: float, marginal: bool
) -> Settings:
    """Return the settings, with "fast" for the names that python-control gives its own solvers."""
    if method is None or str(method).lower() in ("scipy", "slycot"):
        method = "fast"
    return settings(method, refine, False, tolerance, marginal)


def bordered(m: Array, below: Array, corner: Array) -> Array:
    """Return [[m, 0], [below, corner]], for stacks that broadcast."""
    rows, cols = m.shape[-2:]
    leading = np.broadcast_shapes(m.shape[:-2], below.shape[:-2])
    shape = rows + corner.shape[0], cols + corner.shape[1]
    whole = np.zeros(leading + shape, np.result_type(m, below))
    whole[..., :rows, :cols], whole[..., rows:, :cols], whole[..., rows:, cols:] = m, below, corner
    return whole


def with_integrals(
    a: ArrayLike, b: ArrayLike | None, e: ArrayLike | None, c: ArrayLike, discrete: bool
) -> tuple[Array, Array, Array | None]:
    """Return the a, b and e of the plant with the states dz/dt = Cx, or z⁺ = z + Cx."""
    a, b, c = matrices({"a": a, "b": b, "integral_action": c}).values()
    count, n = c.shape[-2:]
    if n != a.shape[-1]:
        raise InputError(f"integral_action has the shape {c.shape}, but a has {a.shape}")
    eye = np.eye(count)
    if e is not None:
        e = matrices({"e": e})["e"]
        e = bordered(e, np.zeros((count, e.shape[-1])), eye)
    b = bordered(b, np.zeros((count, b.shape[-1])), eye[:, :0])
    return bordered(a, c, eye * discrete), b, e


def regulator(
    discrete: bool, a: Any, b: Any, q: Any, r: Any, s: Any, n: Any, e: Any, integral_action: Any,
    start: ArrayLike | None, how: Settings,
) -> tuple[Array, Array, Array]:
    if is_system(a):
        q, r, s = after_system("q r s", b, q, r, s)
        discrete = is_discrete(a, discrete)
        a, b, e = a.A, a.B, getattr(a, "E", None) if e is None else e
    if n is not None and s is not None:
        raise InputError("s and N are two names of the cross term: keep one")
    if integral_action is not None:
        a, b, e = with_integrals(a, b, e, integral_action, discrete)
    call = riccati(DARE if discrete else CARE, a, b, q, r, e, s if n is None else n, start, how,
                   gain=True, poles=True)
    call.check()
    assert call.k is not None
    if call.poles is None:
        return call.k, call.x, complex_poles(a, b, e, call.k, discrete)
    return call.k, call.x, call.poles


def complex_poles(
    a: ArrayLike, b: ArrayLike, e: ArrayLike | None, k: Array, discrete: bool
) -> Array:
    """Return the poles of a complex loop, in the library's order.

    The library sees the real form, whose poles are these together with their conjugates. Nothing
    in that form tells which half is which.
    """
    plant = matrices({"a": a, "b": b} if e is None else {"a": a, "b": b, "e": e})
    loop = np.subtract(plant["a"], plant["b"] @ k)
    if e is not None:
        loop = np.linalg.solve(np.broadcast_to(plant["e"], loop.shape), loop)
    poles = np.linalg.eigvals(loop)
    return np.take_along_axis(poles, np.argsort(-(abs(poles) if discrete else poles.real)), -1)


def dlqr(
    a: Any, b: ArrayLike | None = None, q: ArrayLike | None = None, r: ArrayLike | None = None,
    s: ArrayLike | None = None,
    *, N: ArrayLike | None = None, e: ArrayLike | None = None,
    integral_action: ArrayLike | None = None, method: str | None = "fast", refine: bool = False,
    start: ArrayLike | None = None, tolerance: float = 0, marginal: bool = False,
) -> tuple[Array, Array, Array]:
    """Return K, X and the closed loop's poles, as python-control's dlqr does.

    The input u = −Kx minimizes the sum of xᴴQx + uᴴRu + 2·Re xᴴSu along Ex⁺ = Ax + Bu. N is
    another name for s. A system with the attributes A and B may stand for both a and b, as in
    dlqr(system, q, r). integral_action=C appends the states z⁺ = z + Cx, which q and s must
    cover too. The other keywords and the exceptions are those of solve_discrete_are.
    """
    how = control_settings(method, refine, tolerance, marginal)
    return regulator(True, a, b, q, r, s, N, e, integral_action, start, how)


def lqr(
    a: Any, b: ArrayLike | None = None, q: ArrayLike | None = None, r: ArrayLike | None = None,
    s: ArrayLike | None = None,
    *, N: ArrayLike | None = None, e: ArrayLike | None = None,
    integral_action: ArrayLike | None = None, method: str | None = "fast", refine: bool = False,
    start: ArrayLike | None = None, tolerance: float = 0, marginal: bool = False,
) -> tuple[Array, Array, Array]:
    """Return what dlqr does, for E·dx/dt = Ax + Bu and the integral of the cost.

    integral_action=C appends the states dz/dt = Cx. A discrete system is handed to dlqr.
    """
    how = control_settings(method, refine, tolerance, marginal)
    return regulator(False, a, b, q, r, s, N, e, integral_action, start, how)


def estimator(
    discrete: bool, a: Any, g: Any, c: Any, qn: Any, rn: Any, how: Settings
) -> tuple[Array, Array, Array]:
    if is_system(a):
        qn, rn = after_system("qn rn", g, c, qn, rn)
        if getattr(a, "E", None) is not None:
            raise InputError("the system has a descriptor matrix E, which a filter does not take")
        discrete = is_discrete(a, discrete)
        a, g, c = a.A, a.B, getattr(a, "C", None)
    a, g = matrix("a", a), matrix("g", g)
    if len(g) != len(a):
        raise InputError(f"g has the shape {g.shape}, but a has {a.shape}")
    noise = without_rounding(matrix("qn", qn, g.shape[1:] * 2), qn)
    if not np.array_equal(noise, noise.T, equal_nan=True):
        raise InputError("qn is not symmetric")
    with np.errstate(all="ignore"):  # the library names what is not finite
        w = hermitian(g @ noise @ g.T)
    poles = np.empty(len(a), complex)
    found = design_filter(a, c, w, rn, not discrete, how, poles)
    return found.gain, found.covariance, poles


def dlqe(
    a: Any, g: ArrayLike | None = None, c: ArrayLike | None = None,
    qn: ArrayLike | None = None, rn: ArrayLike | None = None,
    *, method: str | None = "fast", refine: bool = False, tolerance: float = 0,
    marginal: bool = False,
) -> tuple[Array, Array, Array]:
    """Return L, P and the poles of A − LC, as python-control's dlqe does.

    The plant is x⁺ = Ax + Gw and y = Cx + v, where w and v have the covariances qn and rn. P is
    the covariance of the error of the predictor x̂⁺ = Ax̂ + L(y − Cx̂). A system may stand for a,
    g and c, as in dlqe(system, qn, rn), and then G is its B.
    """
    return estimator(True, a, g, c, qn, rn, control_settings(method, refine, tolerance, marginal))


def lqe(
    a: Any, g: ArrayLike | None = None, c: ArrayLike | None = None,
    qn: ArrayLike | None = None, rn: ArrayLike | None = None,
    *, method: str | None = "fast", refine: bool = False, tolerance: float = 0,
    marginal: bool = False,
) -> tuple[Array, Array, Array]:
    """Return what dlqe does, for dx/dt = Ax + Gw. A discrete system is handed to dlqe."""
    return estimator(False, a, g, c, qn, rn, control_settings(method, refine, tolerance, marginal))
