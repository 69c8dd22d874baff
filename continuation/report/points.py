"""A located event as a result, and back again as a start."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from continuation.corrector import correct, polished
from continuation.equilibria import Equilibria
from continuation.family import Family
from continuation.follower import Event
from continuation.linear import orthonormalize
from continuation.normal_forms.coefficients import coefficients
from continuation.orbits.cycles import Cycles
from continuation.orbits.maps import MapCycles
from continuation.orbits.periodic import Orbits
from continuation.problem import BREAKDOWNS, Solution, Solutions
from continuation.results import Point
from continuation.segment import Located
from continuation.spectrum import Spectrum
from symbolic.system import Array

_EIGENVALUES_KEPT = 12


def quantity_names(family: Family) -> tuple[str, ...]:
    return (*family.system.state_names, *family.system.observables)


def point_of(event: Event, states: Sequence[str], finest: Solution | None = None) -> Point:
    """`states` names the user's states, some of which a conservation law may have made observables.

    The orbit that is stored is that of `finest`, if given.
    """
    solution, type_name = event.solution, str(event.type)
    problem, spectrum = solution.problem.base, solution.spectrum
    family, measures = problem.family, problem.measure(solution.u)
    is_orbit = isinstance(problem, Orbits)

    def named(values: Array) -> dict[str, float]:
        return dict(zip(quantity_names(family), values.tolist(), strict=True))

    if type_name == "BP":
        # Where a population appears it is zero, whichever of the two branches the point was located on.
        is_absent = family.nonnegative & (np.abs(measures.state[: family.size]) < 1e-7 * family.scales.states)
        measures.state[: family.size][is_absent] = 0.0
    found, criticality = coefficients(type_name, solution)
    values, leading = named(measures.state), sorted(spectrum.values, key=spectrum.growth, reverse=True)
    return Point(
        type_name,
        family.values(solution.q),
        {name: values[name] for name in states},
        observables={name: value for name, value in values.items() if name not in states},
        period=2 * math.pi / found["omega"] if "omega" in found else measures.period,
        multiple=problem.multiple if is_orbit else None,
        minimum=named(measures.minimum) if is_orbit else None,
        maximum=named(measures.maximum) if is_orbit else None,
        coefficients=found,
        criticality=criticality,
        eigenvalues=tuple(v * (1 if is_orbit else family.scales.rate) for v in leading[:_EIGENVALUES_KEPT]),
        error=_mesh_error(event.located),
        orbit=_orbit(finest or solution),
    )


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
    is_planar = (problem.family.size, len(solution.spectrum.values)) == (2, 1)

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


def _orbit(solution: Solution) -> dict[str, Any] | None:
    problem, u = solution.problem.base, solution.u
    if not isinstance(problem, Orbits):
        return None
    stored = {"log": problem.log.tolist(), "values": (problem.values(u) * problem.scale).tolist()}
    return stored | ({"mesh": problem.mesh.tolist()} if isinstance(problem, Cycles) else {})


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
