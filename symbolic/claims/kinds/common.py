"""What the kinds share: conditions on a claim, the state that it is about, and the wording of both."""

from collections.abc import Iterable
from dataclasses import replace

import sympy

from symbolic import algebra
from symbolic.claims.goals import Claim, Goal, Words
from symbolic.claims.reading.names import State
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry, Written
from symbolic.signs.formulas import ZERO, Comparison, Formula, all_of, compare, equation, negation

CONDITIONS = ("if", "only_if", "iff")
_WORDS = {"if": " if ", "only_if": " only if ", "iff": " if and only if "}


def conditional(claim: Claim, entry: Entry, scope: Scope) -> Claim:
    """A claim that something holds, under the entry's condition if it has one."""
    keys = [key for key in CONDITIONS if key in entry.keys]
    if not keys:
        return claim
    key, written = keys[-1], entry.keys[keys[-1]]
    if len(keys) > 1:
        raise written.error(f'"{keys[0]}" is given too. Keep one; put what holds throughout in "assume".')
    condition = scope.condition(written)
    granted = [
        replace(goal, premise=all_of(condition, goal.premise))
        for goal in claim.goals
        if key != "only_if" or goal.is_prerequisite
    ]
    goals = granted if key == "if" else [*granted, _converse(claim.goals, condition)]
    statement = [*claim.statement, _WORDS[key], *listed(written, scope, " and ")]
    return replace(
        claim, statement=statement, goals=goals, condition=condition if key == "if" else claim.condition
    )


def _converse(goals: list[Goal], condition: Formula) -> Goal:
    label = "Conversely, the condition is necessary"
    formulas = [goal.conclusion for goal in goals if not callable(goal.conclusion)]
    if len(formulas) == len(goals):
        return Goal(label, condition, all_of(*(f for f in formulas if not _is_identity(f))))
    [pointwise] = goals
    return replace(
        pointwise,
        label=label,
        conclusion=lambda point: negation(pointwise.at(point)),
        premise=negation(condition),
    )


def _is_identity(formula: Formula) -> bool:
    return isinstance(formula, Comparison) and formula.signs == ZERO and algebra.is_zero(formula.difference)


def separated(phrases: Iterable[Words], separator: str = ", ") -> Words:
    return [part for phrase in phrases for part in (separator, *phrase)][1:]


def listed(written: Written, scope: Scope, separator: str = ", ") -> Words:
    """A list of formulas, as they are written."""
    return separated(([scope.names.shown(item)] for item in written.items()), separator)


def state_equation(state: State) -> sympy.Basic:
    """(x, y) = (a, b), for display."""
    return equation(sympy.Tuple(*state), sympy.Tuple(*state.values()))


def named(written: Written, scope: Scope) -> Words:
    """A state, as its name or its coordinates."""
    if isinstance(written.value, str):
        return [sympy.Symbol(written.value)]
    coordinates = scope.names.by_state(written, complete=False)
    return [state_equation({x: scope.names.shown(item) for x, item in coordinates.items()})]


def compared(label: str, claimed: sympy.Expr, derived: sympy.Expr) -> Goal:
    return Goal(label, compare(claimed, "==", derived), is_comparison=True)


def place_of(entry: Entry, scope: Scope) -> tuple[State, Words]:
    """The state given by "at", which may leave coordinates free, and the words that say so."""
    if "at" not in entry.keys:
        return {}, []
    state = scope.state(entry.keys["at"], complete=False)
    scope.move_to(state)
    return state, [" at ", *named(entry.keys["at"], scope)]
