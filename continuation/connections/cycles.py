"""An orbit that lingers at equilibria, cut there into the connections that it is close to."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from continuation.connections.guesses import Sketch, equilibrium_near
from continuation.connections.orbit import Connections
from continuation.problems.orbits.cycles import Cycles
from continuation.problems.problem import Solution
from symbolic.system import Array

_CLOSE = 0.15
"""As a share of the orbit's size."""
_MOST_PAUSES = 8


class _Visit(NamedTuple):
    node: int
    distance: float
    equilibrium: Array


class Lingering:
    """A cycle of long period, or a connection that passes by a further equilibrium."""

    def __init__(self, solution: Solution) -> None:
        problem, u = solution.problem.base, solution.u
        self.family, self.q = problem.family, solution.q
        if isinstance(problem, Connections):
            phases, course = problem.course(u)
            self._times, self._states = problem.duration(u) * phases, problem.to_user(course)
        else:
            assert isinstance(problem, Cycles)
            # Three laps, so that every visit and the way to the next are there in one piece.
            laps, turn = np.arange(3)[:, None], 0.0 if problem.winding is None else problem.winding
            states = problem.states(u).reshape(-1, self.family.size)
            self._times = problem.period(u) * (laps + problem.phases.ravel()).ravel()
            self._states = (states + laps[..., None] * turn).reshape(-1, self.family.size)
        self._is_closed = isinstance(problem, Cycles)
        self._sizes = np.ptp(self._lap(self._states), axis=0) + 1e-6 * self.family.scales.states

    def _lap(self, rows: Array) -> Array:
        return rows[: len(rows) // 3] if self._is_closed else rows

    def distances(self, state: Array) -> Array:
        gaps = self._states - state
        return np.abs((gaps - self.family.whole_turns(gaps)) / self._sizes).max(axis=1)

    def _pauses(self) -> list[int]:
        """The nodes at which it is slower than just before and after, the slowest first."""
        rates = self.family.field().rhs(0.0, self._lap(self._states), self.family.parameters(self.q))
        speeds = np.abs(rates / self._sizes).max(axis=1)
        nodes = np.flatnonzero((speeds <= np.roll(speeds, 1)) & (speeds <= np.roll(speeds, -1)))
        return nodes[speeds[nodes].argsort()].tolist()

    def waits_at(self, state: Array) -> bool:
        return bool(np.any(self.distances(state)[self._pauses()[:1]] < 0.03))

    def _equilibria(self) -> list[Array]:
        """Those that it comes close to, the closest first."""
        found: list[Array] = []
        pauses = self._pauses()
        for _ in range(_MOST_PAUSES):
            if not pauses:
                break
            node = pauses.pop(0)
            state = equilibrium_near(self.family, self._states[node], self.q)
            if state is not None and (distances := self.distances(state))[node] < _CLOSE:
                pauses = [other for other in pauses if distances[other] > 2 * distances[node] + 1e-3]
                if not any(np.allclose(distances, self.distances(known), atol=1e-7) for known in found):
                    found.append(state)
        return sorted(found, key=lambda state: self.distances(state).min())

    def _visits(self, state: Array) -> Iterator[_Visit]:
        distances = self.distances(state)
        near = np.flatnonzero(distances < 2 * _CLOSE)
        for run in np.split(near, np.flatnonzero(np.diff(near) > 1) + 1):
            node = run[distances[run].argmin()]
            if distances[node] < max(1.5 * distances.min(), 0.01):
                turns = self.family.whole_turns(self._states[node] - state)
                yield _Visit(node, distances[node], state + turns)

    def sketches(self) -> Iterator[Sketch]:
        """Its pieces when it is cut at every equilibrium, then without the one that it is least close to."""
        equilibria, count = self._equilibria(), len(self._lap(self._times))
        for kept in range(len(equilibria), 0, -1):
            visits = sorted((v for x in equilibria[:kept] for v in self._visits(x)), key=lambda v: v.node)
            if self._is_closed:
                # The first visit may be the remnant of one that began before the first lap.
                visits = [v for v in visits[1:] if v.node <= visits[1].node + count]
            yield from (self._piece(*pair) for pair in pairwise(visits))

    def _piece(self, start: _Visit, end: _Visit) -> Sketch:
        nodes = slice(start.node, end.node + 1)
        times, states = self._times[nodes], self._states[nodes]
        # Rounding decides what it does very close to an equilibrium, and so does the way it came.
        away = np.minimum(
            *(self.distances(v.equilibrium)[nodes] / max(2 * v.distance, 1e-5) for v in (start, end))
        )
        kept = slice((away > 1).argmax(), len(away) - (away[::-1] > 1).argmax())
        return Sketch(self.q, start.equilibrium, end.equilibrium, times[kept], states[kept])
