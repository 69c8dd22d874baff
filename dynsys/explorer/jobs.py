"""Work in the background, whose results reach the page only while they are still wanted."""

import logging
from collections.abc import Callable, Generator, Iterable
from functools import partial
from threading import Event, Lock, Thread
from typing import Any

from symbolic.errors import DynsysError

_CLOSING_SECONDS = 5


class Job:
    """One piece of work at a time: starting another abandons the last.

    `soon` runs a function on the page's own thread, where `show` gets each result and `fail` a message.
    """

    def __init__(
        self,
        soon: Callable[[Callable[[], None]], Any],
        show: Callable[[Any], None],
        fail: Callable[[str], None],
    ) -> None:
        self._soon, self._show, self._fail = soon, show, fail
        self._stop, self._turn = Event(), Lock()

    def start(self, work: Callable[[Event], Iterable[Any]]) -> None:
        """`work` yields results, and is given the event that says they are no longer wanted."""
        self.cancel()
        self._stop = Event()
        Thread(target=self._run, args=(work, self._stop), daemon=True).start()

    def cancel(self) -> None:
        self._stop.set()

    def wait(self) -> None:
        """Give cancelled work the time to clear up."""
        if self._turn.acquire(timeout=_CLOSING_SECONDS):
            self._turn.release()

    def _run(self, work: Callable[[Event], Iterable[Any]], stop: Event) -> None:
        def deliver(receive: Callable[[Any], None], value: Any) -> None:
            if not stop.is_set():
                self._soon(partial(_unless, stop, receive, value))

        with self._turn:
            results: Iterable[Any] = ()
            try:
                if not stop.is_set():
                    results = work(stop)
                for result in results:
                    deliver(self._show, result)
                    if stop.is_set():
                        break
            except DynsysError as error:
                deliver(self._fail, str(error))
            except Exception as error:
                logging.getLogger(__name__).exception("A computation of the explorer failed.")
                deliver(self._fail, f"The computation failed ({type(error).__name__}: {error}).")
            finally:
                if isinstance(results, Generator):
                    results.close()


def _unless(stop: Event, receive: Callable[[Any], None], value: Any) -> None:
    if not stop.is_set():
        receive(value)
