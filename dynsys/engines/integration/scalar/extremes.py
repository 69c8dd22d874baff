"""Keeping track of each state's peaks and troughs from step to step."""

import math

from dynsys.engines.integration.scalar.compilation import compiled
from dynsys.engines.integration.scalar.workspace import Status, Workspace

DEEP_FRACTION = 1e-9
"""A state below this fraction of its peak is worth a logarithm, and worth a note if it recovers."""
NEAR_UNDERFLOW = 1e-200
"""A state below this is worth a logarithm whatever its peak."""
SMALLEST = 1e-290
"""A state below this has too few reliable digits to take a logarithm."""
HUGE = 1e300
_LOG_HUGE = math.log(HUGE)
_RECOVERY = math.log(1e3)


@compiled
def record(w: Workspace, i: int) -> Status:
    """Enter one state's move from `y` to `y_new`, and say if it has become too small or too large."""
    entry, old, new = w.extremes[i], w.y[i], w.y_new[i]
    if entry.log:
        if new < entry.low:
            entry.low, entry.low_time = new, w.clock[0].t
        elif new > entry.low + _RECOVERY and entry.low < entry.trough:
            entry.trough, entry.trough_time = entry.low, entry.low_time
        return Status.OVERFLOW if new > _LOG_HUGE else Status.RUNNING
    if abs(new) > entry.peak:
        entry.peak = abs(new)
    if (old > 0.0 > new or old < 0.0 < new) and abs(new) > DEEP_FRACTION * entry.peak:
        entry.watched = False
    if entry.watched and SMALLEST < new < old and (new < DEEP_FRACTION * entry.peak or new < NEAR_UNDERFLOW):
        return Status.DEEP
    return Status.OVERFLOW if abs(new) > HUGE else Status.RUNNING
