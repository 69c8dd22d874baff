"""Witnesses that assumptions can be met, and the account of a counterexample."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from symbolic import algebra
from symbolic.budget import OutOfBudget, within
from symbolic.claims.evaluation import BITS, Evaluator, Undefined
from symbolic.claims.goals import Claim, Goal, Outcome, Point
from symbolic.claims.reading.scope import Scope
from symbolic.claims.trials import Search, solved_points
from symbolic.signs.formulas import (
    TRUE,
    AllOf,
    AnyOf,
    Comparison,
    Formula,
    Step,
    all_of,
    comparisons,
    conjuncts,
    nested,
    symbols_of,
    to_sympy,
)

_LINES_FOR_A_WITNESS = 60
_STEPS_TO_A_WITNESS = 100_000
NO_WITNESS = (
    "No values were found that meet the assumptions and make the formulas defined. "
    "They may contradict each other."
)


def witness(needed: Formula, known: Point, scope: Scope, seconds: float) -> Point | None:
    """A point that meets every assumption and what is needed, and agrees with what is known."""
    read = scope.symbols_read.intersection(scope.names.own.values())
    parts = conjuncts(all_of(scope.assumptions(symbols_of(needed) | read, everything=True), needed))
    given = all_of(*(part for part in parts if not symbols_of(part) & set(known)))
    variables = sorted((symbols_of(given) | read) - set(known), key=str)
    search = Search(variables, given, TRUE, scope.model.exact_values())
    found = chain(search.points(_LINES_FOR_A_WITNESS), solved_points(given, variables, _STEPS_TO_A_WITNESS))
    points = ({**point, **known} for point in found)
    try:
        return within(
            seconds,
            lambda: next((p for p in points if Evaluator(p, rigorous=True).truth(all_of(*parts))), None),
        )
    except OutOfBudget:
        return None


def refutation(claim: Claim, goal: Goal, found: Point, scope: Scope, seconds: float) -> Outcome:
    """The outcome for a point at which a goal was checked to fail."""
    # The symbols that the goal leaves out need values too, or the assumptions might be met nowhere.
    point = witness(TRUE, found, scope, seconds)
    if point is None:
        return Outcome("undecided", NO_WITNESS)
    values = Evaluator(point, rigorous=True)
    steps = [Step(f"{goal.label}: this fails at the counterexample.")]
    with suppress(OutOfBudget, Undefined, ZeroDivisionError):
        within(seconds, lambda: steps.extend(nested(_failure(goal, goal.at(point), values))))
    for more in (lambda: claim.at_point(point), claim.derived):
        with suppress(OutOfBudget, Undefined, ZeroDivisionError):
            steps += within(seconds, more)
    steps = [*claim.method, *steps]
    if doubt := within(2 * seconds, lambda: claim.doubt(point)):
        return Outcome("undecided", doubt, steps)
    is_rational = all(c.is_rational for c in comparisons(goal.at(point)))
    is_exact = is_rational and all(value.is_Rational for value in point.values())
    arithmetic = "exact rational arithmetic" if is_exact else f"{BITS}-bit interval arithmetic"
    return Outcome(
        "refuted", f"A counterexample meets the assumptions, checked in {arithmetic}.", steps, point
    )


def _failure(goal: Goal, conclusion: Formula, values: Evaluator) -> list[Step]:
    if not goal.is_legible:
        return []
    met = _deciding(goal.premise, values, True)
    steps = [step for c in met for step in _evaluated("It is true there that", c, values)]
    failed = _deciding(conclusion, values, False)
    if not goal.is_comparison:
        return steps + [s for c in failed for s in _evaluated("It is false there that", c, values)]
    for side, expression in (("Claimed", failed[0].left), ("Derived", failed[0].right)):
        steps += [Step(f"{side}:", expression), Step("which there is", values.shown(expression), 1)]
    with suppress(OutOfBudget):
        steps.append(Step("Claimed less derived:", algebra.factor(failed[0].difference)))
    return steps


def _deciding(formula: Formula, values: Evaluator, truth: bool) -> Sequence[Comparison]:
    """The comparisons that give a formula its truth value."""
    if isinstance(formula, Comparison):
        return [formula] if values.truth(formula) is truth else []
    parts = [part for part in formula.parts if values.truth(part) is truth]
    all_are_needed = isinstance(formula, AllOf if truth else AnyOf)
    return [c for part in (parts if all_are_needed else parts[:1]) for c in _deciding(part, values, truth)]


def _evaluated(text: str, comparison: Comparison, values: Evaluator) -> list[Step]:
    numbers = replace(comparison, left=values.shown(comparison.left), right=values.shown(comparison.right))
    if numbers.left == numbers.right and values.sign(comparison.difference):
        numbers = Comparison(values.shown(comparison.difference), comparison.signs)
    return [Step(text, to_sympy(comparison)), Step("which reads", to_sympy(numbers), 1)]
