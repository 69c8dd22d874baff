"""Where PyCont starts: from seeds, and from the special points that it has itself located.

With two parameters, the curves start from the points on the box's edges and on some lines across it.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from continuation.following.atlas import Atlas
from continuation.following.follower import Reason
from continuation.problems.problem import Solution
from continuation.pydstool import starts
from continuation.pydstool.problems.loci import CONDITIONS, Locus
from continuation.pydstool.runs import endings
from continuation.pydstool.runs.tracks import Track, Vertex
from continuation.pydstool.runs.walk import Walk
from continuation.search.starts.seeds import ROOT_POSITIONS, Seeder
from continuation.search.starts.simulated import Integrator
from continuation.space.family import Family
from continuation.worker.channel import channel

_MOST_TRACKS = 60
_TOO_MANY = f"The search stopped at {_MOST_TRACKS} branches. Narrow the range or lower the depth."
_SIMULATED = (0.2679, 0.7321, 0.5236, 0.9553, 0.0427, 0.1716, 0.3981, 0.8452, 0.1072, 0.6284)
"""The coordinates along a line at which a simulation looks for attractors."""
_LINES = (
    *((1, 0.4472), (0, 0.4472)),
    *((0, 1.0), (1, 1.0), (1, 0.0), (0, 0.0)),
    *((1, 0.7746), (0, 0.1414), (1, 0.1414), (0, 0.7746)),
)
"""Each is an axis and the coordinate at which it is held. The inner ones are not the native engine's."""


@dataclass
class Search:
    family: Family
    integrate: Integrator
    largest_multiple: int
    """That period doubling may reach."""
    stride: float = 1.0
    """A factor on the longest step."""
    tracks: list[Track] = field(default_factory=list)
    points: list[Vertex] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    _refused: list[Vertex] = field(default_factory=list)

    def report_gap(self, text: str) -> None:
        if text not in self.gaps:
            self.gaps.append(text)

    def knows(self, start: Vertex) -> bool:
        return any(track.passes_through(start) for track in self.tracks)

    def explore(self, first: Iterable[Vertex | None]) -> None:
        """Follow each start that is new, and then, breadth first, all that leaves what it finds."""
        queue = deque([first])
        while queue:
            for start in queue.popleft():
                channel.report_progress()
                if start is None or self.knows(start):
                    continue
                if len(self.tracks) >= _MOST_TRACKS:
                    self.report_gap(_TOO_MANY)
                    return
                known = len(self.points)
                if track := self.trace(start):
                    ends = zip((track.vertices[0], track.vertices[-1]), track.endings, strict=True)
                    queue.appendleft([starts.halved(end) for end, why in ends if why == endings.MERGED])
                    queue.extend(map(self._offshoots, self.points[known:]))

    def trace(self, start: Vertex) -> Track | None:
        """Follow a start both ways, and keep the track and its new points."""
        ahead = Walk(start, self.stride)
        behind = None if ahead.ending == endings.CLOSED else Walk(start.reversed(), self.stride)
        vertices = [v.reversed() for v in behind.vertices[:0:-1]] if behind else []
        vertices += ahead.vertices
        assert ahead.ending is not None
        track = Track(vertices, ((behind and behind.ending) or ahead.ending, ahead.ending))
        for doubt in ahead.doubts + (behind.doubts if behind else []):
            self.report_gap(doubt)
        if len(vertices) < 2:
            if any(ending.reason == Reason.FAILED for ending in track.endings):
                self.report_gap(f"PyCont could take no step from the solution at {start.place}.")
            return None
        self.tracks.append(track)
        for point in vertices:
            if point.type and not any(p.type == point.type and p.coincides(point) for p in self.points):
                self.points.append(point)
        return track

    def _offshoots(self, point: Vertex) -> Iterator[Vertex | None]:
        may_double = 2 * point.dynamics.multiple <= self.largest_multiple
        if len(self.family.axes) == 2:
            yield from starts.curves_from(point, may_double)
        elif point.type in ("BP", "BPC") or (point.type == "PD" and may_double):
            start = starts.doubled(point) if point.type == "PD" else starts.crossing(point)
            if start is None and point.type == "PD" and 0.01 < point.q[0] < 0.99:
                self.report_gap(f"The branch that leaves the PD point at {point.place} could not be started.")
            yield start

    def along_line(
        self, seeder: Seeder, known: Iterable[Vertex | None] = (), seeds: int | None = None
    ) -> None:
        """`known` are further starts, and `seeds` limits how many places are searched for solutions."""
        self.explore(self._seeds(seeder.from_roots(self.family, Atlas(), ROOT_POSITIONS[:seeds])))
        self.explore(known)
        if self.largest_multiple > 1 or not self.tracks:
            self.explore(
                self._seeds(seeder.from_simulation(self.family, _SIMULATED[:seeds], self.largest_multiple))
            )
        if self._refused:
            self.report_gap(
                f"PyCont could not start from {len(self._refused)} of the known solutions, the first at "
                f"{self._refused[0].place}. An orbit may be too unstable for a return map."
            )

    def _seeds(self, solutions: Iterable[Solution | None]) -> Iterator[Vertex | None]:
        for solution in solutions:
            channel.report_progress()
            if solution is not None and not starts.is_free_cycle(solution.problem.base):
                dynamics, x = starts.converted(solution.problem.base, solution.u, self.integrate)
                seed = Vertex(Locus(dynamics), x, x)
                if not self.knows(seed):
                    start = starts.corrected(seed.locus, x)
                    if start is None and 0 < seed.q[0] < 1:
                        self._refused.append(seed)
                    yield start

    def over_plane(self, seeder: Seeder, integrate_roughly: Integrator) -> None:
        """The lines yield only starts, so they are searched coarsely if points cost integrations."""
        stride, seeds = (1.0, 6) if self.family.forcing is None else (3.0, 2)
        searched: list[tuple[int, float, Search]] = []
        for fixed, coordinate in _LINES:
            line = Search(
                self.family.sliced(fixed, coordinate), integrate_roughly, self.largest_multiple, stride
            )
            known = (
                start
                for axis, position, other in searched
                if axis != fixed
                for start in other.crossings(coordinate, line.family, position)
            )
            line.along_line(seeder, known, seeds)
            searched.append((fixed, coordinate, line))
            if len(line.tracks) >= _MOST_TRACKS:
                self.report_gap(_TOO_MANY)
            self.explore(self._curve_through(point, fixed, coordinate) for point in line.points)

    def crossings(self, coordinate: float, line: Family, position: float) -> Iterator[Vertex | None]:
        """Our solutions at a coordinate, as starts on a line that crosses ours there."""
        for arc in (arc for track in self.tracks for arc in track.arcs):
            before, after = arc.start.q[0] - coordinate, arc.end.q[0] - coordinate
            if min(before, after) < 1e-9 and max(before, after) > -1e-9 and before != after:
                z = arc.vertex(before / (before - after)).x[:-1]
                inside = np.clip(position, 1e-3, 1 - 1e-3)
                yield starts.corrected(
                    Locus(arc.start.dynamics.on(line, self.integrate)), np.append(z, inside)
                )

    def _curve_through(self, point: Vertex, fixed: int, coordinate: float) -> Vertex | None:
        if point.type not in CONDITIONS:
            # On an edge, such as where a rate is zero, a branch point is often on no curve at all.
            if 0 < coordinate < 1:
                self.report_gap(f"Not attempted: curves of {point.type} points, which PyCont cannot follow.")
            return None
        x = np.insert(point.x, point.dynamics.size + fixed, coordinate)
        locus = starts.locus_through(point.type, point.dynamics.on(self.family, self.integrate), x)
        guess = Vertex(locus, x, x)
        if self.knows(guess):
            return None
        start = starts.on_curve(locus, x)
        if start is None and 0 < coordinate < 1:
            self.report_gap(
                f"The curve through the {point.type} point at {guess.place} could not be started."
            )
        return start
