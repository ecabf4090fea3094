"""Loads liblaglq, and mirrors the parts of laglq.h that the package uses."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import os
from ctypes import c_char_p, c_double, c_int, c_size_t, c_void_p
from typing import Any, Iterator, NamedTuple, Sequence

import numpy as np

from ._errors import InputError, SolveError
from ._types import Array

DARE, CARE = 0, 1
LYAPUNOV, CONTINUOUS_LYAPUNOV = 4, 5  # the generalized ones, which read e if there is one
UNIT_CIRCLE, NOT_UNIQUE, UNCERTIFIED, NO_GUARANTEE = 2, 5, 9, 10
ASYMMETRIC, FORKED, INTERNAL = -3, -8, -100
NO_FILE, FILE_ERROR, LOCKED = -10, -11, -12
MAX_ORDER = 8192
ROW_MAJOR, COL_MAJOR = 101, 102
METHODS = ("qz", "fast")
BACKENDS = ("default", "openblas", "go")
STANDARD_ERRORS: dict[int, type[Exception]] = {
    FORKED: RuntimeError, INTERNAL: RuntimeError,
    NO_FILE: FileNotFoundError, FILE_ERROR: OSError, LOCKED: BlockingIOError,
}

BUNDLED = os.path.join(os.path.dirname(os.path.abspath(__file__)), "liblaglq.so")


def fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class Sized(ctypes.Structure):
    """A struct that starts with its own size."""

    _fields_ = fields(c_size_t, "size")

    def __init__(self, **values: Any) -> None:
        super().__init__(ctypes.sizeof(self), **values)


class Options(Sized):
    _fields_ = [
        *fields(c_int, "method backend refine estimate warm_start search"),
        ("tolerance", c_double),
    ]


Monitor = ctypes.CFUNCTYPE(c_int, c_void_p, c_char_p)


class Request(Sized):
    _fields_ = [
        ("tolerance", c_double), ("monitor", Monitor), ("monitor_data", c_void_p),
        *fields(c_int, "marginal reserved"),
    ]


# An input is a c_char_p, which takes the bytes of an array and keeps them alive. For a small
# matrix that copy is quicker than finding the address, and no other thread can change it.
class Batch(Sized):
    _fields_ = [
        ("count", c_size_t),
        *fields(c_int, "equation layout n m"),
        *fields(c_char_p, "a b q r s e start"),
        *fields(c_size_t, "a_step b_step q_step r_step s_step e_step start_step"),
        *fields(c_void_p, "x k info status poles"),
        ("request", c_char_p),
    ]


class Gradient(Sized):
    _fields_ = fields(c_char_p, "x k") + fields(c_void_p, "a b q r s e")


INFO = np.dtype(
    fields(np.uintp, "size")
    + fields(np.float64, "residual condition error_bound")
    + fields(np.intc, "method backend refinements marginal"),
    align=True,
)

_Empty = ctypes.c_char * 0


def address(array: Array) -> int:
    """Return where a writable, contiguous array starts, sooner than array.ctypes does."""
    return ctypes.addressof(_Empty.from_buffer(array.data))


def pointer(array: Array) -> c_void_p:
    """Return an output, as the argument of a function."""
    return c_void_p(address(array))


def by_rows(*inputs: Array | None, outputs: Sequence[Array] = ()) -> list[Any]:
    """Return the pointer and the leading dimension of each matrix."""
    pairs: list[tuple[Any, int]] = [
        (None, 0) if m is None else (m.tobytes(), m.shape[1]) for m in inputs
    ]
    pairs += [(pointer(m), m.shape[1]) for m in outputs]
    return [argument for pair in pairs for argument in pair]


@functools.lru_cache(maxsize=None)
def load() -> ctypes.CDLL:
    """Return the library. It is loaded on first use, so that a fork is harmless until then."""
    path = os.environ.get("LAGLQ_LIBRARY")
    if not path:
        path = BUNDLED if os.path.exists(BUNDLED) else "liblaglq.so.1"
    try:
        library = ctypes.CDLL(path)
    except OSError as error:
        raise OSError(
            f"{error}. Install laglq with pip, or set LAGLQ_LIBRARY to the library "
            "that `make install` built"
        ) from None
    if not hasattr(library, "laglq_set_request"):
        raise OSError(
            f"{path} is from an older release of laglq: run `make install` again, "
            "or install with pip and unset LAGLQ_LIBRARY"
        )
    library.laglq_message.restype = library.laglq_version.restype = c_char_p
    return library


def message() -> str:
    """Return why this thread's last call failed."""
    return str(load().laglq_message().decode())


def exception(status: int, text: str) -> Exception:
    if status in STANDARD_ERRORS:
        return STANDARD_ERRORS[status](text)
    error = SolveError(text) if status > 0 else InputError(text)
    error.status = status
    return error


def check(status: int) -> None:
    if status:
        raise exception(status, message())


def choose(name: str, value: str, known: tuple[str, ...]) -> int:
    """Return the C code of an option's value."""
    if not isinstance(value, str) or value.lower() not in known:
        raise InputError(f"{name} is {value!r}, but must be one of {', '.join(known)}")
    return known.index(value.lower())


class Settings(NamedTuple):
    """How to solve."""

    options: bytes  # a laglq_options
    request: bytes | None  # a laglq_request, or None for the default one
    estimate: bool
    tolerance: float
    marginal: bool | None  # None where the caller has no such keyword

    def advice(self, status: int) -> str:
        """Return what to add to the message of a failure."""
        helps = status == UNIT_CIRCLE and self.marginal is False
        return ". To allow a mode that costs nothing, pass marginal=True" * helps

    def estimating(self) -> Settings:
        """Return these settings with an estimate."""
        options = Options.from_buffer_copy(self.options)
        options.estimate = True
        return self._replace(options=bytes(options), estimate=True)


def settings(
    method: str, refine: bool = False, estimate: bool = False, tolerance: float | None = 0,
    marginal: bool | None = None,
) -> Settings:
    try:
        return remembered_settings(method, refine, estimate, float(tolerance or 0), marginal)
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"method must be a name, and tolerance a number: {error}") from None


@functools.lru_cache(maxsize=64)
def remembered_settings(
    method: str, refine: bool, estimate: bool, tolerance: float, marginal: bool | None
) -> Settings:
    code = choose("method", method, METHODS)
    options = Options(method=code, refine=bool(refine), estimate=bool(estimate))
    asked = Request(tolerance=tolerance, marginal=bool(marginal))
    request = bytes(asked) if tolerance or marginal else None
    offered = None if marginal is None else bool(marginal)
    return Settings(bytes(options), request, bool(estimate), tolerance, offered)


@contextlib.contextmanager
def solver(how: bytes) -> Iterator[c_void_p]:
    """Lend a laglq_solver with the given options."""
    handle = c_void_p()
    check(load().laglq_create(ctypes.byref(handle), how))
    try:
        yield handle
    finally:
        load().laglq_destroy(handle)
