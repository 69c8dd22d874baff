"""Which states are angles: those in which the equations are periodic, as forced ones are in time."""

from collections.abc import Collection
from math import isclose, isfinite

import sympy

from symbolic.forcing.period import common_period
from symbolic.forcing.values import Values
from symbolic.parser.numbers import evaluate
from symbolic.system import System


def angles(system: System, varied: Collection[str] = ()) -> dict[sympy.Symbol, sympy.Expr]:
    """Each angle with the length of its turn, which is 2 pi wherever that will do."""
    values, found = Values(system, varied), {}
    pairs = zip(system.states, system.equations, strict=True)
    rates = {x: f - x if system.kind == "map" else f for x, f in pairs}
    waves = set().union(*(rate.atoms(sympy.sin, sympy.cos, sympy.tan, sympy.Mod) for rate in rates.values()))
    for state in system.states:
        if any(state in e.assignments or any(f.has(state) for f in e.formulas) for e in system.events):
            continue  # Wrapping it would move it past a threshold.
        if rates[state] == 0 or not any(wave.has(state) for wave in waves):
            continue
        # In a map, a whole turn of this state may add one to its own next value, but to no other.
        parts = [rates[x] if x == state else f for x, f in zip(system.states, system.equations, strict=True)]
        turn = common_period(parts, state, values)
        if turn is not None and values.is_fixed(turn) and isfinite(length := evaluate(turn, values.fixed)):
            count = float(2 * sympy.pi / abs(length))
            found[state] = 2 * sympy.pi if isclose(count, round(count)) else turn if length > 0 else -turn
    return found
