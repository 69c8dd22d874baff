"""What every stepper does around its own formula: choose the step, weigh the error, and move on."""

import numpy as np

from dynsys.engines.integration.scalar.compilation import compiled
from dynsys.engines.integration.scalar.crossings import NO_CROSSING, first_crossing, up_to_landmark
from dynsys.engines.integration.scalar.extremes import record
from dynsys.engines.integration.scalar.interpolant import interpolate, recall, remember
from dynsys.engines.integration.scalar.workspace import EPSILON, Status, Workspace
from symbolic.codegen import call_kernel
from symbolic.system import Array

TINY = 1e-300
HALVE = 64.0
"""An error that makes the next attempt about half as long."""
EMPTY = -1e15
"""A logarithm below this has no digits left. It is that of a state on its way through zero."""
_MOST_STALLED_STEPS = 20_000
_NEGLIGIBLE_RATE = 1e-40


@compiled
def evaluate(w: Workspace, offset: float, y: Array, out: Array) -> bool:
    """The rates `offset` after the present time, and whether all are finite."""
    clock = w.clock[0]
    t = clock.t + (clock.carry + offset)
    if w.lags.size:
        recall(w, clock.t, clock.carry + offset, y)
    # A piece such as sqrt(x), for x > 0, has no smooth continuation; there the equations as written serve.
    for address in (clock.rhs, clock.unswitched):
        if address == 0:
            break
        call_kernel(address, t, y, w.p, out)
        culprit = -1
        for i in range(y.size):
            if not abs(out[i]) < np.inf:
                culprit = i
        if culprit < 0:
            return True
        clock.culprit = culprit
    return False


@compiled
def begin_step(w: Workspace) -> float:
    """The length of the next step; also estimates the rounding error in the rates."""
    clock = w.clock[0]
    if w.lags.size:
        # The last step ended on the earlier side of any jump in the past.
        evaluate(w, 0.0, w.y, w.f)
    call_kernel(clock.rounding, clock.t, w.y, w.p, w.noise)
    for i in range(w.y.size):
        w.noise[i] = 4.0 * EPSILON * w.noise[i] if w.noise[i] < np.inf else 0.0
    left = (clock.end - clock.t) - clock.carry
    h = left if left < 1.01 * clock.h else clock.h
    if w.lags.size:
        h = clock.longest if h > clock.longest else h
        for i in range(w.y.size):
            # A state that rises from exactly zero, as an echo arrives, has no size to measure errors by.
            w.noise[i] += _NEGLIGIBLE_RATE * (w.extremes[i].peak < _NEGLIGIBLE_RATE)
    return up_to_landmark(w, h) if clock.landmarks else h


@compiled
def tolerance(w: Workspace, i: int, new: float, rtol: float) -> float:
    """The error allowed in one state: relative to its own size, so that units do not matter."""
    size = abs(new) if abs(new) > abs(w.y[i]) else abs(w.y[i])
    return rtol + 8.0 * EPSILON * size if w.extremes[i].log else rtol * size + TINY


@compiled
def resize(w: Workspace, h: float, error: float, order: float) -> None:
    """Propose the next step from this one's error, which is of the given order in h."""
    clock = w.clock[0]
    factor = 0.85 * (error + 1e-30) ** (-1.0 / order)
    # Error estimates are least reliable on a step much longer than the last, so growth is kept modest.
    most = 1.0 if clock.rejected else 3.0
    factor = most if factor > most else factor if factor > 0.1 else 0.1
    clock.rejected = not error <= 1.0
    # A step that was cut short to end on a given time says nothing against the longer one.
    if error <= 1.0 and h < clock.h and h * factor < clock.h:
        return
    clock.h = h * factor


@compiled
def count_attempt(w: Workspace) -> Status:
    """Count a step, accepted or not, and notice when time has stopped advancing."""
    clock = w.clock[0]
    clock.steps += 1
    clock.stalled += 1
    if clock.t - clock.anchor > 1e-11 * abs(clock.anchor):
        clock.anchor, clock.stalled, clock.culprit = clock.t, 0, -1
    if clock.h < TINY or clock.stalled > _MOST_STALLED_STEPS:
        return Status.STALLED
    return Status.PAUSED if clock.steps >= clock.pause_at else Status.RUNNING


@compiled
def needs_interpolant(w: Workspace, h: float) -> bool:
    clock = w.clock[0]
    return w.modes.size + w.lags.size > 0 or (
        clock.row < w.times.size and w.times[clock.row] <= clock.t + (clock.carry + h)
    )


@compiled
def _at_pole(w: Workspace, h: float) -> bool:
    """Whether the rates change so fast with time, as in 1/(1 - t), that its rounding decides the result."""
    clock = w.clock[0]
    spacing = EPSILON * abs(clock.t)
    if h < 100.0 * spacing and clock.t - clock.restarted > 1e6 * spacing:
        for i in range(w.y.size):
            if h * w.noise[i] > tolerance(w, i, w.y_new[i], 1e-3) and abs(w.f[i]) > w.noise[i]:
                return True
    return False


@compiled
def finish_step(w: Workspace, h: float) -> Status:
    """Move to the end of an accepted step, or to the first crossing in it, taking the samples on the way."""
    clock = w.clock[0]
    if _at_pole(w, h):
        return Status.STALLED
    theta = first_crossing(w, h) if w.modes.size else NO_CROSSING
    span = clock.carry + (h if theta == NO_CROSSING else theta * h)
    t = clock.t + span
    status = Status.RUNNING
    if theta != NO_CROSSING:
        interpolate(w, h, theta, w.y_new)
        status = Status.CROSSED
    elif t >= clock.end or h == (clock.end - clock.t) - clock.carry:
        t, status = clock.end, Status.ARRIVED
    while clock.row < w.times.size and w.times[clock.row] < t:
        fraction = ((w.times[clock.row] - clock.t) - clock.carry) / h
        interpolate(w, h, fraction if fraction > 0.0 else 0.0, w.samples[clock.row])
        clock.row += 1
    if w.lags.size:
        remember(w, h)
    clock.t, clock.carry = t, span - (t - clock.t)
    for i in range(w.y.size):
        outcome = Status.STALLED if w.extremes[i].log and w.y_new[i] < EMPTY else record(w, i)
        if status == Status.RUNNING or outcome == Status.OVERFLOW:
            status = outcome
        w.y[i], w.f[i] = w.y_new[i], w.f_new[i]
    return status
