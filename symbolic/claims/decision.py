"""From goals to a verdict: a short search, then a proof, and failing that a long search."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy

from symbolic import algebra
from symbolic.budget import OutOfBudget, Stopwatch, within
from symbolic.claims.evaluation import BITS, Undefined, Values
from symbolic.claims.goals import Claim, Goal, Outcome, Point
from symbolic.claims.scope import Scope
from symbolic.claims.search import Search
from symbolic.signs import prove
from symbolic.signs.formulas import (
    TRUE,
    AllOf,
    AnyOf,
    Comparison,
    Formula,
    Step,
    all_of,
    compare,
    comparisons,
    conjuncts,
    nested,
    symbols_of,
    to_sympy,
)

_GLANCE = 6
_EFFORT = 600
_SHORT_SEARCH = 12
_LONG_SEARCH = 250
_LINES_FOR_A_WITNESS = 60
FEWEST_POINTS = 30
"""A goal that was tried at fewer points than this is undecided, not supported."""
_NO_WITNESS = "No values were found that meet the assumptions and make the formulas defined. They may contradict each other."
_MAY_BE_COMPLEX = (
    "No counterexample was found, but the assumptions do not keep every root and logarithm real. "
    'Add that condition to "assume".'
)


def decide(claim: Claim, scope: Scope, seconds: float) -> Outcome:
    """The verdict on a claim, within about `seconds` of processor time."""
    clock, share = Stopwatch(), seconds / 10
    poles = _unproved(scope.poles, claim, scope, share / 2)
    reality = _unproved(scope.reality, claim, scope, share / 2)
    defined = all_of(*poles, *reality)
    trials = [_Trial(goal, scope, defined) for goal in claim.goals]
    # Every goal is tried at the model's own values before any is tried near them.
    for trial in (*trials, *trials):
        if trial.search(1, share):
            return _refutation(claim, trial, share)
    if _witness(all_of(claim.condition, defined), {}, scope, 2 * share) is None:
        return Outcome("undecided", _NO_WITNESS)
    steps, open_trials = list(claim.method), []
    for trial in trials:
        argument = trial.proof(_GLANCE, share / 2)
        if argument is None and trial.search(_SHORT_SEARCH, share):
            return _refutation(claim, trial, share)
        argument = argument or trial.proof(_EFFORT, max(6 * share - clock.seconds(), share / 2))
        steps += argument or []
        open_trials += [trial] * (argument is None)
    for trial in open_trials:
        if trial.search(_LONG_SEARCH, 4 * share / len(open_trials)):
            return _refutation(claim, trial, share)
        steps.append(Step(f"{trial.goal.label}: no proof was found. It holds at {len(trial.passed)} points."))
    if reality:
        steps.append(Step("The formulas are real only where", to_sympy(all_of(*reality))))
        return Outcome("undecided", _MAY_BE_COMPLEX, steps)
    if not open_trials:
        return Outcome("proved", "An exact argument is given.", steps, provisos=poles)
    if any(trial.doubtful for trial in open_trials):
        return Outcome(
            "undecided", "It seems to fail at some point, but that could not be checked exactly.", steps
        )
    fewest = min(len(trial.passed) for trial in open_trials)
    if any(len(trial.passed) < trial.enough for trial in open_trials):
        return Outcome(
            "undecided", f"No proof was found, and it could be tried at only {fewest} points.", steps
        )
    return Outcome(
        "supported",
        f"No proof was found, and no counterexample among {fewest} points.",
        steps,
        provisos=poles,
    )


class _Trial:
    """The work on one goal, which a search can take up again where it left off."""

    def __init__(self, goal: Goal, scope: Scope, defined: Formula) -> None:
        self.goal, self.scope, self.defined = goal, scope, defined
        watched = TRUE if callable(goal.conclusion) else goal.conclusion
        about = symbols_of(AnyOf((watched, goal.premise, defined))) | goal.variables
        self._given = all_of(scope.assumptions(about), goal.premise, defined)
        self._variables = sorted(about | symbols_of(self._given), key=str)
        self._search = Search(self._variables, self._given, watched, scope.model.exact_values())
        self.enough = FEWEST_POINTS if self._variables else 1
        self.passed: set[tuple[sympy.Expr, ...]] = set()
        self._arguments: dict[Formula, list[Step]] = {}
        self.doubtful = False
        self.counterexample: Point | None = None

    def search(self, lines: int, seconds: float) -> bool:
        """Whether a counterexample turns up on so many more lines."""
        with suppress(OutOfBudget):
            within(seconds, lambda: self._try(self._search.points(lines)))
        return self.counterexample is not None

    def _try(self, points: Iterable[Point]) -> None:
        for point in points:
            if (key := tuple(point[v] for v in self._variables)) in self.passed:
                continue
            try:
                conclusion = self.goal.at(point)
            except Undefined:
                continue
            if holds := Values(point).truth(conclusion):
                self.passed.add(key)
            elif holds is False:
                checked = Values(point, rigorous=True)
                if checked.truth(conclusion) is False and checked.truth(self._given):
                    self.counterexample = point
                    return
                self.doubtful |= checked.truth(conclusion) is False

    def proof(self, effort: int, seconds: float) -> list[Step] | None:
        try:
            return within(seconds, lambda: self._argument(effort))
        except OutOfBudget:
            return None

    def _argument(self, effort: int) -> list[Step] | None:
        routes = self.goal.routes
        if routes is None:
            is_one_point = not self._variables and bool(self.passed)
            routes = [("", self.goal.at({}))] if is_one_point or not callable(self.goal.conclusion) else []
        for reason, formula in routes:
            if (steps := self._argument_for(formula, effort)) is not None:
                return [Step(f"{self.goal.label}. {reason}".strip()), *nested(steps)]
        return None

    def _argument_for(self, formula: Formula, effort: int) -> list[Step] | None:
        if not symbols_of(formula) and Values({}, rigorous=True).truth(formula):
            return [] if formula == compare(0, "==") else [Step("By exact evaluation,", to_sympy(formula))]
        for part in conjuncts(formula):
            if part not in self._arguments:
                if (argument := self._argument_for_part(part, effort)) is None:
                    return None
                self._arguments[part] = argument
        return [step for part in conjuncts(formula) for step in self._arguments[part]]

    def _argument_for_part(self, part: Formula, effort: int) -> list[Step] | None:
        """A long premise that is not needed can swamp the prover, so fewer are tried first."""
        premises = conjuncts(all_of(self.goal.premise, self.defined))
        if part in premises:
            return [Step("It is given that", to_sympy(part))]
        assumed = self.scope.assumptions(symbols_of(AnyOf((part, *premises))))
        alone = [(premise,) for premise in premises]
        attempts = [(chosen, 1) for chosen in [(), *alone]] + [((), min(effort, 25))]
        attempts += [(chosen, 25) for chosen in alone if effort > _GLANCE] + [(premises, effort)]
        proofs = (
            prove(part, [assumed, *chosen], effort=allowed) for chosen, allowed in dict.fromkeys(attempts)
        )
        return next(filter(None, proofs), None)


def _witness(needed: Formula, known: Point, scope: Scope, seconds: float) -> Point | None:
    """A point that meets every assumption and what is needed, and agrees with what is known."""
    parts = conjuncts(all_of(scope.assumptions(symbols_of(needed), everything=True), needed))
    given = all_of(*(part for part in parts if not symbols_of(part) & set(known)))
    search = Search(sorted(symbols_of(given), key=str), given, TRUE, scope.model.exact_values())
    points = ({**point, **known} for point in search.points(_LINES_FOR_A_WITNESS))
    try:
        return within(
            seconds, lambda: next((p for p in points if Values(p, rigorous=True).truth(all_of(*parts))), None)
        )
    except OutOfBudget:
        return None


def _unproved(conditions: Sequence[Formula], claim: Claim, scope: Scope, seconds: float) -> list[Formula]:
    """The conditions that are not shown to follow from the assumptions."""
    left = list(conditions)

    def drop_those_that_follow() -> None:
        for condition in conditions:
            given = scope.assumptions(symbols_of(AnyOf((condition, claim.condition))))
            if prove(condition, [given], effort=5) or prove(condition, [given, claim.condition], effort=30):
                left.remove(condition)

    with suppress(OutOfBudget):
        within(seconds, drop_those_that_follow)
    return left


def _refutation(claim: Claim, trial: _Trial, seconds: float) -> Outcome:
    assert trial.counterexample is not None
    # The symbols that the goal leaves out need values too, or the assumptions might be met nowhere.
    point = _witness(TRUE, trial.counterexample, trial.scope, seconds)
    if point is None:
        return Outcome("undecided", _NO_WITNESS)
    goal, values = trial.goal, Values(point, rigorous=True)
    steps = [Step(f"{goal.label}: this fails at the counterexample.")]
    with suppress(OutOfBudget, Undefined, ZeroDivisionError):
        within(seconds, lambda: steps.extend(nested(_failure(goal, goal.at(point), values))))
    for more in (lambda: claim.at_point(point), claim.derived):
        with suppress(OutOfBudget, Undefined, ZeroDivisionError):
            steps += within(seconds, more)
    steps = [*claim.method, *steps]
    with suppress(OutOfBudget):
        if excuse := within(seconds, claim.excuse):
            return Outcome("undecided", excuse, steps)
    is_exact = all(c.is_rational for c in comparisons(goal.at(point))) and all(
        v.is_Rational for v in point.values()
    )
    arithmetic = "exact rational arithmetic" if is_exact else f"{BITS}-bit interval arithmetic"
    return Outcome(
        "refuted", f"A counterexample meets the assumptions, checked in {arithmetic}.", steps, point
    )


def _failure(goal: Goal, conclusion: Formula, values: Values) -> list[Step]:
    if not goal.is_legible:
        return []
    steps = [
        s
        for c in _deciding(goal.premise, values, True)
        for s in _evaluated("It is true there that", c, values)
    ]
    failed = _deciding(conclusion, values, False)
    if not goal.is_comparison:
        return steps + [s for c in failed for s in _evaluated("It is false there that", c, values)]
    for side, expression in (("Claimed", failed[0].left), ("Derived", failed[0].right)):
        steps += [Step(f"{side}:", expression), Step("which there is", values.shown(expression), 1)]
    with suppress(OutOfBudget):
        steps.append(Step("Claimed less derived:", algebra.factor(failed[0].difference)))
    return steps


def _deciding(formula: Formula, values: Values, truth: bool) -> Sequence[Comparison]:
    """The comparisons that give a formula its truth value."""
    if isinstance(formula, Comparison):
        return [formula] if values.truth(formula) is truth else []
    parts = [part for part in formula.parts if values.truth(part) is truth]
    all_are_needed = isinstance(formula, AllOf if truth else AnyOf)
    return [c for part in (parts if all_are_needed else parts[:1]) for c in _deciding(part, values, truth)]


def _evaluated(text: str, comparison: Comparison, values: Values) -> list[Step]:
    numbers = replace(comparison, left=values.shown(comparison.left), right=values.shown(comparison.right))
    if numbers.left == numbers.right and values.sign(comparison.difference):
        numbers = Comparison(values.shown(comparison.difference), comparison.signs)
    return [Step(text, to_sympy(comparison)), Step("which reads", to_sympy(numbers), 1)]
