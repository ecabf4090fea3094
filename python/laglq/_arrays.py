"""Turns the caller's arguments into arrays of known types and shapes."""

from __future__ import annotations

from typing import Mapping

import numpy as np
from numpy.ma import MaskedArray  # not on first use: a fork during an import leaves it locked
from numpy.typing import ArrayLike

from ._errors import InputError
from ._library import MAX_ORDER
from ._types import Array, Shape

REAL, COMPLEX = np.dtype(np.float64), np.dtype(np.complex128)


def numbers(name: str, value: ArrayLike | None) -> Array:
    """Return value as float64 or complex128."""
    if value is None:
        raise InputError(f"{name} is missing")
    if hasattr(value, "toarray"):
        raise InputError(f"{name} is sparse: pass {name}.toarray()")
    if isinstance(value, MaskedArray) and np.any(value.mask):
        raise InputError(f"{name} has masked entries")
    try:
        array = np.asarray(value)
        return array.astype(COMPLEX if array.dtype.kind == "c" else REAL, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from None


def reals(name: str, value: ArrayLike | None) -> Array:
    array = numbers(name, value)
    if array.dtype.kind == "c":
        raise InputError(f"{name} is complex, but must be real here")
    return array


def matrices(given: Mapping[str, ArrayLike | None]) -> dict[str, Array]:
    """Return each argument as a matrix, or as a stack of them."""
    return {
        name: value if type(value) is np.ndarray and value.dtype is REAL and value.ndim > 1
        else np.atleast_2d(numbers(name, value))
        for name, value in given.items()
    }


def matrix(name: str, value: ArrayLike | None, shape: Shape | None = None) -> Array:
    """Return one real matrix, of the given shape if there is one."""
    array = np.atleast_2d(reals(name, value))
    if array.ndim != 2:
        raise InputError(f"{name} has {array.ndim} dimensions, not 2")
    check_size(name, array.shape)
    if shape is not None and array.shape != shape:
        raise InputError(f"{name} has the shape {array.shape}, but must have {shape}")
    return array


def scalar(name: str, value: ArrayLike) -> float:
    return float(matrix(name, value, (1, 1))[0, 0])


def vector(name: str, value: ArrayLike, length: int, repeat: bool = False) -> Array:
    """Return a real vector from a row or a column. With repeat, one value stands for all."""
    array = reals(name, value)
    if repeat and array.size == 1:
        return np.full(length, array.item())
    if array.size != length or array.ndim > 1 and max(array.shape) != length:
        raise InputError(f"{name} has the shape {array.shape}, but must have {length} entries")
    return array.ravel()


def check_size(name: str, shape: Shape, limit: int = MAX_ORDER) -> None:
    if min(shape[-2:]) < 1:
        raise InputError(f"{name} is empty: it has the shape {shape}")
    if max(shape[-2:]) > limit:
        raise InputError(f"{name} is too large: it has the shape {shape}, and the limit is {limit}")


def adjoint(m: Array) -> Array:
    """Return the conjugate transpose of each matrix."""
    return m.conj().swapaxes(-1, -2)


def hermitian(m: Array) -> Array:
    """Return the Hermitian part of each matrix."""
    with np.errstate(invalid="ignore"):
        return np.asarray(m / 2 + adjoint(m) / 2)


def embed(m: Array) -> Array:
    """Return [[Re, -Im], [Im, Re]], whose sums, products and transposes mirror those of m."""
    return np.block([[m.real, -m.imag], [m.imag, m.real]])


def extract(m: Array) -> Array:
    """Undo embed, averaging the two copies of each part."""
    rows, cols = m.shape[-2] // 2, m.shape[-1] // 2
    top, bottom = m[..., :rows, :] / 2, m[..., rows:, :] / 2
    return np.asarray(
        top[..., :cols] + bottom[..., cols:] + 1j * (bottom[..., :cols] - top[..., cols:])
    )
