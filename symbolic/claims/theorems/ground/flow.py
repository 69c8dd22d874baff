"""The equations of a flow, what is assumed of their parameters, and exact questions about both."""

import random
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from functools import cached_property

import sympy

from symbolic import algebra
from symbolic.algebra.calculus import derivative, derivatives
from symbolic.algebra.sizes import size
from symbolic.budget import OutOfBudget, within
from symbolic.claims.evaluation import Evaluator, Undefined
from symbolic.claims.goals import Point
from symbolic.claims.reading.definedness import poles_avoided, reals_kept
from symbolic.claims.theorems.ground.prose import Passage, upright
from symbolic.signs import prove
from symbolic.signs.formulas import (
    Comparison,
    Formula,
    all_of,
    compare,
    comparisons,
    conjuncts,
    rational_leaves,
    symbols_of,
    to_sympy,
)
from symbolic.system import System, symbol

State = dict[sympy.Symbol, sympy.Expr]
Terms = dict[sympy.Expr, sympy.Expr]
"""A sum, as each function of the states with its coefficient in the parameters."""

_QUICK_EFFORT = 8
_LONGEST_LIGHT = 14
_PROBES = 64
_SMOOTH = (sympy.exp, sympy.log, sympy.sin, sympy.cos, sympy.sinh, sympy.cosh, sympy.tanh, sympy.atan)
_SIZES = [sympy.Rational(size) for size in ("0", "1/1000", "1/30", "1/7", "2/5", "9/10", "3", "40", "2000")]


class Unproved(Exception):
    """A hypothesis could not be shown. The message says which."""


class Flow:
    """`samples` are parameter values that meet `assumed`. They guide the search, and prove nothing."""

    def __init__(
        self, system: System, assumed: Formula, samples: Sequence[Point], taken: Iterable[str] = ()
    ) -> None:
        self.system, self.states, self.samples = system, system.states, samples
        self.field: State = dict(zip(system.states, system.equations, strict=True))
        self.effort, self.patience = 40, 0.5
        """What the prover may spend on one question: systems examined, and seconds."""
        self._assumed = assumed
        self._simple = all_of(*(part for part in conjuncts(assumed) if len(symbols_of(part)) == 1))
        self._taken = {*taken, *system.parameters, *system.state_names, *system.definitions}
        self._taken |= {s.name for s in symbols_of(assumed)}
        self._light = all_of(*(part for part in conjuncts(assumed) if size(to_sympy(part)) <= _LONGEST_LIGHT))
        self._probes: dict[frozenset[sympy.Symbol], list[Evaluator]] = {}
        self._shown: set[tuple[Formula, Formula]] = set()
        self._failed: dict[tuple[Formula, Formula], int] = {}

    def name(self, wanted: str) -> sympy.Symbol:
        """A symbol that the model and the claim do not use."""
        names = (wanted, *(f"{wanted}_{k}" for k in range(1, len(self._taken) + 2)))
        return symbol(next(name for name in names if name not in self._taken))

    def shows(self, goal: Formula, *facts: Formula) -> bool:
        """Whether the goal is proved to be defined and true wherever the assumptions and the facts hold."""
        given = all_of(*facts)
        sides = [side for c in comparisons(goal) for side in (c.left, c.right)]
        if self._fails_at_a_probe(goal, given):
            return False
        return all(self._follows(part, given) for part in conjuncts(goal)) and self.defines(sides, given)

    def defines(self, expressions: Iterable[sympy.Expr], *facts: Formula) -> bool:
        """Whether the expressions are proved to be real and finite there."""
        whole, given = sympy.Tuple(*expressions), all_of(*facts)
        if whole.has(sympy.nan, sympy.zoo, sympy.I, sympy.oo, -sympy.oo):
            return False
        needs = dict.fromkeys(need for e in whole for need in (*poles_avoided(e), *reals_kept(e)))
        return all(self._follows(need, given) for need in needs)

    def _follows(self, goal: Formula, given: Formula) -> bool:
        key = goal, given
        if key in self._shown or goal in conjuncts(given):
            return True
        if self._failed.get(key, 0) >= self.effort:
            return False
        # A long premise that is not needed can swamp the prover, so the signs alone are tried first.
        signs = all_of(*(part for part in conjuncts(given) if len(symbols_of(part)) == 1))
        attempts = [
            ((self._simple, signs), _QUICK_EFFORT),
            ((self._light, signs), _QUICK_EFFORT),
            ((self._light, given), _QUICK_EFFORT),
            ((self._assumed, given), self.effort),
        ]
        proofs = (prove(goal, premises, effort=effort) for premises, effort in dict.fromkeys(attempts))
        with suppress(OutOfBudget):
            if within(self.patience, lambda: self._is_multiple(goal) or any(proofs)):
                self._shown.add(key)
                return True
        self._failed[key] = self.effort
        return False

    def _is_multiple(self, goal: Formula) -> bool:
        """Whether the goal is a long assumption, such as R0 > 1, times a factor whose sign is plain."""
        if not isinstance(goal, Comparison) or size(goal.difference) <= _LONGEST_LIGHT:
            return False
        for part in self._thresholds:
            if part.symbols <= goal.symbols and not algebra.is_zero(part.difference):
                ratio = algebra.factor(goal.difference / part.difference)
                if any(size(f) > size(goal.difference) // 2 for f, _ in algebra.factors(ratio)[1]):
                    continue
                for sign, operator in ((1, ">"), (-1, "<")):
                    if {sign * s for s in part.signs} <= goal.signs:
                        plain = all_of(compare(ratio, operator), *poles_avoided(ratio))
                        if prove(plain, [self._light], effort=_QUICK_EFFORT):
                            return True
        return False

    @cached_property
    def _thresholds(self) -> list[Comparison]:
        """The long assumptions, with a square root that is compared with a positive number taken off."""
        found = []
        for part in conjuncts(self._assumed):
            if isinstance(part, Comparison) and part not in conjuncts(self._light):
                is_root = (
                    part.right.is_Rational
                    and part.right > 0
                    and all(map(_is_root, sympy.Mul.make_args(part.left)))
                )
                found.append(Comparison(part.left**2, part.signs, part.right**2) if is_root else part)
        return [part for part in found if part.is_rational]

    def _fails_at_a_probe(self, goal: Formula, given: Formula) -> bool:
        """Most false guesses fail at one of a few points, long before the prover would give up on them."""
        if not symbols_of(goal) | symbols_of(given) <= {*self.samples[0], *self.states}:
            return False
        parts = conjuncts(given)
        zeros = frozenset(x for x in self.states if compare(x, "==") in parts)
        may_vanish = {x for x in self.states if x in symbols_of(goal) and compare(x, ">=") in parts}
        probes = self._probes_with(zeros) + self._probes_with(zeros | may_vanish)[1:4] * bool(may_vanish)
        return any(values.truth(goal) is False and values.truth(given) for values in probes)

    def _probes_with(self, zeros: frozenset[sympy.Symbol]) -> list[Evaluator]:
        if zeros not in self._probes:
            draw, self._probes[zeros] = random.Random(0), []
            for k in range(_PROBES):
                sizes = draw.choice([_SIZES, _SIZES[1:5], _SIZES[1:], _SIZES[:1] * 3 + _SIZES[4:5]])
                sizes = _SIZES[:1] if k == 0 else _SIZES[1:5] if k < 4 else sizes
                state = {x: sympy.S.Zero if x in zeros else draw.choice(sizes) for x in self.states}
                self._probes[zeros].append(Evaluator({**self._varied[k % len(self._varied)], **state}))
        return self._probes[zeros]

    @cached_property
    def _varied(self) -> list[Point]:
        """The samples, and the first of them with one value made far larger or smaller."""
        first = self.samples[0]
        moved = ({**first, p: first[p] * k} for k in (10**4, sympy.Rational(1, 10**4)) for p in first)
        return [*self.samples, *(point for point in moved if Evaluator(point).truth(self._assumed))]

    def is_positive(self, quantity: sympy.Expr) -> bool:
        return bool(quantity > 0) if quantity.is_Rational else self.shows(compare(quantity, ">"))

    def is_nonnegative(self, quantity: sympy.Expr) -> bool:
        return bool(quantity >= 0) if quantity.is_Rational else self.shows(compare(quantity, ">="))

    def is_nonzero(self, quantity: sympy.Expr) -> bool:
        if quantity.is_Mul:
            return all(map(self.is_nonzero, quantity.args))
        return quantity != 0 if quantity.is_Rational else self.shows(compare(quantity, "!="))

    def is_zero(self, quantity: sympy.Expr) -> bool:
        """Whether it vanishes identically, or under the assumptions."""
        return algebra.is_zero(quantity) or self.shows(compare(quantity, "=="))

    def polished(self, steps: Iterable[Passage]) -> list[Passage]:
        """For the reader. Factoring leaves the sign of a bracket to chance."""
        values = Evaluator(self.samples[0])

        def is_negative(part: sympy.Expr) -> bool:
            return part.free_symbols <= values.point.keys() and values.sign(part) == -1

        return [step.changed(lambda formula: upright(formula, is_negative)) for step in steps]

    def rate(self, quantity: sympy.Expr) -> sympy.Expr:
        return rate_along(quantity, self.field)

    @cached_property
    def jacobian(self) -> sympy.Matrix:
        return derivatives(self.system.equations, self.states)

    @cached_property
    def totals(self) -> list[sympy.Expr]:
        """The sums of states that the model names, and the sum of all if it obeys an equation of its own."""
        named = [*self.system.definitions.values(), *self.system.observables.values()]
        whole = sympy.Add(*self.states)
        slopes = {self.tidy(derivative(self.tidy(self.rate(whole)), x)) for x in self.states}
        found = dict.fromkeys([*named, whole] if len(slopes) == 1 else named)
        return [total for total in found if total.is_Add and set(total.args) <= set(self.states)]

    def terms(self, expression: sympy.Expr) -> Terms:
        return terms(expression, self.states)

    def tidy(self, expression: sympy.Expr) -> sympy.Expr:
        """The same function, with like terms in the states collected."""
        return sympy.Add(*(a * part for part, a in self.terms(expression).items()))

    def slopes(self, expression: sympy.Expr) -> State | None:
        """The coefficient of each state in an expression that is affine in them; None for any other."""
        found = {part: a for part, a in self.terms(expression).items() if part != 1}
        return found if all(part in self.field for part in found) else None


def _is_root(factor: sympy.Expr) -> bool:
    """Whether it is a square root, or a factor that SymPy has taken out of one."""
    return bool(factor.is_nonnegative or (factor.is_Pow and abs(factor.exp) == sympy.S.Half))


def rate_along(quantity: sympy.Expr, field: State) -> sympy.Expr:
    return sympy.Add(*(derivative(quantity, x) * f for x, f in field.items() if quantity.has(x)))


def terms(expression: sympy.Expr, states: Collection[sympy.Symbol]) -> Terms:
    """Multiplied out in the states only. Denominators and functions of the states stay whole."""

    def split(part: sympy.Expr) -> Terms:
        if part.free_symbols.isdisjoint(states):
            return {sympy.S.One: part}
        if part.is_Add:
            return _collected(pair for term in part.args for pair in split(term).items())
        is_power = part.is_Pow and part.exp.is_Integer and 1 < part.exp <= 12
        if not (part.is_Mul or is_power):
            return {part: sympy.S.One}
        product: Terms = {sympy.S.One: sympy.S.One}
        for factor in map(split, part.args if part.is_Mul else [part.base] * int(part.exp)):
            product = _collected((p * q, a * b) for p, a in product.items() for q, b in factor.items())
        return product

    factored = {p: a if a.is_Atom else algebra.factor(a) for p, a in split(expression).items()}
    return {p: factored[p] for p in sorted(factored, key=sympy.default_sort_key) if factored[p] != 0}


def _collected(pairs: Iterable[tuple[sympy.Expr, sympy.Expr]]) -> Terms:
    found: Terms = {}
    for part, coefficient in pairs:
        found[part] = found.get(part, sympy.S.Zero) + coefficient
    return found


def rough_part(expression: sympy.Basic, states: Collection[sympy.Symbol]) -> sympy.Basic | None:
    """A function of the states in it that may have a jump or a corner."""
    for part in sympy.preorder_traversal(expression):
        is_plain = part.is_Atom or part.is_Add or part.is_Mul or part.is_Pow or isinstance(part, _SMOOTH)
        if not is_plain and part.has(*states):
            return part
    return None


def is_rational_in(expression: sympy.Expr, states: Collection[sympy.Symbol]) -> bool:
    return all(leaf.is_Symbol or leaf.free_symbols.isdisjoint(states) for leaf in rational_leaves(expression))


def number(expression: sympy.Expr, values: Evaluator) -> float:
    """The value as a float; not a number where it is undefined."""
    try:
        return float(values.value(expression))
    except (Undefined, OverflowError, KeyError):
        return float("nan")
