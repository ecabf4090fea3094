"""SciPy's solve_discrete_are, for real matrices, on liblaglq.

The library is $LAGLQ_LIBRARY, or else liblaglq.so.1 on the loader's path.
"""

from __future__ import annotations

import ctypes
import os

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["solve_discrete_are"]

_ROW_MAJOR = 101

_library = ctypes.CDLL(os.environ.get("LAGLQ_LIBRARY", "liblaglq.so.1"))
_library.laglq_message.restype = ctypes.c_char_p
_library.laglq_dare.argtypes = (
    [ctypes.c_void_p] + [ctypes.c_int] * 3
    + [ctypes.c_void_p, ctypes.c_int] * 8 + [ctypes.c_void_p]
)


def _matrix(name: str, value: ArrayLike) -> NDArray[np.float64]:
    array = np.atleast_2d(value)
    if np.iscomplexobj(array):
        raise ValueError(f"{name} is complex; laglq takes real matrices")
    if array.ndim != 2:
        raise ValueError(f"{name} has {array.ndim} dimensions, not 2")
    return np.require(array, np.float64, ["C", "A"])


def solve_discrete_are(
    a: ArrayLike,
    b: ArrayLike,
    q: ArrayLike,
    r: ArrayLike,
    e: ArrayLike | None = None,
    s: ArrayLike | None = None,
    balanced: bool = True,
) -> NDArray[np.float64]:
    """Return the stabilizing X of

        A'XA - E'XE - (A'XB + S) (R + B'XB)^-1 (B'XA + S') + Q = 0.

    Bad arguments raise ValueError, and a problem with no such solution raises
    numpy.linalg.LinAlgError. `balanced` is ignored: laglq always balances.
    """
    b = _matrix("b", b)
    n, m = b.shape
    x = np.empty((n, n))
    arrays = []  # keeps the converted copies alive during the call
    arguments: list[int | None] = []
    for name, value, shape in (
        ("a", a, (n, n)), ("b", b, (n, m)), ("q", q, (n, n)), ("r", r, (m, m)),
        ("s", s, (n, m)), ("e", e, (n, n)), ("x", x, (n, n)), ("k", None, ()),
    ):
        if value is None:
            arguments += [None, 0]
            continue
        array = _matrix(name, value)
        if array.shape != shape:
            raise ValueError(
                f"{name} has the shape {array.shape}, but b calls for {shape}"
            )
        arrays.append(array)
        arguments += [array.ctypes.data, array.shape[1]]
    status = _library.laglq_dare(None, _ROW_MAJOR, n, m, *arguments, None)
    if status != 0:
        error = np.linalg.LinAlgError if status > 0 else ValueError
        raise error(_library.laglq_message().decode())
    return x
