"""Points at which to try a claim.

A false claim often fails only in a thin region, or only on a boundary. So from each random point that
meets the assumptions, one variable is moved along a line: every root of every comparison on that line is
visited, and so is every stretch between two roots. From some points the search also goes downhill, towards
failure.
"""

import math
import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from itertools import count, islice, pairwise

import sympy
from flint import fmpq, fmpq_poly

from symbolic import algebra
from symbolic.algebra.sizes import size
from symbolic.budget import OutOfBudget
from symbolic.claims.evaluation import Evaluator, Undefined
from symbolic.claims.goals import Point
from symbolic.signs import formulas, smt
from symbolic.signs.formulas import Formula
from symbolic.signs.functions import without_square_roots, without_switches

_MOST_DEGREE = 60
_MOST_OPERATIONS_SOLVED = 150
_LONGEST_SQUARED = 50
_REPAIRS = 8
_TURNS_PER_DESCENT = 8


class _NotRational(Exception):
    """An expression is not a rational function with rational coefficients along the line."""


class Search:
    """A seeded walk over the values of `variables` that meet `given`. `typical` values set its scales."""

    def __init__(
        self, variables: Sequence[sympy.Symbol], given: Formula, watched: Formula, typical: Point
    ) -> None:
        self._variables = list(variables)
        self._given = formulas.conjuncts(given)
        self._watched = formulas.AnyOf((given, watched))
        self._inequalities = [
            c for c in formulas.comparisons(watched) if c.signs != formulas.ZERO and c.symbols
        ]
        self._typical = typical
        self._random = random.Random(0)
        self._turns = count()
        self._edges: dict[Formula, list[sympy.Expr]] = {}
        self._solved: dict[tuple[sympy.Expr, sympy.Symbol], sympy.Expr | None] = {}

    def points(self, lines: int) -> Iterator[Point]:
        """The admissible points of so many more lines. The first of all is at the model's own values."""
        for turn in islice(self._turns, lines if self._variables else min(lines, 1)):
            if (point := self._repaired(self._start(turn), _REPAIRS if turn else 0)) is None:
                continue
            yield point
            if self._variables and turn > 1:
                variable = self._variables[turn % len(self._variables)]
                moved = ({**point, variable: value} for value in self._stops(self._watched, point, variable))
                yield from filter(self._is_admissible, moved)
            if self._inequalities and turn % _TURNS_PER_DESCENT == _TURNS_PER_DESCENT - 1:
                yield from self._descent(point, self._random.choice(self._inequalities))

    def _is_admissible(self, point: Point) -> bool:
        return all(map(Evaluator(point).truth, self._given))

    def _descent(self, point: Point, inequality: formulas.Comparison) -> Iterator[Point]:
        """Move each variable in turn to where an inequality holds by the narrowest margin."""
        side = -1 if inequality.signs <= formulas.NONPOSITIVE else 1

        def margin(candidate: Point) -> float:
            try:
                return side * float(Evaluator(candidate).value(inequality.difference))
            except (Undefined, OverflowError):
                return math.inf

        movable = sorted(inequality.symbols, key=str)
        for variable in self._random.sample(movable * 2, 2 * len(movable)):
            stops = [point[variable], *self._stops(formulas.AnyOf(self._given), point, variable)]
            if not variable.is_integer:
                with suppress(_NotRational, Undefined):
                    stops += _Line(point, variable).turning_points(inequality.difference)
            moved = sorted(({**point, variable: stop} for stop in stops if stop.is_Rational), key=margin)
            point = next(filter(self._is_admissible, moved), point)
            yield point

    def _start(self, turn: int) -> Point:
        style = self._random.choice(("small", "small", "typical", "moderate", "wide")) if turn > 1 else "own"
        return {variable: self._drawn(variable, style) for variable in self._variables}

    def _drawn(self, variable: sympy.Symbol, style: str) -> sympy.Expr:
        draw, typical = self._random, self._typical.get(variable)
        if typical is not None and style == "own":
            return typical
        if variable.is_integer:
            return sympy.Integer(draw.randrange(12))
        if typical and style == "typical":
            return typical * draw.choice((1, 1, _rounded(10 ** draw.uniform(-1.5, 1.5))))
        if style in ("small", "own"):
            amount = sympy.Rational(draw.choice((0, 1, 1, 1, 2, 2, 3, 5) if style == "small" else (1, 2, 3)))
        else:
            amount = _rounded(10 ** (draw.uniform(-1, 1) * (6 if style == "wide" else 1.5)))
        options = [amount, -amount, sympy.S.One] if draw.random() < 0.6 else [-amount, amount, sympy.S.One]
        own = [part for part in self._given if formulas.symbols_of(part) == {variable}]
        return next((v for v in options if all(Evaluator({variable: v}).truth(part) for part in own)), amount)

    def _unmet(self, point: Point) -> list[Formula]:
        values = Evaluator(point)
        return [part for part in self._given if not values.truth(part)]

    def _repaired(self, point: Point, moves: int) -> Point | None:
        """Move one variable at a time to meet an assumption. Equations come last, as moves undo them."""
        unmet = self._unmet(point)
        for _ in range(moves):
            if not unmet:
                break
            target = self._random.choice([part for part in unmet if not _is_equation(part)] or unmet)
            if not (movable := sorted(formulas.symbols_of(target), key=str)):
                break
            variable = self._random.choice(movable)
            stops = self._stops(formulas.AnyOf(self._given), point, variable)
            self._random.shuffle(stops)
            for stop in sorted(stops, key=lambda stop: not stop.is_Rational):
                values = Evaluator({**point, variable: stop})
                if values.truth(target) and len(left := self._unmet(values.point)) <= len(unmet):
                    point, unmet = values.point, left
                    break
        return None if unmet else point

    def _stops(self, formula: Formula, point: Point, variable: sympy.Symbol) -> list[sympy.Expr]:
        """The values of one variable that are worth a visit, rational ones first."""
        line = _Line(point, variable)
        roots: dict[sympy.Expr, float] = {sympy.S.Zero: 0.0}
        extra = [self._drawn(variable, style) for style in ("moderate", "wide")]
        for edge in self._edges_of(formula):
            if variable in _symbols(edge):
                try:
                    roots |= line.roots(edge)
                except (_NotRational, Undefined):
                    roots |= self._linear_root(edge, point, variable)
                    extra += [self._drawn(variable, style) for style in ("small", "moderate", "moderate")]
        places = sorted({place for place in roots.values() if abs(place) < 1e150})
        fences = [places[0] - 3 * max(abs(places[0]), 1), *places, places[-1] + 3 * max(abs(places[-1]), 1)]
        stops = [*(_between(low, high) for low, high in pairwise(fences)), *extra, *roots]
        if variable.is_integer:
            stops = [sympy.floor(stop) for stop in stops if stop.is_Rational and abs(stop) < 200]
        return sorted(dict.fromkeys(stops), key=lambda stop: not stop.is_Rational)

    def _edges_of(self, formula: Formula) -> list[sympy.Expr]:
        """Expressions whose roots hold every place where the truth of the formula can change."""
        if formula not in self._edges:
            edges = []
            for comparison in dict.fromkeys(formulas.comparisons(formula)):
                plain = without_switches(comparison)
                if size(comparison.difference) <= _LONGEST_SQUARED:
                    plain = formulas.rewritten(plain, without_square_roots)
                edges += [c.difference for c in formulas.comparisons(plain)]
            self._edges[formula] = list(dict.fromkeys(edges))
        return self._edges[formula]

    def _linear_root(self, edge: sympy.Expr, point: Point, variable: sympy.Symbol) -> dict[sympy.Expr, float]:
        if (edge, variable) not in self._solved and sympy.count_ops(edge) <= _MOST_OPERATIONS_SOLVED:
            with suppress(OutOfBudget, ZeroDivisionError):
                self._solved[edge, variable] = algebra.solve_linear(edge, variable)
        if (root := self._solved.setdefault((edge, variable), None)) is None:
            return {}
        try:
            place = float(Evaluator(point).value(root))
        except (Undefined, OverflowError):
            return {}
        # Powers such as 1000^(731/1000) would cost SymPy more than the point is worth.
        is_costly = any(not power.exp.is_Rational for power in root.atoms(sympy.Pow))
        return {_rounded(place) if is_costly else root.xreplace(point): place} if math.isfinite(place) else {}


def solved_points(formula: Formula, variables: Sequence[sympy.Symbol], steps: int) -> Iterator[Point]:
    """A rational point that meets a rational formula, if Z3 finds one in so many steps."""
    if formulas.is_rational(formula) and not any(v.is_integer for v in variables):
        answer = smt.solve(formula, steps)
        if answer.is_solvable and answer.point.keys() == formulas.symbols_of(formula):
            yield dict.fromkeys(variables, sympy.S.One) | answer.point


class _Line:
    """Expressions as ratios of polynomials in one variable, with the others held at a point."""

    def __init__(self, point: Point, variable: sympy.Symbol) -> None:
        self._values = Evaluator(point)
        self._variable = variable
        self._known = {variable: (fmpq_poly([0, 1]), fmpq_poly([1]))}

    def roots(self, expression: sympy.Expr) -> dict[sympy.Expr, float]:
        """The real zeros and poles, exactly and approximately."""
        found: dict[sympy.Expr, float] = {}
        for polynomial in self._ratio(expression):
            for factor, _ in polynomial.factor()[1]:
                exact = sympy.Poly([int(c) for c in reversed(factor.numer().coeffs())], sympy.Symbol("x"))
                places = map(float, algebra.real_root_enclosures(factor))
                found |= {_root(exact, index): place for index, place in enumerate(places)}
        return found

    def turning_points(self, expression: sympy.Expr) -> list[sympy.Rational]:
        above, below = self._ratio(expression)
        slope = above.derivative() * below - above * below.derivative()
        places = map(float, algebra.real_root_enclosures(slope) if slope != 0 else [])
        return [_rounded(place, 8) for place in places if math.isfinite(place)]

    def _ratio(self, expression: sympy.Expr) -> tuple[fmpq_poly, fmpq_poly]:
        if expression not in self._known:
            above, below = self._computed(expression)
            if max(above.degree(), below.degree()) > _MOST_DEGREE or below == 0:
                raise _NotRational
            common = above.gcd(below)
            self._known[expression] = above // common, below // common
        return self._known[expression]

    def _computed(self, expression: sympy.Expr) -> tuple[fmpq_poly, fmpq_poly]:
        if expression.is_Add or expression.is_Mul:
            (above, below), *others = map(self._ratio, expression.args)
            for top, bottom in others:
                above = above * bottom + top * below if expression.is_Add else above * top
                below = below * bottom
            return above, below
        if expression.is_Pow and not expression.exp.has(self._variable):
            exponent = self._values.value(expression.exp)
            if isinstance(exponent, fmpq) and exponent.q == 1 and abs(exponent) <= _MOST_DEGREE:
                above, below = self._ratio(expression.base)[:: 1 if exponent >= 0 else -1]
                return above ** abs(int(exponent.p)), below ** abs(int(exponent.p))
        value = None if self._variable in _symbols(expression) else self._values.value(expression)
        if isinstance(value, fmpq):
            return fmpq_poly([value]), fmpq_poly([1])
        raise _NotRational


@lru_cache(maxsize=1024)
def _symbols(expression: sympy.Expr) -> set[sympy.Symbol]:
    return set(expression.free_symbols)


def _is_equation(formula: Formula) -> bool:
    return isinstance(formula, formulas.Comparison) and formula.signs == formulas.ZERO


def _root(irreducible: sympy.Poly, index: int) -> sympy.Expr:
    """A real root by its rank. SymPy's constructors would factor and isolate all over again."""
    if irreducible.degree() == 1:
        return -irreducible.TC() / irreducible.LC()
    return sympy.CRootOf._new(sympy.PurePoly(irreducible), index)


def _rounded(value: float, digits: int = 2) -> sympy.Rational:
    return sympy.Rational(*Fraction(f"{value:.{digits - 1}e}").as_integer_ratio())


def _between(low: float, high: float) -> sympy.Rational:
    """A short decimal near the middle of a stretch."""
    options = (_rounded((low + high) / 2, digits) for digits in range(1, 18))
    return next(
        (v for v in options if low < v.p / v.q < high), (sympy.Rational(low) + sympy.Rational(high)) / 2
    )
