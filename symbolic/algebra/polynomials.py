"""Factoring, dividing and solving SymPy expressions as polynomials, or ratios of them."""

from collections.abc import Iterable, Sequence
from typing import Any

import flint
import sympy

from symbolic.algebra.fractions import Fraction, Fractions, Polynomial

_SMALL_RESULTANT = 600


def is_arithmetic(expression: sympy.Expr) -> bool:
    """Whether its outermost operation is a sum, a product or a whole power."""
    return bool(expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer))


def divisors(expressions: Iterable[sympy.Expr]) -> list[sympy.Expr]:
    """All that the expressions divide by, as written."""
    found = {power.base for e in expressions for power in e.atoms(sympy.Pow) if power.exp.is_negative}
    return sorted(found, key=sympy.default_sort_key)


def has_radicals(expression: sympy.Expr) -> bool:
    return any(power.exp.is_Rational and not power.exp.is_Integer for power in expression.atoms(sympy.Pow))


def _with_radicals_reduced(expression: sympy.Expr) -> sympy.Expr:
    """The expression with the powers of its radicals multiplied out, which SymPy does on the way back."""
    for _ in range(2):
        if not has_radicals(expression):
            break
        expression = cancel(expression)
    return expression


def cancel(expression: sympy.Expr) -> sympy.Expr:
    """One expanded numerator over one expanded denominator, with no common factor."""
    field = Fractions([expression])
    fraction = field(expression)
    return field.expanded(fraction.numerator) / field.expanded(fraction.denominator)


def is_zero(expression: sympy.Expr) -> bool:
    """True only for an expression that is identically zero. False may hide an identity between functions."""
    expression = _with_radicals_reduced(expression)
    return not Fractions([expression])(expression)


def factors(expression: sympy.Expr) -> tuple[sympy.Rational, list[tuple[sympy.Expr, int]]]:
    """A number and the irreducible factors with their powers, which are negative in the denominator."""
    expression = _with_radicals_reduced(expression)
    field = Fractions([expression])
    return field.factors(field(expression))


def numerator_factors(expression: sympy.Expr) -> list[sympy.Expr]:
    """The distinct irreducible factors that make an expression vanish."""
    return [part for part, power in factors(expression)[1] if power > 0]


def factor(expression: sympy.Expr) -> sympy.Expr:
    number, found = factors(expression)
    return sympy.Mul(number, *(part**power for part, power in found))


def divides(polynomial: sympy.Expr, expression: sympy.Expr) -> bool:
    """Whether a polynomial is a factor of an expression's numerator."""
    field = Fractions([polynomial, expression])
    return bool(divmod(field(expression).numerator, field(polynomial).numerator)[1].is_zero())


def numerator(expression: sympy.Expr) -> sympy.Expr:
    """The expanded numerator in lowest terms, up to a constant factor."""
    field = Fractions([expression])
    return field.expanded(field(expression).numerator)


def coefficients(expression: sympy.Expr, variable: sympy.Expr) -> list[sympy.Expr] | None:
    """The factored coefficients, highest power first; None if it is not a polynomial in the variable."""
    field = Fractions([expression, variable])
    fraction = field(expression)
    if variable not in field.variables or any(v != variable and v.has(variable) for v in field.variables):
        return None
    if len(field.coefficients(fraction.denominator, variable)) > 1:
        return None
    below = field.whole(fraction.denominator)
    return [field.factored(field.whole(c) / below) for c in field.coefficients(fraction.numerator, variable)]


def from_coefficients(coefficients: Sequence[sympy.Expr], variable: sympy.Expr) -> sympy.Expr:
    """The polynomial with these coefficients, highest power first."""
    return sympy.Add(*(c * variable**power for power, c in enumerate(reversed(coefficients))))


def product_coefficients(polynomials: Iterable[Sequence[sympy.Expr]]) -> list[sympy.Expr]:
    """The coefficients of a product of polynomials, in terms of theirs and not multiplied out."""
    product = [sympy.S.One]
    for polynomial in polynomials:
        terms = [(i + j, a * b) for i, a in enumerate(product) for j, b in enumerate(polynomial)]
        places = range(len(product) + len(polynomial) - 1)
        product = [sympy.Add(*(term for place, term in terms if place == k)) for k in places]
    return product


def solve_linear(expression: sympy.Expr, variable: sympy.Expr) -> sympy.Expr | None:
    """The value of a variable at which the expression vanishes, if its numerator is linear in it."""
    found = coefficients(numerator(expression), variable)
    return factor(-found[1] / found[0]) if found is not None and len(found) == 2 else None


def _in_powers(field: Fractions, polynomial: Polynomial, variable: sympy.Expr) -> list[Fraction]:
    return _stripped([field.whole(c) for c in field.coefficients(polynomial, variable)])


def _stripped(polynomial: list[Fraction]) -> list[Fraction]:
    return polynomial[next((i for i, c in enumerate(polynomial) if c), len(polynomial)) :]


def _remainder(dividend: list[Fraction], divisor: list[Fraction]) -> list[Fraction]:
    while len(dividend) >= len(divisor):
        ratio = dividend[0] / divisor[0]
        head = [a - ratio * b for a, b in zip(dividend[1:], divisor[1:], strict=False)]
        dividend = _stripped(head + dividend[len(divisor) :])
    return dividend


def remainder(expression: sympy.Expr, polynomial: sympy.Expr, variable: sympy.Expr) -> sympy.Expr:
    """An expression that has the same value at each root of the polynomial, with lower powers of it."""
    field = Fractions([expression, polynomial, variable])
    divisor = _in_powers(field, field(polynomial).numerator, variable)

    def reduced(part: Polynomial) -> Fraction:
        return field.evaluated(_remainder(_in_powers(field, part, variable), divisor), variable)

    fraction = field(expression)
    return field.factored(reduced(fraction.numerator) / reduced(fraction.denominator))


def resultant(first: sympy.Expr, second: sympy.Expr, variable: sympy.Expr) -> sympy.Expr:
    """The resultant of the two numerators, factored: it vanishes where they share a root.

    Euclid's algorithm goes in small steps that a budget can interrupt; FLINT's own resultant would not,
    and is used only where it is sure to be quick.
    """
    field = Fractions([first, second, variable])
    pair = [field(expression).numerator for expression in (first, second)]
    if len(field.variables) <= 2 and 0 < pair[0].total_degree() * pair[1].total_degree() <= _SMALL_RESULTANT:
        return field.factored(field.whole(pair[0].resultant(pair[1], field.variables.index(variable))))
    left, right = (_in_powers(field, polynomial, variable) for polynomial in pair)
    result = field(1)
    while len(right) > 1 and left:
        rest = _remainder(left, right)
        result *= right[0] ** (len(left) - len(rest)) * (-1) ** ((len(left) - 1) * (len(right) - 1))
        left, right = right, rest
    return field.factored(result * right[0] ** (len(left) - 1)) if left and right else sympy.S.Zero


def quadratic_roots(a: sympy.Expr, b: sympy.Expr, c: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The roots of a·x² + b·x + c. The first is the larger when a > 0."""
    if b == 0:
        root = square_root(factor(-c / a))
        return root, -root
    root = square_root(b**2 - 4 * a * c)
    return (-b + root) / (2 * a), (-b - root) / (2 * a)


def square_root(radicand: sympy.Expr) -> sympy.Expr:
    """A square root, left whole where SymPy would split it or spend long on factoring a number."""
    is_small_number = radicand.is_Rational and abs(radicand.p) * radicand.q < 10**18
    return sympy.Pow(radicand, sympy.S.Half, evaluate=is_small_number)


def real_root_enclosures(polynomial: flint.fmpq_poly) -> list[flint.arb]:
    """Certified intervals around the distinct real roots, in order, at FLINT's working precision."""
    roots: list[Any] = polynomial.complex_roots()
    return sorted((root.real for root, _ in roots if root.imag.is_zero()), key=flint.arb.mid)
