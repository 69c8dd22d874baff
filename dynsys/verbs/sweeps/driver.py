"""`sweep`: from a request to a plan, and from the plan's chunks to a result in memory or on disk."""

import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import Progress

from dynsys.engines.cores import checked_cores
from dynsys.engines.integration.ensemble.orbits import Integers
from dynsys.model.axes import Through
from dynsys.model.formats import load
from dynsys.model.model import Model
from dynsys.model.ranges import Vary, nothing_varied
from dynsys.verbs.attractors.starts import StartsOption
from dynsys.verbs.sweeps.dataset import labelled
from dynsys.verbs.sweeps.grid import tiles
from dynsys.verbs.sweeps.grid.cells import Cells
from dynsys.verbs.sweeps.grid.plan import Plan
from dynsys.verbs.sweeps.grid.workers import Workers, on_cluster, on_threads
from dynsys.verbs.sweeps.result import Sweep
from symbolic.errors import InputError


def sweep(
    model: Model | str | Path,
    vary: Vary | None = None,
    *,
    starts: StartsOption = None,
    box: Vary | None = None,
    hysteresis: bool = False,
    effort: float = 1.0,
    threads: int | None = None,
    scheduler: Any = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: bool = True,
    through: Through = None,
) -> Sweep:
    """Find the attractor at each point of a grid: its kind, largest exponent, period, means and extremes.

    `vary` gives one or two parameters, each as (low, high, count) or (low, high, count, "log"). `starts`,
    `box` and `effort` are as for `attractor`. With `hysteresis` the first parameter goes up and then down,
    and each cell starts where the last ended. As in `diagram`, a state or a formula can be varied too, the
    latter `through` a parameter.

    The work is shared among `threads`, by default all cores, or among the workers of a Dask `scheduler`: an
    address or a client. The result does not depend on how it is shared.

    With a folder `out`, chunks are written there as they finish and end up in sweep.nc. The same call then
    resumes an interrupted sweep. A folder that holds another sweep is refused, unless `overwrite` is true.
    """
    model = load(model)
    if vary is None:
        raise nothing_varied(model, counted=True)
    plan = Plan.checked(
        model, vary, starts=starts, box=box, hysteresis=hysteresis, effort=effort, through=through
    )
    if scheduler is not None and threads is not None:
        raise InputError(
            "threads: a cluster's workers have their own. Give threads or a scheduler, not both."
        )
    workers = on_threads(checked_cores("threads", threads)) if scheduler is None else on_cluster(scheduler)
    if out is None:
        return _in_memory(plan, workers, progress)
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out: give a folder, not {type(out).__name__}.")
    return _on_disk(plan, workers, progress, Path(os.path.expanduser(out)), overwrite)


def _in_memory(plan: Plan, workers: AbstractContextManager[Workers], progress: bool) -> Sweep:
    size = math.prod(plan.shape)
    tiles.require_memory(plan, "Write it to a folder with --out (out=), or use a coarser grid.")
    arrays: Cells = {}
    groups = (tiles.cells_in(plan, tile).ravel() for tile in tiles.tiles_of(plan))
    _compute(plan, groups, size, workers, lambda *chunk: tiles.fill(arrays, size, *chunk), progress)
    return Sweep(labelled(plan, arrays))


def _on_disk(
    plan: Plan, workers: AbstractContextManager[Workers], progress: bool, folder: Path, overwrite: bool
) -> Sweep:
    from dynsys.verbs.sweeps.store import Store

    store, size = Store(folder, plan), math.prod(plan.shape)
    if finished := store.open(overwrite):
        if progress:
            print(f"{folder} already holds this sweep, so nothing is computed.", file=sys.stderr)
        return finished
    left = sum(len(store.missing(tile)) for tile in store.tiles)
    if progress and left < size:
        print(f"Resuming: {size - left:,} of {size:,} cells are done.", file=sys.stderr, flush=True)
    store.require_room(left)
    if left:
        _compute(plan, map(store.missing, store.tiles), left, workers, store.add, progress)
    return store.finish()


def _compute(
    plan: Plan,
    groups: Iterator[Integers],
    count: int,
    workers: AbstractContextManager[Workers],
    keep: Callable[[Integers, Cells], None],
    progress: bool,
) -> None:
    """Compute groups of cells, `count` in all, and `keep` each chunk as it finishes."""
    console, size = Console(stderr=True), math.prod(plan.shape)
    is_shown = progress and console.is_terminal
    with workers as pool, Progress(console=console, transient=True, disable=not is_shown) as bar:
        task = bar.add_task("Sweeping", total=size, completed=size - count)
        most = tiles.chunk_size(plan, count, pool.capacity())
        chunks = (chunk for cells in groups for chunk in tiles.chunks(plan, cells, most))
        with closing(pool.computed(plan, chunks)) as finished:
            for cells, part in finished:
                keep(cells, part)
                bar.advance(task, len(cells))
