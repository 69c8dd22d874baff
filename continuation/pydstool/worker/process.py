"""The caller's side: run one function in a fresh interpreter, and leave no process behind.

The worker is started as a module, not by multiprocessing, which would run a script without a `__main__` guard
a second time. Pickles go down its stdin and come up its stdout. It exits when its stdin closes, so it does
not outlive even a caller that is killed.
"""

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

from symbolic.errors import ComputationError

PATIENCE = 180.0
"""Seconds without a sign of progress after which the worker counts as hung."""
_TICK = 0.2
_REMEDY = "Try narrower ranges, or the native engine."
Message = tuple[str, Any]


def call(function: str, *arguments: Any, patience: float = PATIENCE) -> Any:
    """The result of the function named "module:name". Errors of dynsys pass through as they are."""
    job = pickle.dumps((function, arguments))
    messages: SimpleQueue[Message] = SimpleQueue()
    with tempfile.TemporaryFile() as log:
        worker = _started(log)
        talker = threading.Thread(target=_talk, args=(worker, job, messages), daemon=True)
        try:
            talker.start()
            kind, content = _outcome(messages, patience)
            if kind == "gone":
                with suppress(subprocess.TimeoutExpired):
                    worker.wait(5)
        finally:
            _stop(worker, talker)
        if kind == "gone":
            raise ComputationError(f"The PyDSTool worker crashed ({_cause(worker, log)}). {_REMEDY}")
    if kind == "error":
        raise content
    return content


def _started(log: IO[bytes]) -> subprocess.Popen[bytes]:
    paths = os.pathsep.join(os.path.abspath(path) for path in sys.path)
    # The matrices are small: BLAS threads would only compete with each other.
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": paths}
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "continuation.pydstool.worker.main"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=environment,
        )
    except OSError as error:
        raise ComputationError(f"The PyDSTool worker could not be started: {error}.") from None


def _talk(worker: subprocess.Popen[bytes], job: bytes, messages: SimpleQueue[Message]) -> None:
    """In a thread, since both writing to a hung worker and reading from it would block for ever."""
    assert worker.stdin and worker.stdout
    try:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            pickle.dump(job, worker.stdin)
            worker.stdin.flush()
            while True:
                messages.put(pickle.load(worker.stdout))
    finally:
        messages.put(("gone", None))


def _outcome(messages: SimpleQueue[Message], patience: float) -> Message:
    # Short waits let Ctrl-C through on Windows, and do not count the time for which a laptop sleeps.
    silence = 0.0
    while silence < patience:
        try:
            kind, content = messages.get(timeout=_TICK)
        except Empty:
            silence += _TICK
            continue
        silence = 0.0
        if kind == "notice":
            print(content, end="", file=sys.stderr, flush=True)
        elif kind != "progress":
            return kind, content
    raise ComputationError(
        f"The PyDSTool worker made no progress for {patience:g} seconds and was stopped. {_REMEDY}"
    )


def _stop(worker: subprocess.Popen[bytes], talker: threading.Thread) -> None:
    worker.kill()
    worker.wait()
    if talker.is_alive():
        talker.join()
    for pipe in filter(None, (worker.stdin, worker.stdout)):
        with suppress(OSError):
            pipe.close()


def _cause(worker: subprocess.Popen[bytes], log: IO[bytes]) -> str:
    status = worker.returncode
    cause = f"exit status {status}" if status >= 0 else f"signal {-status}: {signal.strsignal(-status)}"
    log.seek(0)
    last_lines = log.read().decode(errors="replace").strip().splitlines()[-1:]
    return "; ".join([cause, *last_lines])
