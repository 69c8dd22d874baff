"""Every real solution of some rational equations, for every admissible value of the parameters.

The analysis solves for generic parameters. A claim must also hold where a coefficient vanishes or two
solutions meet, so here each division opens a second case, which is closed only when the prover rules it
out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy

from symbolic import algebra
from symbolic.claims.evaluation import Evaluator
from symbolic.signs import formulas, prove
from symbolic.signs.formulas import Formula

_EFFORT = 30


class Unsolved(Exception):
    """The solutions could not be listed. The message says why."""


@dataclass(frozen=True)
class Branch:
    """A solution, which exists exactly where the condition on the parameters holds."""

    state: dict[sympy.Symbol, sympy.Expr]
    condition: Formula


@dataclass(frozen=True)
class _Case:
    equations: tuple[sympy.Expr, ...]
    state: dict[sympy.Symbol, sympy.Expr]
    condition: Formula

    def given(self, *conditions: Formula) -> "_Case":
        return replace(self, condition=formulas.all_of(self.condition, *conditions))

    def at(self, unknown: sympy.Symbol, value: sympy.Expr) -> "_Case":
        def change(expression: sympy.Expr) -> sympy.Expr:
            if not expression.has(unknown):
                return expression
            return algebra.factor(expression.xreplace({unknown: value}))

        state = {x: change(v) for x, v in self.state.items()}
        return _Case(tuple(map(change, self.equations)), state, formulas.mapped(self.condition, change))


def branches(
    equations: Sequence[sympy.Expr], unknowns: Sequence[sympy.Symbol], among: Formula, assumed: Formula
) -> list[Branch]:
    """The solutions that meet `among`. Two branches may coincide at some parameter values, or at all."""
    if not all(equation.is_rational_function(*unknowns) for equation in equations):
        raise Unsolved("the equations are not rational in the states")
    finite = [formulas.compare(divisor, "!=") for divisor in sorted(algebra.divisors(equations), key=str)]
    start = _Case(tuple(equations), {x: x for x in unknowns}, formulas.all_of(among, *finite))
    return list(_Solver(unknowns, assumed).solved(start))


def is_impossible(condition: Formula, assumed: Formula) -> bool:
    """Whether the condition is shown never to hold. Its parts that hold only numbers are simply evaluated."""
    parts = formulas.conjuncts(condition)
    if (
        Evaluator({}, rigorous=True).truth(
            formulas.all_of(*(part for part in parts if not formulas.symbols_of(part)))
        )
        is False
    ):
        return True
    varying = list(filter(formulas.symbols_of, parts))
    return bool(varying) and prove(False, [assumed, *varying], effort=_EFFORT) is not None


class _Solver:
    def __init__(self, unknowns: Sequence[sympy.Symbol], assumed: Formula) -> None:
        self._unknowns = tuple(unknowns)
        self._assumed = assumed

    def solved(self, case: _Case) -> Iterator[Branch]:
        equations = [e for e in dict.fromkeys(map(algebra.numerator, case.equations)) if e != 0]
        case = case.given(*(formulas.compare(e, "==") for e in equations if not e.has(*self._unknowns)))
        case = replace(case, equations=tuple(e for e in equations if e.has(*self._unknowns)))
        if is_impossible(case.condition, self._assumed):
            return
        if not case.equations:
            if any(value.has(*self._unknowns) for value in case.state.values()):
                raise Unsolved("they may form a continuum")
            yield Branch(case.state, self._shortened(case.condition))
            return
        for smaller in self._cases(case):
            yield from self.solved(smaller)

    def _shortened(self, condition: Formula) -> Formula:
        """Drop what follows from the rest. A guard stays, since what it guards is undefined without it."""
        kept = list(formulas.conjuncts(condition))
        for part in kept[::-1]:
            others = [p for p in kept if p != part and _is_polynomial(p)]
            if is_impossible(formulas.all_of(formulas.negation(part), *others), self._assumed):
                kept.remove(part)
        return formulas.all_of(*kept)

    def _may_vanish(self, expression: sympy.Expr, case: _Case) -> bool:
        return not is_impossible(
            formulas.all_of(case.condition, formulas.compare(expression, "==")), self._assumed
        )

    def _cases(self, case: _Case) -> Iterator[_Case]:
        """Split the simplest equation that has several factors or a repeated one; failing that, eliminate."""
        for equation in sorted(case.equations, key=sympy.count_ops):
            powers = dict(algebra.factors(equation)[1])
            if sum(powers.values()) > 1:
                live = [part for part in powers if self._may_vanish(part, case)]
                others = tuple(e for e in case.equations if e != equation)
                for k, part in enumerate(live):
                    earlier = (formulas.compare(other, "!=") for other in live[:k])
                    yield replace(case, equations=(part, *others)).given(*earlier)
                return
        yield from self._by_one_unknown(case)

    def _by_one_unknown(self, case: _Case) -> Iterator[_Case]:
        """Solve an equation that is linear in an unknown, or holds no other; `a` are its coefficients."""
        choices = [
            (e, x, algebra.coefficients(e, x) or [])
            for e in case.equations
            for x in self._unknowns
            if e.has(x)
        ]
        choices = [
            (e, x, a)
            for e, x, a in choices
            if len(a) == 2 or (a and not any(c.has(*self._unknowns) for c in a))
        ]
        if not choices:
            yield self._triangular(case)
            return
        equation, x, a = min(
            choices, key=lambda c: (len(c[2]), c[2][0].has(*self._unknowns), sympy.count_ops(c[0]))
        )
        rest = replace(case, equations=tuple(e for e in case.equations if e != equation))
        for root, condition in _roots(a):
            try:
                yield rest.given(formulas.compare(a[0], "!="), condition).at(x, root)
            except ZeroDivisionError:
                continue
        if self._may_vanish(a[0], case):
            lower = algebra.from_coefficients(a[1:], x)
            yield replace(rest, equations=(a[0], lower, *rest.equations))

    def _triangular(self, case: _Case) -> _Case:
        """A lexicographic Gröbner basis. With parameters it would hold only for generic values."""
        if all(formulas.rational_leaves(equation) <= set(self._unknowns) for equation in case.equations):
            basis = tuple(
                map(algebra.numerator, sympy.groebner(case.equations, *self._unknowns, order="lex"))
            )
            if set(basis) != set(case.equations):
                return replace(case, equations=basis)
        raise Unsolved("no state could be eliminated")


def _roots(a: Sequence[sympy.Expr]) -> list[tuple[sympy.Expr, Formula]]:
    """The real roots of a polynomial whose leading coefficient is not zero, each with its condition."""
    if len(a) == 2:
        return [(-a[1] / a[0], formulas.TRUE)]
    if len(a) == 3:
        discriminant = algebra.factor(a[1] ** 2 - 4 * a[0] * a[2])
        if discriminant.is_negative:
            return []
        first, second = algebra.quadratic_roots(*a)
        return [(first, formulas.compare(discriminant, ">=")), (second, formulas.compare(discriminant, ">"))]
    if all(coefficient.is_Rational for coefficient in a):
        return [(root, formulas.TRUE) for root in sympy.Poly(a, sympy.Symbol("x")).real_roots(radicals=False)]
    raise Unsolved(f"they are the roots of a polynomial of degree {len(a) - 1}")


def _is_polynomial(formula: Formula) -> bool:
    return all(comparison.difference.is_polynomial() for comparison in formulas.comparisons(formula))
