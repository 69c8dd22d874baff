"""Two engines' diagrams side by side: how far apart each point and curve is, and what only one of them has."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from continuation.box import Axis
from continuation.results import Branch, Point
from dynsys.diagrams.distances import distances_to_line
from symbolic.errors import InputError, suggestion
from symbolic.forcing import forcing_period, require_smooth
from symbolic.system import Array

if TYPE_CHECKING:
    from dynsys.diagrams.result import Diagram

TOLERANCES = {"point": 1e-5, "curve": 1e-5, "branch": 1e-3}
"""As shares of the ranges. A branch is measured in its states too, and its vertices are farther apart."""
_SAME = 1e-2
"""Within this, two points or curves are taken for the same one, whether they agree or not."""
_STATE_WEIGHT = 0.1
"""Of a state's relative size against the parameters, so that a factor of two counts as 7% of a range."""


@dataclass(frozen=True)
class Match:
    what: str
    """"point", "curve" or "branch"."""
    native: str | None
    """The label in the native diagram."""
    pydstool: str | None
    distance: float | None
    """As a share of the ranges. For a curve or a branch, the largest over the part that both have."""
    verdict: str
    """"agree", "differ", "partly shared", "only native", "only pydstool" or "not attempted"."""
    place: str = ""


@dataclass(frozen=True)
class Comparison:
    matches: tuple[Match, ...]
    gaps: Mapping[str, Sequence[str]]
    """By engine, what it knows it has missed."""

    def __iter__(self) -> Iterator[Match]:
        return iter(self.matches)

    def of(self, label: str, what: str | None = None) -> Match:
        """The match of a native label. If a point and a curve share it, the curve's, unless `what` is given."""
        known = {m.native: m for m in self if m.native and what in (None, m.what)}
        if label not in known:
            raise InputError(f'The native diagram has no "{label}". {suggestion(label, known)}')
        return known[label]

    @property
    def agrees(self) -> bool:
        """Whether something was compared, and all that both engines attempted is in both and within tolerance."""
        return {match.verdict for match in self} - {"not attempted"} == {"agree"}

    def table(self) -> tuple[list[str], list[list[str]]]:
        rows = [
            [m.what, m.native or "-", m.pydstool or "-", "-" if m.distance is None else f"{m.distance:.1e}", m.verdict]
            for m in self
        ]  # fmt: skip
        return ["", "native", "PyDSTool", "distance", "verdict"], rows

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "agrees": self.agrees, "tolerances": TOLERANCES}

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Comparison:
        gaps = {engine: tuple(texts) for engine, texts in content["gaps"].items()}
        return cls(tuple(Match(**match) for match in content["matches"]), gaps)


def compare(native: Diagram, pydstool: Diagram) -> Comparison:
    """Both must vary the same parameters. Distances are shares of the native diagram's ranges."""
    names = [axis.name for axis in native.axes]
    if sorted(names) != sorted(axis.name for axis in pydstool.axes):
        raise InputError("Diagrams can be compared only if they vary the same parameters.")
    system = require_smooth(native.model.system, "a diagram", names)
    scope = _Scope(native, pydstool, system.kind != "map" and forcing_period(system, names) is None)
    gaps = {"native": _gaps(native), "pydstool": _gaps(pydstool)}
    return Comparison((*scope.points(), *scope.branches()), gaps)


def _gaps(diagram: Diagram) -> tuple[str, ...]:
    return (*diagram.failures, *diagram.gaps)


def _coordinates(axes: Sequence[Axis], parameters: Mapping[str, Any]) -> Array:
    return np.array([np.vectorize(axis.coordinate)(parameters[axis.name]) for axis in axes]).T


def _place(parameters: Mapping[str, Any]) -> str:
    def span(values: Array) -> str:
        return " to ".join(dict.fromkeys(f"{v:.7g}" for v in (np.min(values), np.max(values))))

    return ", ".join(f"{name} = {span(values)}" for name, values in parameters.items())


class _Scope:
    def __init__(self, native: Diagram, pydstool: Diagram, has_free_cycles: bool) -> None:
        self.native, self.pydstool, self._has_free_cycles = native, pydstool, has_free_cycles
        self._axes, self._states = native.axes, native.model.states
        values = [self._columns(b.values) for b in (*native.branches, *pydstool.branches)]
        typical = np.max([np.median(np.abs(v), axis=0) for v in values], axis=0, initial=0) if values else 1.0
        # A state that is zero throughout is only rounding error, in which the engines need not agree.
        self._sizes = 0.1 * np.where(typical > 1e-12 * np.max(typical), typical, np.max(typical) or 1.0)

    def _columns(self, values: Mapping[str, Any]) -> Array:
        return np.array([values[name] for name in self._states]).T

    def _features(self, values: Mapping[str, Any]) -> Array:
        return _STATE_WEIGHT * np.arcsinh(self._columns(values) / self._sizes)

    def _alone(self, what: str, item: Point | Branch, is_native: bool) -> Match:
        place = _place(item.parameters)
        if not is_native:
            return Match(what, None, item.label, None, "only pydstool", place)
        is_cycle = self._has_free_cycles and item.multiple is not None
        is_skipped = is_cycle or (isinstance(item, Branch) and item.kind in ("BP", "BPC"))
        return Match(what, item.label, None, None, "not attempted" if is_skipped else "only native", place)

    def points(self) -> Iterator[Match]:
        """The closest pairs first. The state tells apart the points that share their parameters."""
        pairs = sorted(
            (max(self._between(one, other)), i, j)
            for i, one in enumerate(self.native.points)
            for j, other in enumerate(self.pydstool.points)
            if (one.type, one.multiple) == (other.type, other.multiple)
        )
        partners: dict[int, int] = {}
        for gap, i, j in pairs:
            if gap < _SAME and i not in partners and j not in partners.values():
                partners[i] = j
        for i, point in enumerate(self.native.points):
            if i not in partners:
                yield self._alone("point", point, True)
                continue
            other = self.pydstool.points[partners[i]]
            distance = self._between(point, other)[0]
            verdict = "agree" if distance <= TOLERANCES["point"] else "differ"
            yield Match("point", point.label, other.label, distance, verdict, _place(point.parameters))
        for j, point in enumerate(self.pydstool.points):
            if j not in partners.values():
                yield self._alone("point", point, False)

    def _between(self, one: Point, other: Point) -> tuple[float, float]:
        """The distance in the parameters, and that in the states; an orbit's maxima do not depend on its phase."""
        q = _coordinates(self._axes, one.parameters) - _coordinates(self._axes, other.parameters)
        states = self._features(one.maximum or one.state) - self._features(other.maximum or other.state)
        return float(np.linalg.norm(q)), float(np.abs(states).max())

    def branches(self) -> Iterator[Match]:
        what = "branch" if len(self._axes) == 1 else "curve"
        for branch in self.native.branches:
            distances, partner = self._distances(branch, self.pydstool.branches)
            if partner is None:
                yield self._alone(what, branch, True)
                continue
            back = self._distances(partner, self.native.branches)[0]
            shared = np.concatenate([distances, back])
            is_whole = bool((shared < _SAME).all())
            # Where one of them stops early, the other's distance from it grows from nothing.
            distance = float(shared.max() if is_whole else min(distances.max(), back.max()))
            if not distance < _SAME:
                distance = float(np.median(shared[shared < _SAME]))
            is_close = distance <= TOLERANCES[what]
            verdict = "partly shared" if not is_whole else "agree" if is_close else "differ"
            yield Match(what, branch.label, partner.label, distance, verdict, _place(branch.parameters))
        for branch in self.pydstool.branches:
            if self._distances(branch, self.native.branches)[1] is None:
                yield self._alone(what, branch, False)

    def _line(self, branch: Branch) -> Array:
        """A curve in the plane of the parameters, and a branch in the space of the parameter and the states."""
        q = _coordinates(self._axes, branch.parameters)
        return q if len(self._axes) == 2 else np.hstack([q, self._features(branch.values)])

    def _distances(self, branch: Branch, others: Sequence[Branch]) -> tuple[Array, Branch | None]:
        """From each computed vertex to the nearest of the others, which may have split the branch elsewhere."""
        kin = [other for other in others if (other.kind, other.multiple) == (branch.kind, branch.multiple)]
        vertices = self._line(branch)[branch.computed]
        table = np.array([distances_to_line(vertices, self._line(other)) for other in kin])
        if not table.size:
            return np.empty(0), None
        # Branches that merely meet are close for a few vertices; the same one is close for many.
        closeness = np.log(np.minimum(table, _SAME) + 1e-12).mean(axis=1)
        best = int(closeness.argmin())
        is_shared = np.mean(table[best] < _SAME / 10) > 0.25 or (table[best] < _SAME).all()
        return table.min(axis=0), kin[best] if is_shared else None
