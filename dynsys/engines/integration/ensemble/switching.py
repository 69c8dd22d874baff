"""Ending a step on a switch, and taking the state and its tangent vectors across it.

Within a step the modes are held, so the equations are smooth. A switch that is linear in time is foreseen
exactly. Any other is found on the cubic through its argument, and landed on from just beyond.

A neighbour at a distance v reaches the surface g = 0 later by d = -g_x v / g'. It is reset there by R, and
so ends at R_x (v + f d) + R_t d - F d, where f and F are the rates before and after. That is the saltation
matrix.
"""

import math
from typing import Any

import numpy as np

from dynsys.engines.integration.ensemble.machine import Machine, Switching, compiled, record_row
from dynsys.engines.integration.ensemble.orbits import Orbits, Status
from symbolic.codegen import call_kernel
from symbolic.codegen.vector import block as rows

# The share of the time by which modes are chosen late, so that a switch on a mark is crossed before it.
_AHEAD = 1e-13
# How far beyond a surface a landing may be, in steps.
_BEYOND = 1e-9
_MOST_TRIES, _MOST_CASCADES, _MOST_REPEATS = 8, 16, 4


@compiled
def _moment(time: float, clock: float) -> float:
    return time + _AHEAD * (time + clock)


@compiled
def _bounds(switching: Switching, lane: int, k: int) -> tuple[float, float]:
    mode = switching.parameters[lane, switching.first_mode + k]
    if switching.is_floor[k]:
        return mode, mode + 1
    return (-math.inf if mode < 0 else 0.0), (math.inf if mode > 0 else 0.0)


@compiled
def _mode_for(switching: Switching, k: int, argument: float) -> float:
    return np.floor(argument) if switching.is_floor[k] else np.sign(argument)


@compiled
def _read_state(machine: Machine, lane: int, slot: int) -> None:
    for i in range(machine.shape.states):
        machine.switching.point[i] = machine.block[record_row(i, slot), lane]


@compiled
def _settle(machine: Machine, lane: int, time: float) -> None:
    """Choose the modes at the point, and leave the arguments, their slopes and the triggers in `seen`."""
    switching = machine.switching
    parameters, seen = switching.parameters[lane], switching.seen[lane]
    for _ in range(len(switching.is_floor) + 1):
        call_kernel(switching.watch, time, switching.point, parameters, seen)
        is_settled = True
        for k in range(len(switching.is_floor)):
            mode = _mode_for(switching, k, seen[k])
            is_settled &= mode == parameters[switching.first_mode + k]
            parameters[switching.first_mode + k] = mode
        if is_settled:
            break
    for j in range(switching.first_mode, len(parameters)):
        machine.block[machine.shape.parameter_row + j, lane] = parameters[j]


@compiled
def _tolerance(machine: Machine, tracker: Any, lane: int, length: float) -> float:
    time = machine.block[rows.TIME, lane] + length
    span = min(machine.block[rows.STEP, lane], time - tracker.crossed_time)
    return max(_BEYOND * span, 1e-15 * time) * 4.0 ** max(tracker.approaches - _MOST_TRIES, 0)


@compiled
def _foresee(machine: Machine, tracker: Any, lane: int, clock: float) -> None:
    """Stop at the next timed switch, or sooner at another that is so near that its slope tells when."""
    switching, block = machine.switching, machine.block
    seen, count, time = switching.seen[lane], len(switching.is_floor), block[rows.TIME, lane]
    tracker.switch_time = math.inf
    for k in range(count):
        low, high = _bounds(switching, lane, k)
        slope = seen[count + k]
        wait = ((high if slope > 0 else low) - seen[k]) / slope
        if slope == 0 or not wait >= 0:
            continue
        if switching.is_timed[k]:
            tracker.switch_time = min(tracker.switch_time, _moment(time, clock) + wait)
        elif 0 < tracker.approaches < _MOST_TRIES and wait < 0.05 * block[rows.STEP, lane]:
            wait += 0.5 * _tolerance(machine, tracker, lane, wait)
            tracker.switch_time = min(tracker.switch_time, _moment(time, clock) + wait)
    block[rows.STOP, lane] = min(tracker.switch_time, tracker.mark_time)


@compiled
def load_modes(machine: Machine, tracker: Any, lane: int, orbits: Orbits) -> None:
    for j in range(machine.switching.first_mode):
        machine.switching.parameters[lane, j] = orbits.parameters[tracker.orbit, j]
    tracker.approaches, tracker.repeats, tracker.crossed_time = 0, 0, -math.inf
    _read_state(machine, lane, rows.VALUE)
    _settle(machine, lane, _moment(0.0, orbits.clock[tracker.orbit]))
    _foresee(machine, tracker, lane, orbits.clock[tracker.orbit])


@compiled
def veto_crossing(machine: Machine, tracker: Any, lane: int) -> None:
    """Reject an attempt that goes well past a surface, or through it and back, and aim the next at it."""
    switching, block = machine.switching, machine.block
    count, length, time = len(switching.is_floor), block[rows.TRIED, lane], block[rows.TIME, lane]
    seen, trial = switching.seen[lane], switching.out
    _read_state(machine, lane, rows.TRIAL)
    call_kernel(switching.watch, time + length, switching.point, switching.parameters[lane], trial)
    first = 2.0
    for k in range(count):
        if switching.is_timed[k]:
            continue
        low, high = _bounds(switching, lane, k)
        before, after = seen[count + k] * length, trial[count + k] * length
        first = min(first, _first_zero(seen[k] - low, trial[k] - low, before, after))
        first = min(first, _first_zero(high - seen[k], high - trial[k], -before, -after))
    tolerance = _tolerance(machine, tracker, lane, min(first, 1.0) * length)
    if (1 - first) * length > tolerance:
        tracker.approaches += 1
        tracker.switch_time = time + first * length + 0.5 * tolerance
        block[rows.STOP, lane] = min(tracker.switch_time, tracker.mark_time)
        block[rows.ACCEPTED, lane], block[rows.PROPOSED, lane] = 0.0, block[rows.STEP, lane]
    elif time + length < block[rows.STOP, lane]:
        tracker.approaches = 0
    elif tracker.approaches:
        tracker.approaches += 1


@compiled
def _first_zero(start: float, end: float, first: float, last: float) -> float:
    """Where on [0, 1] Hermite's cubic first turns negative; 2 if it does not."""
    # Each slope moves the cubic by at most 4/27 of itself.
    if not min(start, end) + 0.15 * (min(first, 0.0) - max(last, 0.0)) < 0:
        return 2.0
    cubic = first + last - 2 * (end - start)
    square = end - start - first - cubic
    root = math.sqrt(max(square * square - 3 * cubic * first, 0.0))
    # The cubic's one local minimum.
    high = -first / (square + root) if square > 0 else (root - square) / (3 * cubic)
    if not (0 < high < 1 and start + high * (first + high * (square + high * cubic)) < 0):
        if end >= 0:
            return 2.0
        high = 1.0
    low = 0.0
    for _ in range(44):
        middle = 0.5 * (low + high)
        if start + middle * (first + middle * (square + middle * cubic)) < 0:
            high = middle
        else:
            low = middle
    return high


@compiled
def cross_if_due(machine: Machine, tracker: Any, lane: int, orbits: Orbits) -> bool:
    """After a step. Returns whether a switch was crossed, which leaves the lane's rates out of date."""
    switching, block, clock = machine.switching, machine.block, orbits.clock[tracker.orbit]
    seen, time = switching.seen[lane], _moment(block[rows.TIME, lane], clock)
    if not switching.is_watched and time < tracker.switch_time:
        return False
    _read_state(machine, lane, rows.VALUE)
    call_kernel(switching.watch, time, switching.point, switching.parameters[lane], seen)
    crossed = -1
    for k in range(len(switching.is_floor) - 1, -1, -1):
        if abs(_mode_for(switching, k, seen[k]) - switching.parameters[lane, switching.first_mode + k]) > 0:
            crossed = k
    if crossed >= 0:
        _cross(machine, tracker, lane, crossed, time, orbits)
    _foresee(machine, tracker, lane, clock)
    if not block[rows.STOP, lane] > block[rows.TIME, lane] and block[rows.TIME, lane] < tracker.mark_time:
        orbits.status[tracker.orbit] = Status.STALLED.value
    return crossed >= 0


@compiled
def _cross(machine: Machine, tracker: Any, lane: int, k: int, time: float, orbits: Orbits) -> None:
    switching, block, n = machine.switching, machine.block, machine.shape.states
    parameters, seen, count = switching.parameters[lane], switching.seen[lane], len(switching.is_floor)
    slope, is_timed = seen[count + k], switching.is_timed[k]
    for vector in range(machine.shape.vectors):
        switching.delays[vector] = 0.0
    if not is_timed:
        call_kernel(switching.rates, time, switching.point, parameters, switching.flow)
        for vector in range(machine.shape.vectors):
            _push(machine, lane, vector, time)
            switching.delays[vector] = -switching.out[2 * n + k] / slope if slope else 0.0
        _slide(machine, lane, 1.0)
    firings = _fire_events(machine, lane, time)
    if not is_timed:
        call_kernel(switching.rates, time, switching.point, parameters, switching.flow)
        _slide(machine, lane, -1.0)
    is_turned_back = not firings and not is_timed and slope * seen[count + k] < 0
    is_instant = block[rows.TIME, lane] - tracker.crossed_time < 1e-9 * block[rows.TIME, lane]
    tracker.repeats = tracker.repeats + 1 if is_turned_back or (is_instant and not is_timed) else 0
    if firings == _MOST_CASCADES or (firings and tracker.repeats > _MOST_REPEATS):
        orbits.status[tracker.orbit] = Status.ACCUMULATING.value
    elif is_turned_back and tracker.repeats > 4 * _MOST_REPEATS:
        orbits.status[tracker.orbit] = Status.SLIDING.value
    tracker.crossed_time, tracker.approaches = block[rows.TIME, lane], 0


@compiled
def _fire_events(machine: Machine, lane: int, time: float) -> int:
    """Take up the new modes and reset the state, until that sets off no more events. Returns how often."""
    switching, block, n = machine.switching, machine.block, machine.shape.states
    parameters, seen, count = switching.parameters[lane], switching.seen[lane], len(switching.is_floor)
    first_flag = switching.first_mode + count
    for firings in range(_MOST_CASCADES):
        for event in range(len(parameters) - first_flag):
            parameters[first_flag + event] = 1 - seen[2 * count + event]
        _settle(machine, lane, time)
        fires = False
        for event in range(len(parameters) - first_flag):
            parameters[first_flag + event] *= seen[2 * count + event]
            fires |= parameters[first_flag + event] > 0
        if not fires:
            return firings
        for vector in range(machine.shape.vectors):
            _push(machine, lane, vector, time)
            for i in range(n):
                block[record_row((vector + 1) * n + i, rows.VALUE), lane] = switching.out[n + i]
        for i in range(n):
            block[record_row(i, rows.VALUE), lane] = switching.point[i] = switching.out[i]
    return _MOST_CASCADES


@compiled
def _push(machine: Machine, lane: int, vector: int, time: float) -> None:
    """The jump kernel at the point, along one tangent vector and its delay."""
    switching, n = machine.switching, machine.shape.states
    for i in range(n):
        switching.point[n + i] = machine.block[record_row((vector + 1) * n + i, rows.VALUE), lane]
    switching.point[2 * n] = switching.delays[vector]
    call_kernel(switching.jump, time, switching.point, switching.parameters[lane], switching.out)


@compiled
def _slide(machine: Machine, lane: int, direction: float) -> None:
    """Move each tangent vector along the flow by its delay."""
    switching, n = machine.switching, machine.shape.states
    for vector in range(machine.shape.vectors):
        for i in range(n):
            change = direction * switching.delays[vector] * switching.flow[i]
            machine.block[record_row((vector + 1) * n + i, rows.VALUE), lane] += change
