"""Checking what goes against a global statement: an equilibrium exactly, and an orbit in 30 digits."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from itertools import islice

import numpy as np
import sympy
from scipy.optimize import root

from symbolic import algebra
from symbolic.analysis.groundwork.equilibria import jacobian, quick_closed_forms
from symbolic.budget import OutOfBudget, within
from symbolic.claims import spectra
from symbolic.claims.evaluation import Evaluator, Undefined
from symbolic.claims.goals import Outcome, Point
from symbolic.claims.reading.definedness import has_switch
from symbolic.claims.solutions import Unsolved, branches
from symbolic.claims.taylor import PreciseOrbit
from symbolic.claims.theorems.evidence import orbits, samples
from symbolic.claims.theorems.evidence.meanings import Attraction, Limit, Meaning, Persistence
from symbolic.claims.theorems.evidence.orbits import Field, Orbit
from symbolic.claims.trials import solved_points
from symbolic.errors import ComputationError
from symbolic.signs.formulas import (
    TRUE,
    ZERO,
    Comparison,
    Formula,
    Step,
    all_of,
    any_of,
    compare,
    comparisons,
    conjuncts,
    equation,
    mapped,
    negation,
)
from symbolic.system import Array, System

EXACT = "A counterexample meets the assumptions, checked in exact or 320-bit interval arithmetic."
_CHECKED = "An orbit from the region goes against it, and was followed again in 30-digit arithmetic."
_STEPS_TO_AN_EQUILIBRIUM = 300_000


def at_values(system: System, point: Point) -> System:
    return replace(
        system, equations=tuple(f.xreplace(point) for f in system.equations), parameters={}, initial={}
    )


def equilibria_in(system: System, region: Formula, point: Point) -> list[Point]:
    """All of them at some parameter values, exactly; or Unsolved."""
    among = mapped(region, lambda side: side.xreplace(point))
    pins = [c.difference for c in conjuncts(among) if isinstance(c, Comparison) and c.signs == ZERO]
    found = branches([*at_values(system, point).equations, *pins], system.states, among, TRUE)
    truths = [Evaluator({}, rigorous=True).truth(branch.condition) for branch in found]
    if None in truths:
        raise Unsolved("a sign could not be settled")
    return [branch.state for branch, holds in zip(found, truths, strict=True) if holds]


@orbits.quietly()
def has_root(system: System, among: Formula, point: Point) -> bool:
    """Whether an orbit or Newton's method finds an equilibrium that meets a condition."""
    rate = orbits.Numbers(system.equations, system.states).at(point)
    for start in islice(samples.starts(system, among, point), 6):
        orbit = orbits.follow(system, rate, start)
        guess = orbit.limit.mean(axis=0) if orbit.limit.size else np.array(list(map(float, start.values())))
        found = root(rate, guess)
        state = guess if orbit.end == "rest" else found.x
        if (orbit.end == "rest" or found.success) and np.isfinite(state).all():
            clear = np.where(np.abs(state) > 1e-10 * np.abs(state).max(), state, 0)
            if Evaluator(
                {**point, **dict(zip(system.states, map(sympy.Rational, clear), strict=True))}
            ).truth(among):
                return True
    return False


def _shown(state: Point, values: Evaluator) -> sympy.Basic:
    return equation(sympy.Tuple(*state), sympy.Tuple(*(values.shown(value) for value in state.values())))


def _rounded(system: System, state: Array, sizes: Array) -> sympy.Basic:
    numbers = (
        sympy.Float(x, 7) if abs(x) > 1e-11 * size else sympy.S.Zero
        for x, size in zip(state, sizes, strict=True)
    )
    return equation(sympy.Tuple(*system.states), sympy.Tuple(*numbers))


class Equilibria:
    """Equilibria that go against a statement. Each is an orbit, and is its own limit."""

    def __init__(self, meaning: Meaning) -> None:
        self._meaning, self._system = meaning, meaning.system

    @cached_property
    def _closed_forms(self) -> list[Point]:
        with suppress(OutOfBudget):
            forms = within(0.5, lambda: quick_closed_forms(self._system))
            return [dict(zip(self._system.states, form, strict=True)) for form in forms]
        return []

    @cached_property
    def _jacobian(self) -> sympy.Matrix:
        return jacobian(self._system)

    def against(self, point: Point, *, is_thorough: bool) -> Outcome | None:
        if self._meaning.at_rest == TRUE:
            return None
        with suppress(Undefined, Unsolved, ZeroDivisionError):
            for state in self._candidates(point, is_thorough=is_thorough):
                if found := self._refutation(point, state):
                    return found
            if steps := self._fault_of_the_state(point):
                return Outcome("refuted", EXACT, steps, point)
        return None

    def solved_for(self, given: Formula, names: Collection[sympy.Symbol]) -> Iterator[Outcome | None]:
        """Z3's counterexample, whose parameters may lie in a strip or on an edge that no sample meets."""
        meaning, states = self._meaning, self._system.states
        if meaning.at_rest == TRUE:
            return
        rest = (compare(f, "==") for f in self._system.equations)
        denial = all_of(given, meaning.region, *rest, negation(meaning.at_rest))
        with suppress(Undefined, ZeroDivisionError):
            for found in solved_points(denial, [*names, *states], _STEPS_TO_AN_EQUILIBRIUM):
                if Evaluator(point := {p: found[p] for p in names}, rigorous=True).truth(given):
                    yield self._refutation(point, {x: found[x] for x in states})

    def _refutation(self, point: Point, state: Point) -> Outcome | None:
        there = Evaluator({**point, **state}, rigorous=True)
        if not (there.truth(self._meaning.region) and self._goes_against(there) and self._rests(there)):
            return None
        other = "another" if isinstance(self._meaning, Attraction) else "an"
        steps = [
            Step(f"At the counterexample the region holds {other} equilibrium,", _shown(state, there)),
            Step("The orbit that starts there stays there, which goes against the claim."),
        ]
        return Outcome("refuted", EXACT, steps, {**point, **state})

    def _goes_against(self, there: Evaluator) -> bool:
        claimed = self._meaning.at_rest
        return Evaluator(there.point).truth(claimed) is False and there.truth(claimed) is False

    def _candidates(self, point: Point, *, is_thorough: bool) -> Iterator[Point]:
        forms = ({x: value.xreplace(point) for x, value in form.items()} for form in self._closed_forms)
        for state in equilibria_in(self._system, self._meaning.region, point) if is_thorough else forms:
            if not sympy.Tuple(*state.values()).has(sympy.nan, sympy.zoo, sympy.I):
                yield state

    def _rests(self, there: Evaluator) -> bool | None:
        return there.truth(all_of(*(compare(f, "==") for f in self._system.equations)))

    def _fault_of_the_state(self, point: Point) -> list[Step]:
        if not isinstance(self._meaning, Attraction):
            return []
        state = {x: value.xreplace(point) for x, value in self._meaning.state.items()}
        if sympy.Tuple(*state.values()).has(sympy.nan, sympy.zoo, sympy.I):
            return []
        there, region = Evaluator({**point, **state}, rigorous=True), self._meaning.region
        if self._rests(there) is False:
            return [Step("At the counterexample this state is not an equilibrium:", _shown(state, there))]
        is_inside = there.truth(region) and all(there.sign(c.difference) for c in comparisons(region))
        if not (is_inside and self._rests(there)) or any(
            has_switch(f, *state) for f in self._system.equations
        ):
            return []
        matrix = np.array([[float(there.value(entry)) for entry in row] for row in self._jacobian.tolist()])
        if not np.isfinite(matrix).all() or (rate := np.linalg.eigvals(matrix).real.max()) <= 0:
            return []
        with suppress(OutOfBudget):
            factors = algebra.characteristic_factors(self._jacobian.xreplace(there.point))
            if there.truth(any_of(*map(spectra.some_to_the_right, factors))):
                words = (
                    "At the counterexample the state is unstable, by Routh's criterion. An eigenvalue has "
                    "the real part"
                )
                return [Step(words, sympy.Float(rate, 7))]
        return []


def checked(meaning: Meaning, orbit: Orbit, rate: Field, point: Point) -> Outcome:
    """The refutation by an orbit that disagrees, or ComputationError with why it could not be confirmed."""
    system = at_values(meaning.system, point)
    start = equation(sympy.Tuple(*orbit.start), sympy.Tuple(*orbit.start.values()))
    steps = [Step("At the counterexample, take the orbit that starts at", start)]
    if orbit.end == "escape":
        raise ComputationError("it seems to grow without bound, which no finite computation can confirm")
    steps += _closes(system, orbit, rate) if orbit.end == "cycle" else _settles(system, orbit)
    if isinstance(meaning, Persistence):
        steps += _dies_out(meaning, system, orbit, rate, point)
    elif isinstance(meaning, Limit):
        steps.append(Step("So its limit is not as claimed."))
    return Outcome("refuted", _CHECKED, steps, {**point, **orbit.start})


def _floats(state: Sequence[Decimal]) -> Array:
    return np.array(list(map(float, state)))


def _settles(system: System, orbit: Orbit) -> list[Step]:
    end = _floats(PreciseOrbit(system, 0.0, list(orbit.start.values())).advance(orbit.time))
    if (np.abs(end - orbit.limit[-1]) > 1e-6 * orbit.sizes).any():
        raise ComputationError("in high precision it does not end at the same state")
    words = f"By the time {orbit.time:.3g} it has settled at an equilibrium at which no eigenvalue grows,"
    return [Step(words, _rounded(system, orbit.limit[-1], orbit.sizes))]


def _closes(system: System, orbit: Orbit, rate: Field) -> list[Step]:
    """A slowly damped spiral nearly closes too. So the cycle must attract from both sides, or close in 16
    digits."""
    through, sizes = orbit.limit[0], orbit.sizes
    precise = PreciseOrbit(system, 0.0, [sympy.Rational(x) for x in through])
    begun = list(precise.state)
    gap = _floats([b - a for a, b in zip(begun, precise.advance(orbit.time), strict=True)]) / sizes
    along, width = rate(through) / sizes, (np.ptp(orbit.limit, axis=0) / sizes).max()
    across = np.abs(gap - along * (gap @ along) / (along @ along)).max() / width
    if np.abs(gap).max() > 1e-5 * width:
        raise ComputationError("in high precision it does not close as a cycle")
    for nudge in (1e-3, -1e-3) if across > 1e-16 else ():
        beside = through + nudge * np.clip(
            through - orbit.limit.mean(axis=0), -np.abs(through), np.abs(through)
        )
        _, states, _ = orbits.returns(rate, beside, through, sizes, 40 * orbit.time, 16)
        distances = (np.abs(states - through) / sizes).max(axis=1, initial=0)
        if len(distances) < 8 or not distances[-4:].min() < max(0.5 * distances[:4].min(), 1e-6 * width):
            raise ComputationError("it may be a spiral that is damped very slowly")
    return [
        Step("It tends to a cycle of period", sympy.Float(orbit.time, 7)),
        Step("through the state", _rounded(system, through, sizes), 1),
        Step(
            "which in high precision comes back to within a relative distance of",
            sympy.Float(np.abs(gap).max(), 2),
            1,
        ),
    ]


def _dies_out(meaning: Persistence, system: System, orbit: Orbit, rate: Field, point: Point) -> list[Step]:
    """A state may be tiny and yet persist. So the limit must lie in a face that is invariant and attracts."""
    lost = np.flatnonzero(np.abs(orbit.limit).max(axis=0) <= 1e-11 * orbit.sizes)
    zero = {system.states[i]: sympy.S.Zero for i in lost}
    is_face = all(system.equations[i].xreplace(zero) == 0 for i in lost)
    if not is_face or all(q.xreplace(point).xreplace(zero) != 0 for q in meaning.quantities):
        raise ComputationError("a state becomes very small, but may not tend to 0")
    if orbit.end == "rest":
        matrix = orbits.jacobian(rate, orbit.limit[-1], orbit.sizes)[np.ix_(lost, lost)]
        roots = np.linalg.eigvals(matrix) if np.isfinite(matrix).all() else np.zeros(1)
        if roots.real.max() < -1e-6 * np.abs(roots).max():
            return [Step("Near it these states decay to 0:", sympy.Tuple(*zero))]
    raise ComputationError("a state becomes very small, but was not shown to go on falling")
