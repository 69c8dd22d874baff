"""Householder reflections of small matrices whose rows are padded to whole vectors of lanes."""

import numpy as np

from continuation.numerics.compiled import internal
from continuation.problems.orbits.kernels.simd import LANES, aligned, blocks_for, load, splat, store
from symbolic.system import Array


@internal
def padded_zeros(rows: int, columns: int) -> Array:
    vectors = blocks_for(columns)
    memory = aligned(rows * vectors)
    for r in range(rows * vectors):
        store(memory, r, splat(0.0))
    return memory.reshape(rows, vectors * LANES)


@internal(fastmath={"contract"})
def triangularize(work: Array, top: int, bottom: int, left: int, size: int, scratch: Array) -> None:
    """Reflect the rows from `top` up to `bottom`, until `size` columns from `left` on are upper triangular.

    Rounding errors are left below the diagonal. The diagonal is made positive, so that the result depends
    smoothly on the matrix. `scratch` has a place for each of those rows.
    """
    vectors, end = work.shape[1] // LANES, np.uint64(bottom - top)
    for k in range(size):
        first, column, below = np.uint64(k), np.uint64(left + k), 0.0
        for r in range(first + np.uint64(1), end):
            scratch[r] = work[np.uint64(top) + r, column]
            below += scratch[r] ** 2
        diagonal = work[np.uint64(top + k), column]
        length = np.sqrt(below + diagonal**2)
        scratch[first] = head = diagonal - length if diagonal <= 0 else -below / (diagonal + length)
        if not below + head**2 > 1e-290:
            continue
        weight = 2 / (below + head**2)
        for v in range(vectors):
            total = splat(0.0)
            for r in range(first, end):
                total = total + scratch[r] * load(work, (top + np.intp(r)) * vectors + v)
            total = weight * total
            for r in range(first, end):
                at = (top + np.intp(r)) * vectors + v
                store(work, at, load(work, at) - scratch[r] * total)
