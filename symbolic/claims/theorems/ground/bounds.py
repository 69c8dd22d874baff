"""Showing that orbits are bounded, a few states at a time.

A weighted sum W of non-negative states is bounded if each term of its rate is bounded already, is not
positive, or is outgrown by a loss, and if each new state in W has a loss of its own: then W' <= C - m W.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice, product

import sympy

from symbolic import algebra
from symbolic.claims.theorems.ground.domain import Domain
from symbolic.claims.theorems.ground.flow import State, Unproved
from symbolic.claims.theorems.ground.prose import Passage, Rate, rate_is, say, series
from symbolic.signs.formulas import NONNEGATIVE, ZERO, compare, equation, mapped

_MOST_SUMS_TRIED = 60
_BOUNDED_FUNCTIONS = (sympy.sin, sympy.cos, sympy.tanh, sympy.atan)


@dataclass(frozen=True)
class Bounded:
    steps: tuple[Passage, ...]
    is_uniform: bool
    """Whether one bound holds in the limit for all orbits, so that they have a compact attractor."""
    sums: tuple[sympy.Expr, ...]
    """The sums that were used, which are often worth a closer look."""


def bounded(domain: Domain, already: Collection[sympy.Symbol] = ()) -> Bounded:
    """`already` are states that are known to be bounded along each orbit."""
    search = _Search(domain, already)
    while unbounded := [x for x in domain.known.free if x not in search.bounded]:
        if not (search.by_walls() or search.by_a_sum(unbounded) or search.by_distance()):
            lost = [x for x in unbounded if x not in domain.known.signed and domain.known.signed]
            what = "stay non-negative" if lost else "be bounded"
            raise Unproved(f"{', '.join(map(str, lost or unbounded))} could not be shown to {what}")
    return Bounded(tuple(search.steps), search.is_uniform, tuple(search.sums))


class _Search:
    def __init__(self, domain: Domain, already: Collection[sympy.Symbol]) -> None:
        self._domain, self._known, self._flow = domain, domain.known, domain.known.flow
        self.bounded, self.is_uniform = set(already), not already
        self.steps: list[Passage] = []
        self.sums: list[sympy.Expr] = []
        self._closed = [mapped(wall, self._known.at) for wall in domain.walls]
        self._terms = {x: self._flow.terms(f) for x, f in self._known.field.items()}

    def _add(self, states: Collection[sympy.Symbol], words: str, *fillings: sympy.Basic) -> bool:
        new = [x for x in self._flow.states if x in states and x not in self.bounded]
        self.bounded |= set(new)
        self.steps.append(
            say(f"{words} {{}} {'is' if len(new) == 1 else 'are'} bounded.", *fillings, series(new))
        )
        return True

    def by_walls(self) -> bool:
        for wall in self._domain.walls:
            slopes = self._flow.slopes(wall.difference) or {}
            if slopes.keys() <= self._known.signed and slopes.keys() & set(self._known.free) - self.bounded:
                for sign in (1, -1) if wall.signs == ZERO else (-1 if wall.signs == NONNEGATIVE else 1,):
                    if all(self._flow.is_positive(sign * slope) for slope in slopes.values()):
                        return self._add(slopes, "By the definition of Γ,")
        return False

    def by_distance(self) -> bool:
        """The distance from the origin falls far out, if the leading terms of its rate are negative."""
        free = self._known.free
        squared = sympy.Add(*(x**2 for x in free))
        terms = self._flow.terms(self._known.rate(squared))
        if not terms or not all(part.is_polynomial(*free) for part in terms):
            return False
        orders = {x: max((k for k in (2, 4, 6) if self._is_loss(terms.get(x**k))), default=0) for x in free}
        losses = [x**order for x, order in orders.items()]
        if all(orders.values()) and all(
            sum(sympy.degree(part, x) / orders[x] for x in free) < 1 for part in terms if part not in losses
        ):
            words = "By Young's inequality the losses {} outgrow the other terms of {}. So"
            rate = rate_is(squared, self._known.rate(squared))
            return self._add(free, words, sympy.Add(*(terms[part] * part for part in losses)), rate)
        degrees = {part: sympy.total_degree(part, *free) for part in terms}
        top = sympy.Add(*(a * part for part, a in terms.items() if degrees[part] == max(degrees.values())))
        if not self._flow.shows(compare(top, "<"), compare(squared, ">")):
            return False
        words = "The terms of highest degree in {} are {}, which is negative away from the origin. So"
        return self._add(free, words, Rate(squared), top)

    def by_a_sum(self, unbounded: list[sympy.Symbol]) -> bool:
        never_rising = None
        signed = self._known.signed & set(self._known.free)
        groups = [(total.args, 1) for total in self._flow.totals] + [
            ((x,), _MOST_SUMS_TRIED) for x in unbounded
        ]
        for group, most in groups:
            if not set(group) <= signed or set(group) <= self.bounded:
                continue
            for weights, has_losses in islice(self._sums_from(dict.fromkeys(group, sympy.S.One)), most):
                if has_losses:
                    return self._by_losses(weights)
                if never_rising is None and has_losses is False:
                    never_rising = weights
        if never_rising is None:
            return False
        self.is_uniform, total = False, _total(never_rising)
        self.sums.append(total)
        words = "No term is positive in {}. So the sum never rises, and"
        return self._add(never_rising, words, rate_is(total, self._known.rate(total)))

    def _by_losses(self, weights: State) -> bool:
        total, name = _total(weights), self._flow.name
        self.sums.append(total)
        W = total if total.is_Symbol or total in self._flow.system.definitions.values() else name("W")
        bound = sympy.Le(Rate(W), name("C") - name("m") * W, evaluate=False)
        rate = rate_is(W, self._known.rate(total))
        reason = (
            "Each gain in it is bounded or is outgrown by a loss, so {} for some positive constants. Hence"
        )
        if W is total:
            return self._add(weights, "We have {}. " + reason, rate, bound)
        return self._add(weights, "The sum {} has {}. " + reason, equation(W, total), rate, bound)

    def _sums_from(self, start: State) -> Iterator[tuple[State, bool | None]]:
        """Breadth first, each with whether it has losses; False if it only never rises, None if neither."""
        waiting, seen = [start], set()
        for weights in waiting:
            terms = self._flow.terms(self._known.rate(_total(weights)))
            new = [x for x in weights if x not in self.bounded]
            orders = {
                x: max((k for k in (1, 2, 3, 4) if self._is_loss(terms.get(x**k))), default=0) for x in new
            }
            gains = [
                p for p, a in terms.items() if not (self._flow.is_nonnegative(-a) and self._is_signed(p))
            ]
            allowed = {sympy.S.One, *(x**k for x in new for k in range(1, orders[x]))}
            harmful = [part for part in gains if allowed.isdisjoint(self._growths(part))]
            yield weights, True if not harmful and all(orders.values()) else None if gains else False
            for part in harmful[:1] or gains[:1]:
                for y in (y for y in self._known.free if y in self._known.signed and y not in weights):
                    if self._is_loss(loss := self._terms[y].get(part)):
                        for weight in (sympy.S.One, algebra.factor(-terms[part] / loss)):
                            longer = weights | {y: weight}
                            if (key := _total(longer)) not in seen and self._flow.is_positive(weight):
                                seen.add(key)
                                waiting.append(longer)

    def _is_loss(self, coefficient: sympy.Expr | None) -> bool:
        return coefficient is not None and self._flow.is_positive(-coefficient)

    def _is_signed(self, part: sympy.Expr) -> bool:
        return part == 1 or self._known.shows(compare(part, ">="))

    def _growths(self, part: sympy.Expr) -> set[sympy.Expr]:
        """Monomials in the unbounded states, a multiple of any of which bounds the size of a term."""
        above, choices = sympy.S.One, []
        for factor in sympy.Mul.make_args(part):
            base, power = factor.as_base_exp()
            if power.is_Integer and power < 0 and not self._is_tame(factor):
                terms = self._flow.terms(base)
                if not all(self._flow.is_nonnegative(a) and self._is_signed(p) for p, a in terms.items()):
                    return set()
                choices.append([p**power for p, a in terms.items() if self._flow.is_positive(a)])
            elif not self._is_capped(factor):
                above *= factor
        found = set()
        for lower in product(*choices):
            factors = sympy.Mul.make_args(sympy.Mul(above, *lower))
            # What is left of a divisor could make the term large where a state is small.
            left = [f for f in factors if f.is_Pow and not f.exp.is_positive]
            if set(left) <= set(sympy.Mul.make_args(above)):
                found.add(sympy.Mul(*(f for f in factors if not self._is_tame(f))))
        return found

    def _is_tame(self, factor: sympy.Expr) -> bool:
        """Whether it is a function of bounded states that is continuous all over the closed domain."""
        is_of_bounded = factor.free_symbols & set(self._known.free) <= self.bounded
        return is_of_bounded and self._flow.defines([factor], *self._closed)

    def _is_capped(self, factor: sympy.Expr) -> bool:
        if isinstance(factor, sympy.exp):
            return self._known.shows(compare(factor.args[0], "<="))
        return isinstance(factor, _BOUNDED_FUNCTIONS)


def _total(weights: State) -> sympy.Expr:
    return sympy.Add(*(weight * x for x, weight in weights.items()))
