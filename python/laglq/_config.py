"""A controller's settings, as the library takes them."""

from __future__ import annotations

import operator
from ctypes import POINTER, byref, c_char_p, c_double, c_int, c_size_t, c_uint64, c_void_p
from ctypes import string_at
from typing import Any, Iterable, Literal, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _library
from ._arrays import matrix, reals, scalar, vector
from ._errors import InputError
from ._library import check, fields

SAFE_GAINS = ("lqr", "robust")
HORIZON_AUTO, HORIZON_NONE = -1, -2
INT_END = 2**31
STATE_VECTORS = "set_point", "state_bound", "min_state", "max_state"
INPUT_VECTORS = "min_input", "max_input", "max_rate"
NAMES = POINTER(c_char_p)

Horizon = Union[int, Literal["auto"]]


class Config(_library.Sized):
    _fields_ = [
        *fields(c_char_p, "q r set_point min_input max_input state_bound safe_gain"),
        *fields(c_int, "safe_gain_columns safe_gain_kind"),
        ("confidence", c_double), ("learner", c_char_p), ("seed", c_uint64),
        *fields(c_int, "ignore_offset ignore_changes keep_outliers ignore_stuck"),
        *fields(c_char_p, "max_rate min_state max_state"),
        *fields(c_int, "horizon force realtime reserved"),
    ]


def tuning(
    n: int, d: int, q: ArrayLike | None, r: ArrayLike | None,
    *, safe_gain: ArrayLike | str | None = None, horizon: Horizon | None = None,
    **vectors: ArrayLike | None,
) -> Config:
    """Return the settings that can be tuned, for n states and d inputs. None leaves one out."""
    config = Config(q=weight("q", q, n), r=weight("r", r, d))
    for name, value in vectors.items():
        if name not in STATE_VECTORS + INPUT_VECTORS:
            raise TypeError(f"a controller has no setting {name!r}")
        if value is not None:
            length = n if name in STATE_VECTORS else d
            setattr(config, name, vector(name, value, length, repeat=True).tobytes())
    if isinstance(safe_gain, str):
        config.safe_gain_kind = 1 + _library.choose("safe_gain", safe_gain, SAFE_GAINS)
    elif safe_gain is not None:
        config.safe_gain_columns = columns = matrix("safe_gain", safe_gain).shape[1]
        config.safe_gain = matrix("safe_gain", safe_gain, (d, columns)).tobytes()
    if isinstance(horizon, str):
        _library.choose("horizon", horizon, ("auto",))
        config.horizon = HORIZON_AUTO
    elif horizon is not None:
        config.horizon = whole("horizon", horizon, 0, INT_END) or HORIZON_NONE
    return config


def creation(
    n: int, d: int, q: ArrayLike | None, r: ArrayLike | None,
    *, confidence: float = 0.95, learner: str = "laglq-practical", seed: int = 1,
    track_offset: bool = True, detect_changes: bool = True,
    reject_outliers: bool = True, detect_stuck: bool = True,
    force: bool = False, realtime: bool = False, **tunable: Any,
) -> Config:
    """Return all the settings of a new controller."""
    if not 0 < scalar("confidence", confidence) < 1:
        raise InputError(f"confidence is {confidence}, but must lie between 0 and 1")
    config = tuning(n, d, q, r, **tunable)
    config.confidence, config.learner = confidence, text("learner", learner)
    config.seed = whole("seed", seed, 0, 2**64)
    config.ignore_offset, config.ignore_changes = not track_offset, not detect_changes
    config.keep_outliers, config.ignore_stuck = not reject_outliers, not detect_stuck
    config.force, config.realtime = bool(force), bool(realtime)
    return config


def whole(name: str, value: int, least: int, end: int) -> int:
    if not least <= operator.index(value) < end:
        raise InputError(f"{name} is {value}, but must lie from {least} to {end - 1}")
    return operator.index(value)


def weight(name: str, value: ArrayLike | None, order: int) -> bytes | None:
    """Return a square matrix from a matrix, a diagonal or a scalar."""
    if value is None:
        return None
    array = reals(name, value)
    if array.ndim < 2:
        array = np.diag(vector(name, array, order, repeat=True))
    return matrix(name, array, (order, order)).tobytes()


def text(name: str, value: object) -> bytes:
    encoded = str(value).encode(errors="replace")
    if b"\0" in encoded:
        raise InputError(f"{name} {value!r} holds a null character")
    return encoded


def signal_names(names: Iterable[str] | None, count: int) -> Any:
    """Return an array of C strings, or None."""
    if names is None:
        return None
    encoded = [] if isinstance(names, str) else [text("the name", name) for name in names]
    if len(encoded) != count:
        raise InputError(f"names must list {count}: the states, the inputs and the disturbances")
    return (c_char_p * count)(*encoded)


def serialized(function: Any, handle: c_void_p) -> bytes:
    """Return the bytes that one of the library's serialize functions makes."""
    data, length = c_void_p(), c_size_t()
    check(function(handle, byref(data), byref(length)))
    try:
        return string_at(data, length.value)
    finally:
        _library.load().laglq_free(data)
