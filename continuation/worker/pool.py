"""Workers that stay for a while, since starting one takes as long as a small diagram."""

import atexit
import os
import threading
from concurrent.futures import Future
from contextlib import closing, suppress
from functools import cache
from queue import Empty, SimpleQueue
from typing import Any

from continuation.worker.process import Worker
from symbolic.errors import DynsysError

_IDLE_SECONDS = 60


class Pool:
    """Its workers all run one function. It promises nothing: a job may fail, or never be started."""

    def __init__(self, function: str, size: int) -> None:
        self._function, self._size, self._owner = function, size, os.getpid()
        self._jobs: SimpleQueue[tuple[Future[Any], tuple[Any, ...]]] = SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._started: set[Worker] = set()
        self._ready: set[Worker] = set()
        atexit.register(self.kill)

    @property
    def is_ready(self) -> bool:
        return bool(self._ready)

    def fill(self) -> None:
        """Start the workers that are missing, without waiting for them."""
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        while len(self._threads) < self._size:
            self._threads.append(threading.Thread(target=self._serve, daemon=True))
            self._threads[-1].start()

    def submit(self, *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._jobs.put((future, arguments))
        return future

    def kill(self) -> None:
        self._ready.clear()
        for worker in list(self._started) if os.getpid() == self._owner else ():
            worker.kill()

    def _serve(self) -> None:
        with suppress(DynsysError, Empty), closing(Worker()) as worker:
            self._started.add(worker)
            try:
                worker.call("pkgutil:resolve_name", self._function)
                self._ready.add(worker)
                while True:
                    self._run(worker, *self._jobs.get(timeout=_IDLE_SECONDS))
            finally:
                self._ready.discard(worker)
                self._started.discard(worker)

    def _run(self, worker: Worker, future: Future[Any], arguments: tuple[Any, ...]) -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(worker.call(self._function, *arguments))
            except BaseException as error:
                future.set_exception(error)
                raise


@cache
def shared_pool(function: str, size: int) -> Pool:
    return Pool(function, size)


if hasattr(os, "register_at_fork"):
    # A forked process has none of the pools' threads, and the workers are its parent's.
    os.register_at_fork(after_in_child=shared_pool.cache_clear)
