"""From a global statement to a verdict: a short search for a counterexample, a proof, and then simulation."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

import sympy

from symbolic.budget import OutOfBudget, Stopwatch, within
from symbolic.claims.goals import Outcome, Point, Verdict
from symbolic.claims.refutation import NO_WITNESS
from symbolic.claims.solutions import Unsolved
from symbolic.claims.theorems.evidence import counterexamples, samples
from symbolic.claims.theorems.evidence.meanings import Meaning, SomeCycle
from symbolic.claims.theorems.evidence.orbits import Field, Numbers, Orbit, follow
from symbolic.claims.theorems.ground.flow import Flow, Unproved
from symbolic.claims.theorems.ground.prose import say
from symbolic.claims.theorems.proofs import statements
from symbolic.claims.theorems.proofs.statements import Proof
from symbolic.errors import ComputationError
from symbolic.signs.formulas import TRUE, Formula, Step, equation, mapped, symbols_of
from symbolic.system import System

_EFFORTS = ((12, 0.02), (60, 0.06), (400, 0.15))
"""For each attempt, the prover's effort on one question and the part of the budget that it may take."""
_GUIDING_SAMPLES = 16
_STARTS_PER_POINT = 3
_ORBITS_AFTER_A_PROOF = 18
_MOST_ORBITS = 150
_FEWEST_ORBITS = 30
"""A statement that fewer orbits agree with is undecided, not supported."""


@dataclass
class Simulation:
    """Orbits at one parameter point after another, until one disagrees."""

    meaning: Meaning
    each: int
    """How many orbits to follow at one point."""
    agreed: int = 0
    silent: int = 0
    points: int = 0
    objections: list[tuple[Orbit, Field, Point]] = field(default_factory=list)

    def run(self, points: Iterable[Point], most: int, seconds: float) -> None:
        with suppress(OutOfBudget):
            within(seconds, lambda: self._run(points, most))

    def _run(self, points: Iterable[Point], most: int) -> None:
        meaning, system = self.meaning, self.meaning.system
        numbers = Numbers(system.equations, system.states)
        for point in points:
            rate = numbers.at(point)
            seen: list[Orbit] = []
            starts = samples.starts(system, meaning.region, point, meaning.near(point))
            for start in islice(starts, self.each):
                self.points += not seen
                seen.append(orbit := follow(system, rate, start))
                if (agrees := meaning.agrees(orbit, point)) is False:
                    # A deep trough can be lost in the tolerance, so a disagreement is looked at again.
                    agrees = meaning.agrees(orbit := follow(system, rate, start, floor=1e-40), point)
                if agrees is False:
                    self.objections.append((orbit, rate, point))
                    return
                self.agreed, self.silent = self.agreed + bool(agrees), self.silent + (agrees is None)
            if isinstance(meaning, SomeCycle) and seen and all(orbit.end == "rest" for orbit in seen):
                self.objections.append((seen[0], rate, point))
                return
            if self.agreed + self.silent >= most:
                return

    def told(self) -> Step:
        if not self.agreed:
            return say("No simulated orbit settled in time to give a second opinion.")
        others = f", and {self.silent} more did not settle in time to tell" if self.silent else ""
        where = "one set" if self.points == 1 else f"{self.points} sets"
        return say(f"By simulation, at {where} of parameter values, {self.agreed} orbits agree{others}.")


@dataclass
class Inquiry:
    """One statement, under conditions on the parameters. `taken` are names that a proof must not use."""

    meaning: Meaning
    given: Formula
    prove: Callable[[Flow], Proof]
    taken: Sequence[str] = ()
    proof: Proof | None = None

    def outcome(self, seconds: float, *, is_thorough: bool = True) -> Outcome:
        """Without `is_thorough`, no time is spent on a statement once its proof has failed."""
        clock, meaning = Stopwatch(), self.meaning
        more = symbols_of(meaning.region) | symbols_of(meaning.at_rest)
        points = samples.parameter_values(meaning.system, self.given, more, seconds / 8)
        points = [point for point in points[:_GUIDING_SAMPLES] if self._has_start(point)] + points[
            _GUIDING_SAMPLES:
        ]
        if not points:
            return Outcome("undecided", NO_WITNESS)
        if not self._has_start(points[0]):
            return Outcome(
                "undecided", "No start was found in the region. Its conditions may contradict each other."
            )
        equilibria = counterexamples.Equilibria(meaning)
        if found := _first(seconds / 20, (equilibria.against(point, is_thorough=False) for point in points)):
            return found
        missing = self._attempt(points[:_GUIDING_SAMPLES], 0.65 * seconds - clock.seconds(), seconds)
        if self.proof:
            return self._witnessed(self.proof, points, seconds / 6)
        if not is_thorough:
            return Outcome("undecided", f"No proof was found: {missing}.")
        if found := _first(seconds / 10, equilibria.solved_for(self.given, list(points[0]))):
            return found
        if found := _first(seconds / 10, (equilibria.against(point, is_thorough=True) for point in points)):
            return found
        return self._simulated(points, missing, max(seconds - clock.seconds(), seconds / 4))

    def _has_start(self, point: Point) -> bool:
        return any(samples.starts(self.meaning.system, self.meaning.region, point, self.meaning.near(point)))

    def _attempt(self, points: Sequence[Point], seconds: float, budget: float) -> str:
        """Look for the proof, and say what is missing from it."""
        flow = Flow(self.meaning.system, self.given, points, self.taken)
        try:
            self.proof = within(max(seconds, budget / 4), lambda: proved(flow, self.prove, budget))
        except Unproved as reason:
            return str(reason)
        except OutOfBudget:
            return "the search for one ran out of time"
        return ""

    def _witnessed(self, proof: Proof, points: Sequence[Point], seconds: float) -> Outcome:
        simulation = Simulation(self.meaning, max(_STARTS_PER_POINT, _ORBITS_AFTER_A_PROOF // len(points)))
        # Plain values and odd ones take turns.
        mixed = (points[k // 2 if k % 2 == 0 else len(points) // 2 + k // 2] for k in range(len(points)))
        simulation.run(mixed, _ORBITS_AFTER_A_PROOF, seconds)
        if simulation.objections:
            self.proof = None
            reason = "A proof was found, but a simulated orbit disagrees with it, so neither is trusted."
            return Outcome("undecided", reason, [*proof.steps, _objection(*simulation.objections[0][::2])])
        return Outcome("proved", "An exact argument is given.", [*proof.steps, simulation.told()])

    def _simulated(self, points: Sequence[Point], missing: str, seconds: float) -> Outcome:
        clock, waiting = Stopwatch(), iter(points)
        simulation = Simulation(self.meaning, max(_STARTS_PER_POINT, 4 * _FEWEST_ORBITS // 3 // len(points)))
        doubts: list[Step] = []
        while (left := seconds - clock.seconds()) > seconds / 10:
            simulation.objections = []
            simulation.run(waiting, _MOST_ORBITS, 0.7 * left)
            if not simulation.objections:
                break
            orbit, _, point = objection = simulation.objections[0]
            try:
                return within(max(left / 2, seconds / 5), partial(self._refutation, *objection))
            except (ComputationError, Unproved) as error:
                doubts = doubts or [_objection(orbit, point), Step(f"That was not confirmed: {error}.")]
        if doubts:
            return Outcome(
                "undecided",
                f"No proof was found: {missing}. It seems to fail, but that could not be checked.",
                doubts,
            )
        verdict: Verdict = "supported" if simulation.agreed >= _FEWEST_ORBITS else "undecided"
        return Outcome(
            verdict, f"No proof was found: {missing}. No counterexample was found.", [simulation.told()]
        )

    def _refutation(self, orbit: Orbit, rate: Field, point: Point) -> Outcome:
        if not isinstance(self.meaning, SomeCycle):
            return counterexamples.checked(self.meaning, orbit, rate, point)
        flow = Flow(counterexamples.at_values(self.meaning.system, point), TRUE, [{}], self.taken)
        region = mapped(self.meaning.region, lambda side: side.xreplace(point))
        reason = "At values that meet the assumptions, an exact argument shows that there is no cycle."
        return Outcome("refuted", reason, statements.no_cycle(flow, region).steps, point)


def existence(
    system: System, given: Formula, orthant: Formula, among: Formula, taken: Sequence[str], seconds: float
) -> Outcome:
    """The verdict on there being an equilibrium of a flow that meets a condition.

    The second witness solves for the equilibria at some parameter values, or failing that looks for an orbit
    that comes to rest at one.
    """
    points = samples.parameter_values(system, given, symbols_of(among), seconds / 8)
    if not points:
        return Outcome("undecided", NO_WITNESS)
    seen: list[Point] = []

    def lacking(point: Point) -> Outcome | None:
        try:
            if not counterexamples.equilibria_in(system, among, point):
                steps = [Step("Solving exactly at the counterexample leaves no such equilibrium.")]
                return Outcome(
                    "refuted", "A counterexample meets the assumptions, checked exactly.", steps, point
                )
            seen.append(point)
        except (Unsolved, ZeroDivisionError):
            seen.extend([point] if counterexamples.has_root(system, among, point) else [])
        return None

    if found := _first(seconds / 8, map(lacking, points)):
        return found
    if not seen:
        with suppress(OutOfBudget):
            within(
                seconds / 8,
                lambda: seen.extend(p for p in points[:3] if counterexamples.has_root(system, among, p)),
            )
    flow = Flow(system, given, points[:_GUIDING_SAMPLES], taken)
    prove = partial(statements.some_equilibrium, orthant=orthant, among=among)
    try:
        proof = within(0.6 * seconds, lambda: proved(flow, prove, seconds))
    except (Unproved, OutOfBudget) as reason:
        return Outcome("undecided", f"No proof was found: {reason}.")
    if not seen:
        return Outcome(
            "undecided", "A proof was found, but no such equilibrium could be computed.", proof.steps
        )
    where = "one set" if len(seen) == 1 else f"{len(seen)} sets"
    return Outcome(
        "proved",
        "An exact argument is given.",
        [*proof.steps, say(f"One was also computed at {where} of parameter values.")],
    )


def proved(flow: Flow, prove: Callable[[Flow], Proof], budget: float) -> Proof:
    """A proof by easy questions to the prover if there is one, and otherwise by harder ones."""
    reason = Unproved()
    for effort, share in _EFFORTS:
        flow.effort, flow.patience = effort, max(share * budget, 0.2)
        try:
            proof = prove(flow)
            return replace(proof, steps=flow.polished(proof.steps))
        except Unproved as error:
            reason = error
    raise reason


def _first(seconds: float, outcomes: Iterable[Outcome | None]) -> Outcome | None:
    with suppress(OutOfBudget):
        return within(seconds, lambda: next(filter(None, outcomes), None))
    return None


def _objection(orbit: Orbit, point: Point) -> Step:
    values = {**point, **orbit.start}
    ends = {"rest": "comes to rest", "cycle": "tends to a cycle", "escape": "grows without bound"}
    return Step(
        f"Against the claim, a simulated orbit {ends[orbit.end]} from the values",
        equation(sympy.Tuple(*values), sympy.Tuple(*values.values())),
    )
