"""What is known of an answer's accuracy."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from . import _library
from ._batch import Call
from ._types import Array


class Estimate(NamedTuple):
    """The evidence for X. Each field is a scalar, or for a batch an array of its shape."""

    error_bound: Any
    """On the relative error of X, in the Frobenius norm."""
    condition: Any
    """The factor by which relative changes in the data can grow in X."""
    residual: Any
    """Relative to the sizes of the equation's terms."""
    method: Any
    """The one that gave the answer: "fast" or "qz"."""
    backend: Any
    """Either "go" or "openblas"."""
    refinements: Any
    """The Newton steps that were taken."""


class MarginalEstimate(Estimate):
    """The Estimate of a real problem that was solved with marginal=True."""

    marginal_poles: Array
    """Those that stay on the stability boundary. In a batch, NaN fills up the shorter lists."""


def estimate_of(info: Array, poles: Array | None) -> Estimate:
    """Return the Estimate that an array of laglq_info holds, with any marginal poles."""
    columns = {name: info[name].copy() for name in Estimate._fields}
    columns["method"] = np.array(_library.METHODS)[info["method"]]
    columns["backend"] = np.array(_library.BACKENDS)[info["backend"]]
    estimate = Estimate(**{k: v if info.ndim else v.item() for k, v in columns.items()})
    if poles is None:
        return estimate
    estimate, counts = MarginalEstimate(*estimate), info["marginal"][..., None]
    most = counts.max(initial=0)
    estimate.marginal_poles = np.where(np.arange(most) < counts, poles[..., :most], np.nan)
    return estimate


def deliver(call: Call) -> Array | tuple[Array, Estimate]:
    """Return X, with its Estimate if the call has one."""
    call.check()
    return call.x if call.info is None else (call.x, estimate_of(call.info, call.poles))
