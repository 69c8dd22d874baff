"""Newton's method onto a curve, within a hyperplane."""

import math
from typing import NamedTuple

import numpy as np

from continuation.linear import inner, norm
from continuation.problem import Breakdown, Linearization, Problem, Solution
from symbolic.system import Array

TOLERANCE = 1e-7
"""On the last Newton step. That step is still taken, so the error left is about its square."""


class Corrected(NamedTuple):
    solution: Solution
    iterations: int


def correct(
    problem: Problem, guess: Array, normal: Array, *, iterations: int = 8, reach: float = math.inf
) -> Corrected:
    """The solution in the hyperplane through `guess` across `normal`, its tangent oriented along `normal`.

    With a finite `reach` the guess may be rough: steps are cut to that length and need not shrink at once.
    Raises Breakdown if the iteration does not converge.
    """
    weights = problem.weights(guess)
    u, previous = guess, math.inf
    for iteration in range(1, iterations + 1):
        linearization = problem.linearize(u)
        tangent, step = linearization.space
        slope = inner(normal, tangent, weights)
        if slope == 0:
            raise Breakdown("the curve runs parallel to the plane of correction")
        step = step - tangent * (inner(normal, step, weights) / slope)
        length = norm(step, weights)
        if not math.isfinite(length):
            raise Breakdown("the equations or their derivatives are not finite")
        if length < TOLERANCE:
            return Corrected(_solution(problem, u + step, np.sign(slope) * tangent, linearization), iteration)
        if reach == math.inf and length > (previous if iteration > 2 else 4 * min(previous, 0.5)):
            break
        u, previous = u + step * min(1.0, reach / length), length
    raise Breakdown("Newton's method does not converge")


def _solution(problem: Problem, u: Array, tangent: Array, linearization: Linearization) -> Solution:
    spectrum = linearization.spectrum()
    return Solution(problem, u, tangent / norm(tangent, problem.weights(u)), lambda: spectrum)


def polished(solution: Solution) -> Solution:
    """The same point with the spectrum of its final iterate, rather than of the one before."""
    return Solution(solution.problem, solution.u, solution.tangent)


def along_axis(problem: Problem, u: Array, axis: int) -> Array:
    """The normal of the hyperplane in which one parameter is fixed."""
    normal = np.zeros(len(u))
    problem.q(normal)[axis] = 1.0
    return normal
