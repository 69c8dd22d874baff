"""`sweep`: sharing a plan's cells among threads."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.progress import Progress

from dynsys.attractors.orbits import Integers
from dynsys.attractors.settings import checked_threads
from dynsys.attractors.starts import StartsOption
from dynsys.formats import load
from dynsys.model import Model
from dynsys.ranges import Vary
from dynsys.sweeps.cells import Cells, compute
from dynsys.sweeps.plan import Plan
from dynsys.sweeps.result import Sweep
from symbolic.lanes.vectors import LANES

# Enough that the orbits which run longest still fill the lanes.
_ORBITS_PER_CHUNK = 512


def sweep(
    model: Model | str | Path,
    *,
    vary: Vary,
    starts: StartsOption = None,
    box: Vary | None = None,
    hysteresis: bool = False,
    effort: float = 1.0,
    threads: int | None = None,
    progress: bool = True,
) -> Sweep:
    """Find the attractor at each point of a grid: its kind, largest exponent, period, means and extremes.

    `vary` gives one or two parameters, each as (low, high, count) or (low, high, count, "log"). `starts`, `box`
    and `effort` are as for `attractor`. With `hysteresis` the first parameter goes up and then down, and each cell
    starts where the last ended. The result does not depend on `threads`, which defaults to all cores.
    """
    plan = Plan.checked(load(model), vary, starts=starts, box=box, hysteresis=hysteresis, effort=effort)
    return run(plan, checked_threads(threads), progress)


def run(plan: Plan, threads: int, progress: bool = False) -> Sweep:
    size, arrays = math.prod(plan.shape), {}
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not (progress and console.is_terminal)) as bar:
        task = bar.add_task("Sweeping", total=size)
        for cells, part in _computed(plan, threads):
            for name, values in part.items():
                if name not in arrays:
                    arrays[name] = np.empty((size, *values.shape[1:]), values.dtype)
                arrays[name][cells] = values
            bar.advance(task, len(cells))
    return Sweep.from_cells(plan, arrays)


def _computed(plan: Plan, threads: int) -> Iterator[tuple[Integers, Cells]]:
    orbits = math.prod(plan.shape) * max(len(plan.starts), 1)
    rounds = math.ceil(orbits / (_ORBITS_PER_CHUNK * threads))
    chunks = plan.chunks(min(threads * (1 if plan.hysteresis else rounds), math.ceil(orbits / LANES)))
    pool = ThreadPoolExecutor(threads)
    try:
        futures = {pool.submit(compute, plan, plan.values(cells)): cells for cells in chunks}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
