"""Derivatives of long expressions, without the tests for zero that make SymPy's `diff` slow on them."""

from collections.abc import Sequence
from functools import cache

import sympy

_FLAT = (sympy.floor, sympy.ceiling, sympy.sign)


def derivative(expression: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
    """The derivative. That of a switch holds away from its jumps."""

    @cache
    def visit(part: sympy.Expr) -> sympy.Expr:
        if not part.args or isinstance(part, _FLAT):
            return sympy.S.One if part == variable else sympy.S.Zero
        if isinstance(part, sympy.Piecewise):
            cases = [(visit(value), condition) for value, condition in part.args]
            return sympy.Piecewise(*cases, evaluate=False) if any(v != 0 for v, _ in cases) else sympy.S.Zero
        slopes = [visit(argument) for argument in part.args]
        return sympy.Add(*(_chain(part, k, slope) for k, slope in enumerate(slopes) if slope != 0))

    return visit(expression)


def _chain(function: sympy.Expr, k: int, slope: sympy.Expr) -> sympy.Expr:
    """What argument k, which has the given derivative, adds to the derivative of a function."""
    arguments = function.args
    if function.is_Add:
        return slope
    if function.is_Mul:
        return sympy.Mul(*arguments[:k], slope, *arguments[k + 1 :])
    if function.is_Pow:
        base, power = arguments
        outer = (function, sympy.log(base)) if k else (power, base ** (power - 1))
        return sympy.Mul(*outer, slope)
    if isinstance(function, sympy.Mod):
        return -sympy.floor(arguments[0] / arguments[1]) * slope if k else slope
    if isinstance(function, sympy.Abs):
        return sympy.sign(arguments[0]) * slope
    if isinstance(function, sympy.Min | sympy.Max):
        others = function.func(*arguments[:k], *arguments[k + 1 :], evaluate=False)
        comparison = sympy.Lt if isinstance(function, sympy.Min) else sympy.Gt
        is_taken = comparison(arguments[k], others, evaluate=False)
        return sympy.Piecewise((slope, is_taken), (0, True), evaluate=False)
    return function.fdiff(k + 1) * slope


def derivatives(expressions: Sequence[sympy.Expr], variables: Sequence[sympy.Symbol]) -> sympy.Matrix:
    """The matrix of first derivatives."""
    column = {x: j for j, x in enumerate(variables)}
    entries = {
        (i, column[x]): derivative(expression, x)
        for i, expression in enumerate(expressions)
        for x in expression.free_symbols.intersection(column)
    }
    return sympy.Matrix.from_dok(len(expressions), len(variables), entries)
