"""The learning controller."""

from __future__ import annotations

import collections
import os
import warnings
import weakref
from ctypes import byref, c_char, c_char_p, c_int, c_size_t, c_void_p
from typing import Any, Callable, Iterable, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _config, _library
from ._arrays import matrix, reals, vector
from ._errors import InputError, LearnerWarning
from ._library import address, check, fields, pointer
from ._reports import KEPT_EVENTS, Event, Inspection, Status, remember
from ._types import Array

__all__ = ["Controller", "Event", "Status", "load"]

Path = Union[str, bytes, "os.PathLike[Any]"]
OPEN_LOCK, OPEN_REALTIME = 1, 2


class EventStruct(_library.Sized):
    _fields_ = [
        ("step", c_size_t), ("sensor", c_int), ("name", c_char * 28), ("text", c_char * 512),
        *fields(c_int, "input reserved"),
    ]


class ControllerInfo(_library.Sized):
    _fields_ = [
        *fields(c_size_t, "steps episodes failed_plans excursions clipped gaps"),
        *fields(c_size_t, "changes outliers stuck"),
        *fields(c_int, "n d lags order outside reserved"),
        *fields(c_size_t, "pinned rollbacks yielded"),
        *fields(c_int, "k realtime"),
    ]


class Model(_library.Sized):
    _fields_ = [
        *fields(c_int, "n d k lags"),
        *fields(c_char_p, "a b e offset noise v"),
        ("names", _config.NAMES),
    ]


class Reading(_library.Sized):
    _fields_ = [
        *fields(c_char_p, "x applied disturbances set_point set_points_ahead disturbances_ahead"),
        *fields(c_int, "set_point_rows disturbance_rows gap manual"),
    ]


class InspectionStruct(_library.Sized):
    _fields_ = [
        *fields(c_void_p, "q r set_point state_bound min_input max_input max_rate"),
        *fields(c_void_p, "min_state max_state steady_gain log_steady_gain input disturbances"),
        *fields(c_int, "horizon frozen manual format"),
        ("mode", c_char * 32),
    ]


class Controller:
    """Controls a plant while learning it. Fit.controller, from_model and load make one.

    events holds up to 1000 events. Past that, the oldest of the most frequent kind is dropped.
    on_event, if set, is called with each new one. A pickle or a copy has all but on_event and
    the lock on a file.
    """

    def __init__(self, handle: c_void_p, on_event: Callable[[Event], object] | None) -> None:
        self._library, self._handle = _library.load(), handle
        self._destroy = weakref.finalize(self, self._library.laglq_controller_destroy, handle)
        self.events: collections.deque[Event] = collections.deque(maxlen=KEPT_EVENTS)
        self.on_event = on_event
        info = self._info()
        self._n: int = info.n
        self._d: int = info.d
        self._k: int = info.k
        self._order: int = info.order
        self.lags: int = info.lags
        self._report(caller=4)

    @classmethod
    def from_model(
        cls, a: ArrayLike, b: ArrayLike, q: ArrayLike | None = None, r: ArrayLike | None = None,
        *, e: ArrayLike | None = None, offset: ArrayLike | None = None,
        noise: ArrayLike | None = None, v: ArrayLike | None = None, lags: int = 1,
        names: Iterable[str] | None = None,
        on_event: Callable[[Event], object] | None = None, **settings: Any,
    ) -> Controller:
        """Return a controller that starts from a sampled model, laid out as in Fit, with no log.

        noise is the covariance of the error one step ahead, which is not learned, and by default
        the identity. v is the model's weight: by default it is trusted like one sample. Both may
        be a diagonal or a scalar. The settings are those of Fit.controller, but q and r are by
        default the identity, and the set point zero.
        """
        n, lags = matrix("a", a).shape[0], _config.whole("lags", lags, 1, _config.INT_END)
        b = columns("b", b, n)
        d = b.shape[1]
        model = Model(
            n=n, d=d, lags=lags, a=matrix("a", a, (n, lags * (n + d) - d)).tobytes(),
            b=b.tobytes(), noise=_config.weight("noise", noise, n),
        )
        if e is not None and np.size(e):
            e = columns("e", e, n)
            model.k, spare = divmod(e.shape[1], lags)
            if spare:
                raise InputError(f"e has {e.shape[1]} columns, but needs {lags} a disturbance")
            model.e = e.tobytes()
        if offset is not None:
            model.offset = vector("offset", offset, n, repeat=True).tobytes()
        model.v = _config.weight("v", v, lags * (n + d + model.k))
        model.names = _config.signal_names(names, n + d + model.k)
        config, handle = _config.creation(n, d, q, r, **settings), c_void_p()
        create = _library.load().laglq_controller_from_model
        check(create(byref(handle), byref(model), byref(config)))
        return cls(handle, on_event)

    def step(
        self, x: ArrayLike, applied: ArrayLike | None = None,
        *, gap: bool = False, manual: bool = False,
        disturbances: ArrayLike | None = None, set_point: ArrayLike | None = None,
        set_points_ahead: ArrayLike | None = None, disturbances_ahead: ArrayLike | None = None,
    ) -> Array:
        """Learn from the transition since the last step, and return the input for the state x.

        applied is the last input, if that was not the one suggested; in the first step it gives a
        start without a bump. gap says that samples were lost, and manual that something else
        drives the plant, with the input in applied. A disturbance that is NaN or not given holds
        its last value. What is ahead has a row for each of the next samples, of which the last
        holds, and counts for this step alone.

        A sample that cannot be used raises a ValueError, and no part of it has an effect.
        """
        u, reading = np.empty(self._d), Reading()
        reading.gap, reading.manual = bool(gap), bool(manual)
        try:
            reading.x = vector("x", x, self._n).tobytes()
            if applied is not None:
                reading.applied = vector("applied", applied, self._d).tobytes()
            if disturbances is not None:
                reading.disturbances = vector("disturbances", disturbances, self._k).tobytes()
            if set_point is not None:
                reading.set_point = vector("set_point", set_point, self._n, repeat=True).tobytes()
            if set_points_ahead is not None:
                ahead = rows("set_points_ahead", set_points_ahead, self._n)
                reading.set_points_ahead, reading.set_point_rows = ahead.tobytes(), len(ahead)
            if disturbances_ahead is not None:
                ahead = rows("disturbances_ahead", disturbances_ahead, self._k)
                reading.disturbances_ahead, reading.disturbance_rows = ahead.tobytes(), len(ahead)
        except InputError:
            # An empty reading is refused too, which tells the library that a sample is lost.
            self._library.laglq_controller_step_with(self._handle, pointer(u), None)
            raise
        check(self._library.laglq_controller_step_with(self._handle, pointer(u), byref(reading)))
        self._report()
        return u

    def set_target(self, set_point: ArrayLike) -> None:
        """Move the set point, with effect on the next input."""
        target = vector("set_point", set_point, self._n, repeat=True)
        check(self._library.laglq_controller_set_target(self._handle, target.tobytes()))
        self._report()

    def freeze(self, frozen: bool = True) -> None:
        """Stop learning, but for the offset, or with False let it go on."""
        check(self._library.laglq_controller_freeze(self._handle, bool(frozen)))
        self._report()

    def tune(
        self, q: ArrayLike | None = None, r: ArrayLike | None = None,
        *, set_point: ArrayLike | None = None,
        min_input: ArrayLike | None = None, max_input: ArrayLike | None = None,
        max_rate: ArrayLike | None = None,
        min_state: ArrayLike | None = None, max_state: ArrayLike | None = None,
        state_bound: ArrayLike | None = None, safe_gain: ArrayLike | None = None,
        horizon: _config.Horizon | None = None,
    ) -> None:
        """Change the given settings of Fit.controller. An infinite limit removes one.

        What was learned is kept, and the input makes no jump. On an error nothing changes.
        """
        if isinstance(safe_gain, str):
            raise InputError("tune takes safe_gain only as a matrix, such as that of Fit.lqr")
        config = _config.tuning(
            self._n, self._d, q, r, set_point=set_point, min_input=min_input, max_input=max_input,
            max_rate=max_rate, min_state=min_state, max_state=max_state,
            state_bound=state_bound, safe_gain=safe_gain, horizon=horizon,
        )
        check(self._library.laglq_controller_tune(self._handle, byref(config)))
        self._report()

    def rollback(self) -> None:
        """Return to the model that the controller started from, with no jump of the input."""
        check(self._library.laglq_controller_rollback(self._handle))
        self._report()

    def inspect(self) -> Inspection:
        """Return the settings, and what the controller is doing. It takes as long as a replan."""
        n, d, k = self._n, self._d, self._k
        arrays = {name: np.empty(n) for name in _config.STATE_VECTORS}
        arrays.update({name: np.empty(d) for name in _config.INPUT_VECTORS})
        arrays.update(q=np.empty((n, n)), r=np.empty((d, d)), disturbances=np.empty(k))
        gain, log_gain, last = np.empty((n, d + k)), np.empty((n, d + k)), np.empty(d)
        places = dict(arrays, steady_gain=gain, log_steady_gain=log_gain, input=last)
        found = InspectionStruct(**{name: address(array) for name, array in places.items()})
        check(self._library.laglq_controller_inspect(self._handle, byref(found)))
        info = self._info()
        return Inspection(
            **arrays, horizon=found.horizon, input=known(last), steady_gain=known(gain[:, :d]),
            disturbance_gain=known(gain[:, d:]), log_steady_gain=known(log_gain[:, :d]),
            mode=found.mode.decode(), frozen=bool(found.frozen), manual=bool(found.manual),
            realtime=bool(info.realtime), format=found.format,
            pinned=info.pinned, rollbacks=info.rollbacks, yielded=info.yielded,
        )

    def save(self, path: Path) -> None:
        """Replace a state file of the command atomically, unless another writer has it."""
        check(self._library.laglq_controller_save(self._handle, encode(path)))

    def export(self, name: str, *, single_precision: bool = False) -> tuple[str, str]:
        """Return the texts of name.c and name.h: the controller as it is, frozen, in plain C."""
        source, header = c_char_p(), c_char_p()
        check(self._library.laglq_controller_export(
            self._handle, _config.text("the name", name), bool(single_precision),
            byref(source), byref(header),
        ))
        try:
            return (source.value or b"").decode(), (header.value or b"").decode()
        finally:
            self._library.laglq_free(source)
            self._library.laglq_free(header)

    def close(self) -> None:
        """Free the controller and its lock, without saving."""
        self._destroy()

    def __enter__(self) -> Controller:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        state = _config.serialized(self._library.laglq_controller_serialize, self._handle)
        return unpickle, (state, bool(self._info().realtime), list(self.events))

    @property
    def status(self) -> Status:
        info = self._info()
        return Status(*(getattr(info, name) for name in Status._fields))._replace(
            outside=bool(info.outside)
        )

    @property
    def gain(self) -> Array:
        """The K of the present law u = ū − K(z − z̄), for the z that Fit describes."""
        k = np.empty((self._d, self._order))
        self._info(k=k)
        return k

    @property
    def equilibrium(self) -> tuple[Array, Array]:
        """The state and the input at which that law rests."""
        x, u = np.empty(self._n), np.empty(self._d)
        self._info(x=x, u=u)
        return x, u

    @property
    def model(self) -> tuple[Array, Array]:
        """The present estimates of Fit.a and Fit.b."""
        a, b = np.empty((self._n, self._order)), np.empty((self._n, self._d))
        self._info(a=a, b=b)
        return a, b

    def _info(self, **outputs: Array) -> ControllerInfo:
        info = ControllerInfo()
        places = (pointer(outputs[name]) if name in outputs else None for name in "kxuab")
        check(self._library.laglq_controller_law(self._handle, *places, byref(info)))
        return info

    def _report(self, caller: int = 3) -> None:
        """Pass on the waiting events. The user's code is `caller` frames up."""
        found = EventStruct()
        while True:
            check(self._library.laglq_controller_event(self._handle, byref(found)))
            if not found.name:
                return
            sensor = None if found.sensor < 0 else found.sensor
            event = Event(found.name.decode(), found.step, sensor, found.text.decode())
            if event.kind == "warning":
                warnings.warn(event.text, LearnerWarning, caller)
                continue
            if found.input >= 0:
                event.input = found.input
            remember(self.events, event)
            if self.on_event:
                self.on_event(event)


def known(array: Array) -> Array | None:
    """Return None for a result that is empty, or that the library has filled with NaN."""
    return None if np.isnan(array).all() else array.copy()


def columns(name: str, value: ArrayLike, n: int) -> Array:
    """Return a matrix of n rows. With several, a vector is one column."""
    array = reals(name, value)
    array = matrix(name, array[:, None] if array.ndim == 1 and n > 1 else array)
    return matrix(name, array, (n, array.shape[1]))


def rows(name: str, value: ArrayLike, length: int) -> Array:
    """Return a row for each sample. For a single signal, a vector is a column."""
    array = reals(name, value)
    if array.ndim == 1 and (length == 1 or not array.size):
        array = array.reshape(len(array), length)
    if array.ndim != 2 or array.shape[1] != length:
        raise InputError(
            f"{name} has the shape {array.shape}, but must have a row of {length} for each sample"
        )
    return array


def encode(path: Path) -> bytes:
    encoded = os.fsencode(path)
    if b"\0" in encoded:
        raise InputError(f"the path {path!r} holds a null character")
    return encoded


def load(
    path: Path, *, lock: bool = False, realtime: bool = False,
    on_event: Callable[[Event], object] | None = None,
) -> Controller:
    """Open a controller that this package or the command saved.

    With lock, it is the file's only writer until it is closed, as `laglq control` is.
    With realtime, it replans in the background.
    """
    handle, flags = c_void_p(), OPEN_LOCK * bool(lock) + OPEN_REALTIME * bool(realtime)
    check(_library.load().laglq_controller_open(byref(handle), encode(path), flags))
    return Controller(handle, on_event)


def unpickle(state: bytes, realtime: bool, events: list[Event]) -> Controller:
    """Undo Controller.__reduce__. Pickles name this function, so it must stay where it is."""
    handle, deserialize = c_void_p(), _library.load().laglq_controller_deserialize
    check(deserialize(byref(handle), state, c_size_t(len(state)), OPEN_REALTIME * realtime))
    controller = Controller(handle, None)
    controller.events.extend(events)
    return controller
