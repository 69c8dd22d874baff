"""What PyCont has computed: vertices with their tangents, and the cubics that join them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from continuation.following.follower import End
from continuation.numerics.polylines import nearest_chord
from continuation.numerics.spectrum import Spectrum
from continuation.pydstool.problems.criticality import criticality
from continuation.pydstool.problems.dynamics import Dynamics
from continuation.pydstool.problems.loci import Locus
from symbolic.system import Array

_ON_TRACK = 2e-4
_SAME_POINT = 1e-5


@dataclass(frozen=True, eq=False)
class Vertex:
    """A solution on a locus. x is its state in the chart, followed by q, the coordinates in the box."""

    locus: Locus
    x: Array
    tangent: Array
    type: str | None = None
    """Of the special point that lies here."""
    is_estimate: bool = False
    """Whether it is interpolated or extrapolated, and has not been through PyCont's corrector."""

    @property
    def dynamics(self) -> Dynamics:
        return self.locus.dynamics

    @property
    def q(self) -> Array:
        return self.x[self.dynamics.size :]

    @property
    def heading(self) -> Array:
        return self.tangent[self.dynamics.size :]

    @cached_property
    def spectrum(self) -> Spectrum:
        return self.dynamics.spectrum(self.x)

    @cached_property
    def others(self) -> Spectrum:
        return self.locus.others(self.spectrum)

    @cached_property
    def pair(self) -> tuple[complex, complex]:
        return self.locus.pair(self.spectrum)

    @cached_property
    def criticality(self) -> float:
        """On a curve of Hopf, flip or Neimark-Sacker points: positive where they are subcritical."""
        if self.locus.condition == "flip":
            return criticality(self.dynamics, self.x, -1 + 0j)
        is_oscillating = self.locus.condition == "pair" and self.pair[0].imag > 1e-4
        return criticality(self.dynamics, self.x, self.pair[0]) if is_oscillating else 0.0

    @cached_property
    def phases(self) -> Array:
        return self.dynamics.phases(self.x)

    @property
    def place(self) -> str:
        return ", ".join(f"{name} = {v:.7g}" for name, v in self.dynamics.family.values(self.q).items())

    def reversed(self) -> Vertex:
        """The copy keeps the cached properties, some of which cost integrations."""
        turned = replace(self, tangent=-self.tangent)
        vars(turned).update(vars(self) | {"tangent": turned.tangent})
        return turned

    def coincides(self, other: Vertex) -> bool:
        """Whether both are one solution, perhaps at another phase or in another chart."""
        if self.dynamics.multiple != other.dynamics.multiple or np.abs(self.q - other.q).max() > _SAME_POINT:
            return False
        own, theirs = self.dynamics, other.dynamics
        z = other.x[: own.size]
        if not np.array_equal(own.log, theirs.log):
            z = own.chart.coordinates(own.field.to_working(theirs.field.to_user(theirs.working(other.x))))
        gaps = unwound(self.phases[:, : own.size] - z, own.chart.turn)
        return bool(np.abs(gaps).max(axis=1).min() < 2e-3)


@dataclass(frozen=True, eq=False)
class Arc:
    """Hermite's cubic between two vertices, in a fraction that runs from 0 to 1."""

    start: Vertex
    end: Vertex

    @cached_property
    def length(self) -> float:
        """The chord, lengthened as that of a circle would be."""
        turn = np.linalg.norm(self.end.tangent - self.start.tangent)
        return float(np.linalg.norm(self.end.x - self.start.x) * (1 + turn**2 / 24))

    @cached_property
    def _coefficients(self) -> Array:
        chord = self.end.x - self.start.x
        first, last = self.length * self.start.tangent, self.length * self.end.tangent
        return np.array([first + last - 2 * chord, 3 * chord - 2 * first - last, first, self.start.x])

    def at(self, fractions: Array | list[float]) -> Array:
        return np.vander(fractions, 4) @ self._coefficients

    def vertex(self, fraction: float) -> Vertex:
        slope = np.array([3 * fraction**2, 2 * fraction, 1, 0]) @ self._coefficients
        return Vertex(
            self.start.locus, self.at([fraction])[0], slope / np.linalg.norm(slope), is_estimate=True
        )

    def through(self, x: Array) -> Vertex:
        """A solution with the arc's tangent, since at a singular point the corrector's is arbitrary."""
        return replace(self.vertex(self.fraction(x)), x=x, is_estimate=False)

    def fraction(self, x: Array) -> float:
        """Of the point of the chord that is nearest to x."""
        chord = self.end.x - self.start.x
        return float((x - self.start.x) @ chord / (chord @ chord))

    def holds(self, x: Array, slack: float) -> bool:
        """Whether x lies between the ends, and no farther from the chord than the slack allows."""
        fraction = self.fraction(x)
        return -1e-6 <= fraction <= 1 + 1e-6 and bool(np.linalg.norm(x - self.at([fraction])[0]) < slack)


@dataclass(frozen=True, eq=False)
class Track:
    """A whole branch or curve."""

    vertices: list[Vertex]
    endings: tuple[End, End]

    @property
    def locus(self) -> Locus:
        return self.vertices[0].locus

    @cached_property
    def arcs(self) -> list[Arc]:
        return [Arc(start, end) for start, end in pairwise(self.vertices)]

    @cached_property
    def _line(self) -> Array:
        inner = [arc.at(np.arange(8) / 8) for arc in self.arcs]
        return np.concatenate([*inner, [self.vertices[-1].x]])

    def reversed(self) -> Track:
        return Track([vertex.reversed() for vertex in self.vertices[::-1]], self.endings[::-1])

    def passes_through(self, vertex: Vertex) -> bool:
        own, other = self.locus.dynamics, vertex.dynamics
        if (self.locus.condition, own.multiple) != (vertex.locus.condition, other.multiple):
            return False
        return np.array_equal(own.log, other.log) and any(
            distance_to_line(self._line, x, own.padded(own.chart.turn)) < _ON_TRACK for x in vertex.phases
        )


def unwound(gaps: Array, turn: Array) -> Array:
    """Differences in x without the whole turns of its angles."""
    return gaps - turn * np.round(gaps / np.where(turn > 0, turn, np.inf))


def distance_to_line(line: Array, x: Array, turn: Array) -> float:
    """To the nearest of the chords between the rows of `line`."""
    return nearest_chord(unwound(x - line[:-1], turn), np.diff(line, axis=0))[1]
