"""The paths followed so far, and whether a solution lies on one of them."""

import math
from collections import defaultdict
from collections.abc import Hashable
from contextlib import suppress

import numpy as np

from continuation.follower import Path
from continuation.orbits.cycles import Cycles
from continuation.polylines import chord_distances
from continuation.problem import BREAKDOWNS, Solution
from continuation.segment import Segment
from symbolic.system import Array

_SAME = 2e-5


def _kind(solution: Solution) -> Hashable:
    return type(solution.problem), type(solution.problem.base)


class Atlas:
    def __init__(self) -> None:
        self._segments: dict[Hashable, list[Segment]] = defaultdict(list)
        self._ends: dict[Hashable, Array] = {}

    def add(self, path: Path) -> None:
        kind = _kind(path.start)
        if path.segments:
            ends = np.array([(segment.start.features, segment.end.features) for segment in path.segments])
            self._segments[kind] += path.segments
            self._ends[kind] = np.concatenate([self._ends[kind], ends]) if kind in self._ends else ends

    def has_cycles_like(self, cycles: Cycles) -> bool:
        """Whether an orbit of the same period is known on which the same states are present."""
        known = (segment.start.problem.base for segment in self._segments[Cycles, Cycles])
        return any(
            isinstance(other, Cycles)
            and other.multiple == cycles.multiple
            and np.array_equal(other.log, cycles.log)
            for other in known
        )

    def is_near(self, solution: Solution) -> bool:
        """The rough test, for a guess that is itself only good to a few digits."""
        ends = self._ends.get(_kind(solution))
        return ends is not None and bool(_distances(ends, solution.features)[0].min() < 1e-3)

    def __contains__(self, solution: Solution) -> bool:
        kind = _kind(solution)
        if kind not in self._ends:
            return False
        distances, lengths = _distances(self._ends[kind], solution.features)
        near = np.flatnonzero(distances < 0.3 * lengths + _SAME)
        return any(lies_on(self._segments[kind][i], solution) for i in near[distances[near].argsort()][:4])


def _distances(ends: Array, point: Array) -> tuple[Array, Array]:
    """From a point to each of some chords, and the chords' lengths."""
    chords = ends[:, 1] - ends[:, 0]
    return chord_distances(point - ends[:, 0], chords), np.linalg.norm(chords, axis=1)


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
