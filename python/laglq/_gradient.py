"""The adjoints of the Riccati and Lyapunov equations."""

from __future__ import annotations

from ctypes import byref
from typing import Mapping, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _library
from ._arrays import adjoint, matrices
from ._batch import Call, lay_out
from ._library import Settings, address, settings
from ._lyapunov import doubled
from ._types import Array, Shape


class Gradient(NamedTuple):
    """The derivatives of a loss, each in the shape of its argument.

    Those in q and r are Hermitian. Those in e and s are None if there was no such argument.
    """

    a: Array
    b: Array
    q: Array
    r: Array
    e: Array | None = None
    s: Array | None = None


def discrete_are_gradient(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike,
    e: ArrayLike | None = None, s: ArrayLike | None = None,
    *, x: ArrayLike, k: ArrayLike, x_bar: ArrayLike | None = None, k_bar: ArrayLike | None = None,
    method: str = "fast", refine: bool = False,
) -> Gradient:
    """Carry the gradient of a real loss back through dlqr, for one Lyapunov solve.

    k and x are what dlqr returned. k_bar and x_bar are the derivatives of the loss in their
    entries, and None stands for zero. The derivative in a complex entry is ∂/∂Re + i·∂/∂Im.
    Leading dimensions broadcast, and an argument that problems share gets their sum.
    """
    given = dict(a=a, b=b, q=q, r=r, x=x, k=k, e=e, s=s, x_bar=x_bar, k_bar=k_bar)
    return Gradient(**carry_back(_library.DARE, present(given), settings(method, refine)))


def continuous_are_gradient(
    a: ArrayLike, b: ArrayLike, q: ArrayLike, r: ArrayLike,
    e: ArrayLike | None = None, s: ArrayLike | None = None,
    *, x: ArrayLike, k: ArrayLike, x_bar: ArrayLike | None = None, k_bar: ArrayLike | None = None,
    method: str = "fast", refine: bool = False,
) -> Gradient:
    """Return what discrete_are_gradient does, for the k and x of lqr."""
    given = dict(a=a, b=b, q=q, r=r, x=x, k=k, e=e, s=s, x_bar=x_bar, k_bar=k_bar)
    return Gradient(**carry_back(_library.CARE, present(given), settings(method, refine)))


class LyapunovGradient(NamedTuple):
    """The derivatives of a loss, each in the shape of its argument, and None for an absent e."""

    a: Array
    q: Array
    e: Array | None = None


def discrete_lyapunov_gradient(
    a: ArrayLike, q: ArrayLike, *, x: ArrayLike, x_bar: ArrayLike, e: ArrayLike | None = None,
    method: str = "fast", refine: bool = False,
) -> LyapunovGradient:
    """Carry the gradient x_bar of a real loss back through the x of solve_discrete_lyapunov."""
    arrays = present(dict(a=a, q=q, x=x, e=e)) | matrices({"x_bar": x_bar})
    found = lyapunov_gradient(_library.LYAPUNOV, arrays, settings(method, refine))
    return LyapunovGradient(**found)


def continuous_lyapunov_gradient(
    a: ArrayLike, q: ArrayLike, *, x: ArrayLike, x_bar: ArrayLike, e: ArrayLike | None = None,
    method: str = "fast", refine: bool = False,
) -> LyapunovGradient:
    """Carry the gradient x_bar of a real loss back through the x of solve_continuous_lyapunov."""
    arrays = present(dict(a=a, q=q, x=x, e=e)) | matrices({"x_bar": x_bar})
    found = lyapunov_gradient(_library.CONTINUOUS_LYAPUNOV, arrays, settings(method, refine))
    return LyapunovGradient(**found | {"q": -found["q"]})  # the library's Q has the other sign


def present(given: Mapping[str, ArrayLike | None]) -> dict[str, Array]:
    """Return the matrices, without the optional ones that are None."""
    optional = "e", "s", "x_bar", "k_bar"
    return matrices({k: v for k, v in given.items() if v is not None or k not in optional})


def lyapunov_gradient(equation: int, arrays: dict[str, Array], how: Settings) -> dict[str, Array]:
    """Return what carry_back does, where X and the gradient in it need not be Hermitian."""
    lay_out(equation, tuple(arrays), False, *(m.shape for m in arrays.values()))
    if all(np.array_equal(arrays[name], adjoint(arrays[name])) for name in ("x", "x_bar")):
        return carry_back(equation, arrays, how)
    # The doubled X holds X twice, so each copy takes half of the gradient.
    n = arrays["a"].shape[-1]
    found = carry_back(equation, doubled(arrays | {"x_bar": arrays["x_bar"] / 2}), how)
    return {
        name: 2 * m[..., :n, n:] if name == "q" else m[..., :n, :n] + m[..., n:, n:]
        for name, m in found.items()
    }


def carry_back(equation: int, arrays: dict[str, Array], how: Settings) -> dict[str, Array]:
    """Return the derivative in each of the equation's matrices.

    arrays holds those, the solution x with any k, and the derivatives x_bar and k_bar in these.
    """
    call, struct = Call(equation, arrays, how), _library.Gradient()
    found = {name: call.layout.empty(name) for name in Gradient._fields if name in arrays}
    for name, output in found.items():
        setattr(call.struct, name, call.arrays[name].tobytes())
        setattr(struct, name, address(output))
    solution = {name: np.array(call.each(name), order="C") for name in "xk" if name in arrays}
    for name, array in solution.items():
        setattr(call.struct, name, address(array))
        if name + "_bar" in arrays:
            setattr(struct, name, call.each(name + "_bar").tobytes())

    function = _library.load().laglq_batch_gradient
    call.watch(lambda: int(function(how.options, byref(call.struct), byref(struct))))
    call.check()
    return {
        name: fold(call.restore(output), arrays[name].shape, arrays[name].dtype.kind == "f")
        for name, output in found.items()
    }


def fold(gradient: Array, shape: Shape, real: bool) -> Array:
    """Sum over the dimensions along which an argument was broadcast."""
    padded = (1,) * (gradient.ndim - len(shape)) + shape
    axes = tuple(i for i, size in enumerate(padded) if size != gradient.shape[i])
    return np.reshape((gradient.real if real else gradient).sum(axes), shape)
