"""What is assumed of a model's parameters in exact work."""

from collections.abc import Iterable

import sympy

from symbolic.signs.formulas import Comparison, Formula, all_of, compare, conjuncts, from_sympy, symbols_of
from symbolic.signs.prover import Statement, prove
from symbolic.system import System, symbol


def default_assumptions(system: System, stated: Iterable[Statement] = ()) -> list[Formula]:
    """The model's assumptions, those `stated`, and the sign of each parameter's value (>= 0 for a zero)."""
    given = conjuncts(all_of(*map(from_sympy, (*system.assumptions, *stated))))
    signs = [
        compare(symbol(name), ">" if value > 0 else "<" if value < 0 else ">=")
        for name, value in system.parameters.items()
    ]
    return [*(sign for sign in signs if not is_overruled(sign, given)), *given]


def is_overruled(default: Comparison, given: Iterable[Formula]) -> bool:
    """Whether an assumption on that symbol alone bounds it on the side of zero, or contradicts the default.

    So a >= 0, a > -1 and a < 0 replace the default a > 0, and a < 3 is added to it.
    """
    variable, side = default.left, -1 if -1 in default.signs else 1
    for assumption in given:
        if not isinstance(assumption, Comparison) or symbols_of(assumption) != {variable}:
            continue
        slope = sympy.diff(assumption.difference, variable)
        if slope.is_Rational and slope and -side * int(sympy.sign(slope)) not in assumption.signs:
            return True
        if prove(False, [default, assumption], effort=10):
            return True
    return False
