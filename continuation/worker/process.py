"""The caller's side: run functions in a fresh interpreter, and leave no process behind.

The worker is started as a module, not by multiprocessing, which would run a script without a `__main__` guard
a second time. Pickles go down its stdin and come up its stdout. It exits when its stdin closes, so it does
not outlive even a caller that is killed.
"""

import math
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from symbolic.codegen.notice import say_once
from symbolic.errors import ComputationError

_TICK = 0.2
_ASIDES = ("progress", "notice")
"""The kinds of message that do not end a job."""
Message = tuple[str, Any]


class WorkerError(ComputationError):
    """The worker itself gave out, as opposed to a job that raised one of our errors."""


class Worker:
    """One process, which does one job at a time until it is closed."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[bytes | None] = SimpleQueue()
        self._messages: SimpleQueue[Message] = SimpleQueue()
        try:
            self._log = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the process
            self._process = _started(self._log)
        except OSError as error:
            raise WorkerError(f"worker could not be started: {error}") from None
        self._talker = threading.Thread(target=self._talk, daemon=True)
        self._talker.start()

    def call(self, function: str, *arguments: Any, patience: float = math.inf) -> Any:
        """The result of the function named "module:name". Errors of dynsys pass through as they are.

        After `patience` seconds without a sign of progress, the worker counts as hung.
        """
        self._jobs.put(pickle.dumps((function, arguments)))
        kind, content = self._outcome(patience)
        if kind == "gone":
            raise WorkerError(f"worker crashed ({self._cause()})")
        if kind == "failure":
            failure = WorkerError(f"worker failed with {content[0]}")
            failure.add_note(content[1])
            raise failure
        if kind == "error":
            raise content
        return content

    def kill(self) -> None:
        """From any thread. A call under way then fails."""
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        self._jobs.put(None)
        self._talker.join()
        for file in filter(None, (self._process.stdin, self._process.stdout, self._log)):
            with suppress(OSError):
                file.close()

    def _talk(self) -> None:
        """In a thread, since both writing to a hung worker and reading from it would block for ever."""
        down, up = self._process.stdin, self._process.stdout
        assert down and up
        try:
            with suppress(EOFError, OSError, pickle.UnpicklingError):
                while job := self._jobs.get():
                    pickle.dump(job, down)
                    down.flush()
                    kind = "progress"
                    while kind in _ASIDES:
                        kind, content = pickle.load(up)
                        self._messages.put((kind, content))
        finally:
            self._messages.put(("gone", None))

    def _outcome(self, patience: float) -> Message:
        # Short waits let Ctrl-C through on Windows, and do not count the time for which a laptop sleeps.
        silence = 0.0
        while silence < patience:
            try:
                kind, content = self._messages.get(timeout=_TICK)
            except Empty:
                silence += _TICK
                continue
            silence = 0.0
            if kind == "notice" and content.strip():
                say_once(content.rstrip())
            if kind not in _ASIDES:
                return kind, content
        raise WorkerError(f"worker made no progress for {patience:g} seconds and was stopped")

    def _cause(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        self.kill()
        status = self._process.returncode
        cause = f"exit status {status}" if status >= 0 else f"signal {-status}: {signal.strsignal(-status)}"
        self._log.seek(0)
        last_lines = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
        return "; ".join([cause, *last_lines])


def _started(log: IO[bytes]) -> subprocess.Popen[bytes]:
    paths = os.pathsep.join(os.path.abspath(path) for path in sys.path)
    # The matrices are small: BLAS threads would only compete with each other.
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": paths}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "continuation.worker.main"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        env=environment,
    )
