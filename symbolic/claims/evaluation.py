"""Values and truth at a point: in rationals where possible, and otherwise in rigorous intervals.

A counterexample is checked here by arithmetic alone. That shares nothing with the prover's algebra, which is
asked only whether a value too small to have a sign is exactly zero.
"""

import math
from functools import lru_cache, reduce
from typing import Any

import flint
import sympy
from flint import arb, fmpq

from symbolic import algebra
from symbolic.claims.goals import Point
from symbolic.signs import prove
from symbolic.signs.formulas import AllOf, Comparison, Formula, compare, from_sympy

BITS = 320
_NEGLIGIBLE = 1e-50
_MOST_EXACT_POWER = 2_000
_FUNCTIONS = {
    getattr(sympy, name): getattr(arb, name)
    for name in (
        *("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
        *("asinh", "acosh", "atanh", "erf", "erfc", "gamma"),
    )
}

Number = Any
"""A `flint.fmpq`, or a `flint.arb` that encloses the value."""


class Undefined(Exception):
    """The expression has no real value at the point, or none that can be bounded."""


class Evaluator:
    """Evaluates at one point, and remembers shared parts.

    An interval that holds zero settles nothing when `rigorous`, unless the value is proved to be zero. A
    search takes a very narrow one for zero, and has its findings checked.
    """

    def __init__(self, point: Point, *, rigorous: bool = False) -> None:
        self.point = point
        self._rigorous = rigorous
        self._known: dict[sympy.Expr, Number] = {}

    def truth(self, formula: Formula) -> bool | None:
        """Whether the formula holds; None if that hangs on something undefined or unsettled."""
        if isinstance(formula, Comparison):
            sign = self.sign(_difference(formula))
            return None if sign is None else sign in formula.signs
        decisive, unsettled = not isinstance(formula, AllOf), False
        for part in formula.parts:
            if (found := self.truth(part)) is decisive:
                return decisive
            unsettled |= found is None
        return None if unsettled else not decisive

    def sign(self, expression: sympy.Expr) -> int | None:
        try:
            value = self.value(expression)
        except Undefined:
            return None
        if value > 0 or value < 0:
            return 1 if value > 0 else -1
        if value == 0:
            return 0
        if not value.rad() < _NEGLIGIBLE:
            return None
        return 0 if not self._rigorous or _is_zero(expression.xreplace(self.point)) else None

    def value(self, expression: sympy.Expr) -> Number:
        with flint.ctx.workprec(BITS):
            return self._value(expression)

    def approximate(self, expression: sympy.Expr) -> sympy.Float:
        with flint.ctx.workprec(BITS):
            return sympy.Float(arb(self._value(expression)).mid().str(70, radius=False), 70)

    def shown(self, expression: sympy.Expr) -> sympy.Expr:
        """The value for a reader: a short fraction, or seven digits."""
        value = self.value(expression)
        if isinstance(value, fmpq) and abs(value.p) < 10**6 and value.q < 100:
            return sympy.Rational(int(value.p), int(value.q))
        if not (value > 0 or value < 0):
            return sympy.S.Zero
        return sympy.Float(arb(value).mid().str(15, radius=False), 7)

    def _value(self, expression: sympy.Expr) -> Number:
        if expression not in self._known:
            try:
                value = self._computed(expression)
            except ZeroDivisionError:
                raise Undefined from None
            if isinstance(value, arb) and not value.is_finite():
                raise Undefined
            self._known[expression] = value
        return self._known[expression]

    def _computed(self, expression: sympy.Expr) -> Number:
        if expression.is_Add or expression.is_Mul:
            return (sum if expression.is_Add else math.prod)(map(self._value, expression.args))
        if expression.is_Rational:
            return fmpq(expression.p, expression.q)
        if expression in self.point:
            return self._value(self.point[expression])
        if isinstance(expression, sympy.Piecewise):
            return self._branch(expression)
        if isinstance(expression, sympy.CRootOf):
            return _enclosures(expression.poly)[expression.index]
        if expression in (sympy.pi, sympy.E):
            return arb.pi() if expression == sympy.pi else arb.const_e()
        arguments = [self._value(argument) for argument in expression.args]
        if expression.is_Pow:
            return _power(*arguments)
        if expression.func in _FUNCTIONS:
            return _FUNCTIONS[expression.func](*map(arb, arguments))
        return self._switched(expression, arguments)

    def _branch(self, switch: sympy.Piecewise) -> Number:
        for value, condition in switch.args:
            if (holds := self.truth(from_sympy(condition))) is None:
                break
            if holds:
                return self._value(value)
        raise Undefined

    def _switched(self, expression: sympy.Expr, arguments: list[Number]) -> Number:
        if isinstance(expression, sympy.Abs):
            return abs(arguments[0])
        if isinstance(expression, sympy.sign) and (sign := self.sign(expression.args[0])) is not None:
            return fmpq(sign)
        is_exact = all(isinstance(argument, fmpq) for argument in arguments)
        if isinstance(expression, sympy.Min | sympy.Max):
            is_least = isinstance(expression, sympy.Min)
            if is_exact:
                return min(arguments) if is_least else max(arguments)
            return reduce(arb.min if is_least else arb.max, map(arb, arguments))
        if is_exact and isinstance(expression, sympy.floor | sympy.ceiling | sympy.Mod):
            return self._value(expression.func(*(sympy.Rational(int(a.p), int(a.q)) for a in arguments)))
        raise Undefined


@lru_cache(maxsize=1024)
def _difference(comparison: Comparison) -> sympy.Expr:
    """Unevaluated, so that a part which cancels must still be defined."""
    return sympy.Add(comparison.left, -comparison.right, evaluate=False)


def _power(base: Number, exponent: Number) -> Number:
    if isinstance(exponent, fmpq) and exponent.q == 1:
        if isinstance(base, fmpq) and abs(exponent) <= _MOST_EXACT_POWER:
            return base ** int(exponent.p)
        if 0 < exponent < 10:
            # Arb's general power gives up on an interval that holds zero.
            return math.prod([base] * int(exponent.p))
    if base == 0 and exponent > 0:
        return fmpq(0)
    if isinstance(base, fmpq) and isinstance(exponent, fmpq) and exponent.q == 2 and base > 0:
        root = fmpq(math.isqrt(int(base.p)), math.isqrt(int(base.q)))
        if root**2 == base:
            return _power(root, 2 * exponent)
    return arb(base) ** arb(exponent)


@lru_cache(maxsize=256)
def _enclosures(polynomial: sympy.Poly) -> list[Number]:
    coefficients = [fmpq(c.p, c.q) for c in reversed(polynomial.all_coeffs())]
    return algebra.real_root_enclosures(flint.fmpq_poly(coefficients))


def _is_zero(number: sympy.Expr) -> bool:
    if number == 0:
        return True
    roots = number.atoms(sympy.CRootOf)
    unknowns = {root: sympy.Dummy() for root in roots}
    defining = [
        compare(root.poly.as_expr().xreplace({root.poly.gen: x}), "==") for root, x in unknowns.items()
    ]
    return prove(compare(number.xreplace(unknowns), "=="), defining, effort=40) is not None
