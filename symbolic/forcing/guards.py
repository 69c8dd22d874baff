"""Switches that only fill in a removable singularity, as in `if(v == 0, 1, v/(exp(v) - 1))`."""

from collections.abc import Mapping
from math import isclose

import sympy

from symbolic.parser.numbers import evaluate

_NARROW = 1e-3
"""The widest guard of the form abs(u) < width that is taken for a single point."""
_DIGITS = 60


def unguarded(switch: sympy.Piecewise, values: Mapping[sympy.Symbol, sympy.Float]) -> sympy.Expr | None:
    """The general branch, if the other holds only at one point, where the general one has a limit.

    The special value must be that limit, unless the general branch is 0/0 at the point: then it is only
    there to avoid the division. The point must be the root of a linear function of one variable; `values`
    fixes all other symbols.
    """
    if len(switch.args) != 2:
        return None
    (first, condition), (second, _) = switch.args
    for test, special, general in ((condition, first, second), (sympy.Not(condition), second, first)):
        gap = _vanishing_part(test)
        if gap is not None and _is_removable(special, general, gap, values):
            return general
    return None


def _vanishing_part(condition: sympy.Basic) -> sympy.Expr | None:
    """u, for a condition u == 0 or abs(u) < a small number."""
    if isinstance(condition, sympy.Eq):
        return condition.lhs - condition.rhs
    is_narrow = hasattr(condition, "gts") and condition.gts.is_Number and condition.gts <= _NARROW
    return condition.lts.args[0] if is_narrow and isinstance(condition.lts, sympy.Abs) else None


def _is_removable(
    special: sympy.Expr, general: sympy.Expr, gap: sympy.Expr, values: Mapping[sympy.Symbol, sympy.Float]
) -> bool:
    symbols = special.free_symbols | general.free_symbols | gap.free_symbols
    point = {s: sympy.Float(values[s], _DIGITS) for s in symbols if s in values}
    free = [s for s in symbols if s not in values]
    if len(free) != 1 or not gap.is_polynomial(*free) or (slope := gap.diff(*free)).has(*free) or slope == 0:
        return False
    exact_root = -gap.xreplace({free[0]: sympy.S.Zero}) / slope
    root = exact_root.xreplace(point)
    sides = [point | {free[0]: root + sympy.Float(offset, _DIGITS)} for offset in (-1e-20, 1e-20)]
    left, right = (evaluate(general, side) for side in sides)
    is_singular = general.xreplace({free[0]: exact_root}) is sympy.nan
    return isclose(left, right) and (is_singular or isclose(left, evaluate(special, sides[0]), rel_tol=1e-6))
