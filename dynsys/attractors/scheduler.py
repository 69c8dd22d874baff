"""Feeding orbits through the lanes of a block: loading, marks, sections, failures and refilling.

The vector code takes the steps. This code looks at one lane at a time, and only when that lane asks.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from dynsys.attractors.orbits import Flags, Integers, Leg, Orbits, Record, Status
from symbolic.codegen import jit
from symbolic.lanes import block as rows
from symbolic.lanes.block import Shape
from symbolic.system import Array

_CHECK_EVERY, _MOST_STEPS_TO_A_MARK = 64, 4e6
_LARGEST_LOG, _LARGEST_VALUE, _LONGEST_STEP = 690.0, 1e120, 1e100
_LOG_ROUNDING = math.log(2.0**-52)
# A logarithm's error is absolute, until it is so large that rounding alone would exceed the tolerance.
_LOG_RELATIVE = 1e-4

_LANE = np.dtype(
    [("orbit", np.int64), ("on_section", np.bool_), ("landed", np.bool_), ("tries", np.int64)]
    + [(name, np.float64) for name in ("marked_at", "checked_at", "window_at", "window_time", "slide")]
    + [(name, np.float64) for name in ("full_step", "low", "high", "last_length", "last_gap", "asked")]
)


class Machine(NamedTuple):
    """A block, its shape both by name and as an array, and the addresses of the functions that move it."""

    block: Array
    shape: Shape
    packed_shape: Integers
    log: Flags
    implicit_cost: float
    """What an implicit step would cost, in steps of this method; infinite if there is no giving up."""
    evaluate: int
    attempt: int
    observe: int
    tally: int
    commit: int
    orthonormalize: int


@intrinsic
def _call(typing_context: Any, address: Any, block: Any, shape: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        arrays = zip((block, shape), args[1:], strict=True)
        pointers = [context.make_array(kind)(context, builder, value).data for kind, value in arrays]
        kind = ir.FunctionType(ir.IntType(64), [pointer.type for pointer in pointers])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), pointers)

    return types.int64(types.int64, block, shape), generate


# Nothing here allocates, and counting references to so many arrays would cost more than the steps do.
_entry = jit(_nrt=False)
# A wrapper for Python would take longer to compile than the function does.
_compiled = jit(_nrt=False, no_cpython_wrapper=True)


def new_lanes(count: int) -> np.recarray:
    return np.zeros(count, _LANE).view(np.recarray)


@_entry
def travel(machine: Machine, lanes: Any, chosen: Integers, orbits: Orbits, leg: Leg, record: Record) -> None:
    """Take the chosen orbits along a leg, giving each lane a new orbit as soon as its last has finished."""
    block, shape = machine.block, machine.packed_shape
    busy, watching, waiting = 0, 0, 0
    idle = (1 << len(lanes)) - 1
    while busy or waiting < len(chosen):
        if idle and waiting < len(chosen):
            fresh = 0
            for lane in range(len(lanes)):
                if idle >> lane & 1 and waiting < len(chosen):
                    _load(machine, lanes[lane], lane, chosen[waiting], orbits)
                    fresh, waiting = fresh | 1 << lane, waiting + 1
            _call(machine.evaluate, block, shape)
            for lane in range(len(lanes)):
                if fresh >> lane & 1:
                    _start(machine, lanes[lane], lane, orbits, leg, record)
                    watching |= lanes[lane].on_section
            busy, idle = busy | fresh, idle & ~fresh
        _call(machine.attempt, block, shape)
        asking = 0
        if leg.tallied:
            _call(machine.observe, block, shape)
            for lane in range(len(lanes) if watching else 0):
                if busy >> lane & 1 and lanes[lane].on_section and block[rows.ACCEPTED, lane]:
                    asking |= _watch_section(machine, lanes[lane], lane, leg) << lane
            _call(machine.tally, block, shape)
        asking = (asking | _call(machine.commit, block, shape)) & busy
        if leg.spectrum:
            _call(machine.orthonormalize, block, shape)
        for lane in range(len(lanes) if asking else 0):
            if asking >> lane & 1 and _attend(machine, lanes[lane], lane, orbits, leg, record):
                _unload(machine, lanes[lane], lane, orbits, leg, record)
                busy, idle = busy & ~(1 << lane), idle | 1 << lane


@_compiled
def _row(record: int, slot: int) -> int:
    return rows.HEADER_ROWS + record * rows.SLOTS + slot


@_compiled
def _quantity_row(shape: Shape, quantity: int, slot: int) -> int:
    return shape.quantity_row + quantity * rows.QUANTITY_SLOTS + slot


@_compiled
def _load(machine: Machine, book: Any, lane: int, orbit: int, orbits: Orbits) -> None:
    block, shape, n = machine.block, machine.shape, machine.shape.states
    for row in range(shape.quantity_row):
        block[row, lane] = 0.0
    for j in range(orbits.parameters.shape[1]):
        block[shape.parameter_row + j, lane] = orbits.parameters[orbit, j]
    for i in range(n):
        block[_row(i, rows.VALUE), lane] = orbits.state[orbit, i]
        block[_row(i, rows.SCALE), lane] = orbits.scale[orbit, i]
        block[_row(i, rows.WEIGHT), lane] = 1 / orbits.scale[orbit, i]
        block[_row(i, rows.RELATIVE), lane] = _LOG_RELATIVE if machine.log[i] else 1.0
        for vector in range(shape.vectors):
            block[_row((vector + 1) * n + i, rows.VALUE), lane] = orbits.tangents[orbit, vector, i]
    block[rows.TOLERANCE, lane], block[rows.DITHER, lane] = orbits.tolerance[orbit], orbits.dither[orbit]
    book.orbit, book.tries, book.landed = orbit, 0, False
    book.marked_at = book.checked_at = book.window_at = book.window_time = book.slide = 0.0


@_compiled
def _start(machine: Machine, book: Any, lane: int, orbits: Orbits, leg: Leg, record: Record) -> None:
    """Finish loading a lane, now that its rates and quantities are known, and note mark 0."""
    block, shape, orbit = machine.block, machine.shape, book.orbit
    for index in range(shape.states * (shape.vectors + 1)):
        block[_row(index, rows.RATE), lane] = block[_row(index, rows.TRIAL_RATE), lane]
    for quantity in range(shape.quantities):
        row = _quantity_row(shape, quantity, 0)
        for slot in (rows.LEVEL, rows.LOWEST, rows.HIGHEST):
            block[row + slot, lane] = block[row + rows.TRIAL_LEVEL, lane]
        block[row + rows.SLOPE, lane] = block[row + rows.TRIAL_SLOPE, lane]
        block[row + rows.INTEGRAL, lane] = 0.0
    step = orbits.step[orbit]
    if step == 0:
        speed = _speed(machine, lane)
        step = 1e-3 / speed if 1e-90 < speed < math.inf else 1e-6
    block[rows.MAX_STEP, lane] = min(
        orbits.max_step[orbit], orbits.elapsed[orbit] + 1e3 * step, _LONGEST_STEP
    )
    block[rows.STEP, lane] = min(step, block[rows.MAX_STEP, lane])
    block[rows.ACCEPTED, lane] = 1.0
    book.on_section = leg.section[orbit] >= 0 and leg.interval[orbit] == 0
    record.reached[orbit] = -1
    _mark(machine, book, lane, leg, record)
    _set_alarms(machine, book, lane, leg)


@_compiled
def _speed(machine: Machine, lane: int) -> float:
    speed = 0.0
    for i in range(machine.shape.states):
        speed = max(
            speed, abs(machine.block[_row(i, rows.RATE), lane] * machine.block[_row(i, rows.WEIGHT), lane])
        )
    return speed


@_compiled
def _set_alarms(machine: Machine, book: Any, lane: int, leg: Leg) -> None:
    block, interval = machine.block, leg.interval[book.orbit]
    due = book.checked_at + _CHECK_EVERY
    if block[rows.ATTEMPTS, lane] < book.marked_at + leg.every[book.orbit]:
        due = min(due, book.marked_at + leg.every[book.orbit])
    elif interval > 0 and block[rows.STOP, lane] == math.inf:
        block[rows.STOP, lane] = (np.floor(block[rows.TIME, lane] / interval + 1e-9) + 1) * interval
    block[rows.DUE, lane] = due


@_compiled
def _attend(machine: Machine, book: Any, lane: int, orbits: Orbits, leg: Leg, record: Record) -> bool:
    """Do whatever is due in a lane. Returns whether its orbit has finished the leg."""
    block, orbit = machine.block, book.orbit
    attempts, is_clocked = block[rows.ATTEMPTS, lane], leg.interval[orbit] > 0
    if is_clocked:
        at_mark = block[rows.TIME, lane] >= block[rows.STOP, lane]
    else:
        at_mark = book.landed if book.on_section else attempts >= book.marked_at + leg.every[book.orbit]
    book.slide = book.slide if book.landed else 0.0
    if at_mark:
        _mark(machine, book, lane, leg, record)
    elif not leg.spectrum and not 1e-30 < block[rows.TANGENT_SIZE, lane] < 1e30:
        _normalize(machine, lane)
    if attempts >= book.checked_at + _CHECK_EVERY:
        book.checked_at = attempts
        orbits.status[orbit] = _health(machine, book, lane, orbits)
        if orbits.status[orbit] != Status.RUNNING or (
            _outruns_time(machine, book, lane, orbits) and not is_clocked
        ):
            return True
    _set_alarms(machine, book, lane, leg)
    return record.reached[orbit] == leg.marks[orbit] or (
        attempts >= leg.limit[orbit] and (at_mark or not is_clocked)
    )


@_compiled
def _health(machine: Machine, book: Any, lane: int, orbits: Orbits) -> int:
    block, orbit = machine.block, book.orbit
    time, attempts = block[rows.TIME, lane], block[rows.ATTEMPTS, lane]
    is_stalled = not block[rows.STEP, lane] > max(4e-16 * time, 1e-200)
    for i in range(machine.shape.states):
        value, rate = block[_row(i, rows.VALUE), lane], block[_row(i, rows.RATE), lane]
        if machine.log[i]:
            is_huge, explodes = value > _LARGEST_LOG, value > orbits.state[orbit, i] + 3 and rate * time > 1e6
        else:
            ratio = abs(value) / orbits.scale[orbit, i]
            is_huge, explodes = (
                abs(value) > _LARGEST_VALUE,
                (ratio > 10 and rate / value * time > 1e6) or ratio > 1e12,
            )
        if is_huge or (is_stalled and explodes):
            return Status.ESCAPED.value
    if is_stalled:
        return Status.STALLED.value
    if attempts > book.marked_at + _MOST_STEPS_TO_A_MARK:
        return Status.CRAWLING.value
    steps = attempts - book.window_at
    if steps >= _CHECK_EVERY * machine.implicit_cost:
        pace = (time - book.window_time) / steps
        could_gain = machine.implicit_cost * pace < min(orbits.implicit_pace[orbit], orbits.max_step[orbit])
        if could_gain and block[rows.STIFF_STEPS, lane] > 0.6 * steps:
            orbits.explicit_pace[orbit] = pace
            return Status.STIFF.value
        book.window_at, book.window_time, block[rows.STIFF_STEPS, lane] = attempts, time, 0.0
    return Status.RUNNING.value


@_compiled
def _outruns_time(machine: Machine, book: Any, lane: int, orbits: Orbits) -> bool:
    """Whether the orbit is in steady drift, as in an extinction, where nothing would bound the steps.

    A step is never longer than the orbit's whole past; that bound is renewed here.
    """
    block, orbit = machine.block, book.orbit
    step, bound = block[rows.STEP, lane], block[rows.MAX_STEP, lane]
    past = max(bound, orbits.elapsed[orbit] + block[rows.TIME, lane])
    block[rows.MAX_STEP, lane] = min(past, orbits.max_step[orbit], _LONGEST_STEP)
    return orbits.max_step[orbit] > step >= bound and step * _speed(machine, lane) > 100


@_compiled
def _normalize(machine: Machine, lane: int) -> None:
    """Bring the tangent vectors together to norm 1, and add the factor to the first one's growth."""
    block, n = machine.block, machine.shape.states
    size = 0.0
    for vector in range(1, machine.shape.vectors + 1):
        for i in range(n):
            size += (block[_row(vector * n + i, rows.VALUE), lane] * block[_row(i, rows.WEIGHT), lane]) ** 2
    # A map with derivative zero wipes the vector out. It starts afresh, having shrunk by all that a float
    # shows.
    is_lost = size < 1e-290
    block[_row(n, rows.GROWTH), lane] += _LOG_ROUNDING if is_lost else 0.5 * math.log(size)
    factor = 0.0 if is_lost else 1 / math.sqrt(size)
    for index in range(n, n * (machine.shape.vectors + 1)):
        block[_row(index, rows.VALUE), lane] *= factor
        block[_row(index, rows.RATE), lane] *= factor
    for i in range(n if is_lost else 0):
        block[_row(n + i, rows.VALUE), lane] = block[_row(i, rows.SCALE), lane] / math.sqrt(n)


@_compiled
def _mark(machine: Machine, book: Any, lane: int, leg: Leg, record: Record) -> None:
    block, shape, orbit = machine.block, machine.shape, book.orbit
    if not leg.spectrum:
        _normalize(machine, lane)
    record.reached[orbit] += 1
    mark = record.reached[orbit]
    record.time[orbit, mark] = block[rows.TIME, lane] + book.slide
    record.growth[orbit, mark] = block[_row(shape.states, rows.GROWTH), lane]
    for i in range(shape.states):
        record.state[orbit, mark, i] = _slid(machine, book, lane, i)
    for quantity in range(record.levels.shape[2]):
        record.levels[orbit, mark, quantity] = block[_quantity_row(shape, quantity, rows.LEVEL), lane]
    book.marked_at, book.landed = block[rows.ATTEMPTS, lane], False
    block[rows.STOP, lane] = math.inf


@_compiled
def _slid(machine: Machine, book: Any, lane: int, i: int) -> float:
    """A state, moved along the flow over the little that separates a landing from the section."""
    value = machine.block[_row(i, rows.VALUE), lane]
    return value + book.slide * machine.block[_row(i, rows.RATE), lane] if book.slide else value


@_compiled
def _watch_section(machine: Machine, book: Any, lane: int, leg: Leg) -> int:
    """Veto an attempt that crosses the section, and shorten it by secants until it lands there.

    Returns 1 on landing. The gap is positive before the section and negative after it.
    """
    block, level = machine.block, leg.level[book.orbit]
    row = _quantity_row(machine.shape, leg.section[book.orbit], 0)
    if math.isnan(level):
        before, gap = block[row + rows.SLOPE, lane], block[row + rows.TRIAL_SLOPE, lane]
    else:
        before, gap = level - block[row + rows.LEVEL, lane], level - block[row + rows.TRIAL_LEVEL, lane]
    length = block[rows.TRIED, lane]
    if book.tries == 0:
        # Straight after a landing, the sign of the gap is that of a rounding error.
        is_leaving = book.last_length < 0 or block[rows.TIME, lane] == 0
        book.last_length = 0.0
        if is_leaving or not before > 0 >= gap:
            return 0
        book.full_step, book.low, book.high, book.last_gap = length, 0.0, length, before
    elif gap > 0 and length < book.asked:
        # The method itself has cut the step short of the section, so the search starts again from its end.
        book.tries = 0
        return 0
    if gap > 0:
        book.low = length
    else:
        book.high = length
    slide = -gap * (length - book.last_length) / (gap - book.last_gap)
    is_close = abs(slide) < 1e-5 * book.full_step
    if is_close or book.tries == 30:
        book.slide = slide if is_close else 0.0
        book.tries, book.landed, book.last_length = 0, True, -1.0
        block[rows.PROPOSED, lane] = book.full_step
        return 1
    book.tries, book.last_length, book.last_gap = book.tries + 1, length, gap
    is_bracketed = book.low < length + slide < book.high
    book.asked = length + slide if is_bracketed else 0.5 * (book.low + book.high)
    block[rows.PROPOSED, lane], block[rows.ACCEPTED, lane] = book.asked, 0.0
    return 0


@_compiled
def _unload(machine: Machine, book: Any, lane: int, orbits: Orbits, leg: Leg, record: Record) -> None:
    block, shape, orbit, n = machine.block, machine.shape, book.orbit, machine.shape.states
    if orbits.status[orbit] == Status.STIFF:
        return
    if not leg.spectrum:
        _normalize(machine, lane)
    for i in range(n):
        orbits.state[orbit, i] = _slid(machine, book, lane, i)
    for vector in range(shape.vectors):
        record.final_growth[orbit, vector] = block[_row((vector + 1) * n, rows.GROWTH), lane]
        for i in range(n):
            orbits.tangents[orbit, vector, i] = block[_row((vector + 1) * n + i, rows.VALUE), lane]
    for quantity in range(shape.quantities if leg.tallied else 0):
        row = _quantity_row(shape, quantity, 0)
        slid = book.slide * block[row + rows.LEVEL, lane]
        record.integral[orbit, quantity] = block[row + rows.INTEGRAL, lane] + slid
        record.lowest[orbit, quantity] = block[row + rows.LOWEST, lane]
        record.highest[orbit, quantity] = block[row + rows.HIGHEST, lane]
    record.duration[orbit] = block[rows.TIME, lane] + book.slide
    record.attempts[orbit] = block[rows.ATTEMPTS, lane]
    orbits.elapsed[orbit] += record.duration[orbit]
    orbits.step[orbit] = book.full_step if book.tries else block[rows.STEP, lane]
