"""The special points on a branch of equilibria or orbits in one parameter."""

from itertools import pairwise

import numpy as np

from continuation.following.corrector import newton_step, polished
from continuation.following.crossings import Crossing, Mode, crossings
from continuation.following.endings import Endings
from continuation.following.follower import Event
from continuation.following.segment import Located, Segment, locate
from continuation.problems.equilibria import Equilibria
from continuation.problems.orbits.cycles import Cycles
from continuation.problems.problem import Problem, Solution

UNRESOLVED = "unresolved"
_MOVING = 1e-6
"""A parameter that moves more slowly than this along the branch stands still, as in a canard explosion."""


def type_name(problem: Problem, role: str) -> str:
    """MatCont's name for a role that is played on equilibria, on cycles of a map, or on cycles of a flow."""
    return role + "C" if isinstance(problem.base, Cycles) else role


class BranchWatcher(Endings):
    def special_points(self, segment: Segment) -> list[Event]:
        found = [crossing for crossing in crossings(segment) if not _leaves_domain(crossing)]
        if any(crossing.mode is Mode.FOLD for crossing in found) and _is_noise(segment):
            return [Event(UNRESOLVED, found[0].located)]
        if not _turns(segment) or any(crossing.mode is Mode.FOLD for crossing in found):
            return [Event(_classified(crossing), crossing.located) for crossing in found]
        turn = locate(segment, lambda solution: float(solution.heading[0]))
        spectrum = turn.solution.spectrum
        if abs(spectrum.nearest(spectrum.fold_value) - spectrum.fold_value) < 1e-3 and _loses_rank(turn):
            # On the curved branch of a pitchfork the eigenvalue touches zero without changing sign.
            events = [Event(type_name(turn.solution.problem, "BP"), turn)]
        else:
            # A fold that another crossing has cancelled in the count.
            ends = (segment.start, turn.bracket.start, turn.bracket.end, segment.end)
            found = [crossing for part in pairwise(ends) for crossing in crossings(Segment(*part))]
            events = []
        return events + [Event(_classified(crossing), crossing.located) for crossing in found]


def _leaves_domain(crossing: Crossing) -> bool:
    """Whether it is a wave in an absent population. A delay gives many, and their cycles are negative."""
    solution = crossing.located.solution
    problem, family = solution.problem, solution.problem.family
    if not (family.system.memory and crossing.mode is Mode.PAIR and isinstance(problem, Equilibria)):
        return False
    values, vectors = np.linalg.eig(problem.jacobian(solution.u))
    wave = np.abs(vectors[:, np.abs(values - (solution.spectrum.critical_pair() or 0)).argmin()])
    is_absent = family.nonnegative & family.own & (np.abs(solution.u[: family.size]) < 1e-9)
    return bool((wave[is_absent] > 1e-6 * wave[family.own].max()).any())


def _is_noise(segment: Segment) -> bool:
    """Whether a zero eigenvalue is no farther from zero at either end than the corrector leaves it.

    At a regular solution, further Newton steps do not change it. On a singular branch each halves it.
    """

    def critical(solution: Solution) -> float:
        spectrum = solution.spectrum
        return abs(spectrum.nearest(spectrum.fold_value) - spectrum.fold_value)

    ends = (segment.start, segment.end)
    if max(map(critical, ends)) > 1e-5 or isinstance(segment.start.problem, Cycles):
        return False
    return all(critical(newton_step(newton_step(end))) < 0.6 * critical(polished(end)) for end in ends)


def _turns(segment: Segment) -> bool:
    before, after = segment.start.heading[0], segment.end.heading[0]
    return bool(before * after < 0 and max(abs(before), abs(after)) > _MOVING)


def _loses_rank(located: Located) -> bool:
    """The whole linearisation's least singular value falls to zero at a branch point, but not at a fold."""

    def least(solution: Solution) -> float:
        matrix = solution.problem.base.matrix(solution.u)[:, :-1]
        return float(np.linalg.svd(matrix, compute_uv=False)[-1]) if np.isfinite(matrix).all() else 0.0

    return least(located.solution) < 0.05 * max(least(located.bracket.start), least(located.bracket.end))


def _classified(crossing: Crossing) -> str:
    solution, bracket, _ = crossing.located
    if crossing.mode is Mode.FOLD:
        before, after = bracket.start.heading[0], bracket.end.heading[0]
        # The cycles' parameter can move by less than the mesh error, so that its turn at a fold is lost.
        is_plain = not isinstance(solution.problem, Cycles) or min(abs(before), abs(after)) > 1e-2
        is_steady = min(abs(before), abs(after)) > 3 * abs(before - after)
        is_branch_point = before * after > _MOVING**2 and (
            is_plain or (is_steady and _loses_rank(crossing.located))
        )
        return type_name(solution.problem, "BP" if is_branch_point else "LP")
    if crossing.mode is Mode.PAIR:
        return "NS" if solution.spectrum.discrete else "H"
    return "PD" if crossing.mode is Mode.FLIP else UNRESOLVED
