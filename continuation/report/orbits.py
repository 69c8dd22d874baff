"""The solutions of a finished search at one value of its parameter."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from continuation.following.corrector import along_axis, correct, polished
from continuation.following.follower import Trace
from continuation.following.passages import passages
from continuation.problems.equilibria import with_observables
from continuation.problems.orbits.cycles import Cycles
from continuation.problems.orbits.maps import MapCycles
from continuation.problems.problem import BREAKDOWNS, Solution
from continuation.report.assembly import leading_rate, leading_values, named
from continuation.results import Orbit

_SAMPLES = 400
"""Even ones. The nodes of the mesh are added, since they are dense where the orbit is quick."""


def orbits_at(traces: Sequence[Trace], coordinate: float, states: Sequence[str]) -> list[Orbit]:
    """Equilibria first, then cycles by their period. `states` names the user's states."""
    found: list[Solution] = []
    for _, solution in passages(traces, coordinate):
        guess = np.append(solution.u[:-1], coordinate)
        # At a fold Newton's method is singular, and the interpolant has to do.
        with suppress(*BREAKDOWNS):
            exact = correct(solution.problem, guess, along_axis(solution.problem, guess, 0), tolerance=1e-8)
            if np.abs(exact.solution.features - solution.features).max() < 1e-2:
                solution = polished(exact.solution)
        features = solution.features
        if not any(
            s.features.shape == features.shape and np.allclose(s.features, features, atol=1e-7, rtol=0)
            for s in found
        ):
            found.append(solution)
    return sorted((_orbit(s, states) for s in found), key=lambda o: (o.period or 0, *o.state.values()))


def _orbit(solution: Solution, states: Sequence[str]) -> Orbit:
    problem, u = solution.problem.base, solution.u
    family, period, times = problem.family, None, np.zeros(1)
    rows = problem.measure(u).state[None, : family.size]
    if isinstance(problem, Cycles):
        period, (fractions, phases) = problem.period(u), problem.series(u, _SAMPLES)
        times = period * fractions
        rows = problem.field.to_user(
            problem.lifted(problem.sample(problem.values(u), phases % 1), phases) * problem.scale
        )
    elif isinstance(problem, MapCycles) and problem.shape[0] > 1:
        period, times = problem.period(u), np.arange(problem.shape[0] + 1.0)
        rows = np.concatenate([problem.values(u)[-1] * problem.scale, problem.states(u)[:, 0]])
    # Rounding leaves a trace of an absent species, unless it is worked in logarithms.
    is_trace = family.nonnegative & (np.abs(rows).max(axis=0) < 1e-14 * family.scales.states)
    if isinstance(problem, Cycles):
        rows = np.where(is_trace & ~problem.log, 0.0, rows)
    values = named(family, with_observables(family, times, rows, family.parameters(solution.q)).T)
    return Orbit(
        "equilibrium" if period is None else "cycle",
        bool(leading_rate(solution) < 0),
        family.values(solution.q),
        {name: float(values[name][0]) for name in states},
        period,
        None if period is None else problem.multiple,
        leading_values(solution, solution.spectrum),
        times,
        values,
    )
