"""A located event as a result, and back again as a start."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from continuation.corrector import correct, polished
from continuation.equilibria import Equilibria
from continuation.family import Family
from continuation.follower import Event
from continuation.linear import orthonormalize
from continuation.orbits.cycles import Cycles
from continuation.orbits.maps import MapCycles
from continuation.orbits.periodic import Orbits
from continuation.problem import BREAKDOWNS, Solution, Solutions
from continuation.report.assembly import assembled_point, stored_orbit
from continuation.results import Point
from continuation.segment import Located
from continuation.spectrum import Spectrum
from symbolic.system import Array


def point_of(event: Event, states: Sequence[str], finest: Solution | None = None) -> Point:
    """The orbit that is stored is that of `finest`, if given."""
    solution = event.solution
    point = assembled_point(str(event.type), solution, solution.spectrum, states)
    return replace(point, error=_mesh_error(event.located), orbit=stored_orbit(finest or solution))


def _mesh_error(located: Located) -> float | None:
    """Compare the secant estimate of the point from its bracket with the same on a mesh twice as fine."""
    ends = (located.bracket.start, located.bracket.end)
    finer = located.solution.problem.refined(located.solution.u)
    if finer is None:
        return None

    def estimate(first: Solution, last: Solution) -> Array:
        before, after = located.test(first), located.test(last)
        return first.q + (last.q - first.q) * (before / (before - after) if before != after else 0.5)

    problem, carry = finer
    with suppress(*BREAKDOWNS):
        refined = (
            polished(correct(problem, carry(end.u), carry(end.tangent), tolerance=1e-7).solution)
            for end in ends
        )
        return float(np.abs(estimate(*refined) - estimate(*ends)).max())
    return math.inf


def confirmed(event: Event) -> Solution | None:
    """The solution on a mesh twice as fine, or None if its critical multipliers are not the same there.

    On an orbit that is sensitive enough they are noise, and so is the type of the point. That cannot happen
    to a free cycle in the plane, whose multiplier is a plain integral.
    """
    solution = event.solution
    finer = solution.problem.base.refined(solution.u)
    if finer is None:
        return solution
    if min(map(abs, solution.spectrum.rates)) > 1e-4:
        return None
    problem, carry = finer
    u, count = carry(solution.u), sum(abs(rate) < 0.01 for rate in solution.spectrum.rates)
    is_planar = isinstance(problem, Orbits) and problem.is_planar

    def invariants(spectrum: Spectrum) -> Any:
        return np.poly(sorted(spectrum.values, key=lambda value: abs(spectrum.growth(value)))[:count])

    with suppress(*BREAKDOWNS):
        # Newton's method is singular at a branch point.
        for _ in range(0 if event.type == "BPC" else 3):
            space = problem.linearize(u).space
            orthonormalize(space, problem.weights(u))
            u = u + space[-1]
        if is_planar or np.abs(invariants(problem.spectrum(u)) - invariants(solution.spectrum)).max() < 1e-4:
            return Solution(problem, u, carry(solution.tangent))
    return None


def restored(point: Point, family: Family) -> tuple[Solutions, Array]:
    """The solution at a point, as unknowns in a family whose parameters have the point's values."""
    q = family.coordinates(point.parameters)
    if point.orbit is None:
        equilibria = Equilibria(family)
        return equilibria, equilibria.unknowns(
            np.array([point.state[x] for x in family.system.state_names]), q
        )
    values, multiple = np.array(point.orbit["values"]), point.multiple or 1
    if family.is_map:
        maps = MapCycles(family, multiple)
        return maps, maps.unknowns(values, q)
    cycles = Cycles(family, np.array(point.orbit["log"]), np.array(point.orbit["mesh"]), multiple)
    return cycles, cycles.unknowns(values, point.period or 0.0, q)
