"""Newton's method onto a curve, within a hyperplane."""

import math
from typing import NamedTuple

import numpy as np

from continuation.numerics.linear import norm, step_across
from continuation.problems.problem import Breakdown, Linearization, Problem, Solution
from symbolic.system import Array

_TOLERANCE = 1e-5
"""On the last Newton step. That step is still taken, so the error left is about its square."""
_ROUNDING = 1e-10


class Corrected(NamedTuple):
    solution: Solution
    iterations: int


def correct(
    problem: Problem,
    guess: Array,
    normal: Array,
    *,
    tolerance: float = _TOLERANCE,
    iterations: int = 8,
    reach: float = math.inf,
) -> Corrected:
    """The solution in the hyperplane through `guess` across `normal`, its tangent oriented along `normal`.

    The tangent and the spectrum belong to the iterate before the last step, so the iteration goes on for as
    long as that step could change the sign of a growth rate.
    With a finite `reach` the guess may be rough: steps are cut to that length and need not shrink at once.
    Raises Breakdown if the iteration does not converge.
    """
    weights = problem.weights(guess)
    u, previous = guess, math.inf
    for iteration in range(1, iterations + 3):
        linearization, tangent, step, length = _step(problem, u, normal, weights)
        is_small, is_stalled = length < tolerance, previous / 4 < length < 1e-7
        if is_small and iteration < 5 and problem.family.is_large_change(problem.q(u), problem.q(step)):
            u, previous = u + step, math.inf
            continue
        if is_small or is_stalled:
            spectrum = linearization.spectrum()
            if (
                is_stalled
                or length < _ROUNDING
                or length < 10 * max(tolerance, _TOLERANCE) * problem.margin(spectrum)
            ):
                return Corrected(Solution.along(problem, u + step, tangent, spectrum), iteration)
        elif iteration >= iterations:
            break
        if reach == math.inf and length > (previous if iteration > 2 else 4 * min(previous, 0.5)):
            break
        u, previous = u + (step if length <= reach else step * (reach / length)), length
    raise Breakdown("Newton's method does not converge")


def _step(
    problem: Problem, u: Array, normal: Array, weights: Array
) -> tuple[Linearization, Array, Array, float]:
    """The linearisation, the tangent along `normal`, the Newton step across it, and that step's length."""
    problem.family.effort.charge(problem.work)
    linearization = problem.linearize(u)
    slope, length = step_across(linearization.space, normal, weights)
    if slope == 0:
        raise Breakdown("the curve runs parallel to the plane of correction")
    if not math.isfinite(length):
        raise Breakdown("the equations or their derivatives are not finite")
    return linearization, linearization.space[0], linearization.space[1], length


def newton_step(guess: Solution) -> Solution:
    """One step from a guess, or as many as it takes if the guess was not very close."""
    _, tangent, step, length = _step(guess.problem, guess.u, guess.tangent, guess.weights)
    if length > 2e-4:
        return correct(guess.problem, guess.u + step, guess.tangent).solution
    return Solution(guess.problem, guess.u + step, tangent / norm(tangent, guess.weights))


def polished(solution: Solution) -> Solution:
    """The same point with the spectrum of its final iterate, rather than of the one before."""
    return Solution(solution.problem, solution.u, solution.tangent)


def along_axis(problem: Problem, u: Array, axis: int) -> Array:
    """The normal of the hyperplane in which one parameter is fixed."""
    normal = np.zeros(len(u))
    problem.q(normal)[axis] = 1.0
    return normal
