"""Parameter values that meet a claim's conditions, and starts in its region."""

import math
import random
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import count, islice

import sympy

from symbolic import algebra
from symbolic.budget import OutOfBudget, within
from symbolic.claims.evaluation import Evaluator, Undefined
from symbolic.claims.goals import Point
from symbolic.claims.trials import Search
from symbolic.signs.formulas import TRUE, ZERO, Comparison, Formula, comparisons, conjuncts, symbols_of
from symbolic.system import System

_LINES = 60
_MOST_POINTS = 80
_MOST_PER_LINE = 4
_SCATTERED = 120
_DRAWS_PER_START = 60


def parameter_values(
    system: System, given: Formula, more: Collection[sympy.Symbol], seconds: float
) -> list[Point]:
    """Points that meet `given`: plain ones first, then those at its edges or far from the model's own."""
    used = sympy.Tuple(*system.equations).free_symbols | symbols_of(given) | set(more)
    variables, typical = sorted(used - set(system.states), key=str), system.exact_values()
    found: dict[tuple[sympy.Expr, ...], Point] = {}

    def search() -> None:
        for point in islice(_scattered(variables, typical), _SCATTERED):
            if (
                len(found) < _MOST_POINTS // 3
                and Evaluator(point).truth(given)
                and Evaluator(point, rigorous=True).truth(given)
            ):
                found.setdefault(tuple(point[x] for x in variables), point)
        walk = Search(variables, given, TRUE, typical)
        for _ in range(_LINES):
            line = [point for point in walk.points(1) if Evaluator(point, rigorous=True).truth(given)]
            for point in line[:_MOST_PER_LINE]:
                found.setdefault(tuple(point[x] for x in variables), point)
            if len(found) >= _MOST_POINTS:
                return

    def is_far(x: sympy.Symbol, value: sympy.Expr) -> bool:
        centres = (1.0, float(typical.get(x) or 1))
        return value != 0 and all(abs(math.log10(abs(float(value) / c) or 1e-300)) > 2 for c in centres)

    def oddness(point: Point) -> tuple[bool, ...]:
        values = Evaluator(point)
        is_edge = any(values.sign(c.difference) == 0 for c in comparisons(given) if c.signs != ZERO)
        has_ties = len(set(point.values())) < 0.7 * len(point)
        return (
            any(map(is_far, point, point.values())),
            not all(v.is_Rational for v in point.values()),
            is_edge,
            has_ties,
        )

    with suppress(OutOfBudget):
        within(seconds, search)
    return sorted(found.values(), key=oddness)


def _scattered(variables: Sequence[sympy.Symbol], typical: Point) -> Iterator[Point]:
    """The model's own values, and then values around them and around 1."""
    draw = random.Random(0)
    yield {x: typical.get(x, sympy.S.One) for x in variables}
    for k in count():
        centres = [float(typical.get(x) or 1) for x in variables]
        centres = [math.copysign(1, centre) for centre in centres] if k % 2 else centres
        values = (sympy.Rational(f"{centre * 10 ** draw.uniform(-0.8, 0.8):.2g}") for centre in centres)
        yield dict(zip(variables, values, strict=True))


def starts(system: System, region: Formula, point: Point, near: Sequence[float] = ()) -> Iterator[Point]:
    """States in the region without end: of many sizes, close to `near`, and on the boundary where that is
    allowed."""
    draw, values = (
        random.Random(str(sorted(map(str, point.items())))),
        Evaluator({**system.exact_values(), **point}),
    )
    sizes = []
    for k, x in enumerate(system.states):
        size = abs(near[k]) if near else 0.0
        with suppress(Undefined):
            size = size or abs(float(values.value(sympy.S(system.initial.get(x.name, 1)))))
        sizes.append(size or 1.0)
    equations = [
        c.difference.xreplace(point)
        for c in conjuncts(region)
        if isinstance(c, Comparison) and c.signs == ZERO
    ]
    solved = _solved(equations, system.states)

    def is_start(state: Point) -> bool:
        there = Evaluator({**point, **state}, rigorous=True)
        return bool(there.truth(region)) and all(there.sign(f) is not None for f in system.equations)

    misses = 0
    while misses < _DRAWS_PER_START:
        spread, scale = draw.choice((0.05, 1.0, 1.0, 2.0)), 10 ** draw.uniform(-misses / 10, misses / 20)
        signs = (1, 1, -1) if misses % 2 == 0 else (1,)
        state = {
            x: draw.choice(signs)
            * sympy.Rational(f"{size * scale * 10 ** draw.uniform(-spread, spread / 2):.3g}")
            for x, size in zip(system.states, sizes, strict=True)
        }
        state |= {x: value.xreplace(state) for x, value in solved.items()}
        if not is_start(state):
            misses += 1
            continue
        # A false claim often fails only on a face, so some starts have as many zeros as the region allows.
        for x in draw.sample(system.states, draw.choice((0, 0, 1, len(state)))):
            if is_start(emptier := {**state, x: sympy.S.Zero}) and any(emptier.values()):
                state = emptier
        misses = 0
        yield state


def _solved(
    equations: Sequence[sympy.Expr], states: Sequence[sympy.Symbol]
) -> dict[sympy.Symbol, sympy.Expr]:
    solved: dict[sympy.Symbol, sympy.Expr] = {}
    for written in equations:
        equation = written.xreplace(solved)
        for x in (x for x in states if equation.has(x)):
            if (root := algebra.solve_linear(equation, x)) is not None and not root.has(x):
                solved = {y: value.xreplace({x: root}) for y, value in solved.items()} | {x: root}
                break
    return solved
