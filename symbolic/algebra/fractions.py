"""Exact arithmetic on ratios of polynomials in many variables, done by FLINT.

Whatever is not a sum, a product or a whole power, such as exp(x) or a square root, counts as one more
variable. Relations between such variables are not known here: what is found to be zero is zero, but an
identity such as sin² + cos² = 1 is not seen.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import flint
import sympy

from symbolic.budget import TooLarge

Polynomial = Any
"""A `flint.fmpq_mpoly`."""

# No budget can interrupt FLINT, so sizes are capped where one call still takes about a second.
MAX_PRODUCT = 20_000_000
MAX_TERMS = 60_000
MAX_DEGREE = 400
MAX_WRITTEN_TERMS = 4_000


def multiply(left: Polynomial, right: Polynomial) -> Polynomial:
    """The product, or TooLarge if it is too large to work with."""
    if len(left) * len(right) > MAX_PRODUCT:
        raise TooLarge
    product = left * right
    if len(product) > MAX_TERMS or product.total_degree() > MAX_DEGREE:
        raise TooLarge
    return product


@dataclass(frozen=True, eq=False)
class Fraction:
    """A ratio of two polynomials with no common factor."""

    numerator: Polynomial
    denominator: Polynomial

    def _lift(self, other: Fraction | int) -> Fraction:
        if isinstance(other, Fraction):
            return other
        context = self.numerator.context()
        return Fraction(context.constant(other), context.constant(1))

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __len__(self) -> int:
        return len(self.numerator) + len(self.denominator)

    def __neg__(self) -> Fraction:
        return Fraction(-self.numerator, self.denominator)

    def __add__(self, other: Fraction | int) -> Fraction:
        other = self._lift(other)
        shared = self.denominator.gcd(other.denominator)
        mine, theirs = self.denominator / shared, other.denominator / shared
        numerator = multiply(self.numerator, theirs) + multiply(other.numerator, mine)
        if numerator.is_zero():
            return self._lift(0)
        common = numerator.gcd(shared)
        return Fraction(numerator / common, multiply(mine, other.denominator / common))

    __radd__ = __add__

    def __sub__(self, other: Fraction | int) -> Fraction:
        return self + -other

    def __mul__(self, other: Fraction | int) -> Fraction:
        other = self._lift(other)
        if not self or not other:
            return self._lift(0)
        first, second = self.numerator.gcd(other.denominator), other.numerator.gcd(self.denominator)
        return Fraction(
            multiply(self.numerator / first, other.numerator / second),
            multiply(self.denominator / second, other.denominator / first),
        )

    __rmul__ = __mul__

    def __truediv__(self, other: Fraction | int) -> Fraction:
        return self * self._lift(other) ** -1

    def __pow__(self, power: int) -> Fraction:
        if power < 0:
            if not self:
                raise ZeroDivisionError("a denominator vanishes identically")
            return Fraction(self.denominator, self.numerator) ** -power
        if power > MAX_DEGREE:
            raise TooLarge
        numerator = denominator = self.numerator.context().constant(1)
        for _ in range(power):
            numerator = multiply(numerator, self.numerator)
            denominator = multiply(denominator, self.denominator)
        return Fraction(numerator, denominator)


def _as_power(expression: sympy.Expr) -> tuple[sympy.Expr, int]:
    """A leaf as a whole power of a variable, so that exp(x) and exp(-2x), or √x and x^(3/2), share one."""
    if not (expression.is_Pow or isinstance(expression, sympy.exp)):
        return expression, 1
    base, exponent = expression.as_base_exp()
    multiple, rest = exponent.as_coeff_Mul(rational=True)
    if abs(multiple.p) > 12:
        multiple, rest = sympy.sign(multiple), abs(multiple) * rest
    return base ** (rest / multiple.q), int(multiple.p)


class Fractions:
    """The field of fractions in the variables that some expressions hold. Calling it converts one."""

    def __init__(self, expressions: Iterable[sympy.Expr]) -> None:
        self.variables = sorted(_variables(expressions), key=sympy.default_sort_key)
        self.context = flint.fmpq_mpoly_ctx.get(("x", max(len(self.variables), 1)), "degrevlex")
        self._one = self.context.constant(1)
        self._known = {v: Fraction(self.context.gen(i), self._one) for i, v in enumerate(self.variables)}

    def __call__(self, expression: sympy.Expr | int) -> Fraction:
        if isinstance(expression, int):
            expression = sympy.Integer(expression)
        if expression not in self._known:
            self._known[expression] = self._convert(expression)
        return self._known[expression]

    def _convert(self, expression: sympy.Expr) -> Fraction:
        if expression.is_Rational or expression.is_Float:
            exact = sympy.Rational(expression)
            return self.whole(self.context.constant(flint.fmpq(exact.p, exact.q)))
        if expression.is_Add or expression.is_Mul:
            result, *others = map(self, expression.args)
            for other in others:
                result = result + other if expression.is_Add else result * other
            return result
        if expression.is_Pow and expression.exp.is_Integer:
            return self(expression.base) ** int(expression.exp)
        variable, power = _as_power(expression)
        return self(variable) ** power

    def whole(self, polynomial: Polynomial) -> Fraction:
        return Fraction(polynomial, self._one)

    def rows(self, matrix: sympy.Matrix) -> list[list[Fraction]]:
        return [list(map(self, row)) for row in matrix.tolist()]

    def evaluated(self, coefficients: Iterable[Fraction], variable: sympy.Expr) -> Fraction:
        """The polynomial in one variable that has these coefficients, highest power first."""
        value = self(0)
        for coefficient in coefficients:
            value = value * self(variable) + coefficient
        return value

    def expanded(self, polynomial: Polynomial) -> sympy.Expr:
        """A polynomial as a SymPy sum of monomials."""
        if len(polynomial) > MAX_WRITTEN_TERMS:
            raise TooLarge
        return sympy.Add(*(self._monomial(*term) for term in polynomial.terms()))

    def _monomial(self, powers: tuple[int, ...], coefficient: Any) -> sympy.Expr:
        parts = (variable ** int(n) for variable, n in zip(self.variables, powers, strict=False) if n)
        return sympy.Mul(_rational(coefficient), *parts)

    def factors(self, fraction: Fraction) -> tuple[sympy.Rational, list[tuple[sympy.Expr, int]]]:
        """A number and the irreducible factors, with negative powers for those of the denominator."""
        (above, top), (below, bottom) = fraction.numerator.factor(), fraction.denominator.factor()
        found = [(self.expanded(part), int(power)) for part, power in top]
        found += [(self.expanded(part), -int(power)) for part, power in bottom]
        return _rational(above / below), found

    def factored(self, fraction: Fraction) -> sympy.Expr:
        """A fraction as a SymPy product of irreducible factors."""
        number, found = self.factors(fraction)
        return sympy.Mul(number, *(part**power for part, power in found))

    def coefficients(self, polynomial: Polynomial, variable: sympy.Expr) -> list[Polynomial]:
        """The coefficients of the powers of one variable, highest first."""
        index = self.variables.index(variable)
        by_power: list[dict[tuple[int, ...], Any]] = [
            {} for _ in range(max(polynomial.degrees()[index], 0) + 1)
        ]
        for powers, coefficient in polynomial.terms():
            by_power[powers[index]][(*powers[:index], 0, *powers[index + 1 :])] = coefficient
        return [self.context.from_dict(terms) for terms in reversed(by_power)]


def _rational(number: Any) -> sympy.Rational:
    return sympy.Rational(int(number.p), int(number.q))


def _variables(expressions: Iterable[sympy.Expr]) -> set[sympy.Expr]:
    found, seen, waiting = set(), set(), list(expressions)
    while waiting:
        expression = waiting.pop()
        if expression in seen or expression.is_Rational or expression.is_Float:
            continue
        seen.add(expression)
        if expression.is_Add or expression.is_Mul:
            waiting += expression.args
        elif expression.is_Pow and expression.exp.is_Integer:
            waiting.append(expression.base)
        elif expression in (sympy.nan, sympy.zoo):
            raise ZeroDivisionError("a denominator vanishes identically")
        elif (variable := _as_power(expression)[0]) == expression:
            found.add(expression)
        else:
            waiting.append(variable)
    return found
