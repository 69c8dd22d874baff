"""The second witness: a numerical test of what a claim plainly says, before its verdict stands.

The proof and the search both work on the goals that a claim was translated into, so they would share a slip
in that translation. The witness never sees those goals. It evaluates the claim's own text at `places`, in the
`numbers` of two precisions, and gives each `reading` of a claim its everyday meaning: see `formulas`,
`roots`, `spectra` and `orbits`.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest

import sympy

from symbolic.budget import within
from symbolic.claims.evaluation import Evaluator, Undefined
from symbolic.claims.goals import Claim, Outcome, Point
from symbolic.claims.reading.names import IMAGINARY
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry
from symbolic.claims.trials import Search
from symbolic.claims.witness import formulas, orbits, roots, spectra
from symbolic.claims.witness.numbers import NoValue, Unsettled
from symbolic.claims.witness.places import Place
from symbolic.claims.witness.reading import Meaning, Reading
from symbolic.errors import ComputationError
from symbolic.signs.formulas import (
    TRUE,
    AnyOf,
    Formula,
    Step,
    all_of,
    conjuncts,
    equation,
    mapped,
    symbols_of,
)

__all__ = ["witnessed"]

_MEANINGS: dict[str, Meaning] = {
    **dict.fromkeys(("identity", "inequality"), formulas.relation),
    **dict.fromkeys(("increasing", "decreasing"), formulas.monotone),
    "value": formulas.value,
    "equilibrium": roots.equilibrium,
    "equilibria": roots.equilibria,
    "jacobian": spectra.jacobian,
    "coefficients": spectra.coefficients,
    "characteristic": spectra.characteristic,
    "eigenvalues": spectra.eigenvalues,
    "eigenvalue": spectra.eigenvalue,
    "real_eigenvalues": spectra.real_eigenvalues,
    "stable": spectra.stable,
    **dict.fromkeys(("unstable", "saddle"), spectra.unstable),
    "hopf": spectra.hopf,
    "R0": spectra.reproduction_number,
    "solution": orbits.solution,
    "invariant": orbits.invariant,
}
_LINES = 12
_POINTS = 14
_LEAD = "A numerical test of the claim as it is written, which uses none of these steps,"
_DISAGREES = (
    "The exact work and a numerical test of the claim as it is written disagree, so neither is trusted."
)
_SEEMS_FALSE = "A numerical test finds it false at a point, but that could not be confirmed exactly."
_BY_ORBIT = "The orbit is a counterexample, found by two independent numerical methods."


def witnessed(outcome: Outcome, claim: Claim, entry: Entry, scope: Scope, seconds: float) -> Outcome:
    """The outcome with the witness's word added, or undecided if the witness contradicts it."""
    if entry.kind not in _MEANINGS or (outcome.verdict == "undecided" and entry.kind != "solution"):
        return outcome
    is_refuted = outcome.counterexample is not None
    agreed: list[Point] = []

    def objection() -> tuple[Point, str] | None:
        points = (
            [outcome.counterexample] if outcome.counterexample is not None else _points(claim, entry, scope)
        )
        for point in points:
            try:
                reading = Reading(entry, scope, claim, point, Place.of(scope, point), is_refuted)
                if is_refuted and not reading.meets_assumptions(reading.start):
                    return point, "outside the assumptions"
                if _MEANINGS[entry.kind](reading) == is_refuted:
                    return point, "true" if is_refuted else "false"
                agreed.append(point)
            except NoValue:
                if is_refuted:
                    return point, "undefined"
            except (Unsettled, ArithmeticError):
                continue
        return None

    with suppress(ComputationError):
        if found := within(seconds, objection):
            return _contradicted(outcome, claim, *found, seconds)
    if outcome.verdict == "undecided":
        return outcome
    where = "there" if is_refuted else f"at {len(agreed)} point{'s' * (len(agreed) != 1)}"
    word = Step(f"{_LEAD} agrees {where}." if agreed else f"{_LEAD} could not tell either way.")
    return replace(outcome, steps=[*outcome.steps, word])


def _contradicted(outcome: Outcome, claim: Claim, point: Point, finding: str, seconds: float) -> Outcome:
    if outcome.verdict in ("supported", "undecided"):
        with suppress(ComputationError, Undefined):
            if evidence := within(seconds, lambda: claim.by_orbit(point)):
                return Outcome("refuted", _BY_ORBIT, evidence, point)
    values = sympy.Tuple(*(equation(x, Evaluator({}).shown(point[x])) for x in sorted(point, key=str)))
    steps = [*outcome.steps, Step(f"{_LEAD} finds it {finding}" + (" at" if point else "."), values or None)]
    reasons = {"undecided": outcome.reason, "supported": _SEEMS_FALSE}
    return Outcome("undecided", reasons.get(outcome.verdict, _DISAGREES), steps)


def _points(claim: Claim, entry: Entry, scope: Scope) -> Iterator[Point]:
    """Admissible points: in turn one that meets the claim's condition, and one on a line that crosses the
    edges of that condition and of the provisos."""

    def condition(key: str) -> Formula:
        stated = all_of(*map(scope.names.condition, entry.keys[key].items())) if key in entry.keys else TRUE
        return mapped(stated, lambda side: side.xreplace(scope.place).xreplace(scope.fixed))

    met = all_of(*map(condition, ("if", "iff", "only_if", "invariant")))
    edges = AnyOf((met, *scope.poles, *map(condition, ("identity", "inequality"))))
    about = symbols_of(AnyOf((edges, met))) | scope.symbols_read
    about |= set(scope.model.states) if entry.kind == "invariant" else set()
    assumed = scope.assumptions(about, everything=True)
    variables = sorted((about | symbols_of(assumed)) - {*scope.fixed, IMAGINARY}, key=str)
    if len({x.name for x in variables}) < len(variables):
        variables.remove(scope.model.time)
        assumed = all_of(*(part for part in conjuncts(assumed) if scope.model.time not in symbols_of(part)))
    is_open = "if" not in entry.keys and entry.kind != "invariant"
    own = scope.model.exact_values()
    searches = [Search(variables, all_of(assumed, met), TRUE, own)]
    searches.append(Search(variables, assumed if is_open else all_of(assumed, met), edges, own))
    seen = set()
    for points in zip_longest(*(search.points(_LINES) for search in searches)):
        for point in filter(lambda p: p is not None, points):
            if (key := tuple(point.values())) not in seen:
                seen.add(key)
                yield point
            if len(seen) == _POINTS:
                return
