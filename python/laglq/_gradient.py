"""The adjoint of the discrete Riccati equation."""

from __future__ import annotations

from ctypes import byref
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _library
from ._arrays import matrices
from ._batch import Call
from ._library import address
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
    optional = {"e": e, "s": s, "x_bar": x_bar, "k_bar": k_bar}
    given = {"a": a, "b": b, "q": q, "r": r, "x": x, "k": k}
    arrays = matrices(given | {name: v for name, v in optional.items() if v is not None})
    call, struct = Call(_library.DARE, arrays), _library.Gradient()

    found = {name: call.layout.empty(name) for name in Gradient._fields if name in arrays}
    for name, output in found.items():
        setattr(call.struct, name, call.arrays[name].tobytes())
        setattr(struct, name, address(output))
    solution = {name: np.array(call.each(name), order="C") for name in "xk"}
    for name, array in solution.items():
        setattr(call.struct, name, address(array))
        if name + "_bar" in arrays:
            setattr(struct, name, call.each(name + "_bar").tobytes())

    how = _library.options(method, refine)
    status = _library.load().laglq_dare_gradient(how, byref(call.struct), byref(struct))
    if status:
        call.finish(status)
        raise call.exception()
    return Gradient(**{
        name: fold(call.restore(output), arrays[name].shape, arrays[name].dtype.kind == "f")
        for name, output in found.items()
    })


def fold(gradient: Array, shape: Shape, real: bool) -> Array:
    """Sum over the dimensions along which an argument was broadcast."""
    padded = (1,) * (gradient.ndim - len(shape)) + shape
    axes = tuple(i for i, size in enumerate(padded) if size != gradient.shape[i])
    return np.reshape((gradient.real if real else gradient).sum(axes), shape)
