"""In the plane: a connection lies wherever a separatrix changes the side on which it passes a saddle."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise, product
from typing import NamedTuple, Protocol

import numpy as np
import sympy

from continuation.connections.guesses import Sketch, equilibrium_near, jacobian_at
from continuation.following.follower import Trace
from continuation.problems.equilibria import Equilibria
from continuation.problems.problem import Solution
from continuation.space.family import Family
from symbolic.codegen import Field
from symbolic.system import Array, System, symbol

_SPACING = 0.09
"""Between the places on the range at which the separatrices are compared."""
_OFFSET = 1e-3
_SAMPLES = 600
_HALVINGS = 22
_MOST_STEPS = 2500
"""An orbit that runs off to infinity would use any number."""


class Integrator(Protocol):
    def __call__(
        self, field: Field, parameters: Array, start: Array, times: Array, steps: int = ...
    ) -> Array:
        """The states at the times; NaN after a failure, or after so many steps."""


class _Saddle(NamedTuple):
    state: Array
    rates: Array
    """Of growth, then of decay. Both are positive."""
    vectors: Array
    """The unstable one and the stable one as rows, in scaled states."""


class _Arc:
    """A stretch of a branch on which the equilibrium is a saddle. Its eigenvectors turn continuously."""

    def __init__(self, vertices: Sequence[Solution]) -> None:
        vertices = sorted(vertices, key=lambda vertex: vertex.q.item(0))
        self.family = vertices[0].problem.family
        self.places = np.array([vertex.q.item(0) for vertex in vertices])
        self._states = np.array([vertex.problem.base.states(vertex.u) for vertex in vertices])
        self._vectors = [self._split(self._states[0], self.places[0], np.ones((2, 2))).vectors]
        for state, place in zip(self._states[1:], self.places[1:], strict=True):
            self._vectors.append(self._split(state, place, self._vectors[-1]).vectors)
        self._known: dict[float, _Saddle | None] = {}
        middle = len(vertices) // 2
        self._is_empty = self.family.nonnegative & (np.abs(vertices[middle].u[:2]) < 1e-10)
        self._inward = self._vectors[middle][:, self._is_empty]

    def _split(self, state: Array, place: float, like: Array) -> _Saddle:
        values, vectors = np.linalg.eig(jacobian_at(self.family, state, np.array([place])))
        order = np.argsort(-values.real)
        vectors = vectors.T[order].real
        vectors *= np.copysign(1.0, np.vecdot(vectors, like))[:, None]
        return _Saddle(state, values[order].real * [1, -1], vectors)

    def at(self, place: float) -> _Saddle | None:
        if place not in self._known:
            guess = np.array([np.interp(place, self.places, column) for column in self._states.T])
            state = equilibrium_near(self.family, guess, np.array([place]))
            like = self._vectors[np.abs(self.places - place).argmin()]
            saddle = None if state is None else self._split(state, place, like)
            self._known[place] = saddle if saddle and saddle.rates.min() > 0 else None
        return self._known[place]

    def sides(self, manifold: int) -> list[int]:
        """The halves of the unstable (0) or stable (1) manifold that enter the domain, off its edges."""
        return [side for side in (1, -1) if np.all(side * self._inward[manifold] > 1e-9)]


class _Pass(NamedTuple):
    """How a separatrix goes by a saddle."""

    side: float
    distance: float
    """As a share of the size of the separatrix so far."""
    sketch: Sketch


def _arcs(traces: Sequence[Trace]) -> Iterator[_Arc]:
    def is_saddle(solution: Solution) -> bool:
        rates = solution.spectrum.rates
        return rates[0] > 1e-6 * -rates[1] > 0 and -rates[1] > 1e-6 * rates[0]

    for trace in traces:
        if isinstance(trace.forward.start.problem, Equilibria):
            vertices = [end for segment in trace.segments for end in (segment.start, segment.end)]
            for is_kept, run in groupby(vertices[:1] + vertices[1::2], is_saddle):
                if is_kept and len(kept := list(run)) > 1:
                    yield _Arc(kept)


class Separatrices:
    """Along one line in the parameters, given its branches of equilibria."""

    def __init__(self, traces: Sequence[Trace], integrate: Integrator) -> None:
        self._arcs, self._integrate = list(_arcs(traces)), integrate
        self._orbits: dict[tuple[_Arc, int, int, float], tuple[Array, Array]] = {}

    def sketches(self) -> Iterator[tuple[Sketch, bool]]:
        """Each with whether the separatrix was still closing in on the saddle, so that it is no near miss."""
        for source, target in product(self._arcs, repeat=2):
            low, high = max(source.places[0], target.places[0]), min(source.places[-1], target.places[-1])
            if low >= high or not (source.sides(0) and target.sides(1)):
                continue
            grid = np.arange(0.37 * _SPACING, 1, _SPACING)
            inner = grid[(grid > low) & (grid < high)]
            places = [low, *(inner if len(inner) > 2 else np.linspace(low, high, 5)[1:-1]), high]
            for bracket in pairwise(places):
                if not source.family.effort.is_cancelled:
                    yield from self._between(source, target, *bracket)

    def _between(self, source: _Arc, target: _Arc, low: float, high: float) -> Iterator[tuple[Sketch, bool]]:
        early, late = source.at(low), target.at(low)
        if early is None or late is None:
            return
        # Time runs in the direction in which the saddle that is approached attracts more than it repels.
        manifold = int(early.rates[0] / early.rates[1] > late.rates[1] / late.rates[0])
        start, end = (target, source) if manifold else (source, target)
        for side in start.sides(manifold):
            places = [low, high]
            first, second = (self._passing(start, end, manifold, side, place) for place in places)
            if not (first and second and first.side != second.side):
                continue
            # In a conservative system a connection persists as the parameter changes, and its side is noise.
            if max(first.distance, second.distance) < 0.03 and np.ptp(early.rates) < 1e-9 * early.rates[0]:
                continue
            passes, history = [first, second], []
            for _ in range(_HALVINGS):
                middle = self._passing(start, end, manifold, side, sum(places) / 2)
                if middle is None:
                    break
                which = int(middle.side != passes[0].side)
                places[which], passes[which] = sum(places) / 2, middle
                history.append(max(passes[0].distance, passes[1].distance))
                # The side also changes where the nearest point merely jumps, or crosses an eigenvector.
                if len(history) > 5 and not 0.01 < history[-1] < 0.9 * history[-6]:
                    break
            if history and history[-1] < 0.1:
                is_closing = len(history) > 5 and history[-1] < 0.5 * history[-6]
                yield min(passes, key=lambda found: found.distance).sketch, is_closing

    def _orbit(self, arc: _Arc, manifold: int, side: int, place: float) -> tuple[Array, Array]:
        """The times and the states of a separatrix, in the order in which it leaves its saddle."""
        if (key := (arc, manifold, side, place)) not in self._orbits:
            saddle, family = arc.at(place), arc.family
            assert saddle is not None
            scales, vector = family.scales.states, side * saddle.vectors[manifold]
            reach = 1 / np.abs(vector / (np.abs(saddle.state) / scales + family.floors)).max()
            start = saddle.state + _OFFSET * reach * vector * scales
            slowest = max(saddle.rates.min(), saddle.rates.max() / 300)
            duration = (-3 * math.log(_OFFSET) + 10) / slowest / family.scales.rate
            times = np.linspace(0, duration, _SAMPLES)
            states = orbit_from(family, self._integrate, start, np.array([place]), times, bool(manifold))
            self._orbits[key] = times[: len(states)], states
        return self._orbits[key]

    def _passing(self, start: _Arc, end: _Arc, manifold: int, side: int, place: float) -> _Pass | None:
        origin, saddle, family = start.at(place), end.at(place), start.family
        if origin is None or saddle is None:
            return None
        times, states = self._orbit(start, manifold, side, place)
        if len(states) < 8:
            return None
        turns = family.whole_turns(states - saddle.state)
        gaps = (states - saddle.state - turns) / family.scales.states
        distances = np.linalg.norm(gaps, axis=1)
        gone = int((np.diff(distances) < 0).argmax()) if start is end else 0
        if start is end and gone == 0:
            return None
        # Beside a cycle it passes many times, each about as close as the first.
        is_turning = np.append(np.diff(distances[gone:]) > 0, True)
        node = gone + int((is_turning & (distances[gone:] <= 2 * distances[gone:].min())).argmax())
        size = np.linalg.norm((states[: node + 1] - origin.state) / family.scales.states, axis=1).max()
        q, reached, kept = np.array([place]), saddle.state + turns[node], slice(node + 1)
        sketch = Sketch(q, origin.state, reached, times[kept], states[kept])
        if manifold:
            sketch = Sketch(q, reached, origin.state, -times[kept][::-1], states[kept][::-1])
        leaving = np.linalg.solve(saddle.vectors.T, gaps[node])[manifold]
        return _Pass(math.copysign(1, leaving), float(distances[node] / size), sketch)


def is_monotone_plane(family: Family) -> bool:
    """Whether two states plainly help each other everywhere, or plainly hinder each other.

    Then, by Kamke's theorem, there is no loop and no orbit between saddles, so nothing need be integrated.
    """
    system = family.system
    if family.size != 2 or family.angles.any():
        return False
    lows = {axis.name: axis.low for axis in family.axes}
    signs: dict[sympy.Expr, sympy.Expr] = {symbol(p): sympy.Float(v) for p, v in system.parameters.items()}
    signs |= {symbol(p): sympy.Dummy(real=True, positive=low >= 0 or None) for p, low in lows.items()}
    for state, is_kept in zip(system.states, family.nonnegative.tolist(), strict=True):
        signs[state] = sympy.Dummy(real=True, positive=is_kept or None)
    first, second = (
        e.diff(x).xreplace(signs) for e, x in zip(system.equations, system.states[::-1], strict=True)
    )
    return bool((first.is_positive and second.is_positive) or (first.is_negative and second.is_negative))


def orbit_from(
    family: Family, integrate: Integrator, start: Array, q: Array, times: Array, is_backward: bool
) -> Array:
    """The states at the times, or that long before, for as long as they exist."""
    field = _reversed(family.system) if is_backward else family.field()
    states = integrate(field, family.parameters(q), start, times, _MOST_STEPS)
    is_lost = ~(np.abs(states) < 1e6 * family.scales.states).all(axis=1)
    return states[: is_lost.argmax()] if is_lost.any() else states


def _reversed(system: System) -> Field:
    return Field(replace(system, equations=tuple(-equation for equation in system.equations)))
