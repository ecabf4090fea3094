"""The exceptions, which are kinds of those that SciPy raises."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ._types import Array


class Candidate(NamedTuple):
    """A stabilizing answer that could not be certified, and its estimated relative error."""

    x: Array
    gain: Array | None
    error_bound: float


class Error(ValueError):
    """A refusal. The attributes that do not apply to it are None."""

    status: int | None = None
    """The code in laglq.h."""
    index: tuple[int, ...] | None = None
    """In a batch, the first problem that failed."""
    failed: Array | None = None
    """In a batch, True for each problem that failed."""
    x: Array | None = None
    """In a batch, the solutions, with NaN for the problems that failed."""


class InputError(Error):
    """An argument cannot be used."""


class SolveError(Error, np.linalg.LinAlgError):
    """The problem is well formed, but has no answer that can be certified."""

    candidate: Candidate | None = None
    """A stabilizing answer whose error may exceed 1e-9."""
    largest_beta: float | None = None
    """For a robust plan, the largest radius that has one."""


class LearnerWarning(UserWarning):
    """A reason to doubt a fitted model, or a set point that cannot be held."""
