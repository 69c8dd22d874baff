"""Small linear algebra: the solution spaces of underdetermined systems, in a weighted norm."""

import numpy as np

from continuation.numerics.compiled import jit
from symbolic.system import Array

# For a small matrix, the checks around NumPy's LAPACK call take three times as long as the call.
eigvals = getattr(getattr(np.linalg, "_umath_linalg", None), "eigvals", np.linalg.eigvals)


@jit
def solution_space(matrix: Array, rank: int, equilibrate: bool) -> Array:
    """Solve [G | r] (x, 1) = 0 by elimination with complete pivoting, stopping after `rank` pivots.

    The rows returned are the kernel vectors (x, 0), then the solution (x, 1). Unlike an orthogonal
    factorisation, elimination keeps exact zeros, so a solution in an invariant subspace stays in it.
    """
    work = matrix.copy()
    rows, columns = work.shape[0], work.shape[1] - 1
    for i in range(rows if equilibrate else 0):
        largest = 0.0
        for j in range(columns):
            largest = max(largest, abs(work[i, j]))
        for j in range(columns + 1 if largest > 0 else 0):
            work[i, j] /= largest
    order = np.arange(columns)
    for k in range(rank):
        largest, row, column = 0.0, k, k
        for i in range(k, rows):
            for j in range(k, columns):
                if abs(work[i, j]) > largest:
                    largest, row, column = abs(work[i, j]), i, j
        for j in range(columns + 1):
            work[k, j], work[row, j] = work[row, j], work[k, j]
        for i in range(rows):
            work[i, k], work[i, column] = work[i, column], work[i, k]
        order[k], order[column] = order[column], order[k]
        if largest == 0:
            work[k, k] = 1e-300
        for i in range(k + 1, rows):
            factor = work[i, k] / work[k, k]
            if factor != 0:
                for j in range(k + 1, columns + 1):
                    work[i, j] -= factor * work[k, j]
    space = np.zeros((columns + 1 - rank, columns + 1))
    for v in range(columns + 1 - rank):
        space[v, order[rank + v] if rank + v < columns else columns] = 1.0
        for k in range(rank - 1, -1, -1):
            total = work[k, rank + v]
            for j in range(k + 1, rank):
                total += work[k, j] * space[v, order[j]]
            space[v, order[k]] = -total / work[k, k]
    return space


@jit
def restricted(space: Array, effects: Array) -> Array:
    """The part of a solution space that satisfies one more linear equation.

    `space` holds kernel vectors and then a solution, one a row; `effects` is the equation's linear part on
    each kernel vector, and then its residual at the solution.
    """
    pivot = 0
    for v in range(len(effects) - 1):
        if abs(effects[v]) > abs(effects[pivot]):
            pivot = v
    result = np.empty((space.shape[0] - 1, space.shape[1]))
    for v in range(len(result)):
        source = v + (v >= pivot)
        factor = effects[source] / effects[pivot]
        for j in range(space.shape[1]):
            result[v, j] = space[source, j] - factor * space[pivot, j]
    return result


@jit
def orthonormalize(space: Array, weights: Array) -> None:
    """In place, make the kernel orthonormal and the solution the shortest one, in a weighted norm."""
    for v in range(len(space)):
        for earlier in range(v):
            overlap = inner(space[v], space[earlier], weights)
            for j in range(len(weights)):
                space[v, j] -= overlap * space[earlier, j]
        if v < len(space) - 1:
            length = norm(space[v], weights)
            for j in range(len(weights)):
                space[v, j] *= 1 / length


@jit
def step_across(space: Array, normal: Array, weights: Array) -> tuple[float, float]:
    """In place, scale a curve's tangent to go one unit along `normal`, and turn its Newton step across it.

    Returns the tangent's former slope along `normal`, and the length of the step.
    """
    slope = inner(normal, space[0], weights)
    overlap = inner(normal, space[1], weights)
    for j in range(len(weights)):
        space[0, j] *= 1 / slope
        space[1, j] -= overlap * space[0, j]
    return slope, norm(space[1], weights)


@jit
def is_finite(matrix: Array) -> bool:
    total = 0.0
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            total += matrix[i, j] - matrix[i, j]
    return total == 0


@jit(fastmath={"reassoc", "contract"})
def inner(first: Array, second: Array, weights: Array) -> float:
    total = 0.0
    for j in range(len(weights)):
        total += first[j] * second[j] * weights[j] ** 2
    return total


@jit
def norm(vector: Array, weights: Array) -> float:
    return inner(vector, vector, weights) ** 0.5
