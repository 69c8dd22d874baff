"""Where a quantity is greatest on a compact invariant set, its rate vanishes (the fluctuation lemma)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy

from symbolic import algebra
from symbolic.algebra.calculus import derivative
from symbolic.claims.theorems.ground.flow import State, is_rational_in
from symbolic.claims.theorems.ground.prose import Passage, Rate, phrase, rate_is, say, series, values_of
from symbolic.claims.theorems.ground.sets import Known
from symbolic.signs.formulas import Comparison, all_of, any_of, compare, equation

_MOST_STATES_SQUEEZED = 5


def cannot_exceed(
    known: Known, quantity: sympy.Expr, level: sympy.Expr, side: int, *, strictly: bool = False
) -> bool:
    """Whether the quantity falls back wherever it is beyond the level: above for side 1, below for -1."""
    beyond = compare(quantity, (">" if side > 0 else "<") + ("=" if strictly else ""), level)
    returns = compare(known.rate(quantity), "<" if side > 0 else ">")
    return known.defines(quantity, level, returns.left) and known.shows(returns, beyond)


def bound_told(known: Known, bound: Comparison) -> Passage:
    is_upper = -1 in bound.signs
    beyond = Comparison(bound.left, frozenset({-1, 0, 1}) - bound.signs, bound.right)
    words = (
        f"On Ω we have {{}}, which is {'negative' if is_upper else 'positive'} wherever {{}}. "
        f"It vanishes where {{}} is {'greatest' if is_upper else 'least'} on Ω. So {{}} on Ω."
    )
    return say(words, rate_is(bound.left, known.rate(bound.left)), beyond, bound.left, bound)


def _candidates(
    known: Known, hint: State | None, sums: Sequence[sympy.Expr]
) -> Iterator[tuple[sympy.Expr, sympy.Expr]]:
    """Quantities, each with a level at which its rate may change sign."""
    for quantity in dict.fromkeys([*known.free, *sums]):
        if not known.is_constant(quantity) and (
            quantity in known.free or known.at(quantity) not in known.free
        ):
            hinted = [algebra.factor(quantity.xreplace(hint))] if hint else []
            for level in dict.fromkeys([*hinted, *_levels(known, quantity)]):
                yield quantity, level


def _levels(known: Known, quantity: sympy.Expr) -> list[sympy.Expr]:
    """The values at which the rate vanishes when one state alone makes up the quantity."""
    rate, found = known.rate(quantity), []
    for x in (x for x in known.free if known.at(quantity).has(x)):
        alone = dict.fromkeys(set(known.free) - {x}, sympy.S.Zero)
        if (line := rate.xreplace(alone)).has(sympy.nan, sympy.zoo) or not is_rational_in(line, [x]):
            continue
        for factor in algebra.numerator_factors(line):
            a = algebra.coefficients(factor, x) if factor.has(x) else None
            roots = (
                [-a[1] / a[0]]
                if a and len(a) == 2
                else algebra.quadratic_roots(*a)
                if a and len(a) == 3
                else []
            )
            found += [algebra.factor(known.at(quantity).xreplace({**alone, x: root})) for root in roots]
    return found


def pinned(known: Known, hint: State | None, sums: Sequence[sympy.Expr]) -> Known | None:
    """A state or a sum that is constant on Ω, because it returns to a level from both sides."""
    for quantity, level in sorted(_candidates(known, hint, sums), key=lambda pair: pair[1] != 0):
        is_floor = level == 0 and known.shows(compare(quantity, ">="))
        if all(cannot_exceed(known, quantity, level, side) for side in ((1,) if is_floor else (1, -1))):
            zeros = [x for x, value in (hint or {}).items() if value == 0]
            further = known.with_equation(quantity - level, keep=zeros)
            if is_floor:
                further = further.with_zero(x for x in further.free if further.shows(compare(x, "==")))
            below = [] if is_floor else phrase(" and positive wherever {}", compare(quantity, "<", level))
            words = (
                "On Ω we have {}, which is negative wherever {}{}. It vanishes where {} is "
                f"{'greatest' if is_floor else 'greatest or least'} on Ω. So {{}} on Ω."
            )
            rate, above = rate_is(quantity, known.rate(quantity)), compare(quantity, ">", level)
            if len(further.free) < len(known.free):
                return further.told(say(words, rate, above, below, quantity, equation(quantity, level)))
    return None


def bounds(known: Known, hint: State | None, sums: Sequence[sympy.Expr]) -> list[Comparison]:
    """The one-sided bounds that are new."""
    found = []
    for quantity, level in _candidates(known, hint, sums):
        for side, operator in ((1, "<="), (-1, ">=")):
            bound = compare(quantity, operator, level)
            if cannot_exceed(known, quantity, level, side) and not known.shows(bound):
                found.append(bound)
    return found


def with_bounds(known: Known, found: Sequence[Comparison]) -> Known:
    contacts = [any_of(compare(b.left, "!=", b.right), compare(known.rate(b.left), "==")) for b in found]
    told = known.told(*(bound_told(known, bound) for bound in found))
    return replace(told.given(*found), contacts=(*known.contacts, *contacts))


def squeezed(known: Known, hint: State | None) -> Known | None:
    """The small-gain argument, for states each of which moves each other's rate in one direction only."""
    flow = known.flow
    for block in known.sources:
        if not hint or not 1 < len(block) <= _MOST_STATES_SQUEEZED or not set(block) <= known.positive:
            continue
        box = [compare(x, ">") for x in block]
        low, high = ({x: flow.name(f"{x}_{end}") for x in block} for end in ("min", "max"))
        conditions = []
        for x in block:
            rate = flow.tidy(known.field[x])
            slopes = {y: derivative(rate, y) for y in block if y != x and rate.has(y)}
            rising = {y for y, slope in slopes.items() if flow.shows(compare(slope, ">="), *box)}
            if not flow.defines([rate], *box) or not all(
                y in rising or flow.shows(compare(slope, "<="), *box) for y, slope in slopes.items()
            ):
                break
            for same, other, operator in ((high, low, ">="), (low, high, "<=")):
                corner = {y: (same if y == x or y in rising else other)[y] for y in block}
                conditions.append(compare(rate.xreplace(corner), operator))
        else:
            signs = [Comparison(end[c.left], c.signs) for c in box for end in (low, high)]
            rests = all(flow.is_zero(known.field[x].xreplace(hint)) for x in block)
            if not rests or not flow.shows(all_of(*(Comparison(hint[c.left], c.signs) for c in box))):
                continue
            for x in reversed(block):
                if flow.shows(compare(high[x], "<=", low[x]), *signs, *conditions):
                    words = (
                        "Join the equilibrium to Ω, and let {} and {} be the least and the greatest value of "
                        "{} on the whole, and likewise for the other states. There {} vanishes, and each "
                        "rate is monotone in the other states. So {}. These inequalities force {}, so {} on "
                        "Ω."
                    )
                    ends = equation(low[x], high[x])
                    step = say(
                        words, low[x], high[x], x, Rate(x), series(conditions), ends, values_of({x: hint[x]})
                    )
                    return known.with_equation(x - hint[x]).told(step)
    return None
