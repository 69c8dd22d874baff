"""Sparse polynomials over the rationals: conversion from expressions, factors, and signs term by term."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from math import prod

import flint
import sympy
from sympy.polys.rings import PolyElement, PolyRing

from symbolic.algebra.fractions import Fractions, multiply
from symbolic.budget import TooLarge
from symbolic.signs.formulas import ANY_SIGN, NONNEGATIVE, NONZERO, POSITIVE, ZERO, Signs

_MOST_TERMS = 40_000
_FEWEST_TERMS_FOR_FLINT = 8


def _context(ring: PolyRing) -> flint.fmpq_mpoly_ctx:
    return flint.fmpq_mpoly_ctx.get(("x", ring.ngens), "lex")


def _to_flint(polynomial: PolyElement) -> flint.fmpq_mpoly:
    terms = {m: flint.fmpq(int(c.numerator), int(c.denominator)) for m, c in polynomial.items()}
    return _context(polynomial.ring).from_dict(terms)


def _from_flint(polynomial: flint.fmpq_mpoly, ring: PolyRing) -> PolyElement:
    if len(polynomial) > _MOST_TERMS:
        raise TooLarge
    result = ring.zero
    result.update((tuple(map(int, m)), ring.domain.dtype(int(c.p), int(c.q))) for m, c in polynomial.terms())
    return result


def times(first: PolyElement, second: PolyElement) -> PolyElement:
    if min(len(first), len(second)) < _FEWEST_TERMS_FOR_FLINT:
        return first * second
    return _from_flint(multiply(_to_flint(first), _to_flint(second)), first.ring)


def ring_of(symbols: Iterable[sympy.Symbol]) -> PolyRing:
    return PolyRing(Fractions(symbols).variables or [sympy.Dummy()], sympy.QQ)


@lru_cache(maxsize=512)
def as_ratio(expression: sympy.Expr, ring: PolyRing) -> tuple[PolyElement, PolyElement]:
    """A rational expression in lowest terms, in a ring made by `ring_of`."""
    fraction = _field(ring)(expression)
    return _from_flint(fraction.numerator, ring), _from_flint(fraction.denominator, ring)


@lru_cache(maxsize=4)
def _field(ring: PolyRing) -> Fractions:
    return Fractions(ring.symbols)


@lru_cache(maxsize=1024)
def variables(polynomial: PolyElement) -> list[int]:
    return [index for index, degree in enumerate(polynomial.degrees()) if degree > 0]


def coefficients(polynomial: PolyElement, index: int) -> list[PolyElement]:
    """The coefficients of the powers of one variable, the constant term first."""
    found = [polynomial.ring.zero for _ in range(max(polynomial.degree(index), 0) + 1)]
    for monomial, coefficient in polynomial.items():
        found[monomial[index]][(*monomial[:index], 0, *monomial[index + 1 :])] = coefficient
    return found


def substituted(polynomial: PolyElement, index: int, above: PolyElement, below: PolyElement) -> PolyElement:
    """The polynomial at variable = above/below, times below to the power of its degree in that variable."""
    *lower, result = coefficients(polynomial, index)
    scale = polynomial.ring.one
    for coefficient in reversed(lower):
        scale = times(scale, below)
        result = times(result, above) + times(coefficient, scale)
    return result


@lru_cache(maxsize=4096)
def factorized(polynomial: PolyElement) -> tuple[sympy.Rational, tuple[PolyElement, ...]]:
    """A constant and monic irreducible factors, repeated as often as they divide."""
    factors = []
    for factor, count in _to_flint(polynomial).factor()[1]:
        factors += [_from_flint(factor, polynomial.ring).monic()] * int(count)
    return polynomial.LC, tuple(factors)


def product_signs(factors: Iterable[Signs]) -> Signs:
    result = POSITIVE
    for signs in factors:
        result = frozenset(a * b for a in result for b in signs)
    return result


def power_signs(signs: Signs, exponent: int) -> Signs:
    return frozenset(sign**exponent for sign in signs)


def termwise_signs(polynomial: PolyElement, of_variables: Sequence[Signs]) -> Signs:
    """The signs that a sum can take, given those of its terms."""
    direction, strict = 0, False
    others = [(i, signs) for i, signs in enumerate(of_variables) if signs != POSITIVE]
    for monomial, coefficient in polynomial.items():
        signs = product_signs(power_signs(s, monomial[i]) for i, s in others if monomial[i])
        if signs == ZERO:
            continue
        sign = max(signs - ZERO) * (1 if coefficient > 0 else -1)
        if signs >= NONZERO or sign == -direction:
            return ANY_SIGN
        direction, strict = sign, strict or 0 not in signs
    return frozenset(direction * sign for sign in (POSITIVE if strict else NONNEGATIVE))


def _isolated_roots(
    polynomials: Iterable[sympy.Poly],
) -> list[tuple[sympy.Rational, sympy.Rational, sympy.Poly]]:
    """Disjoint closed intervals in order, one around each real root, with the root's minimal polynomial."""
    minimal = dict.fromkeys(factor.monic() for p in polynomials for factor, _ in p.factor_list()[1])
    roots = [(-f.TC(), -f.TC(), f) for f in minimal if f.degree() == 1]
    roots += [(*ends, f) for f in minimal if f.degree() > 1 for ends, _ in f.intervals(fast=True)]
    while True:
        roots.sort(key=lambda root: root[:2])
        touching = {i + k for i, (a, b) in enumerate(pairwise(roots)) if a[1] >= b[0] for k in (0, 1)}
        if not touching:
            return roots
        for index in touching:
            low, high, factor = roots[index]
            middle = (low + high) / 2
            in_lower_half = factor.eval(low) * factor.eval(middle) < 0
            roots[index] = (low, middle, factor) if in_lower_half else (middle, high, factor)


def sign_patterns(polynomials: Sequence[sympy.Poly]) -> set[tuple[int, ...]]:
    """Every combination of signs that polynomials in one variable take on the real line."""
    roots = _isolated_roots(polynomials)
    places = [high for _, high, _ in roots] + [(a[1] + b[0]) / 2 for a, b in pairwise(roots)]
    places += [roots[0][0] - 1, roots[-1][1] + 1] if roots else [sympy.S.Zero]
    patterns = {tuple(int(sympy.sign(p.eval(place))) for p in polynomials) for place in places}
    for low, _, minimal in roots:
        patterns.add(
            tuple(0 if p.rem(minimal).is_zero else int(sympy.sign(p.eval(low))) for p in polynomials)
        )
    return patterns


def product_expression(factors: Iterable[PolyElement], names: Sequence[sympy.Symbol]) -> sympy.Expr:
    return sympy.S(prod(factor.as_expr(*names) for factor in factors))
