"""Showing that polynomial conditions on real variables have no common solution.

A condition that is linear in a variable is absorbed by a change of variable: x > b becomes x = b + s, and
0 < x < b becomes x = b/(1 + s), with s > 0. This goes on, through cases where a coefficient's sign is
open, until some condition is ruled out by the signs of its terms. A condition that is quadratic in a
variable passes to its discriminant, and conditions in one variable are settled by isolating their real
roots.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import sympy
from sympy.polys.rings import PolyElement, PolyRing

from symbolic.budget import OutOfBudget
from symbolic.signs.formulas import (
    ANY_SIGN,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Comparison,
    Signs,
    Step,
    equation,
    nested,
    to_sympy,
)
from symbolic.signs.polynomials import (
    coefficients,
    factorized,
    power_signs,
    product_expression,
    product_signs,
    sign_patterns,
    substituted,
    termwise_signs,
    times,
    variables,
)

RULED_OUT = "Term by term and factor by factor, this rules out the condition"
VANISHES = "One condition then expands to a falsehood:"
_MOST_TERMS_SHOWN = 120
_DEEPEST = 24
_MOVES_TRIED = 4


@dataclass(frozen=True)
class Condition:
    """The sign of a product of polynomials is among `signs`."""

    factors: tuple[PolyElement, ...]
    signs: Signs


@dataclass
class Effort:
    """How many more systems may be examined. Counting them, not seconds, makes proofs repeatable."""

    left: int


@dataclass(frozen=True)
class _Case:
    steps: list[Step]
    conditions: list[Condition]
    names: tuple[sympy.Symbol, ...]


_Move = Callable[[], list[_Case]]


class _Impossible(Exception):
    """Carries the condition that cannot hold."""


class _Solvable(Exception):
    """Every condition has been absorbed, so no other order of moves can find a contradiction."""


def contradiction(ring: PolyRing, conditions: Sequence[Condition], effort: Effort) -> list[Step] | None:
    """The argument that the conditions cannot all hold, if one is found."""
    try:
        return _search(ring, _Case([], list(conditions), ring.symbols), effort, 0)
    except _Solvable:
        return None


def _search(ring: PolyRing, case: _Case, effort: Effort, depth: int) -> list[Step] | None:
    effort.left -= 1
    system = _System(ring, case.names, depth)
    try:
        system.absorb(case.conditions)
    except _Impossible as impossible:
        return [system.ruled_out(impossible.args[0])]
    if not system.products and all(fact.is_generator for fact in system.facts):
        raise _Solvable
    if argument := system.settled_in_one_variable():
        return argument
    moves = system.moves()
    for _ in range(_MOVES_TRIED):
        if effort.left <= 0 or depth >= _DEEPEST or (move := next(moves, None)) is None:
            break
        try:
            if argument := _every_case(ring, move(), effort, depth + 1):
                return argument
        except OutOfBudget:
            effort.left -= 20
    return None


def _every_case(ring: PolyRing, cases: list[_Case], effort: Effort, depth: int) -> list[Step] | None:
    steps: list[Step] = []
    for case in cases:
        argument = _search(ring, case, effort, depth)
        if argument is None:
            return None
        steps += case.steps + (nested(argument) if len(cases) > 1 else argument)
    return steps


def _scaled(signs: Signs, sign: int) -> Signs:
    return frozenset(sign * s for s in signs)


@dataclass
class _System:
    """Conditions with every factor of known sign cancelled: `facts` on single factors, and `products`."""

    ring: PolyRing
    names: tuple[sympy.Symbol, ...]
    depth: int
    facts: dict[PolyElement, Signs] = field(default_factory=dict)
    products: list[Condition] = field(default_factory=list)

    def absorb(self, conditions: list[Condition]) -> None:
        """Add the conditions, and again while what was learnt from one simplifies another."""
        pending = sorted(conditions, key=lambda c: sum(map(len, c.factors)))
        for _ in range(4):
            before = dict(self.facts)
            self.facts = {fact: signs for fact, signs in before.items() if fact.is_generator}
            self.products = []
            for condition in pending:
                self._add(condition)
            if self.facts == before:
                return
            pending = self.conditions()

    def conditions(self, without: PolyElement | None = None) -> list[Condition]:
        return [Condition((f,), signs) for f, signs in self.facts.items() if f != without] + self.products

    def _of_variable(self, index: int) -> Signs:
        return self.facts.get(self.ring.gens[index], ANY_SIGN)

    def _evident(self, polynomial: PolyElement) -> Signs:
        """The signs that its terms and the facts allow. `_known` also looks at its factors."""
        of_variables = [self._of_variable(index) for index in range(self.ring.ngens)]
        return termwise_signs(polynomial, of_variables) & self.facts.get(polynomial, ANY_SIGN)

    def _split(self, polynomials: Sequence[PolyElement]) -> tuple[int, Counter[PolyElement]]:
        """The sign of the factors whose sign is settled, and the other factors."""
        sign, open_factors = 1, Counter[PolyElement]()
        for polynomial in polynomials:
            if len(signs := self._evident(polynomial)) == 1:
                sign *= min(signs)
                continue
            constant, factors = factorized(polynomial)
            sign *= 1 if constant > 0 else -1
            for factor in factors:
                if len(signs := self._evident(factor)) == 1:
                    sign *= min(signs)
                else:
                    open_factors[factor] += 1
        return sign, open_factors

    def _joint(self, factors: Counter[PolyElement]) -> Signs:
        return product_signs(power_signs(self._evident(f), count) for f, count in factors.items())

    def _known(self, polynomial: PolyElement) -> Signs:
        sign, factors = self._split([polynomial])
        return _scaled(self._joint(factors), sign)

    def _add(self, condition: Condition) -> None:
        sign, factors = self._split(condition.factors)
        possible = _scaled(self._joint(factors), sign)
        if not possible & condition.signs:
            raise _Impossible(condition)
        if possible <= condition.signs:
            return
        wanted = _scaled(possible & condition.signs, sign)
        if 0 not in wanted:
            for factor, count in list(factors.items()):
                self.facts[factor] = signs = self._evident(factor) - ZERO
                if len(signs := power_signs(signs, count)) == 1:
                    wanted = _scaled(wanted, min(signs))
                    del factors[factor]
        if len(factors) == 1:
            [(factor, count)] = factors.items()
            self.facts[factor] = frozenset(s for s in self._evident(factor) if s**count in wanted)
            if not self.facts[factor]:
                raise _Impossible(condition)
        elif factors and wanted != NONZERO:
            self.products.append(Condition(tuple(factors.elements()), wanted))

    def _shown(self, polynomials: Sequence[PolyElement]) -> sympy.Expr:
        if (terms := sum(map(len, polynomials))) > _MOST_TERMS_SHOWN:
            return sympy.Function("polynomial")(sympy.Symbol(f"{terms} terms"))
        pieces = []
        for polynomial in polynomials:
            constant, factors = factorized(polynomial)
            pieces += [self.ring(constant), *factors]
        return product_expression(pieces, self.names)

    def _relation(self, condition: Condition) -> sympy.Basic:
        return to_sympy(Comparison(self._shown(condition.factors), condition.signs))

    def ruled_out(self, condition: Condition) -> Step:
        if not all(condition.factors):
            return Step(VANISHES, to_sympy(Comparison(sympy.S.Zero, condition.signs)))
        return Step(RULED_OUT, self._relation(condition), is_termwise=self.depth > 0)

    def settled_in_one_variable(self) -> list[Step] | None:
        for index, name in enumerate(self.names):
            own = {fact: signs for fact, signs in self.facts.items() if variables(fact) == [index]}
            if all(fact.is_generator for fact in own):
                continue
            patterns = sign_patterns([sympy.Poly(fact.as_expr(*self.names), name) for fact in own])
            if not any(all(map(frozenset.__contains__, own.values(), pattern)) for pattern in patterns):
                shown = sympy.Tuple(*(self._relation(Condition((f,), signs)) for f, signs in own.items()))
                return [Step("Exact isolation of the real roots shows that no value satisfies all of", shown)]
        return None

    def moves(self) -> Iterator[_Move]:
        """Ways to go on, the most promising first. Each gives cases that cover every solution."""
        for index in range(self.ring.ngens):
            if self._of_variable(index) in (ZERO, NEGATIVE, NONPOSITIVE):
                yield partial(self._made_nonnegative, index)
                return
        ranked = [move for fact, signs in self.facts.items() for move in self._moves_on(fact, signs)]
        for product in self.products:
            ranked.append(((3, 0), partial(self._by_sign, min(product.factors, key=len))))
        busy = {i for c in self.conditions() for f in c.factors if not f.is_generator for i in variables(f)}
        for index in sorted(busy):
            if self._of_variable(index) in (NONNEGATIVE, NONZERO):
                ranked.append(((7, 0), partial(self._by_sign, self.ring.gens[index])))
        yield from (move for _, move in sorted(ranked, key=lambda pair: pair[0]))

    def _moves_on(self, fact: PolyElement, signs: Signs) -> Iterator[tuple[tuple[int, ...], _Move]]:
        """Each with a rank and then a cost: the lowest are tried first."""
        if fact.is_generator:
            return
        if signs == NONZERO:
            yield (8, len(fact)), partial(self._by_sign, fact)
            return
        for index in variables(fact):
            parts = coefficients(fact, index)
            others = [f for c in self.conditions(fact) for f in c.factors if not f.is_generator]
            cost = (len(fact), sum(max(f.degree(index), 0) for f in others), len(parts[-1]))
            if self._known(parts[-1]) not in (POSITIVE, NEGATIVE):
                if len(parts) <= 3 and self._known(parts[-1]) != ZERO:
                    yield (4 + len(parts), *cost), partial(self._by_sign, parts[-1])
            elif len(parts) == 2:
                rank, move = self._linear_move(fact, index)
                yield (rank, *cost), move
            elif signs == ZERO and any(f.degree(index) >= len(parts) - 1 for f in others):
                yield (1, *cost), partial(self._reduced, fact, index)
            elif len(parts) == 3 and len(variables(fact)) > 1 and self._opens_upwards(fact, index):
                yield (5, *cost), partial(self._by_discriminant, fact, index)

    def _oriented(self, fact: PolyElement, index: int) -> tuple[list[PolyElement], Signs]:
        """The fact's coefficients in one variable and its signs, with the leading one made positive."""
        parts = coefficients(fact, index)
        sign = min(self._known(parts[-1]))
        return [sign * part for part in parts], _scaled(self.facts[fact], sign)

    def _linear_move(self, fact: PolyElement, index: int) -> tuple[int, _Move]:
        """The rank and the move for a fact about slope·x + constant, where the slope's sign is known."""
        (constant, slope), signs = self._oriented(fact, index)
        own, slack = self._of_variable(index), self.ring.gens[index]
        if signs == ZERO:
            return 0, partial(self._changed, index, -constant, slope, fact)
        slack_signs = signs if 1 in signs else _scaled(signs, -1)
        if -1 in own:
            above = (slack if 1 in signs else -slack) - constant
            return 1, partial(self._changed, index, above, slope, fact, slack_signs)
        offset = self._known(constant)
        if 1 in signs and offset <= NONPOSITIVE:
            return 1, partial(self._changed, index, slack - constant, slope, fact, slack_signs)
        if 1 in signs and offset <= NONNEGATIVE:
            return 4, partial(self._by_sign, slack if 0 in own else constant)
        if 1 in signs:
            return 4, partial(self._by_cases, constant, [POSITIVE, NONPOSITIVE])
        if 0 in own:
            return 3, partial(self._by_sign, slack)
        return 2, partial(self._changed, index, -constant, slope * (1 + slack), fact, slack_signs)

    def _made_nonnegative(self, index: int) -> list[_Case]:
        variable, signs = self.ring.gens[index], self._of_variable(index)
        if signs == ZERO:
            return self._changed(index, self.ring.zero, self.ring.one, variable)
        return self._changed(index, -variable, self.ring.one, variable, _scaled(signs, -1))

    def _changed(
        self,
        index: int,
        above: PolyElement,
        below: PolyElement,
        fact: PolyElement,
        slack: Signs | None = None,
    ) -> list[_Case]:
        """Absorb a fact by writing a variable as above/below, with below > 0. A slack takes its slot."""
        conditions = [
            Condition(tuple(substituted(f, index, above, below) for f in c.factors), c.signs)
            for c in self.conditions(without=fact)
        ]
        names, text = self.names, "Substitute"
        if slack is not None:
            conditions.append(Condition((self.ring.gens[index],), slack))
            name = f"s_{self.depth + 1}"
            while name in map(str, names):
                name += "'"
            names = (*names[:index], sympy.Symbol(name), *names[index + 1 :])
            text = f"With a new {'non-negative' if 0 in slack else 'positive'} variable,"
        renamed = _System(self.ring, names, self.depth)
        value = renamed._shown([above]) / renamed._shown([below])
        return [_Case([Step(text, equation(self.names[index], value))], conditions, names)]

    def _by_sign(self, polynomial: PolyElement) -> list[_Case]:
        factor = min(self._split([polynomial])[1], key=len, default=polynomial)
        return self._by_cases(factor, [frozenset({s}) for s in sorted(self._evident(factor), reverse=True)])

    def _by_cases(self, polynomial: PolyElement, cases: list[Signs]) -> list[_Case]:
        added = [Condition((polynomial,), signs) for signs in cases]
        return [_Case([Step("Case", self._relation(c))], [*self.conditions(), c], self.names) for c in added]

    def _reduced(self, fact: PolyElement, index: int) -> list[_Case]:
        """Lower the degree of the other conditions by an equation. Only a positive multiplier is used."""
        parts, _ = self._oriented(fact, index)
        variable, degree = self.ring.gens[index], len(parts) - 1
        divisor = fact if parts[-1] == coefficients(fact, index)[-1] else -fact

        def remainder(polynomial: PolyElement) -> PolyElement:
            while (excess := polynomial.degree(index) - degree) >= 0:
                top = coefficients(polynomial, index)[-1] * variable**excess
                polynomial = times(polynomial, parts[-1]) - times(top, divisor)
            return polynomial

        kept = Condition((fact,), ZERO)
        rest = [Condition(tuple(map(remainder, c.factors)), c.signs) for c in self.conditions(without=fact)]
        return [_Case([Step("Take remainders by", self._relation(kept))], [*rest, kept], self.names)]

    def _opens_upwards(self, fact: PolyElement, index: int) -> bool:
        return 1 not in self._oriented(fact, index)[1]

    def _by_discriminant(self, fact: PolyElement, index: int) -> list[_Case]:
        """With a > 0, a x² + b x + c reaches 0 only if b² >= 4ac; at x > 0, only if also b or c < 0."""
        (c, b, a), signs = self._oriented(fact, index)
        real_roots = Condition((times(b, b) - 4 * times(a, c),), NONNEGATIVE if 0 in signs else POSITIVE)
        options = [[real_roots]]
        if -1 not in (own := self._of_variable(index)):
            at_zero = NONPOSITIVE if 0 in signs and 0 in own else NEGATIVE
            options = [[Condition((c,), at_zero)], [Condition((b,), NEGATIVE), real_roots]]
        opening = Step(
            f"This is quadratic in {self.names[index]}:", self._relation(Condition((fact,), self.facts[fact]))
        )
        leads = ["Either", "or"] if len(options) > 1 else ["It needs"]
        cases = [
            _Case(
                [Step(lead, sympy.Tuple(*map(self._relation, option)))],
                self.conditions(fact) + option,
                self.names,
            )
            for lead, option in zip(leads, options, strict=True)
        ]
        cases[0].steps.insert(0, opening)
        return cases
