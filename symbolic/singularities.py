"""Rewriting quotients such as x / (exp(x) - 1), whose two parts vanish together, so that they do not.

A factor that vanishes with its argument u is split into u times a function that is 1 at zero. The factors of
u then cancel against multiples of themselves on the other side of the fraction. `codegen.quotients` evaluates
the new functions, by their series near zero, so that their derivatives are right there too.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product

import sympy

Symbols = frozenset[sympy.Symbol]
Powers = list[tuple[sympy.Expr, int]]
_VANISHING = (sympy.sin, sympy.sinh, sympy.tan, sympy.tanh, sympy.log)


class ExpSlope(sympy.Function):
    """ExpSlope(u, v, k) is ((exp(u) - exp(v)) / (u - v))^k, for k = 1 or -1."""


class OverArgument(sympy.Function):
    """OverArgument(f(u), z) is f(u) / z, where z is u, or u - 1 for the logarithm."""


class Residue(sympy.Function):
    """Residue(a, b, v) is (a - b) / v, and zero for all v if a and b are equal but for rounding."""


class Sigmoid(sympy.Function):
    """Sigmoid(a, b, u) is 1 / (a + b exp(u))."""


class Expm1(sympy.Function):
    """exp(u) - 1, without the loss of digits at small u."""


def _split_exponential(term: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """(c, u) such that the term is c exp(u)."""
    factors = sympy.Mul.make_args(term)
    exponents = [factor.exp for factor in factors if isinstance(factor, sympy.exp)]
    if not exponents:
        return term, sympy.S.Zero
    return sympy.Mul(*(f for f in factors if not isinstance(f, sympy.exp))), sympy.Add(*exponents)


def exponential_difference(expression: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr] | None:
    """(c, u, v) if the expression is c (exp(u) - exp(v)). If one exponent is zero, it is v."""
    if not expression.is_Add or len(expression.args) != 2:
        return None
    (a, u), (b, v) = map(_split_exponential, expression.args)
    if u == v or a != -b:
        return None
    return (b, v, u) if u == 0 else (a, u, v)


def without_cancellation(total: sympy.Expr, *, powers: bool = False) -> sympy.Expr:
    """A sum with c exp(u) - c written as c Expm1(u); with `powers`, c (1 + u)^k - c likewise."""
    terms = set(total.args)
    for term in total.args:
        for factor in sympy.Mul.make_args(term):
            is_power = powers and factor.is_Pow and not factor.exp.is_Integer and 1 in factor.base.args
            if not (isinstance(factor, sympy.exp) or (is_power and factor.base.is_Add)):
                continue
            rest = sympy.Mul(*(other for other in sympy.Mul.make_args(term) if other is not factor))
            if -rest in terms:
                exponent = factor.exp * sympy.log(factor.base) if is_power else factor.exp
                return sympy.Add(rest * Expm1(exponent), *(terms - {term, -rest}))
    return total


def _split_zero(base: sympy.Expr, power: int) -> tuple[sympy.Expr, sympy.Expr] | None:
    """(z, r) such that base^power is z^power r, where z vanishes with the base and r is regular."""
    if difference := exponential_difference(base):
        c, u, v = difference
        return u - v, c**power * ExpSlope(u, v, 1 if power > 0 else -1) ** abs(power)
    if isinstance(base, _VANISHING):
        zero = base.args[0] - 1 if isinstance(base, sympy.log) else base.args[0]
        return zero, OverArgument(base, zero) ** power
    return None


def _powers(expression: sympy.Expr) -> Iterator[tuple[sympy.Expr, int]]:
    for factor in sympy.Mul.make_args(expression):
        if isinstance(factor, sympy.coth | sympy.cot):
            yield (sympy.tanh if isinstance(factor, sympy.coth) else sympy.tan)(*factor.args), -1
        else:
            yield (factor.base, int(factor.exp)) if factor.is_Pow and factor.exp.is_Integer else (factor, 1)


def _linear(expression: sympy.Expr, moving: Symbols) -> dict[sympy.Expr, sympy.Expr]:
    """The constant coefficient of each moving part; the constant term is under the key 1."""
    form: dict[sympy.Expr, sympy.Expr] = {}
    for term in sympy.Add.make_args(expression):
        factors = sympy.Mul.make_args(term)
        fixed, rest = sympy.sift(factors, lambda factor: moving.isdisjoint(factor.free_symbols), binary=True)
        varying = sympy.Mul(*rest)
        for part, weight in (_linear(varying, moving) if varying.is_Add else {varying: sympy.S.One}).items():
            form[part] = form.get(part, 0) + sympy.Mul(weight, *fixed)
    return form


def _ratio(above: sympy.Expr, below: sympy.Expr, moving: Symbols) -> sympy.Expr | None:
    """above / below in a form that is finite where both vanish, if they can be multiples of each other."""
    if above.is_number or below.is_number:
        return None
    if above in (below, -below):
        return sympy.Integer(1 if above == below else -1)
    top, bottom = _linear(above, moving), _linear(below, moving)
    a, b = top.pop(sympy.S.One, sympy.S.Zero), bottom.pop(sympy.S.One, sympy.S.Zero)
    if not top or top.keys() != bottom.keys():
        return None
    slopes = {top[part] / bottom[part] for part in top}
    if len(slopes) > 1:
        return None
    (slope,) = slopes
    gap = sympy.expand_mul(a - slope * b)
    if gap.is_number:
        return slope if gap == 0 else None
    # As in (V - a) / (exp(V - b) - 1), the values of the parameters decide whether there is a pole.
    return slope + Residue(a, slope * b, below)


def _cancel(powers: Powers, moving: Symbols) -> sympy.Expr | None:
    """The product with the proportional factors cancelled, or None if there are none."""
    factors = [(part, k * power) for base, power in powers for part, k in _powers(_factored(base))]
    left, ratios = [power for _, power in factors], []
    for i, j in product(range(len(factors)), repeat=2):
        if left[i] > 0 > left[j] and (ratio := _ratio(factors[i][0], factors[j][0], moving)) is not None:
            shared = min(left[i], -left[j])
            left[i], left[j] = left[i] - shared, left[j] + shared
            ratios.append(ratio**shared)
    if not ratios:
        return None
    return sympy.Mul(*ratios, *(base**power for (base, _), power in zip(factors, left, strict=True)))


def _factored(base: sympy.Expr) -> sympy.Expr:
    """A product with the factors that all terms of a sum share taken out of it."""
    if base.is_Mul:
        return sympy.Mul(*map(_factored, base.args))
    if not base.is_Add:
        return base
    shared = set.intersection(*(set(sympy.Mul.make_args(term)) for term in base.args))
    common = sympy.Mul(*(factor for factor in shared if not factor.is_number))
    return base if common == 1 else common * sympy.Add(*(term / common for term in base.args))


def _sigmoid(base: sympy.Expr, power: int) -> sympy.Expr | None:
    """base^power as a power of a `Sigmoid`, if it is one."""
    if power < 0 and base.is_Add and len(base.args) == 2 and not exponential_difference(base):
        (a, zero), (b, u) = sorted(map(_split_exponential, base.args), key=lambda pair: pair[1] != 0)
        if zero == 0 and u != 0 and a.is_number and b.is_number:
            return Sigmoid(a, b, u) ** -power
    return None


def regularized(expression: sympy.Expr, moving: Symbols) -> sympy.Expr:
    """A product or power with its removable singularities removed and its sigmoids safe from overflow.

    `moving` holds time and the states. An expression that needs no change is returned as it is.
    """
    powers = tuple(_powers(expression))
    rewritten = _regular_product(powers, moving) if any(power < 0 for _, power in powers) else None
    return expression if rewritten is None else rewritten


@lru_cache(maxsize=8192)
def _regular_product(powers: tuple[tuple[sympy.Expr, int], ...], moving: Symbols) -> sympy.Expr | None:
    splits = {k: split for k, pair in enumerate(powers) if (split := _split_zero(*pair))}
    # Splitting only what is needed keeps the other factors in the form that the user wrote.
    for chosen in [[k] for k in splits] + ([list(splits)] if len(splits) > 1 else []):
        zeros = [(splits[k][0] if k in chosen else base, power) for k, (base, power) in enumerate(powers)]
        if (cancelled := _cancel(zeros, moving)) is not None:
            return sympy.Mul(cancelled, *(splits[k][1] for k in chosen))
    sigmoids = [_sigmoid(*pair) for pair in powers]
    if all(sigmoid is None for sigmoid in sigmoids):
        return None
    return sympy.Mul(*(b**k if s is None else s for s, (b, k) in zip(sigmoids, powers, strict=True)))
