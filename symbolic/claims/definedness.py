"""Where a formula has a real value, and where it has a derivative."""

import sympy

from symbolic.signs.formulas import Formula, all_of, compare, from_sympy, implies, negation

_SWITCHES = (
    sympy.Piecewise,
    sympy.sign,
    sympy.floor,
    sympy.ceiling,
    sympy.Mod,
    sympy.Abs,
    sympy.Min,
    sympy.Max,
)


def has_switch(expression: sympy.Expr, *variables: sympy.Symbol) -> bool:
    for switch in expression.atoms(*_SWITCHES):
        deciding = [case.cond for case in switch.args] if isinstance(switch, sympy.Piecewise) else [switch]
        if any(part.has(*variables) for part in deciding):
            return True
    return False


def poles_avoided(expression: sympy.Expr) -> list[Formula]:
    """Conditions, each false only on a thin set, that keep the expression finite."""
    return _needs(expression, thin=True)


def reals_kept(expression: sympy.Expr) -> list[Formula]:
    """Conditions that keep the expression real, such as a radicand's being non-negative."""
    return _needs(expression, thin=False)


def _needs(expression: sympy.Expr, *, thin: bool) -> list[Formula]:
    found: list[Formula] = []
    traversal = sympy.preorder_traversal(expression)
    for part in traversal:
        if isinstance(part, sympy.Piecewise):
            traversal.skip()
            earlier = all_of()
            for value, condition in part.args:
                taken = all_of(earlier, from_sympy(condition))
                found += [implies(taken, need) for need in _needs(value, thin=thin)]
                earlier = all_of(earlier, negation(from_sympy(condition)))
        elif (
            quantity := _divisor(part) if thin else _radicand(part)
        ) is not None and not quantity.is_positive:
            found.append(compare(quantity, "!=" if thin else ">="))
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
