"""From goals to a verdict: a short search, then a proof, and failing that a long search."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import sympy

from symbolic.budget import OutOfBudget, Stopwatch, within
from symbolic.claims.evaluation import Evaluator, Undefined
from symbolic.claims.goals import Claim, Goal, Outcome, Point
from symbolic.claims.reading.scope import Scope
from symbolic.claims.refutation import NO_WITNESS, refutation, witness
from symbolic.claims.trials import Search, solved_points
from symbolic.signs import prove
from symbolic.signs.formulas import (
    FALSE,
    TRUE,
    AnyOf,
    Comparison,
    Formula,
    Step,
    all_of,
    compare,
    conjuncts,
    is_rational,
    negation,
    nested,
    symbols_of,
    to_sympy,
)


class _Round(NamedTuple):
    """An attempt at a proof and then a search. Each ends when a given part of the whole budget is spent."""

    effort: int
    lines: int
    proof_ends: float
    search_ends: float


_QUICK_EFFORT = 6
_ROUNDS = (_Round(_QUICK_EFFORT, 3, 0.15, 0.3), _Round(600, 80, 0.65, 1.0))
_MOST_VARIABLES = 4
_MANY_LINES = 20
_FEWEST_POINTS = 30
"""A goal that was tried at fewer points than this is undecided, not supported."""
_MAY_BE_COMPLEX = "every root and logarithm must be real"
_MEANINGLESS = "The claim has no meaning at any of the values that were tried: {}."
_MAY_BE_MEANINGLESS = (
    "No counterexample was found, but {}, and the assumptions are not shown to ensure that. "
    'Add the condition below to "assume".'
)
_STEPS_TO_A_COUNTEREXAMPLE = 300_000


def decide(claim: Claim, scope: Scope, seconds: float) -> Outcome:
    """The verdict on a claim, within about `seconds` of processor time."""
    clock, share = Stopwatch(), seconds / 10
    reasons = dict.fromkeys(scope.reality, _MAY_BE_COMPLEX) | scope.limits
    poles = _unproved(scope.poles, claim, scope, share / 2)
    limits = _unproved(list(reasons), claim, scope, share)
    defined = all_of(*(need for need in (*poles, *limits) if need not in scope.local))
    trials = [_Trial(goal, scope, defined) for goal in claim.goals]
    # Every goal is tried at the model's own values before any is tried near them.
    for trial in (*trials, *trials):
        if trial.search(1, share / 2):
            return refutation(claim, trial.goal, trial.counterexample, scope, share)
    if witness(all_of(claim.condition, *poles, *limits), {}, scope, 2 * share) is None:
        if limits and witness(all_of(claim.condition, *poles), {}, scope, share) is not None:
            return _limited(_MEANINGLESS, limits, reasons, scope, claim.method)
        return Outcome("undecided", NO_WITNESS)
    for effort, lines, proof_ends, search_ends in _ROUNDS:
        for trial in _open(trials):
            trial.prove(effort, _slice(proof_ends * seconds - clock.seconds(), trials, share))
        for trial in _open(trials):
            if trial.search(lines, _slice(search_ends * seconds - clock.seconds(), trials, share)):
                return refutation(claim, trial.goal, trial.counterexample, scope, share)
    outcome = _unrefuted(claim, trials, _plain(poles, scope))
    if limits := _unproved(limits, claim, scope, 2 * share, _ROUNDS[-1].effort):
        return _limited(_MAY_BE_MEANINGLESS, limits, reasons, scope, outcome.steps)
    return outcome


def _plain(needs: Sequence[Formula], scope: Scope) -> list[Formula]:
    return list(dict.fromkeys(map(scope.plain, needs)))


def _limited(
    sentence: str, limits: list[Formula], reasons: Mapping[Formula, str], scope: Scope, steps: Sequence[Step]
) -> Outcome:
    reason = sentence.format(", and ".join(dict.fromkeys(reasons[limit] for limit in limits)))
    where = Step("The claim has a meaning only where", to_sympy(all_of(*_plain(limits, scope))))
    return Outcome("undecided", reason, [where, *steps])


def _open(trials: Sequence["_Trial"]) -> list["_Trial"]:
    return [trial for trial in trials if trial.argument is None]


def _slice(left: float, trials: Sequence["_Trial"], share: float) -> float:
    """Half of what is left while other goals wait, and never so little that an easy goal fails."""
    return max(left / min(len(_open(trials)), 2), share / 4)


def _unrefuted(claim: Claim, trials: Sequence["_Trial"], poles: list[Formula]) -> Outcome:
    steps, unproved = list(claim.method), _open(trials)
    for trial in trials:
        no_proof = f"{trial.goal.label}: no proof was found. It holds at {len(trial.passed)} points."
        steps += trial.argument or [Step(no_proof)]
    if not unproved:
        return Outcome("proved", "An exact argument is given.", steps, provisos=poles)
    if any(trial.doubtful for trial in unproved):
        return Outcome("undecided", "It seems to fail at a point that could not be checked exactly.", steps)
    fewest = min(len(trial.passed) for trial in unproved)
    if fewest < _FEWEST_POINTS:
        return Outcome(
            "undecided", f"No proof was found, and it could be tried at only {fewest} points.", steps
        )
    reason = f"No proof was found, and no counterexample among {fewest} points."
    return Outcome("supported", reason, steps, provisos=poles)


class _Trial:
    """The work on one goal, which a search or a proof can take up again where it left off."""

    def __init__(self, goal: Goal, scope: Scope, defined: Formula) -> None:
        self.goal, self._scope = goal, scope
        watched = TRUE if callable(goal.conclusion) else goal.conclusion
        about = symbols_of(AnyOf((watched, goal.premise, defined))) | goal.variables
        self._given = all_of(scope.assumptions(about), goal.premise, defined)
        # A route may have to show that there is no pole, so it must not assume that.
        self._premises = conjuncts(all_of(goal.premise, defined if goal.routes is None else TRUE))
        self._variables = sorted(about | symbols_of(self._given), key=str)
        self._search = Search(self._variables, self._given, watched, scope.model.exact_values())
        self._arguments: dict[Formula, list[Step]] = {}
        self.passed: set[tuple[sympy.Expr, ...]] = set()
        self.doubtful = False
        """Whether it seems to fail at a point whose check was left open."""
        self.counterexample: Point = {}
        self.argument: list[Step] | None = None

    def search(self, lines: int, seconds: float) -> bool:
        """Whether a counterexample turns up on so many more lines for each variable."""
        if lines > 1:
            lines *= min(len(self._variables), _MOST_VARIABLES)
        points = chain(self._solved_for() if lines > _MANY_LINES else (), self._search.points(lines))
        try:
            return within(seconds, lambda: any(map(self._refutes, points)))
        except OutOfBudget:
            return False

    def _solved_for(self) -> Iterator[Point]:
        """Z3's counterexample, which may lie where no line passes."""
        if not callable(conclusion := self.goal.conclusion):
            denial = all_of(self._given, negation(conclusion))
            yield from solved_points(denial, self._variables, _STEPS_TO_A_COUNTEREXAMPLE)

    def _refutes(self, point: Point) -> bool:
        if (key := tuple(point[v] for v in self._variables)) in self.passed:
            return False
        try:
            conclusion = self.goal.at(point)
        except Undefined:
            return False
        if holds := Evaluator(point).truth(conclusion):
            self.passed.add(key)
        if holds is not False:
            return False
        # The doubt stands if the budget ends before the check does.
        was_doubtful, self.doubtful = self.doubtful, True
        checked = Evaluator(point, rigorous=True)
        if checked.truth(conclusion) is not False:
            self.doubtful = was_doubtful
            return False
        self.counterexample = point
        return bool(checked.truth(self._given))

    def prove(self, effort: int, seconds: float) -> None:
        with suppress(OutOfBudget):
            self.argument = within(seconds, lambda: self._argument(effort))

    def _argument(self, effort: int) -> list[Step] | None:
        if self.goal.premise == FALSE:
            return [Step(f"{self.goal.label}. There is no case to consider.")]
        routes = self.goal.routes
        if routes is None:
            is_one_point = not self._variables and bool(self.passed)
            routes = [("", self.goal.at({}))] if is_one_point or not callable(self.goal.conclusion) else []
        for reason, formula in routes:
            if (steps := self._argument_for(formula, effort)) is not None:
                if steps and self.goal.premise != TRUE:
                    steps = [Step("Take as given that", to_sympy(self.goal.premise)), *steps]
                return [Step(f"{self.goal.label}. {reason}".strip()), *nested(steps)]
        return None

    def _argument_for(self, formula: Formula, effort: int) -> list[Step] | None:
        if formula == TRUE:
            return []
        if isinstance(formula, Comparison) and formula == compare(formula.left, "==", formula.left):
            return [Step("Both sides are", formula.left)]
        if not symbols_of(formula) and Evaluator({}, rigorous=True).truth(formula):
            return [Step("By exact evaluation,", to_sympy(formula))]
        for part in conjuncts(formula):
            if part not in self._arguments:
                if (argument := self._argument_for_part(part, effort)) is None:
                    return None
                self._arguments[part] = argument
        return [step for part in conjuncts(formula) for step in self._arguments[part]]

    def _argument_for_part(self, part: Formula, effort: int) -> list[Step] | None:
        """A long premise that is not needed can swamp the prover, so fewer are tried first."""
        premises = self._premises
        if part in premises:
            return [Step("It is given that", to_sympy(part))]
        assumed = self._scope.assumptions(symbols_of(AnyOf((part, *premises))))
        simple = tuple(p for p in premises if len(symbols_of(p)) == 1 and is_rational(p))
        alone = [(*simple, premise) for premise in premises if premise not in simple]
        rational = tuple(filter(is_rational, premises))
        attempts = [(chosen, 1) for chosen in [(), simple, *alone]] + [(simple, min(effort, 25))]
        if effort > _QUICK_EFFORT:
            attempts += [(chosen, 25) for chosen in (*alone, rational)]
        attempts.append((premises, effort))
        options = part.parts if isinstance(part, AnyOf) and effort > _QUICK_EFFORT else ()
        # One alternative often holds throughout, and is far easier by itself.
        tasks = [(option, premises, _QUICK_EFFORT) for option in options]
        tasks += [(part, *attempt) for attempt in dict.fromkeys(attempts)]
        proofs = (prove(f, [assumed, *chosen], effort=allowed, checked=True) for f, chosen, allowed in tasks)
        return next(filter(None, proofs), None)


def _unproved(
    conditions: Sequence[Formula], claim: Claim, scope: Scope, seconds: float, effort: int = 30
) -> list[Formula]:
    """The conditions that are not shown to follow from the assumptions."""
    left = list(conditions)

    def drop_those_that_follow() -> None:
        for more, allowed in (((), 5), ((claim.condition,), effort)):
            for condition in list(left):
                given = scope.assumptions(symbols_of(AnyOf((condition, claim.condition))))
                if prove(condition, [given, *more], effort=allowed):
                    left.remove(condition)

    with suppress(OutOfBudget):
        within(seconds, drop_those_that_follow)
    return left
