"""Ending a step on a section: where a quantity rises through a level, or where it peaks."""

import math
from typing import Any

from dynsys.engines.integration.ensemble.machine import Machine, compiled, quantity_row
from dynsys.engines.integration.ensemble.orbits import Leg
from symbolic.codegen.vector import block as rows
from symbolic.system import Array

# In steps. What is left is covered along the tangent to the orbit.
_CLOSE = 1e-5
_MOST_TRIES = 30


@compiled
def watch_section(machine: Machine, tracker: Any, lane: int, leg: Leg) -> int:
    """Veto an attempt that crosses the section, and shorten it by secants until it lands there.

    Returns 1 on landing. The gap is positive before the section and negative after it.
    """
    block, level = machine.block, leg.level[tracker.orbit]
    row = quantity_row(machine.shape, leg.section[tracker.orbit], 0)
    if math.isnan(level):
        before, gap = block[row + rows.SLOPE, lane], block[row + rows.TRIAL_SLOPE, lane]
    else:
        before, gap = level - block[row + rows.LEVEL, lane], level - block[row + rows.TRIAL_LEVEL, lane]
        if (
            leg.section[tracker.orbit] < machine.shape.states
            and machine.turns[leg.section[tracker.orbit]] > 0
        ):
            # An angle meets its section once in each turn, whichever way it goes round.
            pitch = 2 * math.pi / machine.turns[leg.section[tracker.orbit]]
            before, gap = math.sin(pitch * before), math.sin(pitch * gap)
        if machine.switching.parameters.shape[1] > machine.switching.first_mode + len(
            machine.switching.is_floor
        ):
            # A state that events reset may rise only in jumps, so its falls through the level count too.
            before, gap = abs(before), gap if before > 0 else -gap
    length = block[rows.TRIED, lane]
    if tracker.tries == 0:
        change = abs(block[row + rows.LEVEL, lane] - tracker.marked_level)
        tracker.has_departed |= not change < leg.prominence[tracker.orbit]
        # Straight after a landing, the sign of the gap is that of a rounding error.
        is_leaving = tracker.last_length < 0 or block[rows.TIME, lane] == 0
        tracker.last_length = 0.0
        if is_leaving or not tracker.has_departed or not before > 0 >= gap:
            return 0
        tracker.full_step, tracker.low, tracker.high, tracker.last_gap = length, 0.0, length, before
    elif gap > 0 and length < tracker.asked:
        # The method itself has cut the step short of the section, so the search starts again from its end.
        tracker.tries = 0
        return 0
    return _land_or_retry(block, tracker, lane, gap)


@compiled
def _land_or_retry(block: Array, tracker: Any, lane: int, gap: float) -> int:
    length = block[rows.TRIED, lane]
    if gap > 0:
        tracker.low = length
    else:
        tracker.high = length
    slide = -gap * (length - tracker.last_length) / (gap - tracker.last_gap)
    is_close = abs(slide) < _CLOSE * tracker.full_step
    if is_close or tracker.tries == _MOST_TRIES:
        tracker.slide = slide if is_close else 0.0
        tracker.tries, tracker.landed, tracker.last_length = 0, True, -1.0
        block[rows.PROPOSED, lane] = tracker.full_step
        return 1
    tracker.tries, tracker.last_length, tracker.last_gap = tracker.tries + 1, length, gap
    is_bracketed = tracker.low < length + slide < tracker.high
    tracker.asked = length + slide if is_bracketed else 0.5 * (tracker.low + tracker.high)
    block[rows.PROPOSED, lane], block[rows.ACCEPTED, lane] = tracker.asked, 0.0
    return 0
