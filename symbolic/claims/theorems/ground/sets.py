"""What is known of an arbitrary compact invariant set Ω, and what follows at once from its invariance.

Every point of Ω lies on an orbit that stays in Ω for all time, past and future. So a quantity that vanishes
on Ω has a vanishing rate there, and a state that becomes positive along those orbits is positive all over Ω.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import sympy
from sympy.utilities.iterables import strongly_connected_components

from symbolic import algebra
from symbolic.claims.theorems.ground.flow import Flow, State, Unproved, rate_along
from symbolic.claims.theorems.ground.prose import Passage, Rate, phrase, say, series
from symbolic.signs.formulas import ZERO, Comparison, Formula, all_of, compare, equation, mapped, symbols_of


@dataclass(frozen=True, eq=False)
class Known:
    """On Ω the eliminated states have `values`, affine in the free ones, and the free ones meet `facts`."""

    flow: Flow
    signed: frozenset[sympy.Symbol]
    """The states that no orbit can make negative."""
    values: State
    facts: tuple[Formula, ...]
    positive: frozenset[sympy.Symbol] = frozenset()
    contacts: tuple[Formula, ...] = ()
    """More facts, dear to the prover: an orbit of Ω that reaches a bound is tangent to it."""
    steps: tuple[Passage, ...] = ()

    @cached_property
    def free(self) -> tuple[sympy.Symbol, ...]:
        return tuple(x for x in self.flow.states if x not in self.values)

    @cached_property
    def field(self) -> State:
        return {x: self.at(self.flow.field[x]) for x in self.free}

    @cached_property
    def blocks(self) -> list[tuple[sympy.Symbol, ...]]:
        """The free states in groups that drive each other. No group depends on a later one."""
        field = {x: self.flow.tidy(f) for x, f in self.field.items()}
        edges = [(x, y) for x in self.free for y in self.free if field[x].has(y)]
        groups = strongly_connected_components((self.free, edges))
        return [tuple(x for x in self.free if x in group) for group in groups]

    @property
    def sources(self) -> list[tuple[sympy.Symbol, ...]]:
        """The groups that depend on no other, and so are flows of their own."""
        return [
            block
            for block in self.blocks
            if all(self.flow.tidy(self.field[x]).free_symbols & set(self.free) <= set(block) for x in block)
        ]

    def at(self, expression: sympy.Expr) -> sympy.Expr:
        return expression.xreplace(self.values)

    def rate(self, quantity: sympy.Expr) -> sympy.Expr:
        return self.flow.tidy(rate_along(self.at(quantity), self.field))

    def shows(self, goal: Formula, *more: Formula) -> bool:
        return self.flow.shows(mapped(goal, self.at), *self.facts, *(mapped(f, self.at) for f in more))

    def defines(self, *expressions: sympy.Expr) -> bool:
        return self.flow.defines(map(self.at, expressions), *self.facts)

    def is_constant(self, quantity: sympy.Expr) -> bool:
        return not self.flow.tidy(self.at(quantity)).has(*self.flow.states)

    def told(self, *steps: Passage) -> Known:
        return replace(self, steps=(*self.steps, *steps))

    def given(self, *facts: Formula) -> Known:
        return replace(self, facts=self._useful((*self.facts, *facts)))

    def _useful(self, facts: Iterable[Formula]) -> tuple[Formula, ...]:
        reduced = dict.fromkeys(mapped(fact, self.at) for fact in facts)
        return tuple(
            fact
            for fact in reduced
            if not symbols_of(fact).isdisjoint(self.free)
            and not (isinstance(fact, Comparison) and self.is_constant(fact.difference))
        )

    def with_positive(self, states: Iterable[sympy.Symbol]) -> Known:
        new = [x for x in self.flow.states if x in set(states)]
        kept = tuple(fact for fact in self.facts if fact not in [compare(x, ">=") for x in new])
        known = replace(self, facts=kept, positive=self.positive | set(new))
        return known.given(*(compare(x, ">") for x in new))

    def fed(self, seeds: Iterable[sympy.Symbol] = ()) -> frozenset[sympy.Symbol]:
        """The states that are positive at once on an orbit along which the seeds are.

        A state whose rate is positive where it vanishes cannot vanish after the start, as it would have come
        from below zero.
        """
        known = self.with_positive(seeds)
        while new := [
            x
            for x in self.flow.states
            if x in self.signed - known.positive
            and known.at(x) != 0
            and known.shows(compare(_where_zero(self.flow.field[x], x), ">"), compare(x, "=="))
        ]:
            known = known.with_positive(new)
        return known.positive

    def with_equation(self, expression: sympy.Expr, keep: Iterable[sympy.Symbol] = ()) -> Known:
        """With expression = 0. If it is affine a state is eliminated, if possible not one to `keep`."""
        expression, kept = self.at(expression), set(keep)
        slopes = self.flow.slopes(expression) or {}
        order = sorted((x for x in self.free if x in slopes), key=lambda x: x in kept)
        x = next((x for x in order if self.flow.is_nonzero(slopes[x])), None)
        if x is None:
            return self.given(compare(expression, "=="))
        value = self.flow.tidy(x - expression / slopes[x])
        values = {y: self.flow.tidy(v.xreplace({x: value})) for y, v in self.values.items()} | {x: value}
        known = replace(self, values=values)
        if sympy.Tuple(*map(known.at, self.flow.field.values())).has(sympy.nan, sympy.zoo):
            raise Unproved("the equations are undefined on a set that the proof has to consider")
        return replace(known, facts=known._useful(self.facts), contacts=known._useful(self.contacts))

    def with_zero(self, states: Iterable[sympy.Symbol]) -> Known:
        known = self
        for x in states:
            known = known.with_equation(x)
        return known

    def settled(self, hint: State | None) -> Known:
        """With the states eliminated that the equations on Ω determine, or that their rates do."""
        known = self
        while known.free and (further := known._one_more(hint)):
            known = further
        return known

    def _one_more(self, hint: State | None) -> Known | None:
        flow = self.flow
        stated = [f.difference for f in self.facts if isinstance(f, Comparison) and f.signs == ZERO]
        for expression in stated:
            if further := self._solved(expression, hint):
                origin = (
                    phrase("From {} we get", compare(expression, "=="))
                    if len(expression.free_symbols & set(self.free)) > 1
                    else ["There"]
                )
                return further.told(say("{} {}.", origin, further.news(self)))
        implied = []
        for x, value in self.values.items():
            if (rate := flow.tidy(self.at(flow.rate(x - value)))).has(*self.free):
                implied.append(rate)
                if further := self._solved(rate, hint):
                    reason = equation(Rate(x - value if value.has(*self.free) else x), sympy.S.Zero)
                    words = "As Ω is invariant, {} there, that is {}. So {}."
                    return further.told(say(words, reason, compare(rate, "=="), further.news(self)))
        return self._by_prover(stated, implied, hint) if stated and hint else None

    def _solved(self, expression: sympy.Expr, hint: State | None) -> Known | None:
        """What expression = 0 gives, if only one of its factors can vanish and that one is affine."""
        number, factors = algebra.factors(expression)
        open_ = [part for part, power in factors if power > 0 and not self.shows(compare(part, "!="))]
        if not number or len(open_) != 1 or not (slopes := self.flow.slopes(open_[0])):
            return None
        if len(slopes) > 1 and slopes.keys() <= self.signed:
            zero = [x for x in slopes if self.shows(compare(x, "<="), compare(open_[0], "=="))]
            if zero:
                return self.with_zero(zero)
        known = self.with_equation(open_[0], keep=[x for x, value in (hint or {}).items() if value == 0])
        return known if len(known.free) < len(self.free) else None

    def _by_prover(self, stated: list[sympy.Expr], implied: list[sympy.Expr], hint: State) -> Known | None:
        rates = all_of(*(compare(e, "==") for e in (*implied, *map(self.rate, stated))))
        tangent = ", since an orbit of Ω that reaches one of the bounds is tangent to it"
        options: list[tuple[tuple[Formula, ...], str]] = [((), "")]
        options += [(self.contacts, tangent)] if self.contacts else []
        options += [((rates,), ", since the rate of a quantity that vanishes on Ω vanishes too")]
        for more, reason in options:
            for x in sorted(self.free, key=lambda x: hint[x] != 0):
                is_lowest = hint[x] == 0 and x in self.signed
                if sympy.Tuple(*stated).has(x) and self.shows(
                    compare(x, "<=" if is_lowest else "==", hint[x]), *more
                ):
                    words = f"This is possible only where {{}}{reason}."
                    return self.with_equation(x - hint[x]).told(say(words, equation(x, hint[x])))
        return None

    def news(self, earlier: Known) -> list[str | sympy.Basic]:
        """The values of the states that have been eliminated since."""
        return series(equation(x, self.values[x]) for x in earlier.free if x in self.values)


def _where_zero(rate: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    value = rate.xreplace({x: sympy.S.Zero})
    return (
        rate if value.has(sympy.nan, sympy.zoo) or any(p.base == 0 for p in value.atoms(sympy.Pow)) else value
    )
