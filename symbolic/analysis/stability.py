"""Linearisation, the characteristic polynomial, and the conditions on it for stability and oscillation.

For a flow these are the Routh-Hurwitz conditions. A pair of roots lies on the imaginary axis, with the others
to its left, when the last but one Hurwitz determinant is zero and the earlier ones and the constant term are
positive (Liu's criterion). For a map, z = (1 + s)/(1 - s) first turns the unit disc into the left half plane.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import sympy
from sympy.utilities.iterables import strongly_connected_components

from symbolic import algebra
from symbolic.analysis.calculus import derivatives
from symbolic.fractions import Fractions
from symbolic.system import System

HIGHEST_DEGREE_MULTIPLIED_OUT = 6


def jacobian(system: System) -> sympy.Matrix:
    return derivatives(system.equations, system.states)


def characteristic_coefficients(matrix: sympy.Matrix) -> list[sympy.Expr]:
    """1, a1, ..., an in det(λI - matrix) = λⁿ + a1·λⁿ⁻¹ + ... + an, each factored."""
    field = Fractions(matrix)
    found = algebra.characteristic_fractions(field, algebra.to_fractions(field, matrix))
    return [field.factored(coefficient) for coefficient in found]


def blocks(matrix: sympy.Matrix) -> list[list[int]]:
    """The rows of each diagonal block, in an order of the states that makes the matrix block triangular."""
    edges = [place for place, entry in matrix.todok().items() if entry != 0]
    return sorted(map(sorted, strongly_connected_components((range(matrix.rows), edges))))


def characteristic_factors(matrix: sympy.Matrix) -> list[list[sympy.Expr]]:
    """The coefficients of each irreducible factor of the characteristic polynomial, lowest degree first."""
    variable, found = sympy.Dummy(), []
    for rows in blocks(matrix):
        block = matrix.extract(rows, rows)
        field = Fractions([*block, variable])
        polynomial = field(0)
        for coefficient in algebra.characteristic_fractions(field, algebra.to_fractions(field, block)):
            polynomial = polynomial * field(variable) + coefficient
        for part, power in polynomial.numerator.factor()[1]:
            terms = [field.whole(c) for c in field.coefficients(part, variable)]
            if len(terms) > 1:
                found += [[field.factored(term / terms[0]) for term in terms]] * int(power)
    return sorted(found, key=len)


def hurwitz_determinants(coefficients: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """Δ1, ..., Δn of a0·λⁿ + ... + an, written in the coefficients as given and not multiplied out."""
    names, determinants = _generic_determinants(len(coefficients) - 1)
    values = dict(zip(names, map(sympy.sympify, coefficients), strict=True))
    return [determinant.xreplace(values) for determinant in determinants]


@cache
def _generic_determinants(degree: int) -> tuple[list[sympy.Dummy], list[sympy.Expr]]:
    a = [sympy.Dummy() for _ in range(degree + 1)]
    hurwitz = sympy.ImmutableMatrix(
        degree, degree, lambda i, j: a[2 * j - i + 1] if 0 <= 2 * j - i + 1 <= degree else 0
    )
    return a, [
        algebra.determinant(hurwitz[:k, :k])
        if k <= HIGHEST_DEGREE_MULTIPLIED_OUT
        else sympy.Determinant(hurwitz[:k, :k])
        for k in range(1, degree + 1)
    ]


def to_half_plane(coefficients: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """The coefficients of (1 - s)ⁿ·p((1 + s)/(1 - s)). The first is (-1)ⁿ·p(-1) and the last is p(1)."""
    degree, s = len(coefficients) - 1, sympy.Dummy()
    weights = [sympy.Poly((1 + s) ** (degree - k) * (1 - s) ** k, s).all_coeffs() for k in range(degree + 1)]
    return [
        sympy.Add(*(w[j] * a for w, a in zip(weights, coefficients, strict=True))) for j in range(degree + 1)
    ]


@dataclass(frozen=True)
class Oscillation:
    """The boundary of stability at which a complex pair crosses: Hopf, or Neimark-Sacker for a map."""

    vanishing: sympy.Expr
    positive: tuple[sympy.Expr, ...]
    frequency_squared: sympy.Expr
    """ω² for a flow; tan²(θ/2) for a map whose multipliers are exp(±iθ)."""


def stability_conditions(coefficients: Sequence[sympy.Expr], kind: str) -> list[sympy.Expr]:
    """What must all be positive for stability, and is then enough."""
    if kind == "map":
        coefficients = to_half_plane(coefficients)
    first = [coefficients[0]] if kind == "map" else []
    return [*first, *hurwitz_determinants(coefficients)[:-1], coefficients[-1]]


def oscillation(coefficients: Sequence[sympy.Expr], kind: str) -> Oscillation:
    """The conditions for a critical complex pair, for a polynomial of degree two or more."""
    *earlier, vanishing, last = stability_conditions(coefficients, kind)
    a = to_half_plane(coefficients) if kind == "map" else coefficients
    if len(a) <= 5:
        # The odd part of the polynomial vanishes at iω, and so does the even part.
        squared = a[2] / a[0] if len(a) == 3 else a[3] / a[1]
    else:
        squared = last * earlier[-2] / earlier[-1]
    return Oscillation(vanishing, (*earlier, last), squared)
