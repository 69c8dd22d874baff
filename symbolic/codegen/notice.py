"""Telling the user why nothing seems to happen."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

_announced: set[str] = set()
_running: list[str] = []


@contextmanager
def compiling(what: str) -> Iterator[None]:
    """Say on stderr that `what` is being compiled: once a process, and not inside another compilation."""
    if not _running and what not in _announced:
        _announced.add(what)
        print(f"Compiling {what} (once; later runs use the cache) ...", file=sys.stderr, flush=True)
    _running.append(what)
    try:
        yield
    finally:
        _running.pop()
