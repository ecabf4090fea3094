"""Passes a stack of equations to the library in one call. One equation is a stack of one."""

from __future__ import annotations

import functools
import math
from ctypes import byref
from typing import Callable, NamedTuple

import numpy as np

from . import _library, _watch
from ._arrays import COMPLEX, check_size, embed, extract
from ._errors import Candidate, Error, InputError, SolveError
from ._library import Batch, Settings, address
from ._types import Array, Shape

# The rows and columns of each matrix, for n states and m inputs.
SIDES = dict(
    a="nn", b="nm", q="nn", r="mm", s="nm", e="nn", start="nn",
    x="nn", k="mn", x_bar="nn", k_bar="mn",
)

# A small problem costs about as much as the cubic part of one that has this many more states.
OVERHEAD_STATES = 8

EMBEDDED = " (complex data are solved as [[Re, -Im], [Im, Re]], to which this refers)"


class Layout(NamedTuple):
    """All that follows from the shapes of a call."""

    leading: Shape
    n: int
    m: int
    spread: tuple[str, ...]  # the matrices that neither all problems share nor each has its own
    struct: bytes  # a laglq_batch with no pointers
    work: float  # as _watch counts it

    def empty(self, name: str) -> Array:
        return np.empty(self.leading + tuple(getattr(self, side) for side in SIDES[name]))


def order(shapes: dict[str, Shape], limit: int) -> tuple[int, int]:
    """Return n and m, having checked the last two dimensions of each matrix."""
    for name, shape in shapes.items():
        check_size(name, shape, limit)
    source = "b" if "b" in shapes else "a"
    sizes = dict(zip("nm", shapes[source][-2:]))
    for name, shape in shapes.items():
        wanted = tuple(sizes[side] for side in SIDES[name])
        if shape[-2:] != wanted:
            rule = "must be square" if name == source else f"{source} calls for {wanted}"
            raise InputError(f"{name} has the shape {shape}, but {rule}")
    return sizes["n"], sizes["m"]


@functools.lru_cache(maxsize=256)
def lay_out(equation: int, names: tuple[str, ...], embedded: bool, *sizes: Shape) -> Layout:
    shapes, factor = dict(zip(names, sizes)), 1 + embedded
    n, m = (factor * size for size in order(shapes, _library.MAX_ORDER // factor))
    try:
        leading = np.broadcast_shapes(*(shape[:-2] for shape in sizes))
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"the leading dimensions do not broadcast: {listed}") from None
    count = math.prod(leading)
    counts = {name: math.prod(shape[:-2]) for name, shape in shapes.items()}
    steps = {
        name + "_step": factor**2 * math.prod(shapes[name][-2:])
        for name in names if counts[name] != 1
    }
    struct = Batch(count=count, equation=equation, layout=_library.ROW_MAJOR, n=n, m=m, **steps)
    spread = tuple(name for name in names if counts[name] not in (1, count))
    return Layout(leading, n, m, spread, bytes(struct), count * (max(n, m) + OVERHEAD_STATES) ** 3)


class Call:
    """One call on a laglq_batch, and what came of it."""

    status = 0  # of the first problem that failed
    text = ""
    statuses: Array | None = None
    x: Array
    k: Array | None = None
    poles: Array | None = None
    info: Array | None = None

    def __init__(self, equation: int, arrays: dict[str, Array], how: Settings) -> None:
        self.equation, self.how = equation, how
        self.embedded = embedded = COMPLEX in [array.dtype for array in arrays.values()]
        shapes = [array.shape for array in arrays.values()]
        self.layout = layout = lay_out(equation, tuple(arrays), embedded, *shapes)
        self.arrays = {k: embed(v) for k, v in arrays.items()} if embedded else arrays
        if layout.spread:
            self.arrays = self.arrays | {name: self.each(name) for name in layout.spread}
        self.struct = Batch.from_buffer_copy(layout.struct)
        if layout.leading:
            self.statuses = np.zeros(layout.leading, np.intc)
            self.struct.status = address(self.statuses)

    def each(self, name: str) -> Array:
        """Return the stack of every problem's own matrix."""
        array = self.arrays[name]
        return np.broadcast_to(array, self.layout.leading + array.shape[-2:])

    def watch(self, function: Callable[[], int]) -> None:
        """Make the call, which reads self.struct, in such a way that Ctrl-C can stop it."""
        def with_request(request: bytes | None) -> int:
            self.struct.request = request
            return function()

        status, text = _watch.run("solving", self.layout.work, with_request, self.how.request)
        if status:
            self.finish(status, text)

    def finish(self, status: int, text: str) -> None:
        """Keep the failure of a problem, and raise that of the call as a whole."""
        self.status, self.text = status, text
        if self.statuses is None:
            self.statuses = np.array(status if text.startswith("problem ") else 0)
        if status in (_library.FORKED, _library.INTERNAL) or not self.statuses.any():
            raise _library.exception(status, self.text)

    def restore(self, output: Array) -> Array:
        """Return an output as complex numbers if the data were, with NaN where there is none."""
        if self.statuses is not None and self.status:
            output[(self.statuses != 0) & (self.statuses != _library.UNCERTIFIED)] = np.nan
        return extract(output) if self.embedded else output

    def failed(self, status: int | None = None) -> Array:
        """Return which problems failed, or failed with the given status."""
        statuses = np.array(0) if self.statuses is None else self.statuses
        return np.asarray(statuses != 0 if status is None else statuses == status)

    def check(self) -> Call:
        """Raise the first problem's failure, if there is one."""
        if self.status:
            raise self.exception()
        return self

    def exception(self) -> Exception:
        failed = self.failed()
        index = tuple(int(i) for i in np.argwhere(failed)[0])
        text = self.text.partition(": ")[2] + EMBEDDED * self.embedded
        text += self.how.advice(self.status)
        if index:
            where = index[0] if len(index) == 1 else index
            text = f"problem {where}: {text}; {failed.sum()} of {failed.size} failed"
        error = _library.exception(self.status, text)
        if isinstance(error, Error) and index:
            error.index, error.failed = index, failed
            if hasattr(self, "x"):
                error.x = np.where(failed[..., None, None], np.nan, self.x)
        if isinstance(error, SolveError) and self.status == _library.UNCERTIFIED:
            error.candidate = self.candidate(index)
        return error

    def candidate(self, index: tuple[int, ...]) -> Candidate:
        """Return a problem's uncertified answer. It is solved again if the gain was not kept."""
        gain, info = self.k, self.info
        if info is not None and (gain is not None or "b" not in self.arrays):
            bound = info["error_bound"][index]
            return Candidate(self.x[index], None if gain is None else gain[index], float(bound))
        problem = {name: self.each(name)[index] for name in self.arrays}
        alone = solve(self.equation, problem, self.how, gain="b" in problem, info=True)
        assert alone.info is not None
        gain = extract(alone.k) if self.embedded and alone.k is not None else alone.k
        return Candidate(self.x[index], gain, float(alone.info["error_bound"]))


def solve(
    equation: int, arrays: dict[str, Array], how: Settings,
    gain: bool = False, poles: bool = False, info: bool = False,
) -> Call:
    """Find each X, and what else is asked. A problem's failure is not raised.

    An estimate brings the info. Complex data get no poles.
    """
    call = Call(equation, arrays, how)
    struct, layout = call.struct, call.layout
    for name, array in call.arrays.items():
        setattr(struct, name, array.tobytes())
    call.x = np.empty(layout.leading + (layout.n, layout.n))
    struct.x = address(call.x)
    if gain:
        call.k = layout.empty("k")
        struct.k = address(call.k)
    if poles and not call.embedded:
        call.poles = np.empty(layout.leading + (layout.n,), COMPLEX)
        struct.poles = address(call.poles)
    if info or how.estimate:
        call.info = np.zeros(layout.leading, _library.INFO)
        call.info["size"] = _library.INFO.itemsize
        struct.info = call.info.ctypes.data
    function = _library.load().laglq_solve_batch
    if how.request or _watch.is_long(layout.work):
        call.watch(lambda: int(function(how.options, byref(struct))))
    elif status := function(how.options, byref(struct)):
        call.finish(status, _library.message())
    if call.status or call.embedded:
        call.x = call.restore(call.x)
        call.k = None if call.k is None else call.restore(call.k)
    return call
