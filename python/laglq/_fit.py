"""From a log to a model, and from that to a controller."""

from __future__ import annotations

import operator
import warnings
import weakref
from ctypes import byref, c_char_p, c_double, c_int, c_size_t, c_uint64, c_void_p
from ctypes import create_string_buffer
from typing import Callable, Iterable, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import _library
from ._arrays import matrix, reals, scalar, vector
from ._controller import Controller, Event
from ._errors import InputError, LearnerWarning
from ._library import check, fields, pointer
from ._types import Array

SAFE_GAINS = ("lqr", "robust")


class Log(_library.Sized):
    _fields_ = [
        ("rows", c_size_t),
        *fields(c_int, "n d"),
        *fields(c_void_p, "states inputs breaks"),
        *fields(c_int, "lags keep_outliers"),
    ]


class FitInfo(_library.Sized):
    _fields_ = [
        *fields(c_size_t, "transitions outliers"),
        *fields(c_int, "lags order warnings horizon"),
    ]


class Config(_library.Sized):
    _fields_ = [
        *fields(c_char_p, "q r set_point min_input max_input state_bound safe_gain"),
        *fields(c_int, "safe_gain_columns safe_gain_kind"),
        ("confidence", c_double), ("learner", c_char_p), ("seed", c_uint64),
        *fields(c_int, "ignore_offset ignore_changes keep_outliers ignore_stuck"),
    ]


class Fit:
    """The model x⁺ = a·z + b·u + offset + noise, and the evidence for it. fit makes one.

    z holds the last `lags` states and then the lags − 1 inputs before u, newest first. noise is
    the covariance, and v the weight of [a b]. free_run is each state's fit in percent when the
    model runs on the inputs alone; an unstable one restarts every `horizon` rows.
    """

    def __init__(self, handle: c_void_p, n: int, d: int) -> None:
        library, info = _library.load(), FitInfo()
        self._handle = handle
        weakref.finalize(self, library.laglq_fit_destroy, handle)
        check(library.laglq_fit_model(handle, *[None] * 6, byref(info)))
        self.lags: int = info.lags
        self.transitions: int = info.transitions
        self.outliers: int = info.outliers
        self.horizon: int = info.horizon
        self.a, self.b, self.offset = np.empty((n, info.order)), np.empty((n, d)), np.zeros(n)
        self.noise, self.v = np.empty((n, n)), np.empty((info.order + d,) * 2)
        self.free_run = np.empty(n)
        outputs = self.a, self.b, self.offset, self.noise, self.v, self.free_run
        check(library.laglq_fit_model(handle, *map(pointer, outputs), None))
        self.warnings: list[str] = []
        text = create_string_buffer(4096)
        for i in range(info.warnings):
            check(library.laglq_fit_warning(handle, i, text, c_size_t(len(text))))
            self.warnings.append(text.value.decode())

    def __repr__(self) -> str:
        fits = ", ".join(f"{percent:.1f}%" for percent in self.free_run)
        return f"<Fit of {self.transitions} transitions: lags {self.lags}, free run {fits}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Fit cannot be pickled or copied: save a controller that it makes")

    def controller(
        self, q: ArrayLike | None = None, r: ArrayLike | None = None,
        *, set_point: ArrayLike | None = None,
        min_input: ArrayLike | None = None, max_input: ArrayLike | None = None,
        state_bound: ArrayLike | None = None, safe_gain: ArrayLike | str | None = None,
        confidence: float = 0.95, learner: str = "laglq-practical", seed: int = 1,
        track_offset: bool = True, detect_changes: bool = True,
        reject_outliers: bool = True, detect_stuck: bool = True,
        on_event: Callable[[Event], object] | None = None,
    ) -> Controller:
        """Return the controller that `laglq fit --save` would make.

        q and r weigh the states and inputs: a matrix, a diagonal or a scalar, and by default
        1/variance in the log. set_point is by default the log's mean. Past state_bound from it,
        safe_gain takes over: a matrix, "lqr", or "robust" at the given confidence.
        """
        n, d = self.b.shape
        if not 0 < scalar("confidence", confidence) < 1:
            raise InputError(f"confidence is {confidence}, but must lie between 0 and 1")
        config = Config(
            q=weight("q", q, n), r=weight("r", r, d), confidence=confidence,
            learner=str(learner).encode(), seed=whole("seed", seed, 0, 2**64),
            ignore_offset=not track_offset, ignore_changes=not detect_changes,
            keep_outliers=not reject_outliers, ignore_stuck=not detect_stuck,
        )
        for name, value, length in (
            ("set_point", set_point, n), ("state_bound", state_bound, n),
            ("min_input", min_input, d), ("max_input", max_input, d),
        ):
            if value is not None:
                setattr(config, name, vector(name, value, length, repeat=True).tobytes())
        if isinstance(safe_gain, str):
            config.safe_gain_kind = 1 + _library.choose("safe_gain", safe_gain, SAFE_GAINS)
        elif safe_gain is not None:
            config.safe_gain_columns = columns = matrix("safe_gain", safe_gain).shape[1]
            config.safe_gain = matrix("safe_gain", safe_gain, (d, columns)).tobytes()
        handle = c_void_p()
        check(_library.load().laglq_controller_create(byref(handle), self._handle, byref(config)))
        return Controller(handle, on_event)


def whole(name: str, value: int, least: int, end: int) -> int:
    if not least <= operator.index(value) < end:
        raise InputError(f"{name} is {value}, but must lie from {least} to {end - 1}")
    return operator.index(value)


def weight(name: str, value: ArrayLike | None, order: int) -> bytes | None:
    if value is None:
        return None
    array = reals(name, value)
    if array.ndim < 2:
        array = np.diag(vector(name, array, order, repeat=True))
    return matrix(name, array, (order, order)).tobytes()


def signals(name: str, value: ArrayLike) -> Array:
    """Return a log's signals, one to a column. A masked entry is a missing value."""
    if isinstance(value, np.ma.MaskedArray):
        value = np.where(value.mask, np.nan, value.data)
    array = reals(name, value)
    if array.ndim not in (1, 2):
        raise InputError(f"{name} has {array.ndim} dimensions, but must have a row for each sample")
    return np.require(array if array.ndim == 2 else array[:, None], requirements=["C", "A"])


def fit(
    states: ArrayLike, inputs: ArrayLike,
    *, lags: int | None = None, breaks: Iterable[int] = (), reject_outliers: bool = True,
) -> Fit:
    """Fit a model to a log, as `laglq fit` does, and warn of each reason to doubt it.

    Row t holds the measured states and the inputs applied in them. NaN marks a missing value,
    and the last row's inputs may be left out. lags is by default chosen from the log. breaks
    lists the rows that do not follow the one before.
    """
    x, u = signals("states", states), signals("inputs", inputs)
    (rows, n), d = x.shape, u.shape[1]
    if len(u) == rows - 1:
        u = np.vstack([u, np.full(d, np.nan)])
    if len(u) != rows:
        raise InputError(f"states has {rows} rows but inputs has {len(u)}: give a row to a sample")
    starts = np.zeros(rows, np.uint8)
    starts[[whole("a break", row, 0, rows) for row in breaks]] = 1
    log = Log(
        rows=rows, n=n, d=d, keep_outliers=not reject_outliers,
        states=x.ctypes.data, inputs=u.ctypes.data, breaks=starts.ctypes.data,
        lags=0 if lags is None else whole("lags", lags, 1, 2**31),
    )
    handle = c_void_p()
    check(_library.load().laglq_fit_create(byref(handle), byref(log)))
    result = Fit(handle, n, d)
    for text in result.warnings:
        warnings.warn(text, LearnerWarning, 2)
    return result
