"""Gaussian elimination on a complex matrix whose non-zeros lie near the diagonal; a full matrix is one.

`reach[k]` is the last row that can have a non-zero in column k, and `ends[i]` the last such column of row i.
The multipliers stay where they were computed and are not swapped afterwards, so `reach` holds throughout.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dynsys.engines.integration.scalar.compilation import compiled
from symbolic.system import Array

Indices = NDArray[np.int64]
Complex = NDArray[np.complex128]


def narrowest_order(n: int, rows: Indices, columns: Indices) -> Indices:
    """A position for each variable that brings the non-zeros near the diagonal (reverse Cuthill-McKee)."""
    natural = np.arange(n, dtype=np.int64)
    if n <= 40:
        return natural
    from scipy.sparse import csgraph, csr_array

    graph: Any = csr_array((np.ones(len(rows)), (rows, columns)), shape=(n, n))
    reordered = np.argsort(csgraph.reverse_cuthill_mckee(graph)).astype(np.int64)
    return min(
        natural, reordered, key=lambda position: elimination_work(n, position[rows], position[columns])
    )


def reach_of(n: int, rows: Indices, columns: Indices) -> Indices:
    reach = np.arange(n, dtype=np.int64)
    np.maximum.at(reach, columns, rows)
    return np.maximum.accumulate(reach)


def elimination_work(n: int, rows: Indices, columns: Indices) -> int:
    """About how many multiplications a factorisation takes."""
    diagonal = np.arange(n)
    return int((reach_of(n, rows, columns) - diagonal) @ (reach_of(n, columns, rows) - diagonal))


@compiled
def factor(matrix: Complex, reach: Indices, ends: Indices, pivots: Indices, row_sizes: Array) -> None:
    """Factor in place, storing each pivot's reciprocal. Pivots are judged against `row_sizes`.

    That makes their choice independent of units, and keeps the rounding of large variables out of small ones.
    """
    for k in range(reach.size):
        best, largest = k, -1.0
        for i in range(k, reach[k] + 1):
            size = (abs(matrix[i, k].real) + abs(matrix[i, k].imag)) / row_sizes[i]
            if size > largest:
                best, largest = i, size
        pivots[k] = best
        if best != k:
            for j in range(k, (ends[k] if ends[k] > ends[best] else ends[best]) + 1):
                matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
            ends[k], ends[best] = ends[best], ends[k]
            row_sizes[k], row_sizes[best] = row_sizes[best], row_sizes[k]
        pivot = matrix[k, k]
        # Numba's complex division raises an exception at zero; a singular matrix should give NaN.
        inverse_size = 1.0 / np.hypot(pivot.real, pivot.imag)
        matrix[k, k] = complex(
            pivot.real * inverse_size * inverse_size, -pivot.imag * inverse_size * inverse_size
        )
        for i in range(k + 1, reach[k] + 1):
            if matrix[i, k] != 0.0:
                multiplier = matrix[i, k] = matrix[i, k] * matrix[k, k]
                for j in range(k + 1, ends[k] + 1):
                    matrix[i, j] -= multiplier * matrix[k, j]
                if ends[k] > ends[i]:
                    ends[i] = ends[k]


@compiled
def solve(matrix: Complex, reach: Indices, ends: Indices, pivots: Indices, vector: Complex) -> None:
    """Overwrite `vector` with the solution, given the results of `factor`."""
    for k in range(reach.size):
        vector[k], vector[pivots[k]] = vector[pivots[k]], vector[k]
        for i in range(k + 1, reach[k] + 1):
            vector[i] -= matrix[i, k] * vector[k]
    for k in range(reach.size - 1, -1, -1):
        total = vector[k]
        for j in range(k + 1, ends[k] + 1):
            total -= matrix[k, j] * vector[j]
        vector[k] = total * matrix[k, k]
