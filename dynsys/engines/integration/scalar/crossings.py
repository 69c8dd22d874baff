"""Finding where a step first leaves the current modes, and keeping it from passing a narrow feature."""

import numpy as np

from dynsys.engines.integration.scalar.compilation import compiled
from dynsys.engines.integration.scalar.interpolant import interpolate, recall
from dynsys.engines.integration.scalar.workspace import SCAN_POINTS, Workspace
from symbolic.codegen import call_kernel
from symbolic.system import Array

NO_CROSSING = 2.0
_HALVINGS = 64


@compiled
def _has_left(w: Workspace, h: float, theta: float, arguments: Array) -> bool:
    """Whether any switch is outside its mode at θ. Leaves the state in `probe`."""
    clock = w.clock[0]
    interpolate(w, h, theta, w.probe)
    call_kernel(clock.switches, clock.t + (clock.carry + theta * h), w.probe, w.p, arguments)
    for k in range(w.modes.size):
        now = np.floor(arguments[k]) if w.is_floor[k] else np.sign(arguments[k])
        if now != w.modes[k] and not (np.isnan(now) and np.isnan(w.modes[k])):
            return True
    return False


@compiled
def _margin(w: Workspace, row: int, k: int) -> float:
    """How far switch k is from leaving its mode."""
    argument, mode = w.arguments[row, k], w.modes[k]
    if not w.is_floor[k]:
        return argument * mode
    return argument - mode if argument - mode < 0.5 else mode + 1.0 - argument


@compiled
def _graze(w: Workspace, h: float, last: int, k: int) -> float:
    """A θ at which switch k dips out of its mode between three scan points that are all inside it."""
    before, middle, after = _margin(w, last - 2, k), _margin(w, last - 1, k), _margin(w, last, k)
    slope, bend = 0.5 * (after - before), before - 2.0 * middle + after
    # Only a parabola whose vertex is near these points, and well towards the boundary, is worth a search.
    if not (abs(slope) < 1.25 * bend and middle - 0.5 * slope * (slope / bend) < bend):
        return NO_CROSSING
    low, high = (last - 2) / SCAN_POINTS, last / SCAN_POINTS
    spare = SCAN_POINTS + 1
    for _ in range(_HALVINGS):
        left, right = 0.55 * low + 0.45 * high, 0.45 * low + 0.55 * high
        if _has_left(w, h, left, w.arguments[spare]):
            return left
        at_left = _margin(w, spare, k)
        if _has_left(w, h, right, w.arguments[spare]):
            return right
        if at_left <= _margin(w, spare, k):
            high = right
        else:
            low = left
    return NO_CROSSING


@compiled
def first_crossing(w: Workspace, h: float) -> float:
    """The first θ at which a switch has left its mode, to the last bit; NO_CROSSING if none does."""
    outside = NO_CROSSING
    for point in range(SCAN_POINTS + 1):
        if _has_left(w, h, point / SCAN_POINTS, w.arguments[point]) and point > 0:
            outside = point / SCAN_POINTS
        elif point >= 2:
            for k in range(w.modes.size):
                theta = _graze(w, h, point, k)
                outside = theta if theta < outside else outside
        if outside != NO_CROSSING:
            break
    if outside == NO_CROSSING:
        return outside
    inside = (np.ceil(outside * SCAN_POINTS) - 1.0) / SCAN_POINTS
    for _ in range(_HALVINGS):
        theta = 0.5 * (inside + outside)
        if _has_left(w, h, theta, w.arguments[SCAN_POINTS + 1]):
            outside = theta
        else:
            inside = theta
    return outside


@compiled
def _passes_landmark(w: Workspace, span: float, values: Array) -> bool:
    """Whether a landmark differs, `span` from now, from the first row of `landmark_values`."""
    clock = w.clock[0]
    # Landmarks depend only on states whose rates are constant.
    for i in range(w.y.size):
        w.probe[i] = w.y[i] + span * w.f[i]
    if w.lags.size:
        recall(w, clock.t, clock.carry + span, w.probe)
    call_kernel(clock.landmarks, clock.t + (clock.carry + span), w.probe, w.p, values)
    for k in range(values.size):
        first, now = w.landmark_values[0, k], values[k]
        if abs(np.floor(now) - np.floor(first)) > 0 if w.landmark_is_floor[k] else (now > 0) != (first > 0):
            return True
    return False


@compiled
def up_to_landmark(w: Workspace, h: float) -> float:
    """The step h, shortened if need be so that it ends on the next landmark."""
    # Starting a little ahead passes over the landmark on which the last step ended.
    short = 1e-13 * h + 1e-15 * abs(w.clock[0].t)
    _passes_landmark(w, short, w.landmark_values[0])
    if h <= short or not _passes_landmark(w, h, w.landmark_values[1]):
        return h
    for _ in range(_HALVINGS):
        middle = 0.5 * (short + h)
        if _passes_landmark(w, middle, w.landmark_values[1]):
            h = middle
        else:
            short = middle
    return h


@compiled
def leaps_barrier(w: Workspace, h: float) -> bool:
    """Whether the step to `y_new` passes a barrier from afar. One that proves harmless close up is let go."""
    clock, before, after, largest = w.clock[0], w.barriers[0], w.barriers[1], w.barriers[2]
    if not clock.barriers:
        return False
    call_kernel(clock.barriers, clock.t, w.y, w.p, before)
    call_kernel(clock.barriers, clock.t + h, w.y_new, w.p, after)
    for k in range(before.size):
        if largest[k] < abs(before[k]) < np.inf:
            largest[k] = abs(before[k])
        if np.sign(before[k]) * after[k] < 0.0:
            if abs(before[k]) > 1e-14 * largest[k] and h > 1e-14 * abs(clock.t):
                return True
            largest[k] = np.inf
    return False
