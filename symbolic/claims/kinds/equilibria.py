"""Claims that a state is an equilibrium, and about how many equilibria there are or which."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import sympy

from symbolic import algebra
from symbolic.analysis.groundwork.equilibria import quick_closed_forms, rates
from symbolic.analysis.groundwork.numbers import specialized
from symbolic.claims.evaluation import Evaluator, Undefined
from symbolic.claims.goals import Claim, Goal, Point, Words
from symbolic.claims.kinds.common import CONDITIONS, conditional, listed, named, separated, state_equation
from symbolic.claims.reading.definedness import poles_avoided, reals_kept
from symbolic.claims.reading.names import State
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry, Written
from symbolic.claims.solutions import Branch, Unsolved, branches
from symbolic.signs.formulas import (
    FALSE,
    TRUE,
    Formula,
    Step,
    all_of,
    any_of,
    compare,
    equation,
    implies,
    mapped,
    negation,
    symbols_of,
    to_sympy,
)

_REGIONS = {"real": None, "nonnegative": ">=", "positive": ">"}
_MOST_BRANCHES = 12
_ONE_ROOT = "at the positive root, of which Descartes' rule of signs gives just one, of"

_Requirement = Callable[[Sequence[Branch]], Formula]
"""What a statement requires of the parameters, given the branches of equilibria."""


def at_rest(written: Written, scope: Scope) -> tuple[State, list[Goal], Formula]:
    """A state, the goals that make it an equilibrium wherever it is real, and where that is."""
    system = scope.autonomous(written)
    state = scope.state(written)
    scope.move_to(state)
    changes = [scope.recorded(rate.xreplace(state), written) for rate in rates(system)]
    is_real = scope.take_reality()
    goals = [
        Goal(f"{x} is at rest", compare(change, "=="), is_real)
        for x, change in zip(state, changes, strict=True)
    ]
    return state, goals, is_real


def _closed_forms(scope: Scope) -> list[Step]:
    states = (dict(zip(scope.model.states, form, strict=True)) for form in quick_closed_forms(scope.system))
    return [Step("A derived equilibrium:", state_equation(state)) for state in states]


def equilibrium(entry: Entry, scope: Scope) -> Claim:
    _, goals, is_real = at_rest(entry.subject, scope)
    if is_real != TRUE:
        goals.insert(0, Goal("The coordinates are real", is_real))
    claim = Claim(
        [*named(entry.subject, scope), " is an equilibrium"], goals, derived=lambda: _closed_forms(scope)
    )
    return conditional(claim, entry, scope)


def equilibria(entry: Entry, scope: Scope) -> Claim:
    system = scope.autonomous(entry.subject)
    scope.free_the_states(entry.subject, 'Put it in "among".')
    states, equations = set(system.states), rates(system)
    for written in (entry.keys[key] for key in CONDITIONS if key in entry.keys):
        if symbols_of(scope.condition(written)) & states:
            raise written.error(
                'this condition is about the parameters. Put one about the states in "among".'
            )
    among, region = region_of(entry, scope)
    statement, holds = _listing(entry, scope) if entry.subject.is_list else _counting(entry.subject)
    scope.require(need for e in equations for need in poles_avoided(e) if not symbols_of(need) & states)
    scope.reality += [need for e in equations for need in reals_kept(e) if not symbols_of(need) & states]
    variables = frozenset(scope.symbols_read - states)
    goal = Goal("The equilibria are as stated", TRUE, variables=variables, is_legible=False)
    claim = Claim([*statement, *region], [])

    def solve(changes: Sequence[sympy.Expr], where: Formula, assumed: Formula) -> list[Branch]:
        found = branches(changes, system.states, where, assumed, closed=entry.subject.is_list)
        if len(found) > _MOST_BRANCHES:
            raise Unsolved(f"there are {len(found)} cases")
        return found

    def solved_at(point: Point) -> list[Branch]:
        here = mapped(among, lambda side: side.xreplace(point))
        try:
            return solve([specialized(e, point) for e in equations], here, TRUE)
        except (Unsolved, ZeroDivisionError):
            raise Undefined from None

    found: list[Branch] | None
    try:
        found = solve(equations, among, scope.assumptions(variables))
    except Unsolved as reason:
        found = None
        claim.goals = [replace(goal, conclusion=lambda point: holds(solved_at(point)))]
        claim.method = [
            Step(f"The equilibria could not be listed for all parameter values at once: {reason}.")
        ]
    else:
        claim.goals, claim.method = [replace(goal, conclusion=holds(found))], _described(found)

    def listed_at(point: Point) -> list[Branch]:
        return solved_at(point) if found is None else found

    def closed_forms(point: Point) -> list[State] | None:
        with suppress(Undefined):
            here = listed_at(point)
            if all(branch.equation is None for branch in here):
                return [branch.state for branch in here]
        return None

    claim.at_point, claim.states = lambda point: _present(listed_at(point), point), closed_forms
    return conditional(claim, entry, scope)


def region_of(entry: Entry, scope: Scope) -> tuple[Formula, Words]:
    written = entry.keys.get("among", Written("nonnegative" if scope.is_nonnegative else "real", ""))
    if isinstance(written.value, str) and written.text().isalpha():
        word = written.choice(_REGIONS)
        operator = _REGIONS[word]
        signs = (compare(x, operator) for x in scope.model.states if operator)
        return all_of(*signs), [f" among the {word} states"]
    within_domain = [compare(x, ">=") for x in scope.model.states if scope.is_nonnegative]
    domain = "nonnegative" if within_domain else "real"
    words = [f" among the {domain} states with ", *listed(written, scope, " and ")]
    region = scope.condition(written)
    # A state at which the region's formulas are undefined is not in it.
    return all_of(*within_domain, *scope.take_needs_of_states(), region), words


def _counting(written: Written) -> tuple[Words, _Requirement]:
    fewest, most = written.bounds()

    def holds(found: Sequence[Branch]) -> Formula:
        conditions = [branch.condition for branch in found]
        at_least = (any_of(*chosen) for chosen in combinations(conditions, max(len(found) - fewest + 1, 0)))
        at_most = () if most is None else (negation(all_of(*c)) for c in combinations(conditions, most + 1))
        return all_of(*at_least, *at_most)

    word, number = (
        ("at least", fewest) if most is None else ("exactly" if most == fewest else "at most", most)
    )
    return [
        f"There is {word} 1 equilibrium" if number == 1 else f"There are {word} {number} equilibria"
    ], holds


def _listing(entry: Entry, scope: Scope) -> tuple[Words, _Requirement]:
    items = entry.subject.some_items()
    states = [scope.state(item) for item in items]
    if any(value.has(*state) for state in states for value in state.values()):
        raise entry.subject.error("a coordinate is left free. List isolated equilibria only.")
    is_real = scope.take_reality()

    def holds(found: Sequence[Branch]) -> Formula:
        each_occurs = (any_of(*(all_of(b.condition, _same(b.state, s)) for b in found)) for s in states)
        no_other = (implies(b.condition, any_of(*(_same(b.state, s) for s in states))) for b in found)
        return all_of(is_real, *each_occurs, *no_other)

    names = separated(named(item, scope) for item in items)
    return [*names, " are all the equilibria" if len(items) > 1 else " is the only equilibrium"], holds


def _same(first: State, second: State) -> Formula:
    gaps = [first[x] - second[x] for x in first if not algebra.is_zero(first[x] - second[x])]
    return FALSE if any(gap.is_Rational for gap in gaps) else all_of(*(compare(gap, "==") for gap in gaps))


def _described(found: Sequence[Branch]) -> list[Step]:
    method = "Eliminating the states one by one, with a case for each factor and each vanishing coefficient,"
    steps = [Step(f"{method} leaves {'these equilibria and no other' if found else 'no equilibrium'}.")]
    for branch in found:
        steps.append(Step("Always:" if branch.condition == TRUE else "Sometimes:", depth=1))
        steps += [Step("", equation(x, value), 2) for x, value in branch.state.items()]
        if branch.equation is not None:
            steps.append(Step(_ONE_ROOT, equation(branch.equation, sympy.S.Zero), 2))
        if branch.condition != TRUE:
            steps.append(Step("exactly when", to_sympy(branch.condition), 2))
    return steps


def _present(found: Sequence[Branch], point: Point) -> list[Step]:
    values = Evaluator(point)
    present = [branch for branch in found if values.truth(branch.condition)]
    states = [{x: values.shown(v) for x, v in b.state.items()} for b in present if b.equation is None]
    count = Step(f"The number of equilibria there is {len(present)}.")
    return [count, *(Step("", state_equation(state), 1) for state in states)]
