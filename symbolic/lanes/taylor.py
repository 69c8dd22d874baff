"""One attempted step of a Taylor method, for the state and one tangent vector.

The last coefficients give the step's length before it is taken, so hardly any is rejected: Jorba and Zou,
Experimental Mathematics 14 (2005), 99-117. They cannot foresee a population that comes up from a deep trough,
so the rates at the end of the step are also held against the slope of the series.
"""

import math
from collections.abc import Mapping, Sequence

from symbolic.codegen.graph import Graph
from symbolic.lanes import block as rows
from symbolic.lanes.block import Block
from symbolic.lanes.control import begin_attempt, error_weight
from symbolic.lanes.nodes import NodeWriter
from symbolic.lanes.recurrences import Series
from symbolic.lanes.vectors import INDEX, LANES, WIDTH, Function, Rows, Value

ORDER = 10
# Coefficient k is in the row _BEFORE_FIRST + k of a record. The slope at the end then takes the first one's
# place.
_BEFORE_FIRST, _END_SLOPE = rows.STAGES - 1, rows.STAGES
# This brings the true errors to those of the Runge-Kutta pair at the same tolerance, whose estimate is
# cautious.
_CAUTION = 50.0
_GREATEST_DEFECT = 1.0
# The method is stable on the negative real axis up to about 5.
_STIFF_PRODUCT = 4.4


def series_function(graph: Graph, constants: Mapping[int, int], rates: Sequence[int]) -> Function:
    """The model's function that writes the coefficients, in a time whose unit is the length TRIED.

    `rates` are those of the states and then of the tangent. One register's lanes are done at a time, since
    the coefficients of two would crowd the cache.
    """
    function = Function("series", "ptr", "ptr", "ptr", INDEX, width=WIDTH)
    inputs = [graph.input("x", i) for i in range(len(rates))]
    with function.loop(0, LANES // WIDTH) as part:
        header, parameters, out = (
            Rows(pointer).from_lane(part * WIDTH) for pointer in function.arguments[:3]
        )
        series = Series(NodeWriter(graph, constants, header, parameters, at_trial=False), rates)
        length = header[rows.TRIED]
        series.supply(graph.input("t"), 1, length)
        for order in range(1, ORDER + 1):
            factor = length * (1 / order)
            for i, term in enumerate(series.terms(rates, order - 1)):
                series.supply(inputs[i], order, coefficient := term and term * factor)
                out[i * rows.SLOTS + _BEFORE_FIRST + order] = coefficient or 0.0
    return function


def taylor_attempt() -> Function:
    block = Block("taylor")
    function, header = block.function, block.header
    length = begin_attempt(block)
    block.call("series", block.record(0))
    ideal = _ideal_fraction(block)
    fraction = ideal.at_most(1.0)
    with function.loop(0, block.states) as i:
        _sum_series(block.record(block.states + i), fraction)
        block.record(i)[_END_SLOPE] = _sum_series(block.record(i), fraction)
    header[rows.TRIED] = taken = (fraction > 0.0).choose(length * fraction, length)
    header[rows.STAGE_TIME] = header[rows.TIME] + taken
    block.rates_into(rows.TRIAL_RATE)
    accepted = (fraction > 0.0) & (
        _defect(block, length) * fraction * fraction < (_GREATEST_DEFECT * ORDER) ** 2
    )
    # The next step is again cut to its own ideal, so its bound can be generous, except just after a
    # rejection.
    proposed = (3.0 * length * ideal).at_most(header[rows.STEP] * (1.0 + 4.0 * header[rows.ACCEPTED]))
    header[rows.PROPOSED] = accepted.choose(proposed, 0.3 * taken).at_most(header[rows.MAX_STEP])
    header[rows.ACCEPTED] = accepted.choose(1.0, 0.0)
    return function


def _sum_series(record: Rows, fraction: Value) -> Value:
    """Put the series' value in TRIAL, and return its slope."""
    value = slope = record[_BEFORE_FIRST + ORDER]
    for order in range(ORDER - 1, 0, -1):
        value = value * fraction + record[_BEFORE_FIRST + order]
        slope = slope * fraction + value
    record[rows.TRIAL] = value * fraction + record[rows.VALUE]
    return slope


def _ideal_fraction(block: Block) -> Value:
    """The multiple of the length at which the last terms are one tolerance; NaN or 0 if they overflow."""
    function, header = block.function, block.header
    size, *sums = (function.variable(0.0) for _ in range(5))
    with function.loop(0, block.states) as i:
        state, tangent = block.record(i), block.record(block.states + i)
        parts = [tangent[rows.VALUE] * state[rows.WEIGHT]]
        for record, weight in ((state, error_weight(state, rows.VALUE)), (tangent, state[rows.WEIGHT])):
            parts += [record[_BEFORE_FIRST + order] * weight for order in (ORDER, ORDER - 1)]
        for total, part in zip((size, *sums), parts, strict=True):
            total.value += part * part
    header[rows.TANGENT_SIZE] = size.value
    share = size.value.at_least(1e-280).rough_inverse_root(1) * rows.TANGENT_SLACK**-2
    last, before = (sums[k].value + share * sums[k + 2].value for k in (0, 1))
    unit = _CAUTION**2 / (header[rows.TOLERANCE] * header[rows.TOLERANCE])
    # The term before the last matters only where the last happens to vanish.
    ideal = (
        (last * unit)
        .rough_inverse_root(2 * ORDER)
        .at_most(1.5 * (before * unit).rough_inverse_root(2 * ORDER - 2))
    )
    # In a mode exp(r t), one coefficient over the one before is r / ORDER.
    fraction = ideal.at_most(1.0)
    is_stiff = last * fraction * fraction > (_STIFF_PRODUCT / ORDER) ** 2 * before
    header[rows.STIFF_STEPS] += is_stiff.choose(1.0, 0.0)
    return ((last + before) * unit < math.inf).choose(ideal, 0.0)


def _defect(block: Block, length: Value) -> Value:
    """The squared gap, in tolerances, between the states' rates and the series' slopes at the end."""
    total = block.function.variable(0.0)
    with block.function.loop(0, block.states) as i:
        record = block.record(i)
        gap = (length * record[rows.TRIAL_RATE] - record[_END_SLOPE]) * error_weight(record, rows.TRIAL)
        total.value += gap * gap
    return total.value / (block.header[rows.TOLERANCE] * block.header[rows.TOLERANCE])
