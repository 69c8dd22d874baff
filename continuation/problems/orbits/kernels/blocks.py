"""Sparse elimination without pivoting, of eight matrices at once whose entries are square blocks.

The blocks are stored one after another, each by columns, and every number is a row of lanes. The kernels
allocate nothing, so Numba's reference counting is switched off in them.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from continuation.numerics.compiled import internal
from continuation.problems.orbits.kernels.radau import STAGES
from continuation.problems.orbits.kernels.simd import larger_square, load, splat, store
from symbolic.codegen import Field
from symbolic.system import Array, Indices, Mask

BLOCK = STAGES * STAGES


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


@internal(_nrt=False)
def eliminate(order: Indices, slots: Indices, is_full: Mask, factors: Array, right: Array, width: int) -> Any:
    """Solve in place for `width` right-hand sides. Returns the square of each lane's largest factor."""
    size, largest = len(order), splat(0.0)
    height = size * STAGES
    for place in range(size):
        state = order[place]
        pivot = slots[state, state]
        largest = _factorise(factors, pivot * BLOCK, largest)
        _divide(factors, pivot, right, state * STAGES, height, width)
        for later in range(place + 1, size):
            lower = slots[order[later], state]
            if lower >= 0:
                source, target = state * STAGES, order[later] * STAGES
                _subtract(factors, lower, is_full[lower], right, source, target, height, width)
            upper = slots[state, order[later]] * BLOCK
            if upper < 0:
                continue
            _divide(factors, pivot, factors, upper, STAGES, STAGES)
            for r in range(BLOCK):
                largest = larger_square(largest, load(factors, upper + r))
            for below in range(place + 1, size):
                lower, target = slots[order[below], state], slots[order[below], order[later]] * BLOCK
                if lower >= 0:
                    _subtract(factors, lower, is_full[lower], factors, upper, target, STAGES, STAGES)
    for place in range(size - 2, -1, -1):
        state = order[place]
        for later in range(place + 1, size):
            upper = slots[state, order[later]]
            if upper >= 0:
                _subtract(factors, upper, True, right, order[later] * STAGES, state * STAGES, height, width)
    return largest


@internal(forceinline=True)
def _column(array: Array, first: int) -> Any:
    """A tuple of STAGES rows, which stays in registers."""
    return (
        load(array, first), load(array, first + 1), load(array, first + 2), load(array, first + 3),
        load(array, first + 4), load(array, first + 5), load(array, first + 6),
    )  # fmt: skip


@internal(_nrt=False)
def _divide(factors: Array, slot: int, array: Array, first: int, stride: int, count: int) -> None:
    """Solve with a factorised block for some columns of an array, `stride` rows apart, in place."""
    block = slot * BLOCK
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


@internal(_nrt=False)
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
                    total = total - load(factors, slot * BLOCK + k * STAGES + j) * column[k]
                store(array, at + j, total)
        else:
            for j in range(STAGES):
                diagonal = load(factors, slot * BLOCK + j * (STAGES + 1))
                store(array, at + j, load(array, at + j) - diagonal * column[j])


@internal(_nrt=False)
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
