"""The discrete Riccati equation as a differentiable PyTorch function.

Leading dimensions broadcast. The work is done on the CPU in double precision, and results come
back on the device and in the precision of the arguments. Only the Hermitian parts of q and r
count, as in the cost that they stand for, so that a step on any one entry is valid.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import torch
from torch import Tensor

from . import _library
from ._arrays import hermitian, numbers
from ._gradient import discrete_are_gradient
from ._riccati import riccati
from ._types import Array

__all__ = ["dlqr", "solve_discrete_are"]


def _array(tensor: Tensor | None) -> Any:
    if tensor is None:
        return None
    wide = tensor.detach().to("cpu", torch.complex128 if tensor.is_complex() else torch.float64)
    return wide.resolve_conj().resolve_neg().numpy()


def _problem(tensors: tuple[Tensor | None, ...]) -> list[Any]:
    a, b, q, r, e, s = map(_array, tensors)
    q, r = (hermitian(m) if m.shape[-1] == m.shape[-2] else m for m in (q, r))
    return [a, b, q, r, e, s]


def _like(array: Array, model: Tensor) -> Tensor:
    return torch.from_numpy(array).to(model.device, model.dtype)


class _Riccati(torch.autograd.Function):
    """Maps (method, refine, start, a, b, q, r, e, s) to (X, K)."""

    @staticmethod
    def forward(ctx: Any, *arguments: Any, **_: Any) -> tuple[Tensor, Tensor]:
        (ctx.method, ctx.refine, start), tensors = arguments[:3], arguments[3:]
        a, b, q, r, e, s = _problem(tensors)
        how = _library.options(ctx.method, ctx.refine)
        call = riccati(_library.DARE, a, b, q, r, e, s, start, how, True)
        if call.status:
            raise call.exception()
        assert call.k is not None
        ctx.x, ctx.k = call.x, call.k  # in double precision, whatever the caller gets
        ctx.save_for_backward(*tensors)
        ctx.set_materialize_grads(False)
        return _like(call.x.copy(), tensors[0]), _like(call.k.copy(), tensors[0])

    @staticmethod
    @torch.autograd.function.once_differentiable  # type: ignore[misc]
    def backward(ctx: Any, *bars: Tensor | None) -> tuple[Tensor | None, ...]:
        tensors = ctx.saved_tensors
        gradient = discrete_are_gradient(
            *_problem(tensors), x=ctx.x, k=ctx.k, x_bar=_array(bars[0]), k_bar=_array(bars[1]),
            method=ctx.method, refine=ctx.refine,
        )
        found = (None if g is None else _like(g, t) for g, t in zip(gradient, tensors))
        return (None, None, None, *found)


def _tensors(**given: Any) -> list[Any]:
    """Return matrices of one type on one device. Those that came as tensors decide both."""
    tensors = [v for v in given.values() if isinstance(v, Tensor)]
    others = {
        name: torch.from_numpy(np.array(numbers(name, v), order="C"))
        for name, v in given.items()
        if not isinstance(v, Tensor) and (v is not None or name in "abqr")
    }
    types = [t.dtype for t in tensors if t.is_floating_point() or t.is_complex()]
    dtype = functools.reduce(torch.promote_types, types or [torch.float64])
    if any(t.is_complex() for t in others.values()):
        dtype = torch.promote_types(dtype, torch.complex64)
    device = tensors[0].device if tensors else torch.device("cpu")
    return [
        None if v is None else v.to(device, dtype).reshape((1,) * (2 - v.ndim) + v.shape)
        for v in (given | others).values()
    ]


def _solve(tensors: list[Any], method: str, refine: bool, start: Any) -> tuple[Tensor, Tensor]:
    guess = _array(start) if isinstance(start, Tensor) else start
    x, k = _Riccati.apply(method, refine, guess, *tensors)
    return x, k


def solve_discrete_are(
    a: Any, b: Any, q: Any, r: Any, e: Any = None, s: Any = None,
    *, method: str = "fast", refine: bool = False, start: Any = None,
) -> Tensor:
    """Return the X of laglq.solve_discrete_are, differentiable in every matrix."""
    return _solve(_tensors(a=a, b=b, q=q, r=r, e=e, s=s), method, refine, start)[0]


def dlqr(
    a: Any, b: Any, q: Any, r: Any, s: Any = None,
    *, e: Any = None, method: str = "fast", refine: bool = False, start: Any = None,
) -> tuple[Tensor, Tensor, Tensor]:
    """Return the K, X and poles of laglq.dlqr, differentiable in every matrix."""
    tensors = _tensors(a=a, b=b, q=q, r=r, e=e, s=s)
    x, k = _solve(tensors, method, refine, start)
    a, b, _, _, e, _ = tensors
    loop = a - b @ k
    if e is not None:
        loop = torch.linalg.solve(e.expand_as(loop), loop)
    return k, x, torch.linalg.eigvals(loop)
