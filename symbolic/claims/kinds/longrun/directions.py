"""Claims about the direction of a bifurcation: forward or backward, supercritical or subcritical."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from operator import methodcaller

import sympy

from symbolic import algebra
from symbolic.budget import OutOfBudget, Stopwatch, within
from symbolic.claims.decision import decide
from symbolic.claims.evaluation import Evaluator
from symbolic.claims.goals import Claim, Goal, Outcome, Point, Words
from symbolic.claims.kinds.common import CONDITIONS, conditional, named
from symbolic.claims.kinds.equilibria import at_rest
from symbolic.claims.kinds.longrun import implicit
from symbolic.claims.reading.names import State
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry
from symbolic.claims.refutation import NO_WITNESS
from symbolic.claims.theorems.evidence import births, samples
from symbolic.claims.theorems.ground.flow import Flow, rough_part
from symbolic.claims.theorems.ground.prose import say, series
from symbolic.claims.theorems.proofs import normal_forms
from symbolic.signs.formulas import (
    TRUE,
    ZERO,
    Comparison,
    Formula,
    all_of,
    any_of,
    compare,
    comparisons,
    mapped,
    negation,
    symbols_of,
)
from symbolic.system import System
from symbolic.transformations.conservation import conservation_laws

_IS_STABLE = {"forward": True, "backward": False, "supercritical": True, "subcritical": False}
"""Whether what is born is stable."""
_POINTS_LOOKED_AT = 5
_NO_DIRECTION = (
    "At a point that meets the conditions the bifurcation is degenerate, or the theorem does not apply."
)


def bifurcation(entry: Entry, scope: Scope) -> Claim:
    word = entry.subject.choice(_IS_STABLE)
    entry.needs("at", '"X0"')
    parameter, moving = scope.variable(entry.needs("in", '"beta"')), scope.autonomous(entry.subject)
    if parameter.name not in moving.parameters:
        raise entry.keys["in"].error(
            f'"{parameter}" is not a parameter of the model. Name the one that is varied.'
        )
    if moving.kind == "map" or any(
        rough_part(f, (*moving.states, parameter)) is not None for f in moving.equations
    ):
        raise entry.subject.error(
            "this kind of claim needs differential equations that are smooth, with no switch."
        )
    found = implicit.resolved(entry, scope, "at")
    entry = found.entry if found else entry
    state, resting, is_real = at_rest(entry.keys["at"], scope)
    resting += [Goal("The state is real", is_real)] if is_real != TRUE else []
    place = ["each equilibrium ", *found.words] if found else named(entry.keys["at"], scope)
    kind = f"{word} Hopf bifurcation" if word.endswith("critical") else f"{word} bifurcation"
    words: Words = ["At its threshold in ", parameter, ", ", *place, f" has a {kind}"]
    statement = conditional(Claim(words, []), entry, scope).statement
    key = next((key for key in CONDITIONS if key in entry.keys), None)
    condition = scope.condition(entry.keys[key]) if key else TRUE
    system, state = _without_totals(moving, state)
    direction = _Direction(scope, system, state, parameter, word, key, condition)
    return Claim(statement, [], decided_by=lambda seconds: direction.outcome(resting, seconds))


def _without_totals(system: System, state: State) -> tuple[System, State]:
    """With each conserved total held at its value at the state, since its eigenvalue is always zero."""
    laws = conservation_laws(system, [float(value != 0) for value in state.values()])
    removed = {
        law.eliminated: law.replacement.xreplace({law.total: law.expression.xreplace(state)}) for law in laws
    }
    kept = {
        x: f.xreplace(removed)
        for x, f in zip(system.states, system.equations, strict=True)
        if x not in removed
    }
    return replace(system, states=tuple(kept), equations=tuple(kept.values())), {x: state[x] for x in kept}


def _sign(coefficients: Sequence[sympy.Expr], operator: str) -> Formula:
    """That the first coefficient that is not zero has a sign."""
    first, *later = coefficients
    return any_of(
        compare(first, operator), *([all_of(compare(first, "=="), _sign(later, operator))] if later else [])
    )


def _without_the_evident(
    form: normal_forms.NormalForm, resting: list[Goal], flow: Flow, given: Formula
) -> list[Goal]:
    """Put the hypotheses that are quickly proved in one paragraph. The goals of rest that are left."""
    shown = [label for label, formula in form.hypotheses.items() if flow.shows(formula, given)]
    left = [
        goal
        for goal in resting
        if not (
            isinstance(part := goal.conclusion, Comparison)
            and part.signs == ZERO
            and algebra.is_zero(part.difference)
        )
    ]
    facts = ([] if left else ["the state is an equilibrium"]) + [
        label[0].lower() + label[1:] for label in shown
    ]
    form.hypotheses = {label: formula for label, formula in form.hypotheses.items() if label not in shown}
    form.steps += [say("Under the assumptions, exact algebra shows that {}.", series(facts))] if facts else []
    return left


@dataclass(frozen=True)
class _Direction:
    scope: Scope
    system: System
    state: State
    parameter: sympy.Symbol
    word: str
    key: str | None
    condition: Formula

    @property
    def _is_hopf(self) -> bool:
        return self.word.endswith("critical")

    def _points(self, formula: Formula, seconds: float) -> list[Point]:
        system = replace(
            self.system, equations=tuple(f.xreplace(self.scope.fixed) for f in self.system.equations)
        )
        read = self.scope.symbols_read - set(self.scope.model.states)
        given = all_of(self.scope.assumptions(read | symbols_of(formula), everything=True), formula)
        return samples.parameter_values(system, given, read, seconds)

    def outcome(self, resting: list[Goal], seconds: float) -> Outcome:
        clock, scope = Stopwatch(), self.scope
        if not (points := self._points(TRUE, seconds / 40)):
            return Outcome("undecided", NO_WITNESS)
        assumed = scope.assumptions(scope.symbols_read - set(scope.model.states), everything=True)
        flow = Flow(self.system, assumed, points[:4], list(scope.names))
        state, radicals = normal_forms.opaque(self.state)
        named_roots = all_of(assumed, *(compare(name, "==", value) for name, value in radicals.items()))
        branch = normal_forms.Branch(
            Flow(self.system, named_roots, points[:4], list(scope.names)),
            self.system.equations,
            scope.fixed,
            state,
            self.parameter,
        )
        stated = all_of(assumed, self.condition)
        moved = scope.fixed.get(self.parameter, self.parameter).free_symbols
        is_placed = any(c.signs == ZERO and c.symbols & moved for c in comparisons(stated))
        premise = self.condition if self.key == "if" else TRUE
        find = normal_forms.hopf_thresholds if self._is_hopf else normal_forms.invasion_thresholds
        thresholds = [
            (rows, formula, mapped(formula, methodcaller("xreplace", radicals)))
            for rows, formula in within(seconds / 2, lambda: list(find(branch)))
        ]
        reached = [
            t for t in thresholds if len(thresholds) > 1 and self._points(all_of(t[2], premise), seconds / 40)
        ]
        if len(chosen := reached or thresholds) != 1:
            what = "a pair of eigenvalues" if self._is_hopf else "an eigenvalue of states that vanish there"
            count = (
                "More than one threshold meets the conditions. Say which, with an equation" if chosen else ""
            )
            return Outcome(
                "undecided", f"{count or f'No threshold was found at which {self.parameter} moves {what}'}."
            )
        [(rows, formula, threshold)] = chosen
        reduce = normal_forms.hopf if self._is_hopf else normal_forms.transcritical
        form = within(seconds / 2, lambda: reduce(branch, rows, formula)).with_values(radicals)
        form.steps = flow.polished(form.steps)
        with suppress(OutOfBudget):
            resting = within(
                seconds / 5, lambda: _without_the_evident(form, resting, flow, all_of(threshold, premise))
            )
        if not is_placed:
            scope.assume(threshold)
        claim = self._claim(form, threshold if is_placed else TRUE, resting)
        outcome = decide(claim, scope, max(0.85 * seconds - clock.seconds(), seconds / 3))
        return self._witnessed(outcome, threshold, seconds / 6)

    def _claim(self, form: normal_forms.NormalForm, threshold: Formula, resting: list[Goal]) -> Claim:
        wanted, opposite = ("<", ">") if _IS_STABLE[self.word] else (">", "<")
        holds, fails = (_sign(form.coefficients, operator) for operator in (wanted, opposite))
        routes = [("", part) for part in dict.fromkeys([compare(form.coefficients[0], wanted), holds])]
        premise = all_of(self.condition, threshold)
        granted = self.condition if self.key == "if" else TRUE
        goals = [replace(goal, premise=all_of(goal.premise, granted)) for goal in resting]
        if self.key != "only_if":
            if threshold != TRUE:
                goals.append(Goal("The state is at the threshold", threshold, self.condition))
            goals += [
                Goal(label, formula, premise) for label, formula in form.hypotheses.items() if formula != TRUE
            ]
            goals.append(Goal("The coefficient has the sign that is claimed", holds, premise, routes))
        if self.key in ("only_if", "iff"):
            # The opposite sign gives the opposite direction only where the theorem applies.
            regular = all_of(*form.hypotheses.values())
            if regular != TRUE:
                goals.append(Goal("Conversely, the theorem applies elsewhere too", regular, threshold))
            goals.append(
                Goal(
                    "Conversely, the sign is opposite elsewhere",
                    fails,
                    all_of(threshold, negation(self.condition)),
                )
            )

        def doubt(point: Point) -> str:
            values = Evaluator(point, rigorous=True)
            is_regular = values.truth(all_of(*form.hypotheses.values(), any_of(holds, fails)))
            is_elsewhere = values.truth(
                all_of(threshold, *(g.conclusion for g in resting if not callable(g.conclusion)))
            )
            return "" if is_regular or is_elsewhere is False else _NO_DIRECTION

        return Claim(
            [], goals, list(form.steps), condition=premise if self.key == "if" else TRUE, doubt=doubt
        )

    def _is_stable(self, point: Point) -> bool | None:
        point = {**point, **{p: value.xreplace(point) for p, value in self.scope.fixed.items()}}
        if not sympy.Tuple(*self.system.equations).free_symbols - set(self.state) <= point.keys():
            return None
        if self._is_hopf:
            return births.small_cycle_is_stable(self.system, self.state, point)
        return births.small_equilibrium_is_stable(self.system, self.parameter, self.state, point)

    def _witnessed(self, outcome: Outcome, threshold: Formula, seconds: float) -> Outcome:
        """Look at what is born, at the counterexample or on each side of the condition."""
        is_claimed = _IS_STABLE[self.word]
        sides = [(self.condition, is_claimed)] if self.key != "only_if" else []
        sides += [(negation(self.condition), not is_claimed)] if self.key in ("only_if", "iff") else []
        looks: list[bool] = []

        def look(points: Sequence[Point], is_expected: bool) -> None:
            for point in points[:_POINTS_LOOKED_AT]:
                looks.extend(
                    [] if (is_stable := self._is_stable(point)) is None else [is_stable == is_expected]
                )

        for side, is_expected in sides:
            if (point := outcome.counterexample) is not None:
                points, is_expected = (
                    [point] if Evaluator(point).truth(all_of(side, threshold)) else [],
                    not is_expected,
                )
            else:
                points = (
                    self._points(all_of(threshold, side), seconds / 6) if outcome.verdict == "proved" else []
                )
            with suppress(OutOfBudget):
                within(seconds / len(sides), partial(look, points, is_expected))
        thing = "oscillation" if self._is_hopf else "equilibrium"
        if not all(looks):
            reason = f"The formulas and the small {thing} that was computed disagree, so neither is trusted."
            return Outcome("undecided", reason, outcome.steps)
        if not looks:
            step = say(f"No small {thing} could be computed to give a second opinion.")
            return replace(outcome, steps=[*outcome.steps, step]) if outcome.verdict == "proved" else outcome
        where = "one set" if len(looks) == 1 else f"{len(looks)} sets"
        step = say(
            f"The small {thing} was also computed numerically, at {where} of parameter values, and agrees."
        )
        return replace(outcome, steps=[*outcome.steps, step])
