"""All the bifurcation curves in a box of two parameters.

Every curve that crosses an edge or one of a few interior lines is found by a one-parameter search along it.
The rest come from the points of codimension two and, in a forced system, from the unforced cycles.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from continuation.curves.curve import CurveWatcher
from continuation.family import Family
from continuation.follower import Event
from continuation.problem import Solution
from continuation.results import Landmark
from continuation.search.offshoots import curve_for, new_curves
from continuation.search.one_parameter import BranchSurvey
from continuation.search.seeds import Seeder
from continuation.search.starts import at_fixed_parameter
from continuation.search.survey import Survey, place
from continuation.search.tongues import Unforced, unforced_edge

_LINES = (
    (1, 0.3819),
    (0, 0.3819),
    (0, 1.0),
    (1, 1.0),
    (1, 0.0),
    (0, 0.0),
    (1, 0.7236),
    (0, 0.1180),
    (1, 0.1180),
    (0, 0.7236),
)
"""Each is an axis and the coordinate at which it is held."""


@dataclass
class CurveSurvey(Survey):
    cycles: bool = True
    landmarks: list[Landmark] = field(default_factory=list)
    _waiting: list[Solution] = field(default_factory=list)

    def watcher(self) -> CurveWatcher:
        return CurveWatcher(self.atlas, stride=1.35)

    def offshoots(self, event: Event) -> Iterator[Solution | None]:
        """Curves of other solutions than the point's own wait until the simpler curves are all found."""
        for start in new_curves(
            str(event.type), event.solution, self.cycles and self.may_double(event.solution)
        ):
            if start and type(start.problem.base) is not type(event.solution.problem.base):
                self._waiting.append(start)
            else:
                yield start

    def search(self, family: Family, seeder: Seeder) -> None:
        """Equilibria come first, so that a wealth of cycles cannot use up the work before they are done."""
        if not self.cycles or (family.forcing is None and not family.is_map):
            self._search_lines(family, seeder, cycles=False)
        if not self.cycles:
            return
        self.explore(self._waiting)
        self._search_lines(family, seeder, cycles=True)
        self.explore(self._waiting)
        if edge := unforced_edge(family):
            unforced = Unforced(family, *edge, seeder, min(2**self.depth, 3))
            self.landmarks = unforced.landmarks
            for line, events in unforced.tongues():
                self.explore(self.curve_through(event, family, edge[0], line) for event in events)

    def _search_lines(self, family: Family, seeder: Seeder, *, cycles: bool) -> None:
        searched: list[tuple[int, float, BranchSurvey]] = []
        for fixed, coordinate in _LINES:
            if self.is_exhausted():
                return
            line = family.sliced(fixed, coordinate)
            branches = BranchSurvey(self.depth, effort=self.effort, cycles=cycles, stride=1.7)
            across = [(position, survey) for axis, position, survey in searched if axis != fixed]
            known = (start for earlier in across for start in _crossing(*earlier, line, coordinate) if start)
            branches.explore(sorted(known, key=lambda start: start.problem.base.multiple))
            branches.search(line, seeder, thorough=False)
            searched.append((fixed, coordinate, branches))
            self.explore(self.curve_through(event, family, fixed, coordinate) for event in branches.leads)

    def curve_through(self, event: Event, family: Family, fixed: int, coordinate: float) -> Solution | None:
        """A start on the curve through a point that was found with one axis held fixed."""
        solution = event.solution
        u = np.insert(solution.u, len(solution.u) - 1 + fixed, coordinate)
        curve = curve_for(
            str(event.type), solution.problem.base.on(family), solution.spectrum.critical_pair()
        )
        if Solution(curve, u, u) in self.atlas:
            return None
        start = at_fixed_parameter(curve, u, fixed)
        if start is None and 0 < coordinate < 1:
            where = place(Solution(curve, u, u))
            self.report_gap(f"The curve through the {event.type} point at {where} could not be started.")
        return start


def _crossing(
    position: float, branches: BranchSurvey, line: Family, coordinate: float
) -> Iterator[Solution | None]:
    """The solutions on an earlier line, at `position` along the new one, where the two lines cross."""
    for trace in branches.traces:
        for segment in trace.segments:
            before, after = segment.start.q[0] - coordinate, segment.end.q[0] - coordinate
            if before * after <= 0 and before != after:
                near = segment.root(lambda solution: float(solution.q[0]) - coordinate)[1]
                yield at_fixed_parameter(near.problem.base.on(line), np.append(near.u[:-1], position))
