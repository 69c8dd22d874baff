"""Bounds on an expression from bounds on its symbols, by interval arithmetic.

Infinite ends stand for values that are large but finite, so zero times anything is zero. Rounding is not
directed: the bounds describe the expression as floating point evaluates it.
"""

import math
from collections.abc import Callable, Iterable
from functools import reduce
from typing import NamedTuple

import numpy as np
import sympy


class Interval(NamedTuple):
    low: float
    high: float


EVERYTHING = Interval(-math.inf, math.inf)
NONNEGATIVE = Interval(0.0, math.inf)
ZERO = Interval(0.0, 0.0)

_INCREASING: dict[type, Callable[[float], float]] = {
    sympy.exp: np.exp,
    sympy.log: np.log,
    sympy.tanh: np.tanh,
    sympy.sinh: np.sinh,
    sympy.asinh: np.arcsinh,
    sympy.atan: np.arctan,
    sympy.erf: math.erf,
    sympy.floor: np.floor,
    sympy.ceiling: np.ceil,
    sympy.sign: np.sign,
}


def hull(values: Iterable[float]) -> Interval:
    ends = [float(value) for value in values]
    return EVERYTHING if any(map(math.isnan, ends)) else Interval(min(ends), max(ends))


def add(a: Interval, b: Interval) -> Interval:
    return hull((a.low + b.low, a.high + b.high))


def multiply(a: Interval, b: Interval) -> Interval:
    return hull(u * v if u and v else 0.0 for u in a for v in b)


def magnitude(a: Interval) -> Interval:
    return Interval(max(a.low, -a.high, 0.0), max(-a.low, a.high))


def power(base: Interval, exponent: Interval) -> Interval:
    whole = exponent.low == exponent.high and float(exponent.low).is_integer()
    if whole and exponent.low % 2 == 0:
        base = magnitude(base)
    if base.low < 0 and (not whole or (exponent.low < 0 and base.high >= 0)):
        # A fractional power is not negative wherever it is defined.
        fractional = exponent.low == exponent.high and not whole
        return NONNEGATIVE if fractional else EVERYTHING
    return hull(np.power(b + 0.0, e) for b in base for e in exponent)


class Bounds:
    """Bounds on expressions, given a function that bounds each symbol."""

    def __init__(self, lookup: Callable[[sympy.Symbol], Interval]) -> None:
        self._lookup = lookup
        self._known: dict[sympy.Basic, Interval] = {}

    def of(self, expression: sympy.Basic) -> Interval:
        if expression not in self._known:
            with np.errstate(all="ignore"):
                self._known[expression] = self._compute(expression)
        return self._known[expression]

    def _compute(self, expression: sympy.Basic) -> Interval:
        if expression.is_Symbol:
            return self._lookup(expression)
        if expression.is_Atom:
            return hull([expression]) if expression.is_extended_real else EVERYTHING
        if isinstance(expression, sympy.Piecewise):
            return self._piecewise(expression)
        args = [self.of(arg) for arg in expression.args]
        if expression.is_Add or expression.is_Mul:
            return reduce(add if expression.is_Add else multiply, args)
        if expression.is_Pow:
            return power(*args)
        if type(expression) in _INCREASING:
            return hull(map(_INCREASING[type(expression)], args[0]))
        return _other_function(type(expression).__name__, args)

    def _piecewise(self, expression: sympy.Piecewise) -> Interval:
        ends: list[float] = []
        for piece, condition in expression.args:
            holds = self.truth(condition)
            if holds is not False:
                ends += self.of(piece)
            if holds:
                break
        return hull(ends) if ends else EVERYTHING

    def truth(self, condition: sympy.Basic) -> bool | None:
        """Whether a condition holds everywhere (True) or nowhere (False); None if neither is certain."""
        if condition in (sympy.true, sympy.false):
            return bool(condition)
        if isinstance(condition, sympy.And | sympy.Or):
            decisive = isinstance(condition, sympy.Or)
            parts = [self.truth(part) for part in condition.args]
            return decisive if decisive in parts else None if None in parts else not decisive
        if not condition.is_Relational:
            return None
        if condition.rel_op in ("==", "!="):
            left, right = map(self.of, condition.args)
            return condition.rel_op == "!=" if left.high < right.low or right.high < left.low else None
        small, large = self.of(condition.lts), self.of(condition.gts)
        strict = condition.rel_op in ("<", ">")
        if small.high < large.low or (small.high == large.low and not strict):
            return True
        if small.low > large.high or (small.low == large.high and strict):
            return False
        return None


def _other_function(name: str, args: list[Interval]) -> Interval:
    match name:
        case "sin" | "cos":
            return (
                hull([getattr(np, name)(args[0].low)]) if args[0].low == args[0].high else Interval(-1.0, 1.0)
            )
        case "cosh":
            return hull(map(np.cosh, magnitude(args[0])))
        case "Abs":
            return magnitude(args[0])
        case "Min" | "Max":
            pick = min if name == "Min" else max
            return Interval(pick(arg.low for arg in args), pick(arg.high for arg in args))
        case "Mod":
            return hull((0.0, *args[1]))
        case "Heaviside":
            return hull((0.0, 1.0, *args[1]))
    return EVERYTHING
