"""Solving y' = J y + terms on each interval, for its stages in terms of its left end and the terms' weights.

Every interval has the same pattern of non-zeros, so a sparse elimination without pivoting runs on eight of
them at once. The rare interval on which that is unsafe is solved again with pivoting.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from continuation.orbits.lanes import LANES, larger_square, load, minus, over, splat, store, times
from continuation.orbits.radau import DERIVATIVE, STAGES
from symbolic.codegen import Field, jit
from symbolic.system import Array

Indices = NDArray[np.intp]
_LARGEST_FACTOR = 3e3


class _Pattern(NamedTuple):
    """The factors' non-zeros by rows. Row `places[state] * STAGES + stage` is the equation for that
    unknown."""

    places: Indices
    starts: Indices
    diagonals: Indices
    columns: Indices
    slots: Indices
    """Where each of the Jacobian's entries goes, for each stage."""


def _order_of_states(field: Field) -> Indices:
    """The minimum-degree rule: eliminate next the state that is coupled to the fewest others."""
    size = len(field.log)
    coupled = np.eye(size, dtype=bool)
    coupled[field.pattern] = True
    places, is_left = np.empty(size, dtype=np.intp), np.ones(size, dtype=bool)
    for place in range(size):
        costs = coupled[:, is_left].sum(axis=1) * coupled[is_left].sum(axis=0)
        state = np.flatnonzero(is_left)[costs[is_left].argmin()]
        places[state], is_left[state] = place, False
        coupled |= np.outer(coupled[:, state], coupled[state])
    return places


@lru_cache(maxsize=32)
def _pattern(field: Field) -> _Pattern:
    places, order = _order_of_states(field), len(field.log) * STAGES
    rows, columns = (places[indices, None] * STAGES + np.arange(STAGES) for indices in field.pattern)
    filled = np.kron(np.eye(len(places)), np.ones((STAGES, STAGES))).astype(bool)
    filled[rows, columns] = True
    for k in range(order):
        filled[k + 1 + np.flatnonzero(filled[k + 1 :, k]), k:] |= filled[k, k:]
    slots = np.cumsum(filled).reshape(order, order) - 1
    starts = np.append(0, np.cumsum(filled.sum(axis=1)))
    return _Pattern(
        places, starts, slots.diagonal().copy(), np.nonzero(filled)[1].copy(), slots[rows, columns]
    )


def stage_response(field: Field, mesh: Array, entries: Array, terms: Array) -> Array:
    """`response[interval, stage, state]` is a row of coefficients: of the left end, then of the terms."""
    response = np.empty((*terms.shape[:3], terms.shape[2] + terms.shape[3]))
    is_unsafe = np.zeros(len(terms), dtype=bool)
    if _solve_in_lanes(*_pattern(field), mesh, entries, terms, response, is_unsafe):
        for i in np.flatnonzero(is_unsafe):
            response[i] = _solve_with_pivoting(field, mesh[i + 1] - mesh[i], entries[i], terms[i])
    return response


def _solve_with_pivoting(field: Field, width: float, entries: Array, terms: Array) -> Array:
    size = terms.shape[1]
    matrix = np.kron(DERIVATIVE[1:, 1:], np.eye(size))
    rows, columns = (size * np.arange(STAGES)[:, None] + indices for indices in field.pattern)
    matrix[rows, columns] -= width * entries
    right = np.hstack([np.kron(-DERIVATIVE[1:, :1], np.eye(size)), width * terms.reshape(len(matrix), -1)])
    try:
        return np.linalg.solve(matrix, right).reshape(STAGES, size, -1)
    except np.linalg.LinAlgError:
        return np.full((STAGES, size, right.shape[1]), np.nan)


@jit
def _aligned(rows: int) -> Array:
    """Rows of lanes, each within one cache line."""
    memory = np.empty((rows + 1) * LANES)
    skip = (-(memory.ctypes.data // 8)) % LANES
    return memory[skip : skip + rows * LANES]


@jit
def _solve_in_lanes(
    places: Indices,
    starts: Indices,
    diagonals: Indices,
    columns: Indices,
    slots: Indices,
    mesh: Array,
    entries: Array,
    terms: Array,
    response: Array,
    is_unsafe: NDArray[np.bool_],
) -> bool:
    count, _, size, width = response.shape
    order, any_unsafe = size * STAGES, False
    factors, right, row = _aligned(len(columns)), _aligned(order * width), _aligned(order)
    for first in range(0, count, LANES):
        for slot in range(len(columns)):
            store(factors, slot, splat(0.0))
        for c in range(size):
            for j in range(STAGES):
                r = places[c] * STAGES + j
                for k in range(STAGES):
                    store(factors, diagonals[r] - j + k, splat(DERIVATIVE[j + 1, k + 1]))
                for k in range(width):
                    store(right, r * width + k, splat(-DERIVATIVE[j + 1, 0] if k == c else 0.0))
        for lane in range(min(LANES, count - first)):
            i = first + lane
            length = mesh[i + 1] - mesh[i]
            for j in range(STAGES):
                for e in range(len(slots)):
                    factors[np.uint64(slots[e, j] * LANES + lane)] -= length * entries[i, j, e]
                for c in range(size):
                    at = ((places[c] * STAGES + j) * width + size) * LANES + lane
                    for k in range(width - size):
                        right[np.uint64(at + k * LANES)] = length * terms[i, j, c, k]
        _eliminate(starts, diagonals, columns, factors, right, row, width)
        for lane in range(min(LANES, count - first)):
            if not row[lane] < _LARGEST_FACTOR**2:
                is_unsafe[first + lane] = any_unsafe = True
            for j in range(STAGES):
                for c in range(size):
                    at = (places[c] * STAGES + j) * width * LANES + lane
                    for k in range(width):
                        response[first + lane, j, c, k] = right[np.uint64(at + k * LANES)]
    return any_unsafe


@jit
def _eliminate(
    starts: Indices,
    diagonals: Indices,
    columns: Indices,
    factors: Array,
    right: Array,
    row: Array,
    width: int,
) -> None:
    """LU row by row, then back-substitution. Leaves the square of each lane's largest factor in `row`."""
    largest = splat(0.0)
    for r in range(len(diagonals)):
        for slot in range(np.uint64(starts[r]), np.uint64(starts[r + 1])):
            store(row, columns[slot], load(factors, slot))
        for slot in range(np.uint64(starts[r]), np.uint64(diagonals[r])):
            k = columns[slot]
            factor = times(load(row, k), load(factors, diagonals[k]))
            largest = larger_square(largest, factor)
            for upper in range(np.uint64(diagonals[k] + 1), np.uint64(starts[k + 1])):
                store(
                    row, columns[upper], minus(load(row, columns[upper]), times(factor, load(factors, upper)))
                )
            for c in range(width):
                store(
                    right,
                    r * width + c,
                    minus(load(right, r * width + c), times(factor, load(right, k * width + c))),
                )
        for slot in range(np.uint64(diagonals[r]), np.uint64(starts[r + 1])):
            store(factors, slot, load(row, columns[slot]))
        store(factors, diagonals[r], over(splat(1.0), load(row, r)))
    for r in range(len(diagonals) - 1, -1, -1):
        for c in range(width):
            total = load(right, r * width + c)
            for slot in range(np.uint64(diagonals[r] + 1), np.uint64(starts[r + 1])):
                total = minus(total, times(load(factors, slot), load(right, columns[slot] * width + c)))
            store(right, r * width + c, times(total, load(factors, diagonals[r])))
    store(row, 0, largest)
