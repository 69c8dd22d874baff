"""Where a formula has a real value, and where it has a derivative."""

from collections.abc import Callable

import sympy

from symbolic.forcing import SWITCHES
from symbolic.signs.formulas import Formula, compare, implies, piecewise_cases


def has_switch(expression: sympy.Expr, *variables: sympy.Symbol) -> bool:
    for switch in expression.atoms(*SWITCHES):
        deciding = [case.cond for case in switch.args] if isinstance(switch, sympy.Piecewise) else [switch]
        if any(part.has(*variables) for part in deciding):
            return True
    return False


def poles_avoided(expression: sympy.Expr) -> list[Formula]:
    """Conditions, each false only on a thin set, that keep the expression finite."""
    return _needs(expression, _divisor, "!=")


def reals_kept(expression: sympy.Expr) -> list[Formula]:
    """Conditions that keep the expression real, such as a radicand's being non-negative."""
    return _needs(expression, _radicand, ">=")


def _needs(
    expression: sympy.Expr, critical: Callable[[sympy.Expr], sympy.Expr | None], operator: str
) -> list[Formula]:
    """The comparison with 0 of each part's critical quantity, wherever that part's branch is taken."""
    found: list[Formula] = []
    traversal = sympy.preorder_traversal(expression)
    for part in traversal:
        if isinstance(part, sympy.Piecewise):
            traversal.skip()
            for taken, value in piecewise_cases(part):
                found += [implies(taken, need) for need in _needs(value, critical, operator)]
        elif (quantity := critical(part)) is not None and not quantity.is_positive:
            found.append(compare(quantity, operator))
    return found


def _divisor(part: sympy.Expr) -> sympy.Expr | None:
    if isinstance(part, sympy.log) or (part.is_Pow and part.exp.is_negative):
        return part.args[0]
    if isinstance(part, sympy.tan):
        return sympy.cos(part.args[0])
    return 1 - part.args[0] ** 2 if isinstance(part, sympy.atanh) else None


def _radicand(part: sympy.Expr) -> sympy.Expr | None:
    if isinstance(part, sympy.log) or (part.is_Pow and not part.exp.is_integer):
        return part.args[0]
    if isinstance(part, sympy.acosh):
        return part.args[0] - 1
    return 1 - part.args[0] ** 2 if isinstance(part, sympy.asin | sympy.acos | sympy.atanh) else None
