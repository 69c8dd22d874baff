"""The integrals and the extremes of the observed quantities along an orbit."""

import math

from symbolic.codegen.vector import block as rows
from symbolic.codegen.vector.block import Block
from symbolic.codegen.vector.ir import Function, Rows, Value


def tally_function(name: str, is_map: bool) -> Function:
    """Add each accepted attempt to the quantities' integrals and extremes."""
    block = Block(name)
    accepted = block.header[rows.ACCEPTED] > 0.0
    with block.function.loop(0, block.quantities) as index:
        quantity = block.quantity(index)
        area = end = quantity[rows.TRIAL_LEVEL]
        if not is_map:
            cubic = _Cubic(quantity, block.header[rows.TRIED])
            area = cubic.integral()
            may_set_record = accepted & cubic.may_turn_outside(quantity[rows.LOWEST], quantity[rows.HIGHEST])
            # The root and the quotient cost more than all the rest, and are seldom needed.
            with block.function.unless_zero(may_set_record.packed()):
                turning = cubic.turning_value()
                _widen_range(quantity, turning, may_set_record & (abs(turning) < math.inf))
        _widen_range(quantity, end, accepted)
        quantity[rows.INTEGRAL] += accepted.choose(area, 0.0)
        for slot, trial in ((rows.LEVEL, rows.TRIAL_LEVEL), (rows.SLOPE, rows.TRIAL_SLOPE)):
            quantity[slot] = accepted.choose(quantity[trial], quantity[slot])
    return block.function


def _widen_range(quantity: Rows, value: Value, chosen: Value) -> None:
    lowest, highest = quantity[rows.LOWEST], quantity[rows.HIGHEST]
    quantity[rows.LOWEST] = chosen.choose(value.at_most(lowest), lowest)
    quantity[rows.HIGHEST] = chosen.choose(value.at_least(highest), highest)


class _Cubic:
    """Hermite's cubic through a quantity's levels and slopes at the two ends of a step."""

    def __init__(self, quantity: Rows, length: Value) -> None:
        self._length, self._start, self._end = length, quantity[rows.LEVEL], quantity[rows.TRIAL_LEVEL]
        self._first, self._last = quantity[rows.SLOPE] * length, quantity[rows.TRIAL_SLOPE] * length

    def integral(self) -> Value:
        correction = (self._first - self._last) * (1 / 12)
        # A slope that is not finite, as that of sqrt(x) at zero, leaves the trapezoid rule.
        correction = (abs(correction) < math.inf).choose(correction, 0.0)
        return self._length * (0.5 * (self._start + self._end) + correction)

    def may_turn_outside(self, lowest: Value, highest: Value) -> Value:
        # Each slope moves the cubic by at most 4/27 of itself.
        reach = 0.15 * abs(self._first - self._last)
        may_leave = (self._start.at_least(self._end) + reach > highest) | (
            self._start.at_most(self._end) - reach < lowest
        )
        return (self._first * self._last < 0.0) & may_leave

    def turning_value(self) -> Value:
        first, rise = self._first, self._end - self._start
        cubic = first + self._last - 2.0 * rise
        square = rise - first - cubic
        root = (square * square - 3.0 * cubic * first).at_least(0.0).intrinsic("sqrt")
        where = (first / (root.intrinsic("copysign", first) - square)).at_least(0.0).at_most(1.0)
        return self._start + where * (first + where * (square + where * cubic))
