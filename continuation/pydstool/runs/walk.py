"""One run of PyCont in one direction: which steps may stand, what lies in each, and where the run ends."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from continuation.following.follower import End, Reason
from continuation.pydstool.problems.loci import point_type
from continuation.pydstool.runs import endings
from continuation.pydstool.runs.detection import Detector, detectors, is_one_event
from continuation.pydstool.runs.pycont import FAILURES, MOST_STEPS, Curve
from continuation.pydstool.runs.tracks import Arc, Vertex

_LEAST_COSINE = 0.98
"""Between successive tangents. Beyond a sharper turn PyCont may be on another branch, or on its way back."""
_LONGEST_STEP, _LONGEST_IN_PARAMETERS = 0.06, 0.025
_FIRST_STEP, _SHORT_STEP = 2e-3, 1e-6
_INTERPOLATION_ERROR = 3e-7
"""Allowed to the cubics of a bifurcation curve, as a share of the ranges."""


class Walk:
    """PyCont's supervisor. `doubts` are the places where something happened that could not be located."""

    def __init__(self, start: Vertex, stride: float) -> None:
        self.vertices, self.doubts = [start], list[str]()
        self._steps, self._stride = [start], stride
        self.ending = endings.at_start(start)
        if self.ending is None and not self._ends_at(start):
            Curve.through(start).follow(self, min(_FIRST_STEP * stride, self._longest_step(start)))
        if self.ending is None:
            self._explain_standstill()

    def _explain_standstill(self) -> None:
        """PyCont stopped by itself."""
        last = self._steps[-1]
        if merger := endings.merger(last, 5 * endings.merging_distance(last)):
            self.vertices.append(merger)
            self.ending = endings.MERGED
        elif len(self._steps) >= MOST_STEPS:
            self.ending = End(Reason.FAILED, f"PyCont took {MOST_STEPS} steps without reaching an end")
        else:
            self.ending = endings.at_standstill(last)

    def accepts(self, vertex: Vertex) -> bool:
        arc = Arc(self._steps[-1], vertex)
        chord = (vertex.x - arc.start.x) / arc.length
        if not min(arc.start.tangent @ vertex.tangent, arc.start.tangent @ chord) > _LEAST_COSINE:
            return False
        return arc.length < _SHORT_STEP or (is_one_event(arc) and self._error(arc) < 3 * _INTERPOLATION_ERROR)

    def _error(self, arc: Arc) -> float:
        """Of an arc's cubic, in the parameters, from how far the cubic before it misses its end.

        Both are the fourth derivative times a known factor (Hermite's remainder).
        """
        if arc.start.locus.condition is None or len(self._steps) < 2 or arc.length < 1e-3:
            return 0.0
        earlier = Arc(self._steps[-2], arc.start)
        miss = earlier.at([1 + arc.length / earlier.length])[0] - arc.end.x
        across = miss - (miss @ arc.end.tangent) * arc.end.tangent
        # The miss in the parameters passes through zero now and then, so that in the states counts a little.
        size = max(np.abs(across[-2:]).max(), 0.05 * np.linalg.norm(across))
        return float(size) * (arc.length / (earlier.length + arc.length)) ** 2 / 16

    def advance(self, vertex: Vertex, curve: Curve) -> float:
        arc = Arc(self._steps[-1], vertex)
        points = sorted(self._points(arc, curve), key=lambda found: arc.fraction(found[0].x))
        stops = [(point, endings.MET) for point, ends_curve in points if ends_curve]
        stops += endings.within_step(arc, curve, [point for point, _ in points], self._steps)
        last, self.ending = min(stops, key=lambda stop: arc.fraction(stop[0].x), default=(vertex, None))
        for point in [*(p for p, _ in points if arc.fraction(p.x) <= arc.fraction(last.x)), last]:
            self._append(point)
        if not stops and not is_one_event(arc) and not points:
            self.doubts.append(
                f"Stability changes near {vertex.place}, but PyCont located no bifurcation there."
            )
        if stops or self._ends_at(vertex):
            return 0.0
        accurate = 0.9 * arc.length * (_INTERPOLATION_ERROR / (self._error(arc) + 1e-300)) ** 0.25
        self._steps.append(vertex)
        return min(accurate, self._longest_step(vertex))

    def _longest_step(self, vertex: Vertex) -> float:
        in_parameters = _LONGEST_IN_PARAMETERS / (float(np.abs(vertex.heading).max()) + 1e-300)
        return min(self._stride * min(_LONGEST_STEP, in_parameters), 0.6 * endings.distance_to_merger(vertex))

    def _append(self, vertex: Vertex) -> None:
        if np.linalg.norm(vertex.x - self.vertices[-1].x) > 1e-10:
            self.vertices.append(vertex)
        elif vertex.type:
            self.vertices[-1] = vertex

    def _ends_at(self, vertex: Vertex) -> bool:
        """If the run merges or runs away here, record that as its ending."""
        if merger := endings.merger(vertex, endings.merging_distance(vertex)):
            self.vertices.append(merger)
        self.ending = endings.MERGED if merger else endings.far_out(vertex)
        return self.ending is not None

    def _points(self, arc: Arc, curve: Curve) -> Iterator[tuple[Vertex, bool]]:
        """The special points in a step, each with whether it ends the curve."""
        for event, found in curve.detected(arc):
            name = point_type(arc.start.dynamics, event)
            # Where a branch runs at right angles to the parameter, rounding alone turns its tangent.
            if event == "fold" and len({v.spectrum.signature.fold_parity for v in (arc.start, arc.end)}) == 1:
                continue
            if found is None:
                self._not_located(name, arc)
            else:
                yield replace(arc.through(found.x), type=name), False
        for detector in detectors(arc):
            with suppress(*FAILURES):
                if found := self._zero(detector, arc, curve):
                    yield replace(found, type=detector.type), detector.ends_curve

    def _zero(self, detector: Detector, arc: Arc, curve: Curve) -> Vertex | None:
        before, after = detector.test(arc.start), detector.test(arc.end)
        if not before * after < 0 or max(abs(before), abs(after)) < detector.noise:
            return None
        if found := curve.zero_of(detector.test, arc, detector.tolerance):
            return found if detector.confirms(found) else None
        if not detector.has_poles:
            self._not_located(detector.type, arc)
        return arc.vertex(before / (before - after)) if detector.ends_curve else None

    def _not_located(self, name: str, arc: Arc) -> None:
        self.doubts.append(f"PyCont detects {name} near {arc.end.place}, but cannot locate it.")
