"""Solving y' = J y + terms on each interval, for its stages in terms of its left end and the terms' weights.

The matrix has the Jacobian's pattern, with a block of STAGES by STAGES for each pair of states. That is the
same on every interval, so a block elimination without pivoting runs on eight of them at once. The rare
interval on which that is unsafe is solved again with pivoting.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from continuation.compiled import jit
from continuation.family import Mask
from continuation.orbits.lanes import LANES, aligned, larger_square, load, splat, store
from continuation.orbits.radau import DERIVATIVE, STAGES
from symbolic.codegen import Field
from symbolic.system import Array

Indices = NDArray[np.intp]
_LARGEST_FACTOR = 3e3
_BLOCK = STAGES * STAGES


class Pattern(NamedTuple):
    order: Indices
    """The states in the order of their elimination."""
    slots: Indices
    """For each pair of states, the number of their block in the factors; -1 where that is zero."""
    entry_slots: Indices
    """The block on whose diagonal each of the Jacobian's entries lies."""
    is_full: Mask
    """For each block, whether it has more than a diagonal when its turn comes."""


@lru_cache(maxsize=32)
def pattern_of(field: Field) -> Pattern:
    """The order is Markowitz's: eliminate next the state that costs least."""
    size = len(field.log)
    filled, is_left, order = np.eye(size, dtype=bool), np.ones(size, dtype=bool), []
    is_full = filled.copy()
    filled[field.pattern] = True
    for _ in range(size):
        left = np.ix_(is_left, is_left)
        in_row, in_column = filled[left].sum(axis=1), (filled[left] + STAGES * is_full[left]).sum(axis=0)
        state = np.flatnonzero(is_left)[(in_row * (in_column - STAGES - 1)).argmin()]
        order.append(state)
        is_left[state] = False
        updated = np.outer(filled[:, state] & is_left, filled[state] & is_left)
        filled, is_full = filled | updated, is_full | updated
    slots = np.where(filled, np.cumsum(filled).reshape(size, size) - 1, -1)
    return Pattern(np.array(order), slots, slots[field.pattern], is_full[filled])


def stage_response(field: Field, mesh: Array, entries: Array, terms: Array) -> Array:
    """The response of a `Chain`, from the arrays of a `Linearized`."""
    response, is_safe = solve_in_lanes(pattern_of(field), mesh, entries, terms)
    for i in () if is_safe else np.flatnonzero(np.isnan(response[:, 0, 0, 0]).ravel()[: len(mesh) - 1]):
        block, lane = divmod(i, LANES)
        response[block, ..., lane] = _solve_with_pivoting(
            field, mesh[i + 1] - mesh[i], entries[block, ..., lane], terms[block, ..., lane]
        )
    return response


def _solve_with_pivoting(field: Field, width: float, entries: Array, terms: Array) -> Array:
    size = len(field.log)
    matrix = np.kron(np.eye(size), DERIVATIVE[1:, 1:])
    rows, columns = (STAGES * indices[:, None] + np.arange(STAGES) for indices in field.pattern)
    matrix[rows, columns] -= width * entries
    right = np.vstack([np.kron(np.eye(size), -DERIVATIVE[1:, 0]), width * terms.reshape(-1, len(matrix))])
    try:
        return np.linalg.solve(matrix, right.T).T.reshape(-1, size, STAGES)
    except np.linalg.LinAlgError:
        return np.full((len(right), size, STAGES), np.nan)


@jit
def solve_in_lanes(
    pattern: Pattern,
    mesh: Array,
    entries: Array,
    terms: Array,
) -> tuple[Array, bool]:
    """The response, and whether all of it can be trusted. Where it cannot, an interval's starts with NaN."""
    order, slots, entry_slots, is_full = pattern
    count, (blocks, term_count, size, _, _) = len(mesh) - 1, terms.shape
    width, height = size + term_count, size * STAGES
    response = aligned(blocks * width * height).reshape(blocks, width, size, STAGES, LANES)
    factors, row = aligned((slots[-1, -1] + 1) * _BLOCK), aligned(1)
    is_safe = True
    for block in range(blocks):
        for lane in range(LANES):
            i = min(block * LANES + lane, count - 1)
            row[lane] = mesh[i + 1] - mesh[i]
        length, right = load(row, 0), response[block].ravel()
        _fill_matrix(slots, entry_slots, entries[block], length, factors)
        for r in range(size * height):
            store(right, r, splat(0.0))
        for c in range(size):
            for j in range(STAGES):
                store(right, c * height + c * STAGES + j, splat(-DERIVATIVE[j + 1, 0]))
        for r in range(term_count * height):
            store(right, size * height + r, length * load(terms, block * term_count * height + r))
        store(row, 0, _eliminate(order, slots, is_full, factors, right, width))
        for lane in range(min(LANES, count - block * LANES)):
            if not row[lane] < _LARGEST_FACTOR**2:
                right[lane], is_safe = np.nan, False
    return response, is_safe


@jit
def _fill_matrix(slots: Indices, entry_slots: Indices, entries: Array, length: Any, factors: Array) -> None:
    """Each block is stored by columns."""
    for c in range(len(slots)):
        for other in range(len(slots)):
            first = slots[c, other] * _BLOCK
            for k in range(STAGES if first >= 0 else 0):
                for j in range(STAGES):
                    store(factors, first + k * STAGES + j, splat(DERIVATIVE[j + 1, k + 1] * (c == other)))
    for e in range(len(entry_slots)):
        for j in range(STAGES):
            at = entry_slots[e] * _BLOCK + j * (STAGES + 1)
            store(factors, at, load(factors, at) - length * load(entries, e * STAGES + j))


@jit(_nrt=False)
def _eliminate(
    order: Indices, slots: Indices, is_full: Mask, factors: Array, right: Array, width: int
) -> Any:
    """Solve in place for `width` right-hand sides. Returns the square of each lane's largest factor."""
    size, largest = len(order), splat(0.0)
    height = size * STAGES
    for place in range(size):
        state = order[place]
        pivot = slots[state, state]
        largest = _factorise(factors, pivot * _BLOCK, largest)
        _divide(factors, pivot, right, state * STAGES, height, width)
        for later in range(place + 1, size):
            lower = slots[order[later], state]
            if lower >= 0:
                _subtract(
                    factors,
                    lower,
                    is_full[lower],
                    right,
                    state * STAGES,
                    order[later] * STAGES,
                    height,
                    width,
                )
            upper = slots[state, order[later]] * _BLOCK
            if upper < 0:
                continue
            _divide(factors, pivot, factors, upper, STAGES, STAGES)
            for r in range(_BLOCK):
                largest = larger_square(largest, load(factors, upper + r))
            for below in range(place + 1, size):
                lower, target = slots[order[below], state], slots[order[below], order[later]] * _BLOCK
                if lower >= 0:
                    _subtract(factors, lower, is_full[lower], factors, upper, target, STAGES, STAGES)
    for place in range(size - 2, -1, -1):
        state = order[place]
        for later in range(place + 1, size):
            upper = slots[state, order[later]]
            if upper >= 0:
                _subtract(factors, upper, True, right, order[later] * STAGES, state * STAGES, height, width)
    return largest


@jit(forceinline=True)
def _column(array: Array, first: int) -> Any:
    """A tuple of STAGES rows, which stays in registers."""
    return (
        load(array, first), load(array, first + 1), load(array, first + 2), load(array, first + 3),
        load(array, first + 4), load(array, first + 5), load(array, first + 6),
    )  # fmt: skip


@jit(_nrt=False)
def _divide(factors: Array, slot: int, array: Array, first: int, stride: int, count: int) -> None:
    """Solve with a factorised block for some columns of an array, `stride` rows apart, in place."""
    block = slot * _BLOCK
    for index in range(count):
        at = first + index * stride
        for j in range(1, STAGES):
            total = load(array, at + j)
            for k in range(STAGES):
                if k < j:
                    total = total - load(factors, block + k * STAGES + j) * load(array, at + k)
            store(array, at + j, total)
        for j in range(STAGES - 1, -1, -1):
            total = load(array, at + j)
            for k in range(STAGES - 1, -1, -1):
                if k > j:
                    total = total - load(factors, block + k * STAGES + j) * load(array, at + k)
            store(array, at + j, total * load(factors, block + j * (STAGES + 1)))


@jit(_nrt=False)
def _subtract(
    factors: Array, slot: int, is_full: bool, array: Array, source: int, target: int, stride: int, count: int
) -> None:
    """From some columns of an array, subtract a block times as many others."""
    for index in range(count):
        column, at = _column(array, source + index * stride), target + index * stride
        if is_full:
            for j in range(STAGES):
                total = load(array, at + j)
                for k in range(STAGES):
                    total = total - load(factors, slot * _BLOCK + k * STAGES + j) * column[k]
                store(array, at + j, total)
        else:
            for j in range(STAGES):
                diagonal = load(factors, slot * _BLOCK + j * (STAGES + 1))
                store(array, at + j, load(array, at + j) - diagonal * column[j])


@jit(_nrt=False)
def _factorise(factors: Array, block: int, largest: Any) -> Any:
    """LU of one block in place, with the pivots inverted. `largest` is raised to the squares in L."""
    for c in range(STAGES):
        column, inverse = block + c * STAGES, largest
        for j in range(STAGES):
            total = load(factors, column + j)
            for k in range(STAGES):
                if k < min(j, c):
                    total = total - load(factors, block + k * STAGES + j) * load(factors, column + k)
            if j == c:
                total = inverse = 1.0 / total
            elif j > c:
                total = total * inverse
                largest = larger_square(largest, total)
            store(factors, column + j, total)
    return largest
