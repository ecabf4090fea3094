"""The Riccati and Lyapunov equations as differentiable JAX functions.

They work under jit, vmap, and reverse-mode differentiation such as grad and jacrev. Leading
dimensions broadcast. The work is done on the host in double precision, and results have the
precision of the arguments. Only the Hermitian parts of a Riccati equation's q and r count.

A refusal raises laglq's own error where the values are at hand. Under jit or vmap it is met in
a callback, and JAX raises an error of its own that holds the message.
"""

from __future__ import annotations

from typing import Any, Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np

from . import _library
from ._arrays import numbers
from ._differentiable import Equation
from ._types import Array, Shape

__all__ = [
    "dlqr", "lqr", "solve_continuous_are", "solve_continuous_lyapunov",
    "solve_discrete_are", "solve_discrete_lyapunov",
]


def _on_host(
    function: Callable[..., list[Array]], shapes: Sequence[Shape], *groups: Sequence[jax.Array]
) -> list[jax.Array]:
    """Call a function of lists of NumPy arrays, whose results have the given shapes."""
    dtype = groups[0][0].dtype

    def callback(*lists: Sequence[Any]) -> list[Array]:
        found = function(*([np.asarray(m) for m in group] for group in lists))
        return [m.astype(dtype, copy=False) for m in found]

    if not any(isinstance(m, jax.core.Tracer) for group in groups for m in group):
        return [jnp.asarray(m) for m in callback(*groups)]
    results = [jax.ShapeDtypeStruct(shape, dtype) for shape in shapes]
    return list(jax.pure_callback(callback, results, *groups, vmap_method="broadcast_all"))


def _outputs(equation: Equation, arrays: list[jax.Array]) -> list[jax.Array]:
    """Return X and any K, for arrays that all have the same leading dimensions."""
    return _on_host(equation.forward, equation.shapes([m.shape for m in arrays]), arrays)


def _forward(equation: Equation, arrays: list[jax.Array]) -> tuple[list[jax.Array], Any]:
    outputs = _outputs(equation, arrays)
    return outputs, (arrays, outputs)


def _backward(equation: Equation, saved: Any, bars: list[jax.Array]) -> tuple[list[jax.Array]]:
    arrays, outputs = saved
    # JAX's cotangents are the conjugates of the library's derivatives.
    conjugates = [bar.conj() for bar in bars]
    found = _on_host(equation.backward, [m.shape for m in arrays], arrays, outputs, conjugates)
    return ([m.conj() for m in found],)


_differentiable_outputs = jax.custom_vjp(_outputs, nondiff_argnums=(0,))
_differentiable_outputs.defvjp(_forward, _backward)


def _arrays(**given: Any) -> dict[str, jax.Array]:
    """Return matrices of one floating-point type. Those that came from JAX decide its precision."""
    present = {name: v for name, v in given.items() if v is not None or name in "abqr"}
    arrays, kinds = {}, [1.0]
    for name, value in present.items():
        if any(isinstance(leaf, jax.Array) for leaf in jax.tree_util.tree_leaves(value)):
            arrays[name] = jnp.asarray(value)
            kinds.append(arrays[name])
        else:
            arrays[name] = numbers(name, value)
            kinds.append(arrays[name].dtype.type().item())  # a Python scalar has no precision
    dtype = jnp.result_type(*kinds)
    return {name: jnp.atleast_2d(jnp.asarray(m, dtype)) for name, m in arrays.items()}


def _solve(
    kind: int, arrays: dict[str, jax.Array], how: _library.Settings, gain: bool = False
) -> list[jax.Array]:
    equation, dtype = Equation(kind, tuple(arrays), how, gain), arrays["a"].dtype
    leading = equation.shapes([m.shape for m in arrays.values()])[0][:-2]
    wide = jnp.promote_types(dtype, jnp.float32)  # NumPy has no bfloat16
    spread = [jnp.broadcast_to(m.astype(wide), leading + m.shape[-2:]) for m in arrays.values()]
    return [m.astype(dtype) for m in _differentiable_outputs(equation, spread)]


def _regulator(
    kind: int, m: dict[str, jax.Array], how: _library.Settings
) -> tuple[jax.Array, jax.Array, jax.Array]:
    x, k = _solve(kind, m, how, gain=True)
    # The poles are JAX's own, so that they can be differentiated too.
    loop = m["a"] - m["b"] @ k
    if "e" in m:
        loop = jnp.linalg.solve(jnp.broadcast_to(m["e"], loop.shape), loop)
    return k, x, jnp.linalg.eigvals(loop)


def solve_discrete_are(
    a: Any, b: Any, q: Any, r: Any, e: Any = None, s: Any = None,
    *, method: str = "fast", refine: bool = False, start: Any = None, tolerance: float = 0,
) -> jax.Array:
    """Return the X of laglq.solve_discrete_are, differentiable in every matrix."""
    arrays = _arrays(a=a, b=b, q=q, r=r, e=e, s=s, start=start)
    return _solve(_library.DARE, arrays, _library.settings(method, refine, False, tolerance))[0]


def solve_continuous_are(
    a: Any, b: Any, q: Any, r: Any, e: Any = None, s: Any = None,
    *, method: str = "fast", refine: bool = False, start: Any = None, tolerance: float = 0,
) -> jax.Array:
    """Return the X of laglq.solve_continuous_are, differentiable in every matrix."""
    arrays = _arrays(a=a, b=b, q=q, r=r, e=e, s=s, start=start)
    return _solve(_library.CARE, arrays, _library.settings(method, refine, False, tolerance))[0]


def dlqr(
    a: Any, b: Any, q: Any, r: Any, s: Any = None, *, e: Any = None,
    method: str = "fast", refine: bool = False, start: Any = None, tolerance: float = 0,
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Return the K, X and poles of laglq.dlqr, differentiable in every matrix."""
    arrays = _arrays(a=a, b=b, q=q, r=r, e=e, s=s, start=start)
    return _regulator(_library.DARE, arrays, _library.settings(method, refine, False, tolerance))


def lqr(
    a: Any, b: Any, q: Any, r: Any, s: Any = None, *, e: Any = None,
    method: str = "fast", refine: bool = False, start: Any = None, tolerance: float = 0,
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Return the K, X and poles of laglq.lqr, differentiable in every matrix."""
    arrays = _arrays(a=a, b=b, q=q, r=r, e=e, s=s, start=start)
    return _regulator(_library.CARE, arrays, _library.settings(method, refine, False, tolerance))


def solve_discrete_lyapunov(
    a: Any, q: Any,
    *, e: Any = None, method: str = "fast", refine: bool = False, tolerance: float = 0,
) -> jax.Array:
    """Return the X of laglq.solve_discrete_lyapunov, differentiable in every matrix."""
    how = _library.settings(method, refine, False, tolerance)
    return _solve(_library.LYAPUNOV, _arrays(a=a, q=q, e=e), how)[0]


def solve_continuous_lyapunov(
    a: Any, q: Any,
    *, e: Any = None, method: str = "fast", refine: bool = False, tolerance: float = 0,
) -> jax.Array:
    """Return the X of laglq.solve_continuous_lyapunov, differentiable in every matrix."""
    how = _library.settings(method, refine, False, tolerance)
    return -_solve(_library.CONTINUOUS_LYAPUNOV, _arrays(a=a, q=q, e=e), how)[0]
