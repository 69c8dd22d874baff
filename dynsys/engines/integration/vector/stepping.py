"""The functions `(block, shape)` that move a block on, compiled once for all models.

A step is an attempt (`explicit`, `taylor`, `implicit` or `iterate`), then `observe` and `tally` if quantities
are wanted, then `commit`, then `orthonormalize` if several exponents are. The caller may veto an attempt
before `tally`.
"""

import math
from functools import cache

from dynsys.engines.integration.vector.explicit import explicit_attempt
from dynsys.engines.integration.vector.implicit import implicit_attempt
from dynsys.engines.integration.vector.tally import tally_function
from dynsys.engines.integration.vector.taylor import taylor_attempt
from symbolic.codegen import native
from symbolic.codegen.vector import block as rows
from symbolic.codegen.vector.block import Block
from symbolic.codegen.vector.functions import log
from symbolic.codegen.vector.ir import Function, Value, module_text

EXTINCT = -1e6
"""The logarithm at which a map holds a state that is falling faster than exponentially."""
_SMALLEST_SIZE, _LARGEST_SIZE = 1e-40, 1e40
_ROUNDING = 2.0**-52


def _evaluate() -> Function:
    """The rates and the quantities at the present values, in the TRIAL rows: what a new lane starts from."""
    block = Block("evaluate")
    with block.function.loop(0, block.records) as index:
        block.record(index)[rows.TRIAL] = block.record(index)[rows.VALUE]
    block.header[rows.STAGE_TIME] = block.header[rows.TIME]
    block.call("prepare", block.header)
    block.rates_into(rows.TRIAL_RATE)
    block.call("observe", block.quantity(0))
    return block.function


def _observe() -> Function:
    block = Block("observe")
    block.call("observe", block.quantity(0))
    return block.function


def _iterate() -> Function:
    """A map's step, which is accepted if it is finite."""
    block = Block("iterate")
    function, header = block.function, block.header
    with function.loop(0, block.records) as index:
        block.record(index)[rows.TRIAL] = block.record(index)[rows.VALUE]
    header[rows.STAGE_TIME] = header[rows.TIME]
    block.rates_into(rows.TRIAL_RATE)
    total, size = function.variable(0.0), function.variable(0.0)
    with function.loop(0, block.states) as i:
        state = block.record(i)
        is_extinct = (state[rows.RELATIVE] < 1.0) & (state[rows.TRIAL_RATE] < EXTINCT)
        state[rows.TRIAL] = is_extinct.choose(EXTINCT, state[rows.TRIAL_RATE] * (1.0 - header[rows.DITHER]))
        total.value += abs(state[rows.TRIAL])
        with function.loop(0, block.vectors) as vector:
            record = block.tangent(vector, i)
            record[rows.TRIAL] = component = is_extinct.choose(0.0, record[rows.TRIAL_RATE])
            size.value += (component * state[rows.WEIGHT]) * (component * state[rows.WEIGHT])
    header[rows.TANGENT_SIZE], header[rows.TRIED] = size.value, 1.0
    header[rows.STAGE_TIME] += 1.0
    is_finite = total.value + size.value < math.inf
    header[rows.ACCEPTED] = header[rows.PROPOSED] = is_finite.choose(1.0, 0.0)
    return function


def _commit() -> Function:
    """Take the accepted attempts. Returns the lanes that need attention, as bits."""
    block = Block("commit")
    function, header = block.function, block.header
    accepted = header[rows.ACCEPTED] > 0.0
    with function.loop(0, block.records) as index:
        record = block.record(index)
        record[rows.VALUE] = accepted.choose(record[rows.TRIAL], record[rows.VALUE])
        record[rows.RATE] = accepted.choose(record[rows.TRIAL_RATE], record[rows.RATE])
    arrived = accepted & (header[rows.TRIED] >= header[rows.STOP] - header[rows.TIME])
    time = accepted.choose(header[rows.TIME] + header[rows.TRIED], header[rows.TIME])
    header[rows.TIME] = time = arrived.choose(header[rows.STOP], time)
    header[rows.STEP] = header[rows.PROPOSED]
    header[rows.ATTEMPTS] += 1.0
    size = header[rows.TANGENT_SIZE]
    out_of_range = accepted & ((size < _SMALLEST_SIZE) | (size > _LARGEST_SIZE))
    is_due = (time >= header[rows.STOP]) | (header[rows.ATTEMPTS] >= header[rows.DUE])
    function.returns((is_due | out_of_range).packed())
    return function


def _orthonormalize() -> Function:
    """Modified Gram-Schmidt on the tangent vectors and their rates, adding up each one's growth.

    Reference: Benettin, Galgani, Giorgilli and Strelcyn, Meccanica 15 (1980), 9-30.
    """
    block = Block("orthonormalize")
    function = block.function

    def product(first: Value, second: Value, slot: int = rows.VALUE) -> Value:
        total = function.variable(0.0)
        with function.loop(0, block.states) as i:
            weight = block.record(i)[rows.WEIGHT]
            left, right = block.tangent(first, i)[rows.VALUE], block.tangent(second, i)[slot]
            total.value += (left * weight) * (right * weight)
        return total.value

    with function.loop(0, block.vectors) as vector:
        with function.loop(0, vector) as earlier:
            overlap = product(earlier, vector)
            with function.loop(0, block.states) as i:
                for slot in (rows.VALUE, rows.RATE):
                    block.tangent(vector, i)[slot] -= overlap * block.tangent(earlier, i)[slot]
        norm = product(vector, vector).intrinsic("sqrt")
        inverse = 1.0 / norm.at_least(1e-150)
        with function.loop(0, block.states) as i:
            for slot in (rows.VALUE, rows.RATE):
                block.tangent(vector, i)[slot] *= inverse
        record, stretch = block.tangent(vector, 0), product(vector, vector, rows.RATE)
        by_rate = (
            block.header[rows.ACCEPTED] * block.header[rows.TRIED] * 0.5 * (record[rows.STRETCH] + stretch)
        )
        record[rows.GROWTH] += (record[rows.IS_FAST] > 0.0).choose(by_rate, log(norm.at_least(_ROUNDING)))
        record[rows.STRETCH] = stretch
    return function


def _loaded(functions: list[Function]) -> dict[str, int]:
    names = [function.name for function in functions]
    text = module_text(functions)
    return dict(zip(names, native.load(text, names, optimize=True), strict=True))


@cache
def shared_functions() -> dict[str, int]:
    """The addresses of all but the implicit method, by name. `tableau` is that of `explicit_attempt`."""
    tallies = [tally_function("tally_flow", is_map=False), tally_function("tally_map", is_map=True)]
    steps = [explicit_attempt(), taylor_attempt(), _iterate(), _commit(), _orthonormalize()]
    return _loaded([_evaluate(), _observe(), *tallies, *steps])


@cache
def implicit_function() -> int:
    return _loaded([implicit_attempt()])["implicit"]
