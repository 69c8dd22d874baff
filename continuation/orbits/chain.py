"""A chain of affine maps y[i+1] = A[i] y[i] + B[i] c, reduced to one relation between its two ends.

Multiplying the maps out would lose everything but the fastest growth. Orthogonal elimination does not
(Wright, SIAM J. Sci. Stat. Comput. 13, 1992), so strongly unstable orbits are as well conditioned as any.
"""

import numpy as np

from symbolic.codegen import jit
from symbolic.system import Array


class Chain:
    """`first` y[0] + `last` y[N] + `driven` c = 0, from `response[link, stage, state, (left end, c)]`."""

    def __init__(self, response: Array) -> None:
        size = response.shape[2]
        self.response = response
        relation, self._eliminated = _eliminate(response)
        self.first, self.last = relation[:, :size], relation[:, size : 2 * size]
        self.driven = relation[:, 2 * size :]

    def periodic(self) -> Array:
        """The relation [G | driven] between y[0] and c when the ends are equal."""
        return np.concatenate([self.first + self.last, self.driven], axis=1)

    def expand(self, starts: Array, factor: complex = 1.0) -> Array:
        """For each row (y[0], c) that satisfies the relation with y[N] = factor y[0]: all stages, then c."""
        size = self.response.shape[2]
        ends = factor * starts[:, :size]
        if not np.iscomplexobj(ends):
            return _expand(self.response, self._eliminated, starts, ends)
        real, imaginary = (
            _expand(self.response, self._eliminated, part(starts).copy(), part(ends).copy())
            for part in (np.real, np.imag)
        )
        return real + 1j * imaginary


@jit(fastmath={"contract"})
def _eliminate(response: Array) -> tuple[Array, Array]:
    count, stages, size, width = response.shape
    # Columns: the point being eliminated, the first point, the next point, c.
    columns = 2 * size + width
    work = np.zeros((2 * size, columns))
    eliminated = np.empty((count, size, columns))
    sums = np.empty(columns)
    for r in range(size):
        work[size + r, 2 * size + r] = -1.0
        for k in range(width):
            work[size + r, size + k if k < size else 2 * size + k] = response[0, stages - 1, r, k]
    for i in range(1, count):
        for r in range(size):
            for k in range(columns):
                work[r, k], work[size + r, k] = work[size + r, k], 0.0
            for k in range(size):
                work[r, k], work[r, 2 * size + k] = work[r, 2 * size + k], 0.0
            work[size + r, 2 * size + r] = -1.0
            for k in range(width):
                work[size + r, k if k < size else 2 * size + k] = response[i, stages - 1, r, k]
        for k in range(size):
            reflect(work, k, sums)
        for r in range(size):
            for k in range(columns):
                eliminated[i, r, k] = work[r, k]
    return work[size:, size:].copy(), eliminated


@jit(fastmath={"contract"})
def reflect(work: Array, pivot: int, sums: Array) -> None:
    """A Householder reflection that clears column `pivot` below the diagonal, applied to later columns.

    The diagonal entry is made positive, so that the result depends smoothly on the matrix.
    """
    rows, columns, k = np.uint64(work.shape[0]), np.uint64(work.shape[1]), np.uint64(pivot)
    later = k + np.uint64(1)
    below = 0.0
    for r in range(later, rows):
        below += work[r, k] ** 2
    length = np.sqrt(below + work[k, k] ** 2)
    head = work[k, k] - length if work[k, k] <= 0 else -below / (work[k, k] + length)
    if below + head**2 > 1e-290:
        work[k, k] = head
        for c in range(later, columns):
            sums[c] = 0.0
        for r in range(k, rows):
            weight = 2 * work[r, k] / (below + head**2)
            for c in range(later, columns):
                sums[c] += weight * work[r, c]
        for r in range(k, rows):
            weight = work[r, k]
            work[r, k] = 0.0
            for c in range(later, columns):
                work[r, c] -= weight * sums[c]
    work[k, k] = length


@jit(fastmath={"contract"})
def _expand(response: Array, eliminated: Array, starts: Array, ends: Array) -> Array:
    count, stages, size, width = response.shape
    result = np.empty((len(starts), count * stages * size + width - size))
    known = np.empty(2 * size + width)
    for v in range(len(starts)):
        for k in range(size):
            known[k], known[size + k] = ends[v, k], starts[v, k]
        for k in range(size, width):
            known[2 * size + k] = result[v, count * stages * size + k - size] = starts[v, k]
        for i in range(count - 1, -1, -1):
            for r in range(size):
                known[2 * size + r] = result[v, ((i + 1) * stages - 1) * size + r] = known[r]
            for r in range(size - 1, -1, -1):
                total = 0.0
                for k in range(r + 1, len(known) if i else 0):
                    total += eliminated[i, r, k] * known[k]
                known[r] = -total / eliminated[i, r, r] if i else starts[v, r]
            for j in range(stages - 1):
                for r in range(size):
                    total = 0.0
                    for k in range(size):
                        total += response[i, j, r, k] * known[k]
                    for k in range(size, width):
                        total += response[i, j, r, k] * starts[v, k]
                    result[v, (i * stages + j) * size + r] = total
    return result
