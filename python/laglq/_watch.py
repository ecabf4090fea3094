"""Lets Ctrl-C stop a long call into the library, and shows its progress on a terminal.

Python handles signals only in the main thread, and only between two of its own instructions.
So a long call runs in a second thread while the main one waits, and a laglq_monitor tells the
library when that wait has been interrupted.
"""

from __future__ import annotations

import os
import sys
import threading
import time
from ctypes import c_void_p
from typing import Callable, Optional, TextIO

from . import _library

LONG_WORK = 1e6
"""The work, in units of n³ for a dense problem of order n, from which a call is watched. Less
is over within a second even for a hard problem, and more hides the cost of a thread."""
PROGRESS_DELAY = 2.0
"""Seconds for which the terminal stays quiet."""
PROGRESS_INTERVAL = 0.25
"""Seconds between two drawings of the progress line."""
USUAL_WIDTH = 80
"""Columns of a terminal that does not know its size."""

LibraryCall = Callable[[Optional[bytes]], int]
"""Takes a laglq_request, or None for the default one, and returns a status."""


def is_long(work: float) -> bool:
    """Report whether a call of so much work is to be watched."""
    return work >= LONG_WORK and threading.current_thread() is threading.main_thread()


def run(
    title: str, work: float, call: LibraryCall, request: bytes | None = None
) -> tuple[int, str]:
    """Return the status and the message of a call. request is a laglq_request with no monitor."""
    if is_long(work):
        return Watched(call, request).wait(title)
    status = call(request)
    return status, _library.message() if status else ""


def check(title: str, work: float, call: LibraryCall, request: bytes | None = None) -> None:
    """Run a call, and raise its failure."""
    status, text = run(title, work, call, request)
    if status:
        raise _library.exception(status, text)


def with_solver(
    title: str, work: float, how: _library.Settings, call: Callable[[c_void_p | None], int],
    own: bool = False,
) -> None:
    """Run a call that takes a laglq_solver, and raise its failure.

    Unless it needs one of its own, a short call with the default settings gets NULL, for which
    the library keeps a workspace.
    """
    if not own and how == _library.settings("qz") and not is_long(work):
        return _library.check(call(None))
    set_request = _library.load().laglq_set_request
    with _library.solver(how.options) as handle:
        status, text = run(
            title, work, lambda request: set_request(handle, request) or call(handle), how.request
        )
    if status:
        raise _library.exception(status, text + how.advice(status))


class Watched:
    """A call in a thread of its own."""

    def __init__(self, call: LibraryCall, request: bytes | None) -> None:
        self.call, self.request = call, request
        self.progress, self.canceled = b"", False
        self.outcome: tuple[int, str] | BaseException = (0, "")
        self.done = threading.Event()

    def monitor(self, _: int | None, progress: bytes) -> int:
        self.progress = progress
        return self.canceled

    def work(self) -> None:
        try:
            kind = _library.Request
            request = kind.from_buffer_copy(self.request) if self.request else kind()
            request.monitor = _library.Monitor(self.monitor)  # lives as long as request does
            status = self.call(bytes(request))
            self.outcome = status, _library.message()  # which belongs to this thread
        except BaseException as error:
            self.outcome = error
        finally:
            self.done.set()

    def wait(self, title: str) -> tuple[int, str]:
        line, worker = ProgressLine(title), threading.Thread(target=self.work, name="laglq")
        try:
            try:
                worker.start()
            except RuntimeError:  # no thread can be had, as while the interpreter shuts down
                self.work()
            while not self.done.wait(PROGRESS_INTERVAL):
                line.draw(self.progress.decode())
        except BaseException:
            self.canceled = True
            if worker.is_alive():
                self.done.wait()  # a second Ctrl-C leaves the thread to end by itself
            raise
        finally:
            line.erase()
        if isinstance(self.outcome, BaseException):
            raise self.outcome
        return self.outcome


def terminal_width(stream: TextIO | None) -> int:
    """Return the columns of the terminal that stream is, or 0 if it is none."""
    try:
        return os.get_terminal_size(stream.fileno()).columns or USUAL_WIDTH if stream else 0
    except (AttributeError, OSError, ValueError):
        return 0


class ProgressLine:
    """One line of standard error, which is drawn over and over if that is a terminal."""

    def __init__(self, title: str) -> None:
        self.title, self.start, self.drawn = title, time.monotonic(), 0

    def draw(self, progress: str) -> None:
        seconds, width = time.monotonic() - self.start, terminal_width(sys.stderr)
        if width and seconds >= PROGRESS_DELAY:
            text = f"laglq: {self.title}, {int(seconds)}s" + (progress and ": " + progress)
            # A line that reached the last column would wrap, and could not be erased.
            self.drawn = min(max(self.drawn, len(text)), width - 1)
            print("\r" + text.ljust(self.drawn)[:self.drawn], end="", file=sys.stderr, flush=True)

    def erase(self) -> None:
        if self.drawn:
            print("\r" + " " * self.drawn + "\r", end="", file=sys.stderr, flush=True)
