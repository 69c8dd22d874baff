"""Putting numbers into exact expressions, with digits to spare for cancellation and stiffness.

These values have no error bound, so no verdict on a claim rests on them: see `symbolic.claims.evaluation`.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, reduce

import flint
import mpmath
import numpy as np
import sympy
from mpmath import libmp

from symbolic import algebra
from symbolic.system import Array

DIGITS = 60
NEGLIGIBLE = 1e-40
"""Relative to the largest quantity in play, what counts as zero at this precision."""
_BITS = 240
_TRUSTED_BITS = 170
_LARGEST_PRECISE_MATRIX = 60

Values = Mapping[sympy.Symbol, sympy.Expr]


def precise(number: sympy.Expr | float) -> sympy.Float:
    return sympy.Float(sympy.Rational(repr(float(number))) if isinstance(number, float) else number, DIGITS)


def value_of(expression: sympy.Expr, values: Values) -> sympy.Expr | None:
    """The value at some precise numbers, or None if that is not a finite real number."""

    # Arithmetic is done on mpmath's raw numbers, since building SymPy's costs many times as much.
    @cache
    def visit(part: sympy.Expr) -> tuple[int, ...]:
        part = values.get(part, part) if part.is_Symbol else part
        if part.is_Rational:
            return libmp.from_rational(part.p, part.q, _BITS, "n")
        if part.is_Add:
            return _sum([visit(term) for term in part.args])
        if part.is_Mul:
            return reduce(lambda a, b: libmp.mpf_mul(a, b, _BITS, "n"), map(visit, part.args))
        if part.is_Pow and part.exp.is_Integer:
            return libmp.mpf_pow_int(visit(part.base), int(part.exp), _BITS, "n")
        if part.is_Pow:
            return _power(visit(part.base), visit(part.exp))
        number = part if part.is_Float else part.xreplace(values).evalf(DIGITS)
        if not (number.is_Number and number.is_finite):
            raise ValueError(part)
        return sympy.Float(number, DIGITS)._mpf_

    try:
        raw = visit(sympy.sympify(expression, strict=True))
    except (TypeError, ValueError, ZeroDivisionError, OverflowError, AttributeError):
        return None
    return sympy.S.Zero if raw == libmp.fzero else sympy.Float(mpmath.mp.make_mpf(raw), DIGITS)


def _power(base: tuple[int, ...], exponent: tuple[int, ...]) -> tuple[int, ...]:
    if base != libmp.fzero or exponent == libmp.fzero:
        return libmp.mpf_pow(base, exponent, _BITS, "n")
    if libmp.mpf_sign(exponent) < 0:
        raise ZeroDivisionError
    return base


def _sum(terms: list[tuple[int, ...]]) -> tuple[int, ...]:
    """Exactly zero if the terms cancel down to their rounding errors."""
    total = libmp.mpf_sum(terms, _BITS, "n")
    sizes = [exponent + bits for _, mantissa, exponent, bits in (total, *terms) if mantissa]
    return total if total[1] and sizes[0] > max(sizes) - _TRUSTED_BITS else libmp.fzero


def float_of(expression: sympy.Expr, values: Values) -> float | None:
    value = value_of(expression, values)
    return None if value is None else float(value)


def sums_to_zero(expression: sympy.Expr, values: Values, tolerance: float = 1e-25) -> bool:
    """Whether the value is negligible beside the largest term."""
    terms = [value_of(term, values) for term in sympy.Add.make_args(expression)]
    sizes = [abs(term) for term in terms if term is not None]
    return len(sizes) == len(terms) and bool(abs(sympy.Add(*terms)) <= tolerance * max(sizes))


def matrix_of(matrix: sympy.Matrix, values: Values) -> sympy.Matrix | None:
    entries = {place: value_of(entry, values) for place, entry in matrix.todok().items()}
    return None if None in entries.values() else sympy.Matrix.from_dok(*matrix.shape, entries)


def numpy_function(
    variables: Sequence[object], expression: sympy.Basic, values: Values | None = None
) -> Callable[..., Array]:
    """The expression as a function in double precision, with the given values put in."""
    if values:
        expression = expression.xreplace({name: sympy.Float(value, 17) for name, value in values.items()})
    return sympy.lambdify(variables, expression, modules=["scipy", "numpy"], dummify=True, cse=True)


def specialized(expression: sympy.Expr, values: Values) -> sympy.Expr:
    """The expression with rationals put in. An irrational constant is rounded, so polynomials stay over Q."""

    @cache
    def visit(part: sympy.Basic) -> sympy.Basic:
        if part.is_Symbol or part.is_Rational or not isinstance(part, sympy.Expr):
            return part.xreplace(values)
        inner = [visit(argument) for argument in part.args]
        is_arithmetic = part.is_Add or part.is_Mul or (part.is_Pow and inner[1].is_Integer)
        if not is_arithmetic and all(argument.is_Rational for argument in inner):
            value = value_of(part.func(*map(precise, inner)) if inner else part, {})
            return sympy.nan if value is None else sympy.Rational(value)
        return part.func(*inner) if inner else part

    return visit(expression)


def real_roots(coefficients: Sequence[sympy.Expr]) -> list[sympy.Float]:
    """The distinct real roots of a polynomial with numeric coefficients, highest first, isolated by FLINT."""
    exact = [sympy.Rational(c) for c in reversed(coefficients)]
    with flint.ctx.workprec(_BITS):
        polynomial = flint.fmpq_poly([flint.fmpq(c.p, c.q) for c in exact])
        return list(map(_from_arb, algebra.real_root_enclosures(polynomial)))


def eigenvalues(matrix: sympy.Matrix) -> tuple[list[complex], float]:
    """The eigenvalues of a numeric matrix, and the size below which a part of one is taken for zero."""
    scale = float(max(map(abs, matrix.values()), default=0))
    if matrix.rows > _LARGEST_PRECISE_MATRIX:
        found, noise = list(map(complex, np.linalg.eigvals(np.array(matrix, dtype=float)))), 1e-11 * scale
    else:
        with flint.ctx.workprec(_BITS):
            found = list(map(complex, flint.acb_mat(_to_arb(matrix)).eig(algorithm="approx")))
        # A double eigenvalue keeps only half of the digits.
        noise = 1e-25 * scale
    return [complex(z.real * (abs(z.real) > noise), z.imag * (abs(z.imag) > noise)) for z in found], noise


def solve_numbers(matrix: sympy.Matrix, right: sympy.Matrix) -> list[sympy.Float] | None:
    """The solution of a numeric linear system, or None if it is singular."""
    with flint.ctx.workprec(_BITS):
        try:
            return [_from_arb(x) for x in _to_arb(matrix).solve(_to_arb(right), algorithm="approx").entries()]
        except ZeroDivisionError:
            return None


def _to_arb(matrix: sympy.Matrix) -> flint.arb_mat:
    exact = [sympy.Rational(entry) for entry in matrix]
    return flint.arb_mat(
        flint.fmpq_mat(matrix.rows, matrix.cols, [flint.fmpq(entry.p, entry.q) for entry in exact])
    )


def _from_arb(number: flint.arb) -> sympy.Float:
    mantissa, exponent = number.mid().man_exp()
    return precise(int(mantissa) * sympy.Integer(2) ** int(exponent))
