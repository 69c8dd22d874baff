"""The special points on a curve of connections, and where it ends."""

import numpy as np

from continuation.connections.orbit import Connections, Saddle
from continuation.curves.curve import zeros
from continuation.following.endings import Endings
from continuation.following.follower import End, Event, Path, Reason
from continuation.following.segment import Segment, locate
from continuation.problems.problem import Solution

SHRUNK = End(Reason.JOINED, "the orbit shrinks to a point")
SPLIT = End(Reason.JOINED, "the orbit runs into an equilibrium")
_AT_FOLD = End(Reason.JOINED, "its saddle meets a fold")
_AT_BRANCH_POINT = End(Reason.JOINED, "its saddle meets a branch point")
_AT_HOPF = End(Reason.JOINED, "its saddle meets a Hopf point")


def connections_of(solution: Solution) -> Connections:
    assert isinstance(solution.problem, Connections)
    return solution.problem


def _saddles(solution: Solution) -> list[Saddle]:
    return connections_of(solution).saddles(solution.u)


def _hyperbolicity(solution: Solution) -> float:
    """Positive for as long as the equilibria are saddles of their kind."""
    return min(min(s.leaving, s.arriving) / (s.leaving + s.arriving) for s in _saddles(solution))


def _saddle_quantity(solution: Solution) -> float:
    return solution.spectrum.values[0].real


def _discriminant(solution: Solution, side: int) -> float:
    """Of the two leading eigenvalues on the stable (1) or unstable (-1) side: negative if they are a pair."""
    values, count = _saddles(solution)[0].values, connections_of(solution).layout.unstable
    leading = values[count:] if side > 0 else values[:count][::-1]
    if len(leading) < 2:
        return 1.0
    return float(abs(leading[0] - leading[1]) / abs(leading[1])) ** 2 * (-1 if leading[0].imag else 1)


class ConnectionWatcher(Endings):
    merge_distance = 1e-3

    def margins(self, solution: Solution) -> list[float]:
        quantity = _saddle_quantity(solution)
        return [quantity * (abs(quantity) > 1e-6), _discriminant(solution, 1), _discriminant(solution, -1)]

    def special_points(self, segment: Segment) -> list[Event]:
        events = []
        if _hyperbolicity(segment.end) < 0:
            events.append(_loss_of_saddle(segment))
            segment = Segment(segment.start, events[0].located.bracket.start)
        if connections_of(segment.start).type == "HOM":
            # In a conservative system every saddle is neutral, and the sign is noise.
            if max(abs(_saddle_quantity(end)) for end in (segment.start, segment.end)) > 1e-6:
                events += zeros(segment, _saddle_quantity, "NSS")
            events += zeros(segment, lambda solution: _discriminant(solution, 1), "BEL")
            events += zeros(segment, lambda solution: _discriminant(solution, -1), "BEL")
        return events

    def verdict(self, path: Path) -> End | None:
        return super().verdict(path) or (SPLIT if is_stalling(path, 1e-7) else None)


def is_stalling(path: Path, standstill: float) -> bool:
    """Whether the orbit takes ever longer while the parameters stand still."""
    last = path.last
    duration = connections_of(last).duration(last.u)
    for segment in reversed(path.segments):
        if np.abs(segment.start.q - last.q).max() > standstill or last.asymmetry.size < 0.1:
            return False
        if connections_of(segment.start).duration(segment.start.u) < 0.85 * duration:
            return True
    return False


def _loss_of_saddle(segment: Segment) -> Event:
    located = locate(segment, _hyperbolicity)
    problem = connections_of(located.solution)

    def critical(solution: Solution) -> Saddle:
        return min(_saddles(solution), key=lambda saddle: np.abs(saddle.values.real).min())

    saddle = critical(located.solution)
    index = np.abs(saddle.values.real).argmin()
    if saddle.values[index].imag:
        return Event(None, located, _AT_HOPF)

    def pull(saddle: Saddle) -> float:
        """Of the parameters on the critical mode. It vanishes at a branch point, but not at a fold."""
        return float(np.abs(saddle.adjoints[index] @ saddle.equations[:, problem.family.size : -1]).max())

    if pull(saddle) <= 0.01 * max(pull(critical(end)) for end in (segment.start, segment.end)) + 1e-12:
        return Event(None, located, _AT_BRANCH_POINT)
    return Event("NCH" if problem.type == "HOM" else None, located, _AT_FOLD)
