"""What the kinds share: "if", "only if" and "if and only if", and the state that a claim is about."""

from dataclasses import replace

import sympy

from symbolic.claims.goals import Claim, Goal, Words
from symbolic.claims.names import State
from symbolic.claims.scope import Scope
from symbolic.claims.written import Entry, Written
from symbolic.signs.formulas import Formula, all_of, negation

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
    goals = []
    if key != "only_if":
        goals += [replace(goal, premise=all_of(condition, goal.premise)) for goal in claim.goals]
    if key != "if":
        goals += [goal for goal in claim.goals if goal.is_prerequisite and key == "only_if"]
        goals.append(_converse([goal for goal in claim.goals if not goal.is_prerequisite], condition))
    if key == "iff":
        goals = [
            *(goal for goal in claim.goals if goal.is_prerequisite),
            *(goal for goal in goals if not goal.is_prerequisite),
        ]
    statement = [*claim.statement, _WORDS[key], *listed(written, scope, " and ")]
    return replace(
        claim, statement=statement, goals=goals, condition=condition if key == "if" else claim.condition
    )


def _converse(goals: list[Goal], condition: Formula) -> Goal:
    label = "Conversely, the condition is necessary"
    formulas = [goal.conclusion for goal in goals if not callable(goal.conclusion)]
    if len(formulas) == len(goals):
        return Goal(label, condition, all_of(*formulas))
    [pointwise] = goals
    return replace(
        pointwise,
        label=label,
        conclusion=lambda point: negation(pointwise.at(point)),
        premise=negation(condition),
    )


def listed(written: Written, scope: Scope, separator: str = ", ") -> Words:
    return [part for item in written.items() for part in (separator, scope.names.shown(item))][1:]


def named(written: Written, scope: Scope) -> Words:
    """A state, as its name or its coordinates."""
    if isinstance(written.value, str):
        return [sympy.Symbol(written.value)]
    coordinates = scope.names.by_state(written, complete=False)
    return [
        sympy.Eq(
            sympy.Tuple(*coordinates),
            sympy.Tuple(*map(scope.names.shown, coordinates.values())),
            evaluate=False,
        )
    ]


def place_of(entry: Entry, scope: Scope) -> tuple[State, Words]:
    """The state given by "at", which may leave coordinates free, and the words that say so."""
    if "at" not in entry.keys:
        return {}, []
    state = scope.state(entry.keys["at"], complete=False)
    scope.move_to(state)
    return state, [" at ", *named(entry.keys["at"], scope)]
