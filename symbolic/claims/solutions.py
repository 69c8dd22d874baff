"""Every real solution of some rational equations, for every admissible value of the parameters.

The analysis solves for generic parameters. A claim must also hold where a coefficient vanishes or two
solutions meet, so here each division opens a second case, which is closed only when the prover rules it
out.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile

import sympy

from symbolic import algebra
from symbolic.algebra.sizes import size
from symbolic.claims.evaluation import Evaluator
from symbolic.claims.reading.definedness import poles_avoided, reals_kept
from symbolic.signs import formulas, prove
from symbolic.signs.formulas import Formula

_EFFORT = 30
_EFFORT_WITH_ROOTS = 12


class Unsolved(Exception):
    """The solutions could not be listed. The message says why."""


@dataclass(frozen=True)
class Branch:
    """A solution, which exists exactly where the condition on the parameters holds.

    If it has no closed form, the state is written in the one positive root of `equation`.
    """

    state: dict[sympy.Symbol, sympy.Expr]
    condition: Formula
    equation: sympy.Expr | None = None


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
    equations: Sequence[sympy.Expr],
    unknowns: Sequence[sympy.Symbol],
    among: Formula,
    assumed: Formula,
    *,
    closed: bool = True,
) -> list[Branch]:
    """The solutions that meet `among`. The cases exclude each other, so no two branches ever coincide.

    Unless all must be `closed` forms, a root that is known to be the only positive one may stay unsolved.
    """
    powers = {leaf for e in equations for leaf in formulas.rational_leaves(e) if leaf.has(*unknowns)}
    powers -= set(unknowns)
    if not all(p.is_Pow and p.base in unknowns and not p.exp.has(*unknowns) for p in powers):
        raise Unsolved("the equations are not rational in the states")
    needs: list[Formula] = [formulas.compare(divisor, "!=") for divisor in algebra.divisors(equations)]
    needs += [need for p in sorted(powers, key=str) for need in (*reals_kept(p), *poles_avoided(p))]
    parts = (part for part in formulas.conjuncts(among) if isinstance(part, formulas.Comparison))
    stated = [c.difference for c in parts if c.signs == formulas.ZERO and c.is_rational]
    equations, values = _with_totals([*equations, *stated], unknowns, assumed)
    condition = formulas.mapped(formulas.all_of(among, *needs), lambda side: side.xreplace(values))
    start = _Case(tuple(equations), {x: x for x in unknowns}, condition)
    return list(_Solver(unknowns, assumed, closed).solved(start))


def _with_totals(
    equations: list[sympy.Expr], unknowns: Sequence[sympy.Symbol], assumed: Formula
) -> tuple[list[sympy.Expr], dict[sympy.Expr, sympy.Expr]]:
    """The equations with the value put in of each total, such as N, that they divide by and that their sum
    settles; and those values."""
    rate_of, values = dict(zip(unknowns, equations, strict=False)), {}
    for total in algebra.divisors(equations):
        if total.is_Add and set(total.args) <= rate_of.keys():
            marker, first = sympy.Dummy(), total.args[0]
            rate = sympy.Add(*(rate_of[x] for x in total.args)).xreplace({first: marker - total + first})
            a = algebra.coefficients(rate, marker) or []
            is_settled = len(a) == 2 and not sympy.Tuple(*a).has(*unknowns)
            if is_settled and is_impossible(formulas.compare(a[0] * a[1], "=="), assumed):
                values[total] = -a[1] / a[0]
    return [*(e.xreplace(values) for e in equations), *(n - value for n, value in values.items())], values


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
    effort = _EFFORT if formulas.is_rational(condition) else _EFFORT_WITH_ROOTS
    return bool(varying) and prove(False, [assumed, *varying], effort=effort) is not None


class _Solver:
    def __init__(self, unknowns: Sequence[sympy.Symbol], assumed: Formula, closed: bool) -> None:
        self._closed = closed
        self._unknowns = tuple(unknowns)
        self._assumed = assumed

    def solved(self, case: _Case) -> Iterator[Branch]:
        try:
            while zero := next((e for e in case.equations if e in self._unknowns), None):
                case = case.at(zero, sympy.S.Zero)
        except ZeroDivisionError:
            return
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
            yield from [smaller] if isinstance(smaller, Branch) else self.solved(smaller)

    def _shortened(self, condition: Formula, *equations: sympy.Expr) -> Formula:
        """Drop what follows from the rest. A guard stays, since what it guards is undefined without it."""
        kept, met = list(formulas.conjuncts(condition)), [formulas.compare(e, "==") for e in equations]
        for part in sorted(filter(formulas.is_rational, kept), key=_length, reverse=True):
            others = [p for p in kept if p != part and _is_polynomial(p)]
            attempts = dict.fromkeys([tuple(others), (*others, *met)])
            if any(
                is_impossible(formulas.all_of(formulas.negation(part), *a), self._assumed) for a in attempts
            ):
                kept.remove(part)
        return formulas.all_of(*kept)

    def _may_vanish(self, expression: sympy.Expr, case: _Case) -> bool:
        return not is_impossible(
            formulas.all_of(case.condition, formulas.compare(expression, "==")), self._assumed
        )

    def _cases(self, case: _Case) -> Iterator[_Case | Branch]:
        """Split the simplest equation that has several factors or a repeated one; failing that, eliminate."""
        for equation in sorted(case.equations, key=sympy.count_ops):
            powers = dict(algebra.factors(equation)[1])
            if sum(powers.values()) > 1:
                live = [part for part in powers if self._may_vanish(part, case)]
                for k, part in enumerate(live):
                    earlier = (formulas.compare(other, "!=") for other in live[:k])
                    others = (e for e in case.equations if not algebra.divides(part, e))
                    yield replace(case, equations=(part, *others)).given(*earlier)
                return
        yield from self._by_one_unknown(case)

    def _by_one_unknown(self, case: _Case) -> Iterator[_Case | Branch]:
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
        left = sympy.Tuple(*case.state.values()).free_symbols.intersection(self._unknowns)
        is_last = len(case.equations) == len(left) == 1
        if is_last and not (choices and len(choices[0][2]) == 2):
            case = replace(case, condition=self._shortened(case.condition, *case.equations))
            is_soluble = choices and (len(a := choices[0][2]) == 3 or all(c.is_Rational for c in a))
            if not is_soluble and not self._closed:
                yield from self._by_descartes(case, *left)
                return
        if not choices:
            yield self._triangular(case)
            return
        equation, x, a = min(choices, key=lambda choice: self._cost(case, *choice))
        rest = replace(case, equations=tuple(e for e in case.equations if e != equation))
        signed, roots = (self._signed_roots(rest, x, a) if is_last else None) or (rest, _roots(a))
        for root, condition in roots:
            try:
                yield signed.given(formulas.compare(a[0], "!="), condition).at(x, root)
            except ZeroDivisionError:
                continue
        if self._may_vanish(a[0], case):
            lower = algebra.from_coefficients(a[1:], x)
            yield replace(rest, equations=(a[0], lower, *rest.equations))

    def _signed_roots(
        self, case: _Case, x: sympy.Symbol, a: list[sympy.Expr]
    ) -> tuple[_Case, list[tuple[sympy.Expr, Formula]]] | None:
        """The roots of a quadratic of which only the sign matters, on conditions with no square root."""
        parts = formulas.conjuncts(case.condition)
        about = [part for part in parts if x in formulas.symbols_of(part)]
        if len(a) != 3 or not about or not sympy.Tuple(*a).free_symbols:
            return None
        own = formulas.all_of(*(part for part in parts if part not in about))

        def always(statement: Formula, *more: Formula) -> bool:
            return prove(statement, [self._assumed, own, *more], effort=_EFFORT_WITH_ROOTS) is not None

        sign = next((s for s in (1, -1) if always(formulas.compare(s * a[0], ">"))), 0)
        for above, below in ((">", "<"), (">=", "<=")) if sign else ():
            bound = formulas.compare(x, above)
            if always(bound, *about) and always(formulas.all_of(*about), bound):
                _, b, c = monic = [sign * coefficient for coefficient in a]
                gap, falls = algebra.factor(b**2 - 4 * monic[0] * c), formulas.compare(b, below)
                larger = formulas.any_of(
                    formulas.compare(c, below), formulas.all_of(falls, formulas.compare(gap, ">="))
                )
                smaller = formulas.all_of(formulas.compare(c, above), falls, formulas.compare(gap, ">"))
                roots = zip(algebra.quadratic_roots(*monic), (larger, smaller), strict=True)
                return replace(case, condition=own), list(roots)
        return None

    def _cost(
        self, case: _Case, equation: sympy.Expr, x: sympy.Symbol, a: list[sympy.Expr]
    ) -> tuple[int, ...]:
        """A value that is a ratio of sums of positive terms keeps the conditions on the states evident."""
        leaves = (leaf for e in case.equations for leaf in formulas.rational_leaves(e))
        is_in_a_power = any(leaf != x and leaf.has(x) for leaf in leaves)
        has_differences = any(
            len({term.could_extract_minus_sign() for term in total.args}) > 1
            for total in sympy.Tuple(*a).atoms(sympy.Add)
            if total.has(*self._unknowns)
        )
        is_constant = not sympy.Tuple(*a).has(*self._unknowns)
        divides_by_unknown = a[0].has(*self._unknowns)
        return (
            len(a),
            not is_constant,
            is_in_a_power,
            has_differences,
            has_differences * sum(e.has(x) for e in case.equations),
            divides_by_unknown,
            sympy.count_ops(equation),
        )

    def _by_descartes(self, case: _Case, x: sympy.Symbol) -> Iterator[_Case | Branch]:
        """A sum of powers of x, whole or not, has one positive root if its coefficients change sign once."""
        [equation] = case.equations
        terms: dict[sympy.Expr, sympy.Expr] = {}
        for term in sympy.Add.make_args(equation):
            coefficient, power = term.as_independent(x, as_Add=False)
            base, exponent = sympy.powsimp(power).as_base_exp() if power != 1 else (x, sympy.S.Zero)
            if base != x:
                raise Unsolved("no state could be eliminated")
            terms[exponent] = terms.get(exponent, sympy.S.Zero) + coefficient
        constant = terms.pop(sympy.S.Zero, sympy.S.Zero)
        positive = formulas.compare(x, ">")
        parts = formulas.conjuncts(case.condition)
        own = formulas.all_of(*(part for part in parts if x not in formulas.symbols_of(part)))

        def always(statement: Formula, *more: Formula) -> bool:
            return prove(statement, [self._assumed, own, *more], effort=_EFFORT) is not None

        ordered = [terms[e] for e in sorted(terms, key=lambda e: ((e.is_Rational and -e) or 0, str(e)))]
        sign = next((s for s in (1, -1) if always(formulas.compare(s * ordered[0], ">"))), 0)
        rising = list(takewhile(lambda c: always(formulas.compare(sign * c, ">=")), ordered))
        falling = [formulas.compare(sign * c, "<=") for c in ordered[len(rising) :]]
        changes_once = not falling or (
            all(e.is_Rational for e in terms)
            and always(formulas.all_of(*falling, formulas.compare(sign * constant, "<")))
        )
        if not (
            sign
            and changes_once
            and always(formulas.all_of(*(formulas.compare(e, ">") for e in terms)))
            and always(formulas.compare(x, ">="), case.condition)
            and always(case.condition, positive)
        ):
            raise Unsolved("they are the roots of an equation with no closed form")
        yield Branch(
            case.state,
            self._shortened(formulas.all_of(own, formulas.compare(sign * constant, "<"))),
            equation,
        )
        with suppress(ZeroDivisionError):
            at_zero = replace(case, equations=(constant,)).given(formulas.compare(constant, "=="))
            if not is_impossible(at_zero.condition, self._assumed):
                yield at_zero.at(x, sympy.S.Zero)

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


def _length(formula: Formula) -> int:
    return sum(size(comparison.difference) for comparison in formulas.comparisons(formula))


def _is_polynomial(formula: Formula) -> bool:
    return all(comparison.difference.is_polynomial() for comparison in formulas.comparisons(formula))
