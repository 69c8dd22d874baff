"""How many threads or processes a computation may use."""

import os
from numbers import Integral

from symbolic.errors import InputError


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def checked_cores(option: str, count: int | None) -> int:
    """The number asked for, or all the cores that this process may use."""
    if count is None:
        return available_cores()
    if not (isinstance(count, Integral) and count >= 1):
        raise InputError(f"{option}: {count} cannot be used. Give a whole number, 1 or more.")
    return int(count)
