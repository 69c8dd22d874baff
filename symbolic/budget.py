"""A time budget for one symbolic step.

A watchdog thread raises an exception inside the working thread. Unlike a signal, that works on Windows and
off the main thread; unlike a child process, it needs no `__main__` guard and no second import of SymPy. It
cannot break into one long call to compiled code, so `symbolic.algebra` refuses operands that are too large.
"""

import ctypes
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

import mpmath

from symbolic.errors import ComputationError

_R = TypeVar("_R")

PATIENCE = 3.0
"""A budget counts processor time, so that a busy machine gets the same results. It also ends when the clock
on the wall has run for this many budgets."""
_POLL_SECONDS = 0.05


class OutOfBudget(ComputationError):
    """A symbolic step needed more time, or larger expressions, than it was allowed."""


def within(seconds: float, work: Callable[[], _R]) -> _R:
    """The result of `work()`, or OutOfBudget if it has not returned in time. Budgets may be nested."""
    if seconds <= 0:
        raise OutOfBudget("no time was left for it")
    watchdog = _Watchdog(seconds)
    precision = mpmath.mp.prec
    try:
        try:
            return watchdog.watch(work)
        finally:
            watchdog.dismiss()
    except watchdog.interruption:
        watchdog.dismiss()
        mpmath.mp.prec = precision
        raise OutOfBudget(f"it did not finish in {seconds:.3g} s") from None


class Stopwatch:
    """The time spent since it was made, counted as budgets count it."""

    def __init__(self) -> None:
        self._wall, self._processor = time.monotonic(), time.process_time()

    def seconds(self) -> float:
        wall = time.monotonic() - self._wall
        # Processor time runs ahead of the wall when other threads of this process are busy too.
        return max(min(time.process_time() - self._processor, wall), wall / PATIENCE)


class _Watchdog:
    def __init__(self, seconds: float) -> None:
        # A class of its own tells nested budgets apart, and `except Exception` does not swallow it.
        self.interruption: type[BaseException] = type("Interruption", (BaseException,), {})
        self._seconds = seconds
        self._stopwatch = Stopwatch()
        self._worker = threading.get_ident()
        self._dismissed = False
        self._lock = threading.RLock()
        self._frame: FrameType | None = None

    def watch(self, work: Callable[[], _R]) -> _R:
        self._frame = sys._getframe()
        threading.Thread(target=self._patrol, name="dynsys-budget", daemon=True).start()
        return work()

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
            self._frame = None

    def _patrol(self) -> None:
        """Interrupt again and again once the time is up, in case the work catches everything."""
        while not self._dismissed:
            time.sleep(_POLL_SECONDS)
            if self._stopwatch.seconds() >= self._seconds:
                with self._lock:
                    if not self._dismissed and self._can_interrupt():
                        ctypes.pythonapi.PyThreadState_SetAsyncExc(
                            ctypes.c_ulong(self._worker), ctypes.py_object(self.interruption)
                        )

    def _can_interrupt(self) -> bool:
        """Whether the worker is inside the work, and not in an import that would be left half done."""
        frame = sys._current_frames().get(self._worker)
        while frame is not None and frame is not self._frame:
            if frame.f_code.co_filename.startswith("<frozen importlib"):
                return False
            frame = frame.f_back
        self._dismissed = frame is None
        return frame is not None
