"""Computing a chart from coarse to fine. The cells are those of `sweep`, only in another order."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from dynsys.engines.cores import checked_cores
from dynsys.engines.integration.ensemble.orbits import Flags, Integers
from dynsys.explorer.view import RESOLUTIONS, View
from dynsys.verbs.sweeps.dataset import labelled
from dynsys.verbs.sweeps.grid import tiles
from dynsys.verbs.sweeps.grid.cells import Cells
from dynsys.verbs.sweeps.grid.workers import on_threads
from dynsys.verbs.sweeps.result import Sweep

_FIRST_SIDE = 9
# Half a sweep's usual chunk: a little slower, but a new view has less to wait for.
_CELLS_PER_CHUNK = 256


@dataclass(frozen=True, eq=False)
class Picture:
    """A chart at one stage. It reads only finished cells of `arrays`, so the work can go on meanwhile."""

    view: View
    arrays: Cells
    done: Flags
    """In the shape of the grid."""
    side: int
    """The number of cells along each axis of the finest grid that is complete."""

    @property
    def is_final(self) -> bool:
        return self.side == self.view.resolution

    def stand_ins(self) -> Integers:
        """For each cell, the number of the finished cell that is shown in its place."""
        numbers, stride = np.arange(self.done.size).reshape(self.done.shape), _stride(self.view, self.side)

        def nearest(stride: int) -> Integers:
            places = (np.arange(self.view.resolution) + stride // 2) // stride * stride
            return numbers[np.ix_(*[places] * numbers.ndim)]

        finer = nearest(max(stride // 2, 1))
        return np.where(self.done.ravel()[finer], finer, nearest(stride))

    def sweep(self) -> Sweep:
        """The finest complete grid, exactly as `dynsys.sweep` gives it."""
        cells = _grid(self.view, self.side)
        return Sweep(labelled(self.view.plan(self.side), {k: v[cells] for k, v in self.arrays.items()}))


def pictures(view: View) -> Iterator[Picture]:
    """Ever finer pictures, one after each chunk. One core is left for the page and for clicks."""
    plan, threads = view.plan(), max(checked_cores("threads", None) - 1, 1)
    tiles.require_memory(plan, "Choose a lower resolution.")
    arrays: Cells = {}
    done, complete = np.zeros(plan.shape, bool), 0
    with on_threads(threads) as workers:
        for side in (side for side in (_FIRST_SIDE, *RESOLUTIONS) if side <= view.resolution):
            grid = _grid(view, side)
            new = grid[~done.flat[grid]]
            size = min(tiles.chunk_size(plan, len(new), threads), _CELLS_PER_CHUNK)
            with closing(workers.computed(plan, tiles.chunks(plan, new, size))) as finished:
                for cells, part in finished:
                    tiles.fill(arrays, done.size, cells, part)
                    done.flat[cells] = True
                    if done.flat[new].all():
                        complete = side
                    if complete:
                        yield Picture(view, arrays, done.copy(), complete)


def _stride(view: View, side: int) -> int:
    return (view.resolution - 1) // (side - 1)


def _grid(view: View, side: int) -> Integers:
    shape = (view.resolution,) * len(view.ranges)
    numbers = np.arange(np.prod(shape)).reshape(shape)
    return numbers[(slice(None, None, _stride(view, side)),) * len(shape)].ravel()
