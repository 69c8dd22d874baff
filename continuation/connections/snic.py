"""Folds on an invariant circle: the orbit from the saddle-node comes back along its centre direction."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from continuation.connections.guesses import Sketch, beside
from continuation.connections.separatrices import Integrator, orbit_from
from continuation.following.corrector import correct
from continuation.following.follower import Path, Trace
from continuation.following.segment import Segment
from continuation.numerics.forms import derivative
from continuation.numerics.polylines import nearest_chord
from continuation.problems.equilibria import Equilibria
from continuation.problems.problem import BREAKDOWNS, Solution
from symbolic.system import Array

_SPACING = 0.12
"""The arclength between the places on a fold curve that are tried."""
_HALVINGS = 20


class SaddleNode:
    """Along its centre direction z' = a z^2, with a > 0. If it repels otherwise, time runs backward."""

    def __init__(self, fold: Solution, integrate: Integrator) -> None:
        self._family = family = fold.problem.family
        still, self._q, self._integrate = Equilibria(family), fold.q, integrate
        self.state, scales = still.state(fold.u), family.scales.states
        values, vectors = np.linalg.eig(still.jacobian(fold.u))
        centre = np.abs(values).argmin()
        others = np.delete(values, centre).real
        self._is_backward = bool(len(others) and others.min() > 0)
        self.is_saddle = bool(len(others) and others.min() < 0 < others.max())
        """Then no simulation can follow the orbit back to it."""
        reach = 1 / np.abs(vectors[:, centre].real / (np.abs(fold.u[: family.size]) + family.floors)).max()
        vector, adjoint = vectors[:, centre].real * reach, np.linalg.inv(vectors)[centre].real / reach
        bend = derivative(family.field(), 0.0, self.state, family.parameters(fold.q), *[vector * scales] * 2)
        a = float(adjoint @ (bend / scales)) / 2 / family.scales.rate * (-1 if self._is_backward else 1)
        self._vector, self._adjoint, self._a = (
            np.sign(a) * vector * scales,
            np.sign(a) * adjoint / scales,
            abs(a),
        )
        self._gap = float(np.abs(others).min()) if len(others) else self._a
        self._offset = min(0.02, 0.05 * self._gap / (self._a + 1e-300))

    def _orbit(self, duration: float, samples: int) -> tuple[Array, Array]:
        """`duration` is in units of the time that it takes to get away."""
        times = np.linspace(0, duration / (self._a * self._offset) / self._family.scales.rate, samples)
        start = self.state + self._offset * self._vector
        states = orbit_from(self._family, self._integrate, start, self._q, times, self._is_backward)
        return times, states

    def _gaps(self, states: Array) -> tuple[Array, Array]:
        """Along the centre direction, and in all directions, in units of the first offset."""
        family, gaps = self._family, states - self.state
        gaps = (gaps - family.whole_turns(gaps)) / self._offset
        return gaps @ self._adjoint, np.abs(
            gaps / (np.abs(self.state) + family.floors * family.scales.states)
        ).max(axis=1)

    def is_on_circle(self) -> bool:
        """Whether the orbit that leaves at z > 0 ends up creeping in at z < 0."""
        if self.is_saddle or not self._a * self._offset > 1e-7 * self._gap > 0:
            return False
        times, states = self._orbit(16.0, 2)
        if len(states) < len(times):
            return False
        along, distances = self._gaps(states[-1:])
        return bool(along[0] < 0 and distances[0] < 1)

    def loop(self) -> Solution | None:
        """Where a stretch of such folds ends, a start on the curve of saddle loops that may begin."""
        times, states = self._orbit(3.0, 6000)
        distances = self._gaps(states)[1]
        gone = int((distances > 3).argmax())
        back = np.flatnonzero(distances[gone:] < 0.3)
        if not gone or not len(back):
            return None
        times, states = times[: gone + back[0] + 1], states[: gone + back[0] + 1]
        saddle = self.state + 0.2 * self._offset * self._vector
        sketch = Sketch(
            self._q, saddle, saddle + self._family.whole_turns(states[-1] - saddle), times, states
        )
        if self._is_backward:
            sketch = Sketch(self._q, sketch.target, saddle, -times[::-1], states[::-1])
        return beside(self._family, sketch, self._vector)


def is_on_circle(fold: Solution, integrate: Integrator) -> bool:
    with suppress(*BREAKDOWNS):
        return SaddleNode(fold, integrate).is_on_circle()
    return False


class Stretch(NamedTuple):
    """Part of a fold curve, between two positions on it."""

    curve: "FoldLine"
    low: float
    high: float


class FoldLine:
    """A curve of folds. A position on it counts its steps, with a fraction."""

    def __init__(self, trace: Trace, integrate: Integrator) -> None:
        self.trace, self.segments, self._integrate = trace, trace.segments, integrate
        self._known: dict[float, bool] = {}

    def at(self, position: float) -> Solution:
        index = min(int(position), len(self.segments) - 1)
        segment, fraction = self.segments[index], position - index
        guess = segment.interpolate(fraction)
        with suppress(*BREAKDOWNS):
            return correct(guess.problem, guess.u, guess.tangent, tolerance=1e-9).solution
        return guess

    def position_of(self, state: Array, q: Array) -> float | None:
        still = Equilibria(self.segments[0].start.problem.family)
        wanted = still.features(still.unknowns(state, q))
        starts, ends = (
            np.array([getattr(s, end).features for s in self.segments]) for end in ("start", "end")
        )
        index = nearest_chord(wanted - starts, ends - starts)[0]
        chord = ends[index] - starts[index]
        fraction, found = self.segments[index].root(lambda near: float((near.features - wanted) @ chord))
        return index + fraction if np.abs(found.features - wanted).max() < 1e-3 else None

    def _is_on_circle(self, position: float) -> bool:
        if position not in self._known:
            self._known[position] = is_on_circle(self.at(position), self._integrate)
        return self._known[position]

    def stretches(self, marks: Sequence[float]) -> list[Stretch]:
        """`marks` are the positions of the NCH points, at which a stretch is likely to end."""
        count = len(self.segments)
        lengths = np.cumsum([0.0, *(segment.length for segment in self.segments)])
        spread = np.interp(
            np.linspace(0, lengths[-1], 3 + int(lengths[-1] / _SPACING)), lengths, range(count + 1)
        )
        near = [mark + side for mark in marks for side in (-0.03, -1e-3, 1e-3, 0.03)]
        between = [sum(pair) / 2 for pair in pairwise(sorted(marks))]
        # Equations often degenerate on the edges of the box.
        probes = np.unique(np.clip([*spread, *near, *between], 0.02, count - 0.02)).tolist()
        found = []
        for is_kept, run in groupby(range(len(probes)), lambda i: self._is_on_circle(probes[i])):
            if is_kept:
                first, *_, last = list(run) * 2
                low = self._edge(probes[first], probes[first - 1], marks) if first else 0.0
                high = self._edge(probes[last], probes[last + 1], marks) if last + 1 < len(probes) else count
                found.append(Stretch(self, low, high))
        return found

    def _edge(self, inside: float, outside: float, marks: Sequence[float]) -> float:
        for mark in marks:
            if min(inside, outside) <= mark <= max(inside, outside):
                return mark
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if self._is_on_circle(middle) else (inside, middle)
        return inside

    def path(self, low: float, high: float) -> Path:
        cuts = [low, *(i for i in range(int(low) + 1, int(high) + 1) if low + 1e-6 < i < high - 1e-6), high]
        vertices = [self.at(cut) for cut in cuts]
        return Path(vertices[0], [Segment(*pair) for pair in pairwise(vertices)])
