"""The special points on a branch of equilibria or orbits in one parameter."""

from continuation.crossings import Crossing, Mode, crossings
from continuation.endings import Endings
from continuation.follower import Event
from continuation.orbits.cycles import Cycles
from continuation.problem import Problem, Solution
from continuation.segment import Segment, locate
from continuation.spectrum import Spectrum

UNRESOLVED = "unresolved"
_MOVING = 1e-6
"""A parameter that moves more slowly than this along the branch stands still, as in a canard explosion."""


def type_name(problem: Problem, role: str) -> str:
    """MatCont's name for a role that is played on equilibria, on cycles of a map, or on cycles of a flow."""
    return role + "C" if isinstance(problem.base, Cycles) else role


def spectral_margins(spectrum: Spectrum) -> list[float]:
    return [rate if abs(rate) > 10 * spectrum.noise else 0.0 for rate in spectrum.rates[:12]]


class BranchWatcher(Endings):
    def margins(self, solution: Solution) -> list[float]:
        return spectral_margins(solution.spectrum)

    def special_points(self, segment: Segment) -> list[Event]:
        found = crossings(segment, lambda solution: solution.spectrum)
        events = [Event(_classified(crossing), crossing.located) for crossing in found]
        if _turns(segment) and not any(crossing.mode is Mode.FOLD for crossing in found):
            events += _pitchfork_from_the_side(segment)
        return events


def _turns(segment: Segment) -> bool:
    before, after = segment.start.heading[0], segment.end.heading[0]
    return bool(before * after < 0 and max(abs(before), abs(after)) > _MOVING)


def _classified(crossing: Crossing) -> str:
    solution, bracket, _ = crossing.located
    if crossing.mode is Mode.FOLD:
        before, after = bracket.start.heading[0], bracket.end.heading[0]
        goes_on = before * after > 0 and min(abs(before), abs(after)) > max(_MOVING, abs(before - after))
        return type_name(solution.problem, "BP" if goes_on else "LP")
    if crossing.mode is Mode.PAIR:
        return "NS" if solution.spectrum.discrete else "H"
    return "PD" if crossing.mode is Mode.FLIP else UNRESOLVED


def _pitchfork_from_the_side(segment: Segment) -> list[Event]:
    """On the curved branch of a pitchfork the parameter turns back, but the eigenvalue only touches zero."""
    located = locate(segment, lambda solution: float(solution.heading[0]))

    def gap(solution: Solution) -> float:
        return abs(solution.spectrum.determinant(solution.spectrum.fold_value))

    if gap(located.solution) < 1e-3 * max(gap(segment.start), gap(segment.end)):
        return [Event(type_name(segment.start.problem, "BP"), located)]
    return []
