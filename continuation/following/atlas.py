"""The paths followed so far, and whether a solution lies on one of them."""

import math
from collections.abc import Hashable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from continuation.following.follower import Path
from continuation.following.segment import Segment
from continuation.numerics.polylines import chord_distances
from continuation.problems.orbits.cycles import Cycles
from continuation.problems.problem import BREAKDOWNS, Solution
from symbolic.system import Array

_SAME = 2e-5


class _Chords(NamedTuple):
    """The segments of one kind of path, as chords between their ends' features."""

    segments: list[Segment]
    starts: Array
    chords: Array
    lengths: Array

    @classmethod
    def of(cls, segments: list[Segment]) -> "_Chords":
        starts = np.array([segment.start.features for segment in segments])
        chords = np.array([segment.end.features for segment in segments]) - starts
        return cls(segments, starts, chords, np.linalg.norm(chords, axis=1))

    def distances(self, solution: Solution) -> Array:
        return chord_distances(solution.features - self.starts, self.chords)


def _kind(solution: Solution) -> Hashable:
    """A free cycle's multiple says only how it was reached."""
    base = solution.problem.base
    return type(solution.problem), type(base), 0 if base.is_free else base.multiple


class Atlas:
    def __init__(self) -> None:
        self._known: dict[Hashable, _Chords] = {}

    def add(self, *paths: Path) -> None:
        """The paths are of one kind, and not all empty."""
        kind = _kind(paths[0].start)
        before = self._known[kind].segments if kind in self._known else []
        self._known[kind] = _Chords.of(before + [segment for path in paths for segment in path.segments])

    def has_cycles_like(self, cycles: Cycles) -> bool:
        """Whether an orbit of the same forced period is known on which the same states are present."""
        known = self._known.get((Cycles, Cycles, cycles.multiple))
        others = (segment.start.problem for segment in known.segments) if known else ()
        return any(isinstance(other, Cycles) and np.array_equal(other.log, cycles.log) for other in others)

    def is_near(self, solution: Solution) -> bool:
        """The rough test, for a guess that is itself only good to a few digits."""
        known = self._known.get(_kind(solution))
        return known is not None and bool(known.distances(solution).min() < 1e-3)

    def __contains__(self, solution: Solution) -> bool:
        known = self._known.get(_kind(solution))
        if known is None:
            return False
        distances = known.distances(solution)
        near = (distances < 0.3 * known.lengths + _SAME).nonzero()[0].tolist()
        return any(lies_on(known.segments[i], solution) for i in sorted(near, key=distances.item)[:4])


def _length(vector: Array) -> float:
    return math.sqrt(vector @ vector)


def lies_on(segment: Segment, solution: Solution) -> bool:
    """Slide along the interpolant to the nearest point, and correct that if it is close but not the same."""
    target, chord = solution.features, segment.end.features - segment.start.features
    length = _length(chord)
    if _length(target - segment.start.features) > 1.4 * length + _SAME:
        return False
    fraction, here, slope = 0.0, segment.start.features, chord
    for _ in range(5):
        moved = min(max(fraction + float((target - here) @ slope / (slope @ slope + 1e-300)), -0.02), 1.02)
        if abs(moved - fraction) < 1e-6:
            break
        there = segment.interpolate(moved).features
        fraction, here, slope = moved, there, (there - here) / (moved - fraction)
    distance = _length(target - here)
    if distance < _SAME or distance > 0.05 * length:
        return distance < _SAME
    with suppress(*BREAKDOWNS):
        gap = target - segment.solve(fraction).features
        across = gap - slope * (gap @ slope) / (slope @ slope)
        return _length(across) < _SAME + 0.03 * _length(gap) and _length(gap) < 0.02 * length
    return False
