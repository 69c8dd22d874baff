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
from continuation.search.seeds import ROOT_POSITIONS, Seeder
from continuation.search.starts import at_fixed_parameter
from continuation.search.survey import Survey, Trace, place
from continuation.search.tongues import Unforced, unforced_edge

_LINES = (
    (1, 0.3819), (0, 0.3819), (0, 1.0), (1, 1.0), (1, 0.0), (0, 0.0),
    (1, 0.7236), (0, 0.1180), (1, 0.1180), (0, 0.7236),
)  # fmt: skip
"""Each is an axis and the coordinate at which it is held."""


@dataclass
class _Line:
    fixed: int
    coordinate: float
    family: Family
    survey: BranchSurvey = field(default_factory=lambda: BranchSurvey(0, cycles=False))
    _seen: set[int] = field(default_factory=set)

    def _is_new(self, thing: object) -> bool:
        is_new = id(thing) not in self._seen
        self._seen.add(id(thing))
        return is_new

    def new_leads(self) -> list[Event]:
        return [lead for lead in self.survey.leads if self._is_new(lead)]

    def take_crossings(self, lines: list["_Line"]) -> None:
        """Follow along this line each solution that another line has found where the two cross."""
        guesses = [
            (near.problem.base.on(self.family), np.append(near.u[:-1], other.coordinate))
            for other in lines
            if other.fixed != self.fixed
            for trace in filter(self._is_new, other.survey.traces)
            for near in self._passages(trace)
        ]
        guesses.sort(key=lambda guess: guess[0].multiple)
        atlas = self.survey.atlas
        self.survey.explore(at_fixed_parameter(p, u) for p, u in guesses if Solution(p, u, u) not in atlas)

    def _passages(self, trace: Trace) -> Iterator[Solution]:
        def offset(solution: Solution) -> float:
            return float(solution.q[0]) - self.coordinate

        for segment in trace.segments:
            before, after = offset(segment.start), offset(segment.end)
            if before * after <= 0 and before != after:
                yield segment.root(offset)[1]


@dataclass
class CurveSurvey(Survey):
    cycles: bool = True
    landmarks: list[Landmark] = field(default_factory=list)
    _waiting: list[Solution] = field(default_factory=list)

    def watcher(self) -> CurveWatcher:
        return CurveWatcher(self.atlas)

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
        """In rounds, the simplest solutions first, so that a wealth of doubled cycles cannot crowd them
        out."""
        lines = [_Line(fixed, coordinate, family.sliced(fixed, coordinate)) for fixed, coordinate in _LINES]
        is_free = family.forcing is None and not family.is_map
        positions = ROOT_POSITIONS[: None if is_free or family.is_map else 1]
        for line in self._round(lines, family):
            line.survey.explore(seeder.from_roots(line.family, line.survey.atlas, positions))
            if not line.survey.traces:
                line.survey.simulate(line.family, seeder, 2, 1)
        if not self.cycles:
            return
        depths = sorted({0 if is_free else self.depth, self.depth})
        for depth in depths:
            self.explore(self._waiting)
            for line in self._round(lines, family):
                line.survey.deepen(depth)
                if depth == depths[0]:
                    line.survey.simulate(line.family, seeder, 2, 2**depth)
        self.explore(self._waiting)
        self.is_exhausted(family)
        if edge := unforced_edge(family):
            unforced = Unforced(family, *edge, seeder, min(2**self.depth, 3))
            self.landmarks = unforced.landmarks
            for weak, events in unforced.tongues():
                self.explore(self.curve_through(event, family, edge[0], weak) for event in events)

    def _round(self, lines: list[_Line], family: Family) -> Iterator[_Line]:
        """Each line in turn, given first what crosses it; the curves through its new points follow it."""
        for line in lines:
            if self.is_exhausted(family):
                return
            line.take_crossings(lines)
            yield line
            self.explore(
                self.curve_through(lead, family, line.fixed, line.coordinate) for lead in line.new_leads()
            )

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
