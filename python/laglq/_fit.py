"""From a log to a model, and from that to a controller."""

from __future__ import annotations

import warnings
import weakref
from ctypes import byref, c_char_p, c_int, c_size_t, c_void_p, create_string_buffer
from typing import Any, Callable, Iterable, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _config, _library, _watch
from ._arrays import matrix, reals
from ._config import INT_END, weight, whole
from ._controller import Controller, Event, known
from ._errors import InputError, LearnerWarning
from ._library import address, check, fields, pointer
from ._types import Array

LONGEST_RESPONSE = 65536


class Log(_library.Sized):
    _fields_ = [
        ("rows", c_size_t),
        *fields(c_int, "n d"),
        *fields(c_void_p, "states inputs breaks"),
        *fields(c_int, "lags keep_outliers k reserved"),
        ("disturbances", c_void_p), ("names", _config.NAMES), ("request", c_char_p),
    ]


class FitInfo(_library.Sized):
    _fields_ = [
        *fields(c_size_t, "transitions outliers"),
        *fields(c_int, "lags order warnings horizon n d k reserved"),
    ]


class FitResults(_library.Sized):
    _fields_ = fields(c_void_p, "e steady_gain independent only_feedback dead_time")


class Margin(NamedTuple):
    """How far the plant may differ from the model at one input before the loop is unstable."""

    gain_low: float
    """The least factor on the input's effect."""
    gain_high: float
    """The greatest, which may be infinite."""
    phase: float
    """In degrees."""
    delay: float
    """The added dead time, in samples, that uses up the phase margin."""


class Fit:
    """The model x⁺ = a·z + b·u + e·w + offset + noise, and the evidence for it. fit makes one.

    z holds the last `lags` states and then the lags − 1 inputs before u, and w the last `lags`
    disturbances, each newest first. noise is the covariance, and v the weight of [a b e].

    free_run is each state's fit in percent when the model runs on the inputs alone; an unstable
    one restarts every `horizon` rows. independent is, for each input, the share of its
    unpredictable movement that is not feedback, and only_feedback lists the inputs for which that
    is too small to show their effect.

    dead_time gives, for each input and then each disturbance, the samples without an effect beyond
    the usual one; it is None if the lags were given. steady_gain and disturbance_gain say how far
    a lasting unit change moves each state; they are None for a model that integrates.
    """

    def __init__(self, handle: c_void_p) -> None:
        library, info = _library.load(), FitInfo()
        self._handle = handle
        weakref.finalize(self, library.laglq_fit_destroy, handle)
        check(library.laglq_fit_model(handle, *[None] * 6, byref(info)))
        n, d, k = info.n, info.d, info.k
        self._sizes: tuple[int, int, int, int] = n, d, k, info.order
        self.lags: int = info.lags
        self.transitions: int = info.transitions
        self.outliers: int = info.outliers
        self.horizon: int = info.horizon

        self.a, self.b, self.offset = np.empty((n, info.order)), np.empty((n, d)), np.zeros(n)
        self.noise, self.v = np.empty((n, n)), np.empty((info.lags * (n + d + k),) * 2)
        self.free_run = np.empty(n)
        outputs = self.a, self.b, self.offset, self.noise, self.v, self.free_run
        check(library.laglq_fit_model(handle, *map(pointer, outputs), None))

        self.e, self.independent = np.empty((n, info.lags * k)), np.empty(d)
        gain, follows, dead = np.empty((n, d + k)), np.empty(d, np.intc), np.empty(d + k, np.intc)
        check(library.laglq_fit_read(handle, byref(FitResults(
            e=address(self.e), steady_gain=address(gain), independent=address(self.independent),
            only_feedback=address(follows), dead_time=address(dead),
        ))))
        self.steady_gain, self.disturbance_gain = known(gain[:, :d]), known(gain[:, d:])
        self.only_feedback = [i for i in range(d) if follows[i]]
        self.dead_time = None if dead[0] < 0 else [int(samples) for samples in dead]

        self.warnings: list[str] = []
        text = create_string_buffer(4096)
        for i in range(info.warnings):
            check(library.laglq_fit_warning(handle, i, text, c_size_t(len(text))))
            self.warnings.append(text.value.decode())

    def __repr__(self) -> str:
        fits = ", ".join(f"{percent:.1f}%" for percent in self.free_run)
        return f"<Fit of {self.transitions} transitions: lags {self.lags}, free run {fits}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return unpickle, (_config.serialized(_library.load().laglq_fit_serialize, self._handle),)

    def step_response(self, samples: int | None = None) -> Array:
        """Return the change in the states after each input, then each disturbance, rises by 1.

        The axes are the signal, the time and the state. By default it runs until the model has
        settled, or for about 2000 samples.
        """
        (n, d, k, _), respond = self._sizes, _library.load().laglq_fit_step_response
        count = c_int()
        if samples is None:
            check(respond(self._handle, byref(count), None))
        else:
            count.value = whole("samples", samples, 1, LONGEST_RESPONSE + 1)
        response = np.empty((d + k, count.value, n))
        check(respond(self._handle, byref(count), pointer(response)))
        return response

    def lqr(self, q: ArrayLike | None = None, r: ArrayLike | None = None) -> Array:
        """Return the model's best gain on z, for weights as in controller."""
        n, d, _, order = self._sizes
        gain, weights = np.empty((d, order)), (weight("q", q, n), weight("r", r, d))
        check(_library.load().laglq_fit_gain(self._handle, *weights, pointer(gain)))
        return gain

    def margins(self, gain: ArrayLike | None = None) -> list[Margin]:
        """Return those at each input, under a stabilizing gain on z: by default that of lqr."""
        _, d, _, order = self._sizes
        gain = self.lqr() if gain is None else matrix("gain", gain, (d, order))
        found = np.empty((d, len(Margin._fields)))
        check(_library.load().laglq_fit_margins(self._handle, gain.tobytes(), pointer(found)))
        return [Margin(*row) for row in found.tolist()]

    def controller(
        self, q: ArrayLike | None = None, r: ArrayLike | None = None,
        *, set_point: ArrayLike | None = None,
        min_input: ArrayLike | None = None, max_input: ArrayLike | None = None,
        max_rate: ArrayLike | None = None,
        min_state: ArrayLike | None = None, max_state: ArrayLike | None = None,
        horizon: _config.Horizon = "auto",
        state_bound: ArrayLike | None = None, safe_gain: ArrayLike | str | None = None,
        confidence: float = 0.95, learner: str = "laglq-practical", seed: int = 1,
        track_offset: bool = True, detect_changes: bool = True,
        reject_outliers: bool = True, detect_stuck: bool = True,
        force: bool = False, realtime: bool = False,
        on_event: Callable[[Event], object] | None = None,
    ) -> Controller:
        """Return the controller that `laglq fit --save` would make.

        q and r weigh the states and inputs: a matrix, a diagonal or a scalar, and by default
        1/variance in the log. set_point is by default the log's mean. The limits of the inputs
        and of their change in a sample are hard, and those of the states soft. The law foresees
        them over the horizon; with 0 it is linear, and clips. Past state_bound from the set
        point, safe_gain takes over: a matrix, "lqr", or "robust" at the given confidence.

        If only_feedback lists an input, it takes force. With realtime, it replans in the
        background, so that no step waits, and its inputs depend on when the plans finish.
        """
        n, d, _, _ = self._sizes
        config = _config.creation(
            n, d, q, r, set_point=set_point, min_input=min_input, max_input=max_input,
            max_rate=max_rate, min_state=min_state, max_state=max_state, horizon=horizon,
            state_bound=state_bound, safe_gain=safe_gain, confidence=confidence,
            learner=learner, seed=seed, track_offset=track_offset, detect_changes=detect_changes,
            reject_outliers=reject_outliers, detect_stuck=detect_stuck,
            force=force, realtime=realtime,
        )
        handle = c_void_p()
        check(_library.load().laglq_controller_create(byref(handle), self._handle, byref(config)))
        return Controller(handle, on_event)


def unpickle(data: bytes) -> Fit:
    """Undo Fit.__reduce__. Pickles name this function, so it must stay where it is."""
    handle = c_void_p()
    check(_library.load().laglq_fit_deserialize(byref(handle), data, c_size_t(len(data))))
    return Fit(handle)


def signals(name: str, value: ArrayLike, rows: int | None = None) -> Array:
    """Return a log's signals, one to a column. A masked entry is a missing value.

    They must have the states' number of rows, if that is given, but may lack the last.
    """
    if isinstance(value, np.ma.MaskedArray):
        value = np.where(value.mask, np.nan, value.data)
    array = reals(name, value)
    if array.ndim not in (1, 2):
        raise InputError(f"{name} has {array.ndim} dimensions, but must have a row for each sample")
    if array.ndim == 1:
        array = array[:, None]
    if len(array) + 1 == rows:
        array = np.vstack([array, np.full(array.shape[1], np.nan)])
    if rows not in (None, len(array)):
        raise InputError(f"states has {rows} rows but {name} has {len(array)}: give one a sample")
    return np.require(array, requirements=["C", "A"])


def fit(
    states: ArrayLike, inputs: ArrayLike,
    *, disturbances: ArrayLike | None = None, names: Iterable[str] | None = None,
    lags: int | None = None, breaks: Iterable[int] = (), reject_outliers: bool = True,
) -> Fit:
    """Fit a model to a log, as `laglq fit` does, and warn of each reason to doubt it.

    Row t holds the measured states, the inputs applied in them, and any disturbances: signals
    that are measured but cannot be set. NaN marks a missing value, and the last row may be left
    out of all but the states. names lists the signals in that order, for warnings and exported
    code. lags is by default chosen from the log. breaks lists the rows that do not follow the
    one before. Ctrl-C stops a fit.
    """
    x = signals("states", states)
    rows, n = x.shape
    u = signals("inputs", inputs, rows)
    w = np.empty((rows, 0)) if disturbances is None else signals("disturbances", disturbances, rows)
    starts = np.zeros(rows, np.uint8)
    starts[[whole("a break", row, 0, rows) for row in breaks]] = 1
    d, k, handle = u.shape[1], w.shape[1], c_void_p()
    log = Log(
        rows=rows, n=n, d=d, k=k, names=_config.signal_names(names, n + d + k),
        lags=0 if lags is None else whole("lags", lags, 1, INT_END),
        keep_outliers=not reject_outliers,
    )

    def create(request: bytes | None) -> int:
        # This function holds the arrays, so they outlive a call that Ctrl-C has left behind.
        log.states, log.inputs, log.disturbances = x.ctypes.data, u.ctypes.data, w.ctypes.data
        log.breaks, log.request = starts.ctypes.data, request
        return int(_library.load().laglq_fit_create(byref(handle), byref(log)))

    # The time depends on the lags that are found, and even a short fit hides the cost of a thread.
    _watch.check("fitting", _watch.LONG_WORK, create)
    result = Fit(handle)
    for text in result.warnings:
        warnings.warn(text, LearnerWarning, 2)
    return result
