"""Claims about formulas alone: identities, inequalities, monotonicity and values."""

import sympy

from symbolic import algebra
from symbolic.claims.evaluation import Evaluator
from symbolic.claims.goals import Claim, Goal, Point, Words
from symbolic.claims.kinds.common import conditional, listed, place_of
from symbolic.claims.reading.definedness import has_switch, jumps_avoided, poles_avoided, reals_kept
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry, Written
from symbolic.signs.formulas import (
    NONZERO,
    Comparison,
    Formula,
    Step,
    all_of,
    compare,
    comparisons,
    conjuncts,
    mapped,
    symbols_of,
)
from symbolic.system import symbol


def relation(entry: Entry, scope: Scope) -> Claim:
    _, where = place_of(entry, scope)
    formula = scope.condition(entry.subject)
    parts = conjuncts(formula) or (formula,)
    goals = [
        Goal(f"Part {k} of the statement" if len(parts) > 1 else "The statement", part)
        for k, part in enumerate(parts, 1)
    ]

    def sides() -> list[Step]:
        pairs = [
            (name, side)
            for c in comparisons(formula)
            for name, side in (("left", c.left), ("right", c.right))
        ]
        return [Step(f"The {name} side is", algebra.factor(side)) for name, side in pairs if not side.is_Atom]

    return conditional(
        Claim([*listed(entry.subject, scope, " and "), *where], goals, derived=sides), entry, scope
    )


def monotone(entry: Entry, scope: Scope) -> Claim:
    """By comparing two values of the variable: a derivative alone would miss a pole or a gap between them."""
    x = scope.variable(entry.needs("in", '"beta"'))
    state, where = place_of(entry, scope)
    function = scope.expression(entry.subject, state)
    strictly = entry.keys["strictly"].flag() if "strictly" in entry.keys else True
    operator = (">" if entry.kind == "increasing" else "<") + ("" if strictly else "=")
    later = symbol(f"{x.name}'")

    def moved(expression: sympy.Expr) -> sympy.Expr:
        return expression.xreplace({x: later})

    bounds = [part for part in conjuncts(scope.assumptions({x})) if x in symbols_of(part)]
    premise = all_of(compare(later, ">", x), mapped(all_of(*bounds, *poles_avoided(function)), moved))
    conclusion = compare(moved(function), operator, function)
    routes: list[tuple[str, Formula]] = [("", conclusion)]
    slope = None if has_switch(function, x) else function.diff(x)
    if slope is not None and all(_is_a_ray(part, x) for part in bounds):
        needs = [
            *poles_avoided(function),
            *reals_kept(function),
            *jumps_avoided(function),
            *poles_avoided(slope),
        ]
        regular = (need for need in needs if x in symbols_of(need))
        reason = (
            f"{x} ranges over an interval, on which the formula is smooth and its derivative keeps one sign."
        )
        routes.insert(0, (reason, all_of(compare(slope, operator), *regular)))
    goal = Goal(f"Two values {x} < {later} give values in the stated order", conclusion, premise, routes)
    verb = (
        f" is strictly {entry.kind}" if strictly else f" is non-{'de' if operator == '>=' else 'in'}creasing"
    )
    return Claim(
        [scope.names.shown(entry.subject), *where, f"{verb} in ", x],
        [goal],
        derived=lambda: [] if slope is None else [Step("The derivative is", algebra.factor(slope))],
    )


def _is_a_ray(bound: Formula, x: sympy.Symbol) -> bool:
    return (
        isinstance(bound, Comparison)
        and bound.signs != NONZERO
        and not bound.difference.diff(x).has(x)
        and not has_switch(bound.difference, x)
    )


def value(entry: Entry, scope: Scope) -> Claim:
    state, where = place_of(entry, scope)
    actual = scope.number(entry.subject, state)
    expected, tolerance, words = target(entry, scope, entry.needs("equals", "0.25"))
    goal = Goal(
        "The value is within the tolerance",
        all_of(compare(actual, ">=", expected - tolerance), compare(actual, "<=", expected + tolerance)),
    )

    def shown(point: Point) -> list[Step]:
        return [
            Step("Claimed:", Evaluator(point).shown(expected)),
            Step("Derived:", Evaluator(point).shown(actual)),
        ]

    return Claim([scope.names.shown(entry.subject), *where, " is ", *words], [goal], at_point=shown)


def target(entry: Entry, scope: Scope, written: Written) -> tuple[sympy.Expr, sympy.Expr, Words]:
    """A claimed number, its tolerance from "within" (a number or a percentage), and the words for both."""
    expected, within = scope.number(written), entry.needs("within", '0.005, or within = "5%"')
    is_relative = isinstance(within.value, str) and within.text().endswith("%")
    amount = Written(within.text()[:-1], within.place) if is_relative else within
    tolerance = scope.number(amount) * (abs(expected) / 100 if is_relative else 1)
    if tolerance.is_negative:
        raise within.error("the tolerance is negative. Give one that is zero or more.")
    words: Words = [scope.names.shown(written), " to within ", scope.names.shown(amount)]
    return expected, tolerance, [*words, "%" if is_relative else ""]
