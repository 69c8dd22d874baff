"""Turning a rough guess into a solution from which a path can be followed."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from continuation.following.corrector import along_axis, correct
from continuation.following.endings import is_in_domain
from continuation.numerics.linear import norm
from continuation.problems.orbits.cycles import Cycles
from continuation.problems.problem import BREAKDOWNS, Problem, Solution
from symbolic.system import Array


def settled(problem: Problem, guess: Array, normal: Array, *, reach: float = 0.5) -> Solution | None:
    """The solution near a guess and across `normal`, on a mesh that suits it, if the domain holds one."""
    with suppress(*BREAKDOWNS):
        solution = correct(problem, guess, normal, tolerance=1e-7, iterations=25, reach=reach).solution
        for _ in range(8):
            problem, carry = solution.problem.adapted(solution)
            if carry is None:
                break
            normal = carry(normal)
            solution = correct(
                problem, carry(solution.u), normal, tolerance=1e-7, iterations=12, reach=reach
            ).solution
        has_collapsed = solution.asymmetry.size < 1e-7
        if problem.is_resolved(solution.u) and is_in_domain(solution) and not has_collapsed:
            return Solution(problem, solution.u, solution.tangent, problem.spectrum(solution.u))
    return None


def at_fixed_parameter(problem: Problem, guess: Array, axis: int = 0) -> Solution | None:
    return settled(problem, guess, along_axis(problem, guess, axis))


def displaced(problem: Problem, origin: Array, direction: Array, distance: float) -> Solution | None:
    """The solution a little way from `origin` along a direction in which a new curve leaves it."""
    weights = problem.weights(origin)
    direction = direction / norm(direction, weights)
    solution = settled(problem, origin + distance * direction, direction, reach=0.05)
    if solution is None or np.abs(solution.features - problem.features(origin)).max() > 0.03 + 20 * abs(
        distance
    ):
        return None
    return solution


def first_found(attempts: Iterator[Solution | None]) -> Solution | None:
    return next((solution for solution in attempts if solution is not None), None)


def in_logarithms(solution: Solution) -> Solution:
    """The same cycle with logarithms for each state that has become positive on it."""
    problem = solution.problem
    if not isinstance(problem, Cycles):
        return solution
    log = problem.family.invariant & (solution.extent[0] > 1e-12) | problem.log
    if np.array_equal(log, problem.log):
        return solution
    other = Cycles(problem.family, log, problem.mesh, problem.multiple)
    working = np.where(
        problem.log, problem.values(solution.u), other.field.to_working(problem.states(solution.u))
    )
    u = other.unknowns(working, problem.period(solution.u), solution.q)
    return at_fixed_parameter(other, u) or solution
