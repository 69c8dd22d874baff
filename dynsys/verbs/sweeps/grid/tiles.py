"""Cutting a grid into tiles, each small enough to hold in memory, and tiles into chunks for the workers."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
import psutil

from dynsys.engines.integration.ensemble.orbits import Integers
from dynsys.verbs.sweeps.grid.cells import Cells
from dynsys.verbs.sweeps.grid.plan import Plan
from symbolic.codegen.vector.ir import LANES
from symbolic.errors import InputError

Tile = tuple[slice, ...]

_TILE_BYTES = 2**22
# Enough that the orbits which run longest still fill the lanes.
_ORBITS_PER_CHUNK = 512


def bytes_per_cell(plan: Plan) -> int:
    """Nearly all of it is floats: three for each attractor, and three and the samples for each quantity."""
    return 8 * (1 + plan.branches) * (3 + len(plan.names) * (3 + plan.samples))


def require_memory(plan: Plan, remedy: str) -> None:
    if (needed := math.prod(plan.shape) * bytes_per_cell(plan)) > psutil.virtual_memory().available:
        raise InputError(f"The result takes {needed / 1e9:,.1f} GB, more memory than is free. {remedy}")


def tiles_over(shape: tuple[int, ...], cell_bytes: int, whole_lines: bool = False) -> list[Tile]:
    """Tiles of one size, but for those at the far edges. With `whole_lines` each spans the first axis."""
    room, sides = max(_TILE_BYTES // cell_bytes, _ORBITS_PER_CHUNK), list(shape)
    if whole_lines:
        room = max(room // shape[0], LANES)
    for axis in reversed(range(whole_lines, len(shape))):
        sides[axis] = math.ceil(shape[axis] / math.ceil(shape[axis] / room))
        room = max(room // sides[axis], 1)
    cuts = (
        [slice(first, min(first + side, length)) for first in range(0, length, side)]
        for length, side in zip(shape, sides, strict=True)
    )
    return list(product(*cuts))


def tiles_of(plan: Plan) -> list[Tile]:
    return tiles_over(plan.shape, bytes_per_cell(plan), plan.hysteresis)


def cells_in(plan: Plan, tile: Tile) -> Integers:
    """The numbers of a tile's cells, in the tile's shape."""
    return np.asarray(np.ravel_multi_index(tuple(np.ogrid[tile]), plan.shape))


def chunk_size(plan: Plan, cells: int, workers: int) -> int:
    """How many of this many cells go in a chunk, so that all workers are busy equally long."""
    orbits = cells * max(len(plan.starts), 1)
    # With hysteresis the cells of a line come one after another, so only the lines share the lanes.
    abreast = orbits / plan.shape[0] if plan.hysteresis else orbits
    # Each chunk ends with lanes idle beside its slowest orbits, so rather few large ones than many small.
    each = max(round(abreast / (_ORBITS_PER_CHUNK * workers)), 1)
    count = min(workers * each, math.ceil(orbits / LANES))
    return math.ceil(cells / max(count, 1))


def chunks(plan: Plan, cells: Integers, size: int) -> Iterator[Integers]:
    """Ascending cells in parts of about `size`. Each part samples them all, so as to cost the same.

    With hysteresis the cells and the parts are whole lines along the first parameter.
    """
    if len(cells):
        pieces = cells.reshape(plan.shape[0], -1).T if plan.hysteresis else cells[:, None]
        count = min(math.ceil(len(cells) / size), len(pieces))
        yield from (np.sort(pieces[first::count], axis=None) for first in range(count))


def fill(arrays: Cells, size: int, places: Integers, part: Cells) -> None:
    """Copy a chunk into arrays of `size` cells, which the first chunk creates."""
    for name, values in part.items():
        if name not in arrays:
            arrays[name] = np.zeros((size, *values.shape[1:]), values.dtype)
        arrays[name][places] = values
