"""A time budget for one symbolic step.

A watchdog thread raises an exception inside the working thread. Unlike a signal, that works on Windows and
off the main thread; unlike a child process, it needs no `__main__` guard and no second import of SymPy. It
cannot break into one long call to compiled code, so `symbolic.algebra` refuses operands that are too large,
and a library that can be told to stop says how with `stoppable`.

The exception can land anywhere, even where it is swallowed: in a finalizer, a garbage collector's callback or
a library's bare `except`. So it is raised again until the work ends, and whatever interrupted work returns is
thrown away.
"""

import _thread
import ctypes
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Real
from types import FrameType
from typing import Any, TypeVar

import mpmath

from symbolic.errors import ComputationError, InputError

_R = TypeVar("_R")

_WALL_CLOCK_ALLOWANCE = 20.0
"""A budget counts processor time, so that a busy machine gets the same results. It also ends when the clock
on the wall has run for this many budgets."""
_POLL_SECONDS = 0.05
_STOPPERS: dict[int, Callable[[], None]] = {}
"""For each thread that is inside compiled code, what makes that code return."""


class OutOfBudget(ComputationError):
    """A symbolic step needed more time, or larger expressions, than it was allowed."""


class TooLarge(OutOfBudget):
    """The operands are too large for a step that no budget could interrupt."""

    def __init__(self, message: str = "the expressions grew too large") -> None:
        super().__init__(message)


def checked_budget(budget: object) -> float:
    """The seconds that a user asked for."""
    if not isinstance(budget, Real) or not 0 < float(budget) < math.inf:
        raise InputError(f"budget: {budget!r} is not a positive number of seconds. Try 10.")
    return float(budget)


def within(seconds: float, work: Callable[[], _R]) -> _R:
    """The result of `work()`, or OutOfBudget if it has not returned in time. Budgets may be nested."""
    if seconds <= 0:
        raise OutOfBudget("no time was left for it")
    watchdog = _Watchdog(seconds)
    precision = mpmath.mp.prec
    try:
        try:
            result = watchdog.watch(work)
        finally:
            watchdog.dismiss()
        if not watchdog.has_interrupted:
            return result
    except (watchdog.interruption, Exception):
        watchdog.dismiss()
        if not watchdog.has_interrupted:
            raise
    mpmath.mp.prec = precision
    raise OutOfBudget(f"it did not finish in {seconds:.3g} s")


@contextmanager
def stoppable(stop: Callable[[], None]) -> Iterator[None]:
    """If a budget ends during the block, `stop` is called from another thread and no exception breaks in."""
    stopped = threading.Event()

    def stopper() -> None:
        stopped.set()
        stop()

    try:
        _STOPPERS[threading.get_ident()] = stopper
        yield
    finally:
        _STOPPERS.pop(threading.get_ident(), None)
    if stopped.is_set():
        raise OutOfBudget("it did not finish in time")


class Stopwatch:
    """The time spent since it was made, counted as budgets count it."""

    def __init__(self) -> None:
        self._wall, self._processor = time.monotonic(), time.process_time()

    def seconds(self) -> float:
        wall = time.monotonic() - self._wall
        # Processor time runs ahead of the wall when other threads of this process are busy too.
        return max(min(time.process_time() - self._processor, wall), wall / _WALL_CLOCK_ALLOWANCE)


class _Interruption(BaseException):
    """Not an Exception, so that `except Exception` does not swallow it."""


class _InterruptionFilter:
    """A `sys.unraisablehook` that passes on everything but an interruption that landed in a finalizer."""

    def __init__(self, hook: Callable[[Any], object]) -> None:
        self._hook = hook

    def __call__(self, unraisable: Any) -> None:
        if not issubclass(unraisable.exc_type, _Interruption):
            self._hook(unraisable)


class _Watchdog:
    def __init__(self, seconds: float) -> None:
        # A class of its own tells nested budgets apart.
        self.interruption: type[BaseException] = type("Interruption", (_Interruption,), {})
        self.has_interrupted = False
        self._seconds = seconds
        self._stopwatch = Stopwatch()
        self._worker = threading.get_ident()
        self._dismissed = False
        self._lock = threading.RLock()
        self._frame: FrameType | None = None

    def watch(self, work: Callable[[], _R]) -> _R:
        self._frame = sys._getframe()
        # Not Thread.start(), which waits for ever if an outer budget's interruption lands in the new thread.
        _thread.start_new_thread(self._patrol, ())
        return work()

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
            self._frame = None

    def _patrol(self) -> None:
        while not self._dismissed:
            time.sleep(_POLL_SECONDS)
            if self._stopwatch.seconds() >= self._seconds:
                with self._lock:
                    if not self._dismissed and self._can_interrupt():
                        self._interrupt()

    def _interrupt(self) -> None:
        self.has_interrupted = True
        if stop := _STOPPERS.get(self._worker):
            stop()
            return
        if not isinstance(sys.unraisablehook, _InterruptionFilter):
            sys.unraisablehook = _InterruptionFilter(sys.unraisablehook)
        worker, exception = ctypes.c_ulong(self._worker), ctypes.py_object(self.interruption)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, exception)

    def _can_interrupt(self) -> bool:
        """Whether the worker is inside the work, and not in an import that would be left half done."""
        frame = sys._current_frames().get(self._worker)
        while frame is not None and frame is not self._frame:
            if frame.f_code.co_filename.startswith("<frozen importlib"):
                return False
            frame = frame.f_back
        self._dismissed = frame is None
        return frame is not None
