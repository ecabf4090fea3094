"""The learning controller."""

from __future__ import annotations

import collections
import os
import warnings
import weakref
from ctypes import byref, c_char, c_int, c_size_t, c_void_p
from typing import Any, Callable, NamedTuple, NoReturn, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _library
from ._arrays import vector
from ._errors import InputError, LearnerWarning
from ._library import check, fields, pointer
from ._types import Array

Path = Union[str, bytes, "os.PathLike[Any]"]


class Event(NamedTuple):
    """Something that the controller did other than follow its plan."""

    kind: str
    """As `laglq control` names it, such as "input-clipped"."""
    step: int
    sensor: int | None
    """The state that it is about."""
    text: str


class Status(NamedTuple):
    """The counts since the controller was made, across saves and loads."""

    steps: int
    episodes: int
    failed_plans: int
    excursions: int
    clipped: int
    gaps: int
    changes: int
    outliers: int
    stuck: int
    outside: bool
    """Whether a state has passed its bound, and not yet recovered."""


class EventStruct(_library.Sized):
    _fields_ = [
        ("step", c_size_t), ("sensor", c_int), ("name", c_char * 28), ("text", c_char * 512),
    ]


class ControllerInfo(_library.Sized):
    _fields_ = [
        *fields(c_size_t, "steps episodes failed_plans excursions clipped gaps"),
        *fields(c_size_t, "changes outliers stuck"),
        *fields(c_int, "n d lags order outside reserved"),
    ]


class Controller:
    """Controls a plant while learning it. Fit.controller and load make one.

    events holds the last 1000 events. on_event, if set, is called with each new one.
    """

    def __init__(self, handle: c_void_p, on_event: Callable[[Event], object] | None) -> None:
        self._library, self._handle = _library.load(), handle
        self._destroy = weakref.finalize(self, self._library.laglq_controller_destroy, handle)
        self.events: collections.deque[Event] = collections.deque(maxlen=1000)
        self.on_event = on_event
        info = self._info()
        self._n: int = info.n
        self._d: int = info.d
        self._order: int = info.order
        self.lags: int = info.lags
        self._report(caller=4)

    def step(self, x: ArrayLike, applied: ArrayLike | None = None, *, gap: bool = False) -> Array:
        """Learn from the transition since the last step, and return the input for the state x.

        applied is the last input, if that was not the one suggested. gap says that samples were
        lost. A sample that cannot be used raises a ValueError, and teaches nothing.
        """
        u, step = np.empty(self._d), self._library.laglq_controller_step
        try:
            state = vector("x", x, self._n).tobytes()
            last = None if applied is None else vector("applied", applied, self._d).tobytes()
        except InputError:
            step(self._handle, pointer(u), None, None, bool(gap))  # tells it of the lost sample
            raise
        check(step(self._handle, pointer(u), state, last, bool(gap)))
        self._report()
        return u

    def set_target(self, set_point: ArrayLike) -> None:
        """Move the set point, with effect on the next input."""
        target = vector("set_point", set_point, self._n, repeat=True)
        check(self._library.laglq_controller_set_target(self._handle, target.tobytes()))
        self._report()

    def save(self, path: Path) -> None:
        """Replace a state file of the command atomically, unless another writer has it."""
        check(self._library.laglq_controller_save(self._handle, encode(path)))

    def close(self) -> None:
        """Free the controller and its lock, without saving."""
        self._destroy()

    def __enter__(self) -> Controller:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Controller cannot be pickled or copied: use save and laglq.load")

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
            self.events.append(event)
            if self.on_event:
                self.on_event(event)


def encode(path: Path) -> bytes:
    encoded = os.fsencode(path)
    if b"\0" in encoded:
        raise InputError(f"the path {path!r} holds a null character")
    return encoded


def load(
    path: Path, *, lock: bool = False, on_event: Callable[[Event], object] | None = None
) -> Controller:
    """Open a controller that this package or the command saved.

    With lock, it is the file's only writer until it is closed, as `laglq control` is.
    """
    handle = c_void_p()
    check(_library.load().laglq_controller_load(byref(handle), encode(path), bool(lock)))
    return Controller(handle, on_event)
