"""The ways in which a path ends inside the box. They are the same for branches and for bifurcation curves."""

import math
from abc import abstractmethod

import numpy as np

from continuation.atlas import Atlas, lies_on
from continuation.follower import End, Event, Path, Reason, Watcher
from continuation.orbits.cycles import Cycles
from continuation.orbits.periodic import Orbits
from continuation.problem import Solution
from continuation.segment import Segment, locate

_HUGE = 1e7
_VANISHED = 1e-7
_NEGATIVE = -1e-10
MERGED = End(Reason.JOINED, "its two halves become the same")
_ENDLESS = End(Reason.PERIOD, "likely a homoclinic or heteroclinic orbit")


class Endings(Watcher):
    """Leaves the special points to a subclass."""

    merge_distance = 5e-4
    """How near, in arclength, a path comes to the orbit or equilibrium that it merges into."""

    def __init__(self, atlas: Atlas) -> None:
        self._atlas = atlas

    @abstractmethod
    def special_points(self, segment: Segment) -> list[Event]: ...

    def events(self, segment: Segment, path: Path) -> list[Event]:
        return self.special_points(segment) + _domain_exits(segment) + _closure(segment, path)

    def longest_step(self, solution: Solution) -> float:
        return 0.75 * _distance_to_merger(solution)

    def verdict(self, path: Path) -> End | None:
        last, steps = path.last, len(path.segments)
        problem = last.problem.base
        if steps % 3 == 0 and last in self._atlas:
            return End(Reason.KNOWN if steps <= 3 else Reason.JOINED)
        if _distance_to_merger(last) < self.merge_distance:
            return MERGED
        lowest, highest = problem.extent(last.u)
        if (sizes := np.maximum(-lowest, highest)).max() > _HUGE:
            return End(
                Reason.UNBOUNDED, f"{problem.family.system.state_names[sizes.argmax()]} grows without bound"
            )
        if not isinstance(problem, Cycles):
            return None
        fading = problem.log & (highest < _VANISHED) & (problem.average(problem.values(last.tangent)) < 0)
        if fading.any() and np.abs(last.heading).max() < 1e-6:
            return End(Reason.JOINED, f"{problem.family.system.state_names[fading.argmax()]} vanishes")
        return _ENDLESS if _period_diverges(path, 2e-7) else None


def explained(path: Path) -> End:
    """A failure just short of a homoclinic orbit is the same ending, reached with fewer digits."""
    return _ENDLESS if path.end.reason == Reason.FAILED and _period_diverges(path, 1e-4) else path.end


def is_in_domain(solution: Solution) -> bool:
    problem = solution.problem.base
    is_inside = solution.q.min() > -1e-9 and solution.q.max() < 1 + 1e-9
    return bool(
        is_inside and not np.any(problem.extent(solution.u)[0][problem.family.nonnegative] < _NEGATIVE)
    )


def _domain_exits(segment: Segment) -> list[Event]:
    problem = segment.end.problem.base
    negative = np.flatnonzero(problem.family.nonnegative & (problem.extent(segment.end.u)[0] < _NEGATIVE))

    def exit_of(i: int) -> Event:
        located = locate(segment, lambda solution: float(problem.extent(solution.u)[0][i]))
        return Event(
            None, located, End(Reason.BOUNDARY, f"{problem.family.system.state_names[i]} turns negative")
        )

    return [exit_of(i) for i in negative[:8]]


def _closure(segment: Segment, path: Path) -> list[Event]:
    if len(path.segments) < 4 or not lies_on(segment, path.start):
        return []
    chord = segment.end.features - segment.start.features
    located = locate(segment, lambda solution: float((solution.features - path.start.features) @ chord))
    return [Event(None, located, End(Reason.CLOSED))]


def _distance_to_merger(solution: Solution) -> float:
    """The arclength after which the orbit's two halves would be equal, at the present rate."""
    problem = solution.problem.base
    if not isinstance(problem, Orbits) or not problem.can_halve:
        return math.inf
    asymmetry, rate = problem.asymmetry(solution.u, solution.tangent)
    return asymmetry / -rate if rate < 0 and asymmetry < 0.3 else math.inf


def _period_diverges(path: Path, standstill: float) -> bool:
    """Whether the period keeps growing while the parameters stand still and the orbit waits at one point.

    The waiting tells this from a canard explosion. Near a fold on the cycle the parameters settle only as a
    power of the period, so a thousandfold period is accepted with less standstill.
    """
    last = path.last
    problem = last.problem.base
    if not isinstance(problem, Cycles) or not problem.is_free or problem.scalars(last.tangent)[0] <= 0:
        return False
    now, drift = problem.scalars(last.u)[0], 0.0
    growth = now - problem.scalars(path.start.u)[0]
    for segment in reversed(path.segments):
        drift = max(drift, np.abs(segment.start.q - last.q).max())
        if drift > 1e-3 and growth < math.log(1e5):
            return False
        if problem.scalars(segment.start.u)[0] < now - 0.15:
            return bool(growth > math.log(1e3) or (drift < standstill and problem.dwell(last.u) > 0.25))
    return False
