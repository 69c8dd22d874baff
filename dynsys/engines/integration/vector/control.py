"""The choice of step lengths, which the explicit and the implicit method share."""

import math

from symbolic.codegen.vector import block as rows
from symbolic.codegen.vector.block import Block
from symbolic.codegen.vector.ir import Rows, Value

_SAFETY, _LEAST_FACTOR, _GREATEST_FACTOR = 0.82, 0.2, 5.0
_STEEPEST_FALL = 0.7


def begin_attempt(block: Block) -> Value:
    """The length of this attempt."""
    header = block.header
    header[rows.TRIED] = length = header[rows.STEP].at_most(header[rows.STOP] - header[rows.TIME])
    return length


def error_weight(record: Rows, slot: int = rows.TRIAL) -> Value:
    """One over the size against which a state's error is measured."""
    return (record[rows.RELATIVE] * abs(record[slot])).at_least(record[rows.SCALE]).rough_inverse_root(1)


def judge_attempt(block: Block, squared_error: Value, order: int) -> None:
    """Accept an attempt whose error, in tolerances, is at most 1. The error grows as length^order.

    Where the ideal length is falling, the next step assumes that it will go on falling, which saves many
    rejections: Gustafsson, ACM Transactions on Mathematical Software 20 (1994), 496-517.
    """
    header = block.header
    length, wanted = header[rows.TRIED], header[rows.STEP]
    squared_error = (squared_error < math.inf).choose(squared_error, 1e300)
    accepted = squared_error <= 1.0
    factor = squared_error.rough_inverse_root(2 * order)
    ideal, is_whole = length * factor, accepted & (length >= wanted)
    trend = (ideal / header[rows.IDEAL]).at_most(1.0).at_least(_STEEPEST_FALL)
    header[rows.IDEAL] = is_whole.choose(ideal, header[rows.IDEAL])
    factor = (_SAFETY * factor * accepted.choose(trend, 1.0)).at_least(_LEAST_FACTOR)
    # Growing straight after a rejection invites another.
    proposed = length * factor.at_most(header[rows.ACCEPTED] * (_GREATEST_FACTOR - 1.0) + 1.0)
    # A step that was cut short to land on a stop says nothing against the longer one.
    proposed = (accepted & (length < wanted)).choose(wanted, proposed)
    header[rows.PROPOSED] = proposed.at_most(header[rows.MAX_STEP])
    header[rows.ACCEPTED] = accepted.choose(1.0, 0.0)
