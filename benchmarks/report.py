"""Timing and printing shared by the benchmarks."""

import time
from collections.abc import Callable
from typing import TypeVar

_R = TypeVar("_R")


def cpu_seconds(work: Callable[[], _R], repeats: int = 1) -> tuple[float, _R]:
    """The least CPU time of this process, all threads together, over some runs; and the last result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def show(
    what: str, value: float, unit: str = "", *, at_least: float | None = None, at_most: float | None = None
) -> None:
    """Print one figure, beside its target if it has one."""
    target = ""
    if at_least is not None:
        target = f"target >= {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    if at_most is not None:
        target = f"target <= {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    print(f"  {what:<68} {value:>10.4g} {unit:<6} {target}".rstrip(), flush=True)
