"""Starts in a flow with switches: finding a cycle's itinerary, and passing a switching surface."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from continuation.following.corrector import correct
from continuation.problems.equilibria import Equilibria
from continuation.problems.orbits.cycles import Cycles
from continuation.problems.piecewise.cycles import PiecewiseCycles
from continuation.problems.piecewise.itinerary import Walk, one_turn
from continuation.problems.problem import BREAKDOWNS, Solution, Solutions
from continuation.search.starts.guesses import at_fixed_parameter, first_found
from continuation.space.family import Family
from symbolic.system import Array, Mask


def through_switches(
    family: Family, log: Mask, multiple: int, q: Array, state: Array, period: float, *, start: float = 0.0,
    is_still: bool = False,
) -> tuple[PiecewiseCycles, Array] | None:  # fmt: skip
    """A guess from a turn of the trajectory through a state at time `start`; None if it crosses nothing."""
    if family.pieces is None:
        return None
    forcing = 0.0 if family.forcing is None else family.forcing_period(q)[0]
    scale = np.where(log, 1.0, 1e-3 * family.scales.states)
    walk = Walk(family.crossings(log), family.parameters(q), scale, forcing, is_still=is_still)
    turn = one_turn(walk, start, state, period)
    return PiecewiseCycles.along(family, log, multiple, q, turn) if turn else None


def beyond(border: Solution) -> Solution | None:
    """The branch on the other side of a switching surface that a path has met. It may go on, or turn back."""
    return first_found(start for distance in (1e-3, 1e-4, 1e-2) for start in _beyond(border, distance))


def _beyond(border: Solution, distance: float) -> Iterator[Solution | None]:
    problem = border.problem.base
    with suppress(*BREAKDOWNS):
        ends = [border.u + sign * distance * border.tangent for sign in (1, -1)]
        u = min(ends, key=problem.clearance)
        with suppress(*BREAKDOWNS):
            u = correct(problem, u, border.tangent).solution.u
        other, guess = _as_it_is(problem, u)
        for q in (problem.q(u), 2 * border.q - problem.q(u)):
            other.q(guess)[:] = q
            yield at_fixed_parameter(other, guess.copy())


def _as_it_is(problem: Solutions, u: Array) -> tuple[Solutions, Array]:
    """A solution that has strayed past a surface, with the modes that the model gives it there."""
    family, q = problem.family, problem.q(u)
    if isinstance(problem, Equilibria):
        return Equilibria(family, problem.absent), u.copy()
    assert isinstance(problem, Cycles)
    period, fraction = problem.period(u), 0.37
    phase = problem.phases_at(u, np.array([fraction]))
    state = problem.sample(problem.values(u), phase)[0] * problem.scale
    found = through_switches(family, problem.log, problem.multiple, q, state, period, start=fraction * period)
    if found:
        return found
    mesh = np.linspace(0, 1, 2 * problem.shape[0] + 1)
    plain = Cycles(family, problem.log, mesh, problem.multiple).wound(problem.winding)
    values = problem.sample(problem.values(u), problem.phases_at(u, plain.phases))
    return plain, plain.unknowns(values * problem.scale, period, q)
