"""The Riccati and Lyapunov equations as differentiable PyTorch functions.

They work with backward(), and with grad, vjp, jacrev and vmap of torch.func. Leading dimensions
broadcast. The work is done on the CPU in double precision, and results come back on the device
and in the precision of the arguments. Only the Hermitian parts of a Riccati equation's q and r
count, as in the cost that they stand for, so that a step on any one entry is valid.
"""

from __future__ import annotations

import functools
from typing import Any, Callable, Sequence

import numpy as np
import torch
from torch import Tensor

from . import _library
from ._arrays import numbers
from ._differentiable import Equation
from ._types import Array

__all__ = [
    "dlqr", "lqr", "solve_continuous_are", "solve_continuous_lyapunov",
    "solve_discrete_are", "solve_discrete_lyapunov",
]


class _Pass:
    """A pass on NumPy arrays. PyTorch leaves a plain object alone, but would unpack a tuple."""

    def __init__(self, equation: Equation, backward: bool) -> None:
        self.equation, self.backward = equation, backward

    def __call__(self, *tensors: Tensor) -> tuple[Tensor, ...]:
        arrays: list[Array] = [t.detach().resolve_conj().resolve_neg().numpy() for t in tensors]
        if not self.backward:
            return tuple(map(torch.from_numpy, self.equation.forward(arrays)))
        given = len(self.equation.names)
        bars = (given + len(arrays)) // 2  # there is one for each output
        found = self.equation.backward(arrays[:given], arrays[given:bars], arrays[bars:])
        return tuple(map(torch.from_numpy, found))


class _Function(torch.autograd.Function):
    """Applies a _Pass to tensors that all have the same leading dimensions.

    The backward pass goes through this class too, since that is how it gets a rule for vmap.
    """

    @staticmethod
    def forward(*arguments: Any, **_: Any) -> Any:
        return arguments[0](*arguments[1:])

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        ctx.step = inputs[0]
        ctx.save_for_backward(*inputs[1:], *output)

    @staticmethod
    def backward(ctx: Any, *bars: Tensor) -> Any:
        if ctx.step.backward:
            raise NotImplementedError("laglq has no second derivatives")
        return (None, *_apply(_Pass(ctx.step.equation, True), *ctx.saved_tensors, *bars))

    @staticmethod
    def vmap(info: Any, in_dims: Sequence[int | None], step: _Pass, *tensors: Tensor) -> Any:
        outputs = _apply(step, *(
            t.expand(info.batch_size, *t.shape) if dim is None else t.movedim(dim, 0)
            for t, dim in zip(tensors, in_dims[1:])
        ))
        return outputs, (0,) * len(outputs)


class _FunctionBeforeTorchFunc(torch.autograd.Function):
    """_Function for PyTorch 1, which hands the context to forward."""

    @staticmethod
    def forward(ctx: Any, *arguments: Any, **_: Any) -> Any:
        output = _Function.forward(*arguments)
        _Function.setup_context(ctx, arguments, output)
        return output

    @staticmethod
    def backward(ctx: Any, *bars: Tensor) -> Any:
        return _Function.backward(ctx, *bars)


_apply: Callable[..., tuple[Tensor, ...]] = (
    _Function if hasattr(torch.autograd.Function, "setup_context") else _FunctionBeforeTorchFunc
).apply


def _tensors(given: dict[str, Any]) -> dict[str, Tensor]:
    """Return matrices of one type on one device. Those that came as tensors decide both."""
    present = {name: v for name, v in given.items() if v is not None or name in "abqr"}
    tensors = [v for name, v in present.items() if isinstance(v, Tensor) and name != "start"]
    others = {
        name: torch.from_numpy(np.array(numbers(name, v), order="C"))
        for name, v in present.items() if not isinstance(v, Tensor)
    }
    types = [t.dtype for t in tensors if t.is_floating_point() or t.is_complex()]
    dtype = functools.reduce(torch.promote_types, types or [torch.float64])
    if any(t.is_complex() for t in others.values()):
        dtype = torch.promote_types(dtype, torch.complex64)
    device = tensors[0].device if tensors else torch.device("cpu")
    return {
        name: v.to(device, dtype).reshape((1,) * (2 - v.ndim) + v.shape)
        for name, v in (present | others).items()
    }


def _solve(
    kind: int, tensors: dict[str, Tensor], how: _library.Settings, gain: bool = False
) -> list[Tensor]:
    equation, a = Equation(kind, tuple(tensors), how, gain), tensors["a"]
    leading = equation.shapes([t.shape for t in tensors.values()])[0][:-2]
    wide = torch.complex128 if a.is_complex() else torch.float64
    outputs = _apply(_Pass(equation, False), *(
        (t.detach() if name == "start" else t).to("cpu", wide).expand(leading + t.shape[-2:])
        for name, t in tensors.items()
    ))
    # The backward pass keeps the outputs, so the caller gets copies that it may change.
    return [t.to(a.device, a.dtype, copy=True) for t in outputs]


def _regulator(
    kind: int, m: dict[str, Tensor], how: _library.Settings
) -> tuple[Tensor, Tensor, Tensor]:
    x, k = _solve(kind, m, how, gain=True)
    # The poles are PyTorch's own, so that they can be differentiated too.
    loop = m["a"] - m["b"] @ k
    if "e" in m:
        loop = torch.linalg.solve(m["e"].expand_as(loop), loop)
    return k, x, torch.linalg.eigvals(loop)


def solve_discrete_are(
    a: Any, b: Any, q: Any, r: Any, e: Any = None, s: Any = None,
    *, method: str = "fast", refine: bool = False, start: Any = None, tolerance: float = 0,
) -> Tensor:
    """Return the X of laglq.solve_discrete_are, differentiable in every matrix."""
    tensors = _tensors(dict(a=a, b=b, q=q, r=r, e=e, s=s, start=start))
    return _solve(_library.DARE, tensors, _library.settings(method, refine, False, tolerance))[0]


def solve_continuous_are(
    a: Any, b: Any, q: Any, r: Any, e: Any = None, s: Any = None,
    *, method: str = "fast", refine: bool = False, start: Any = None, tolerance: float = 0,
) -> Tensor:
    """Return the X of laglq.solve_continuous_are, differentiable in every matrix."""
    tensors = _tensors(dict(a=a, b=b, q=q, r=r, e=e, s=s, start=start))
    return _solve(_library.CARE, tensors, _library.settings(method, refine, False, tolerance))[0]


def dlqr(
    a: Any, b: Any, q: Any, r: Any, s: Any = None, *, e: Any = None,
    method: str = "fast", refine: bool = False, start: Any = None, tolerance: float = 0,
) -> tuple[Tensor, Tensor, Tensor]:
    """Return the K, X and poles of laglq.dlqr, differentiable in every matrix."""
    tensors = _tensors(dict(a=a, b=b, q=q, r=r, e=e, s=s, start=start))
    return _regulator(_library.DARE, tensors, _library.settings(method, refine, False, tolerance))


def lqr(
    a: Any, b: Any, q: Any, r: Any, s: Any = None, *, e: Any = None,
    method: str = "fast", refine: bool = False, start: Any = None, tolerance: float = 0,
) -> tuple[Tensor, Tensor, Tensor]:
    """Return the K, X and poles of laglq.lqr, differentiable in every matrix."""
    tensors = _tensors(dict(a=a, b=b, q=q, r=r, e=e, s=s, start=start))
    return _regulator(_library.CARE, tensors, _library.settings(method, refine, False, tolerance))


def solve_discrete_lyapunov(
    a: Any, q: Any,
    *, e: Any = None, method: str = "fast", refine: bool = False, tolerance: float = 0,
) -> Tensor:
    """Return the X of laglq.solve_discrete_lyapunov, differentiable in every matrix."""
    how = _library.settings(method, refine, False, tolerance)
    return _solve(_library.LYAPUNOV, _tensors(dict(a=a, q=q, e=e)), how)[0]


def solve_continuous_lyapunov(
    a: Any, q: Any,
    *, e: Any = None, method: str = "fast", refine: bool = False, tolerance: float = 0,
) -> Tensor:
    """Return the X of laglq.solve_continuous_lyapunov, differentiable in every matrix."""
    how = _library.settings(method, refine, False, tolerance)
    return -_solve(_library.CONTINUOUS_LYAPUNOV, _tensors(dict(a=a, q=q, e=e)), how)[0]
