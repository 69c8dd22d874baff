"""The conditions on a characteristic polynomial for stability and for oscillation.

For a flow these are the Routh-Hurwitz conditions. A pair of roots lies on the imaginary axis, with the others
to its left, when the last but one Hurwitz determinant is zero and the earlier ones and the constant term are
positive (Liu's criterion). For a map, z = (1 + s)/(1 - s) first turns the unit disc into the left half plane.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import sympy

from symbolic import algebra

HIGHEST_DEGREE_MULTIPLIED_OUT = 6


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


def oscillation_boundary(coefficients: Sequence[sympy.Expr], kind: str) -> Oscillation:
    """The conditions for a critical complex pair, for a polynomial of degree two or more."""
    *earlier, vanishing, last = stability_conditions(coefficients, kind)
    a = to_half_plane(coefficients) if kind == "map" else coefficients
    if len(a) <= 5:
        # The odd part of the polynomial vanishes at iω, and so does the even part.
        squared = a[2] / a[0] if len(a) == 3 else a[3] / a[1]
    else:
        squared = last * earlier[-2] / earlier[-1]
    return Oscillation(vanishing, (*earlier, last), squared)
