"""The forward and backward passes that laglq.torch and laglq.jax share, on NumPy arrays."""

from __future__ import annotations

from typing import Any, NamedTuple, Sequence

import numpy as np

from . import _library
from ._arrays import hermitian, matrices
from ._batch import lay_out
from ._gradient import carry_back, lyapunov_gradient
from ._lyapunov import lyapunov
from ._riccati import riccati
from ._types import Array, Shape


class Equation(NamedTuple):
    """An equation as a function from its matrices to X, and for a Riccati equation to K too.

    A Lyapunov equation has the library's sign of Q. Only the Hermitian parts of a Riccati
    equation's q and r count, as in the cost that they stand for, so a step on any entry is valid.
    """

    kind: int
    names: tuple[str, ...]  # of the matrices that are given, in their order
    how: _library.Settings
    gain: bool  # whether the caller is to get K. If not, a K that cannot be certified is NaN

    def shapes(self, given: Sequence[Shape]) -> list[Shape]:
        """Return the shapes of the outputs, having checked those of the matrices."""
        layout = lay_out(self.kind, self.names, False, *(tuple(shape) for shape in given))
        x = layout.leading + (layout.n, layout.n)
        return [x, layout.leading + (layout.m, layout.n)] if "b" in self.names else [x]

    def named(self, arrays: Sequence[Any]) -> dict[str, Any]:
        found = matrices(dict(zip(self.names, arrays)))
        if "b" in found:
            found |= {name: hermitian(found[name]) for name in "qr"}
        return found

    def forward(self, arrays: Sequence[Any]) -> list[Array]:
        m = self.named(arrays)
        if "b" not in m:
            return [lyapunov(self.kind, m["a"], m["q"], m.get("e"), self.how).check().x]
        problem = m["a"], m["b"], m["q"], m["r"], m.get("e"), m.get("s"), m.get("start")
        call = riccati(self.kind, *problem, self.how, gain=True)
        assert call.k is not None
        if call.status > 0 and not self.gain:
            return [riccati(self.kind, *problem, self.how).check().x, np.full_like(call.k, np.nan)]
        return [call.check().x, call.k]

    def backward(
        self, arrays: Sequence[Any], outputs: Sequence[Any], bars: Sequence[Any]
    ) -> list[Array]:
        """Return the derivatives in the matrices, given those in the outputs, as ∂/∂Re + i∂/∂Im."""
        # Outputs that were rounded to a narrow type are found again, and a missing K raises.
        if np.finfo(outputs[0].dtype).bits < 64 or not np.isfinite(outputs[-1]).all():
            outputs = self._replace(gain=True).forward(arrays)
        m = self.named(arrays)
        start = m.pop("start", None)
        m |= matrices(dict(zip("xk", outputs)) | dict(zip(("x_bar", "k_bar"), bars)))
        found = (carry_back if "b" in m else lyapunov_gradient)(self.kind, m, self.how)
        return [np.zeros_like(start) if name == "start" else found[name] for name in self.names]
