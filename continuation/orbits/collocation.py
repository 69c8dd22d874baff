"""The compiled inner loops of collocation: each interval's stages as an affine function of its left end."""

import numpy as np
from numpy.typing import NDArray

from continuation.orbits.radau import DERIVATIVE, STAGES
from symbolic.codegen import jit
from symbolic.system import Array

Indices = NDArray[np.intp]


@jit
def driving_terms(
    out: Array, values: Array, mesh: Array, times: Array, factors: Array, slopes: Array, stretches: Array
) -> Array:
    """The columns that drive the linearised equations: one for each scalar unknown, then the residual.

    `out` is the field's linearization at each node, and `factors` turns a rate into scaled states per period.
    An unknown acts through a parameter, with the given slope, and by stretching the logarithm of the period.
    The period of a free cycle comes first and has no slope.
    """
    count, _, size = values.shape
    first = len(stretches) - len(slopes)
    by_parameter = out.shape[2] - size * (len(slopes) + 1)
    terms = np.empty((count, STAGES, size, len(stretches) + 1))
    for i in range(count):
        for j in range(STAGES):
            for c in range(size):
                rate = factors[c] * out[i, j, c]
                stretched = rate + factors[c] * times[i, j] * out[i, j, out.shape[2] - size + c]
                for k in range(len(stretches)):
                    terms[i, j, c, k] = stretches[k] * stretched
                for k in range(len(slopes)):
                    derivative = out[i, j, by_parameter + c * len(slopes) + k]
                    terms[i, j, c, first + k] += factors[c] * slopes[k] * derivative
                slope = 0.0
                for stage in range(STAGES):
                    slope += DERIVATIVE[j + 1, stage + 1] * (
                        values[i, stage, c] - values[i - 1, STAGES - 1, c]
                    )
                terms[i, j, c, len(stretches)] = rate - slope / (mesh[i + 1] - mesh[i])
    return terms


@jit
def stage_response(
    mesh: Array, entries: Array, rows: Indices, columns: Indices, places: Indices, terms: Array
) -> Array:
    """Solve y' = J y + terms on each interval, for the stages in terms of [left end, weights of the terms].

    The unknowns are ordered by `places[state]`, then by stage, so a banded Jacobian gives a banded system.
    """
    count, _, size, extra = terms.shape
    order, band = size * STAGES, 0
    for e in range(len(rows)):
        band = max(band, abs(places[rows[e]] - places[columns[e]]))
    reach = (band + 1) * STAGES
    response = np.empty((count, STAGES, size, size + extra))
    matrix, right = np.zeros((order, order)), np.empty((order, size + extra))
    for i in range(count):
        width = mesh[i + 1] - mesh[i]
        for c in range(size):
            for j in range(STAGES):
                row = places[c] * STAGES + j
                for k in range(max(0, row - reach), min(order, row + 2 * reach)):
                    matrix[row, k] = 0.0
                for k in range(STAGES):
                    matrix[row, row - j + k] = DERIVATIVE[j + 1, k + 1]
                for k in range(size):
                    right[row, k] = 0.0
                right[row, c] = -DERIVATIVE[j + 1, 0]
                for k in range(extra):
                    right[row, size + k] = width * terms[i, j, c, k]
        for e in range(len(rows)):
            for j in range(STAGES):
                matrix[places[rows[e]] * STAGES + j, places[columns[e]] * STAGES + j] -= (
                    width * entries[i, j, e]
                )
        _solve_banded(matrix, right, reach)
        for c in range(size):
            for j in range(STAGES):
                for k in range(size + extra):
                    response[i, j, c, k] = right[places[c] * STAGES + j, k]
    return response


@jit(inline="always")
def _subtract(array: Array, target: int, source: int, factor: float, start: int, stop: int) -> None:
    # Unsigned indices spare the loop its tests for negative ones.
    for k in range(np.uint64(start), np.uint64(stop)):
        array[np.uint64(target), k] -= factor * array[np.uint64(source), k]


@jit(fastmath={"contract"})
def _solve_banded(matrix: Array, right: Array, reach: int) -> None:
    """Gaussian elimination with partial pivoting, in place; entries lie within `reach` of the diagonal."""
    order, width = right.shape
    for k in range(order):
        bottom, last = min(order, k + reach), min(order, k + 2 * reach)
        pivot = k
        for row in range(k + 1, bottom):
            if abs(matrix[row, k]) > abs(matrix[pivot, k]):
                pivot = row
        # Pivoting only when it matters keeps the zeros that a sparse Jacobian leaves within the band.
        if abs(matrix[k, k]) < 0.05 * abs(matrix[pivot, k]):
            for column in range(k, last):
                matrix[k, column], matrix[pivot, column] = matrix[pivot, column], matrix[k, column]
            for column in range(width):
                right[k, column], right[pivot, column] = right[pivot, column], right[k, column]
        matrix[k, k] = 1 / matrix[k, k]
        for row in range(k + 1, bottom):
            if matrix[row, k] != 0:
                factor = matrix[row, k] * matrix[k, k]
                _subtract(matrix, row, k, factor, k + 1, last)
                _subtract(right, row, k, factor, 0, width)
    for k in range(order - 1, -1, -1):
        for column in range(width):
            right[k, column] *= matrix[k, k]
        for row in range(max(0, k - 2 * reach + 1), k):
            if matrix[row, k] != 0:
                _subtract(right, row, k, matrix[row, k], 0, width)
