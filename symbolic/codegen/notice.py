"""Telling the user why nothing seems to happen."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

_running: list[str] = []


@cache
def say_once(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def compiling(what: str) -> Iterator[None]:
    """Say on stderr that `what` is being compiled: once a process, and not inside another compilation."""
    if not _running:
        say_once(f"Compiling {what} (once; later runs use the cache) ...")
    _running.append(what)
    try:
        yield
    finally:
        _running.pop()
