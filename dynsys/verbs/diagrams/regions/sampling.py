"""What attracts in each piece of the box: at the audit's places, and at a few more where it has none."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import shapely
from shapely import LineString, Polygon

from continuation.curves.curve import curve_of
from continuation.problems.equilibria import with_observables
from continuation.problems.problem import BREAKDOWNS, Solution
from continuation.search.audit.fates import APERIODIC, REGULAR, Fate
from continuation.search.audit.landing import doublings, landed
from continuation.search.audit.places import Place
from continuation.search.audit.plane import PlaneAuditor
from continuation.search.starts.roots import roots
from dynsys.verbs.diagrams.regions.cutting import CONNECTIONS, heart
from dynsys.verbs.diagrams.regions.region import Attracting
from symbolic.system import Array

_CLEARANCE = 2e-3
"""Nearer to a curve than this, orbits settle too slowly for a place of the grid to be believed."""
_THINNEST, _SMALLEST, _MOST_NEW = 1e-4, 2e-5, 14
"""The radius and the area of a piece that is worth a place of its own, and how many get one."""
_SMALLEST_FOR_CYCLES = 5e-4
"""The same where periods double. Orbits are costly there, and one place says little about a small piece."""
_Sort = tuple[str, int, bytes]
Starts = list[tuple[Place, Array]]


class Sampler:
    def __init__(self, plane: PlaneAuditor, states: Sequence[str]) -> None:
        self._plane, self._family, self._observer = plane, plane.family, plane.observer
        self._grid = [place for place in plane.places if not place.is_on_edge]
        names = (*self._family.system.state_names, *self._family.system.observables)
        self._columns = {name: names.index(name) for name in states}
        levels = [np.abs(f.levels).max(axis=0) for p in self._grid for f in p.of_kind(*REGULAR, *APERIODIC)]
        self._sizes = np.nan_to_num(np.fmax.reduce([np.zeros(len(names)), *levels]))
        self._sizes[: self._family.size] = self._family.scales.states
        self.populations = tuple(
            name
            for name, k in self._columns.items()
            if (self._family.nonnegative[k] if k < self._family.size else name in self._family.limits)
        )
        """The states that cannot be negative, whose absence means something."""
        curves = [(curve_of(trace.forward.start), trace) for trace in plane.survey.traces]
        self._has_doublings = any(curve.type == "PD" for curve, _ in curves)
        self._on_curves = [
            (k, step.end)
            for k, (curve, trace) in enumerate(curves)
            if curve.type not in CONNECTIONS
            for step in (*trace.backward.segments, *trace.forward.segments)
        ]
        self._coordinates = np.reshape([solution.q for _, solution in self._on_curves], (-1, 2))
        self._tree = shapely.STRtree(shapely.points(self._coordinates))

    def places_in(self, pieces: Sequence[Polygon], lines: Sequence[LineString]) -> list[list[Place]]:
        """For each piece. One that is too small has none."""
        cuts = shapely.MultiLineString(list(lines))
        clear = [p for p in self._grid if not cuts.dwithin(shapely.Point(p.q), _CLEARANCE)]
        found = [[p for p in clear if shapely.contains_xy(piece, *p.q)] for piece in pieces]
        starts, left = [], _MOST_NEW
        smallest = _SMALLEST_FOR_CYCLES if self._has_doublings else _SMALLEST
        for piece, places in zip(pieces, found, strict=True):
            if not places and left and piece.area > smallest and (middle := heart(piece))[1] > _THINNEST:
                places.append(Place(middle[0], is_probe=True))
                starts += self._from_the_grid(places[0])
                left -= 1
            starts += self._from_the_border(piece, places) if places else []
        self._observer.observe(starts)
        self._observer.observe([start for places in found for start in self._shared(places)])
        return found

    def _from_the_grid(self, place: Place) -> Starts:
        """From the attractors nearby, from the model's own start, and from beside each equilibrium."""
        observer, family = self._observer, self._family
        nearest = sorted(self._grid, key=lambda other: np.abs(other.q - place.q).max())[:3]
        fates = {self._sort(p, f): f for p in nearest[::-1] for f in p.of_kind(*REGULAR, *APERIODIC)}
        states = [observer.starts.own(), *observer.starts.spread(1, place.q, [])]
        if family.forcing is None:
            states += list(roots(family, place.q, states[0][None]) * (1 + 1e-3))
        return [*(observer.carried(place, f) for f in fates.values()), *observer.working(place, states)]

    def _sort(self, place: Place, fate: Fate) -> _Sort:
        return fate.kind, self._plane.multiple(place, fate), fate.faded.tobytes()

    def _from_the_border(self, piece: Polygon, places: Sequence[Place]) -> Starts:
        """An attractor with a small basin is found from the curve on which it is born."""
        starts, where = [], np.array([place.q for place in places])
        near = self._tree.query(piece.boundary.simplify(_CLEARANCE / 4), "dwithin", _CLEARANCE / 2)
        gaps = np.linalg.norm(self._coordinates[near, None] - where, axis=2)
        used = set()
        for k in gaps.min(axis=1).argsort():
            curve, solution = self._on_curves[near[k]]
            if curve not in used and _others_decay(solution):
                used.add(curve)
                with suppress(*BREAKDOWNS):
                    starts.append(self._observer.carried(places[gaps[k].argmin()], Fate.of(solution)))
        return starts

    def _shared(self, places: Sequence[Place]) -> Starts:
        """What only some places of a piece have seen is tried at the others, from the nearest that has."""
        starts: Starts = []
        if 2 * sum(bool(place.of_kind(*APERIODIC)) for place in places) > len(places):
            return starts  # The cycles are windows, which do not reach far.
        seen = {place: [(self._sort(place, f), f) for f in place.of_kind(*REGULAR)] for place in places}
        for place in places:
            own = [sort for sort, _ in seen[place]]
            tried: set[_Sort] = set()
            for other in sorted(places, key=lambda other: np.abs(other.q - place.q).max()):
                sorts = [sort for sort, _ in seen[other]]
                lacking = {sort for sort in sorts if sorts.count(sort) > own.count(sort)} - tried
                lacking = {sort for sort in lacking if sort[1] <= self._plane.survey.reach.longest}
                starts += [self._observer.carried(place, f) for sort, f in seen[other] if sort in lacking]
                tried |= lacking
        return starts

    def attractors(self, place: Place) -> tuple[Attracting, ...] | None:
        """None if the orbits have not told."""
        found = list(self._attractors(place))
        if not found and (place.of_kind("undecided") or not place.of_kind("unbounded")):
            return None
        # One chaotic attractor may be seen twice, since its extremes are rarely visited.
        distinct = [a for k, a in enumerate(found) if a.kind in REGULAR or a not in found[:k]]
        order = (*REGULAR, "quasiperiodic", "chaotic")
        return tuple(sorted(distinct, key=lambda a: (order.index(a.kind), a.multiple or 0, len(a.present))))

    def starts(self, place: Place) -> tuple[dict[str, float], ...]:
        """One on each attractor."""
        family = self._family
        states = (family.field(f.log).to_user(f.state) for f in place.of_kind(*REGULAR, *APERIODIC))
        rows = (with_observables(family, 0.0, state, family.parameters(place.q)) for state in states)
        return tuple({name: row.item(k) for name, k in self._columns.items()} for row in rows)

    def _attractors(self, place: Place) -> Iterator[Attracting]:
        for fate in place.of_kind(*REGULAR, *APERIODIC):
            is_zero = np.abs(fate.levels).max(axis=0) <= 1e-9 * self._sizes
            is_zero[: self._family.size] |= fate.faded
            present = tuple(name for name, k in self._columns.items() if not is_zero[k])
            multiple = self._multiple(place, fate) if fate.kind == "periodic" else None
            yield Attracting(fate.kind, multiple, present)

    def _multiple(self, place: Place, fate: Fate) -> int:
        """A free cycle's peaks do not tell its doublings: it can gain a peak with no bifurcation."""
        if multiple := self._plane.multiple(place, fate):
            return multiple
        if self._has_doublings and fate.returns % 2 == 0:
            line = self._family.sliced(1, place.q.item(1))
            with suppress(*BREAKDOWNS):
                if solution := landed(fate, line, place.q[:1], self._plane.seeder.integrate):
                    return 2 ** doublings(solution)
        return 1


def _others_decay(solution: Solution) -> bool:
    return (solution.others.rates or [-1.0])[0] < 0
