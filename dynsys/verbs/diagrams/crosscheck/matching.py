"""Pairing the points and the branches of two diagrams."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from continuation.pydstool.engine import has_free_cycles
from continuation.results import Branch, Point
from continuation.space.box import Axis
from dynsys.verbs.diagrams.comparison import TOLERANCES, Comparison, Match
from dynsys.verbs.diagrams.crosscheck.distances import distances_to_line
from dynsys.verbs.diagrams.data import DiagramData
from dynsys.verbs.diagrams.preparing import prepared_for
from symbolic.errors import InputError
from symbolic.system import Array

_SAME = 1e-2
"""Within this, two points or curves are taken for the same one, whether they agree or not."""
_OVERHANG = 1e-3
"""How far one curve may run on past the end of the other."""
_CONNECTIONS = ("HOM", "HET", "SNIC", "NSS", "NCH", "BEL")
_STATE_WEIGHT = 0.1
"""Of a state's relative size against the parameters, so that a factor of two counts as 7% of a range."""


def compare(native: DiagramData, pydstool: DiagramData) -> Comparison:
    """Both must vary the same parameters. Distances are shares of the native diagram's ranges."""
    names = [axis.name for axis in native.axes]
    if sorted(names) != sorted(axis.name for axis in pydstool.axes):
        raise InputError("Diagrams can be compared only if they vary the same parameters.")
    system = prepared_for(native.model, native.axes).system
    matcher = _Matcher(native, pydstool, has_free_cycles(system, native.axes))
    gaps = {"native": native.failures + native.gaps, "pydstool": pydstool.failures + pydstool.gaps}
    return Comparison((*matcher.points(), *matcher.branches()), gaps)


def _coordinates(axes: Sequence[Axis], parameters: Mapping[str, Any]) -> Array:
    return np.array([np.vectorize(axis.coordinate)(parameters[axis.name]) for axis in axes]).T


def _place(parameters: Mapping[str, Any]) -> str:
    def span(values: Array) -> str:
        return " to ".join(dict.fromkeys(f"{v:.7g}" for v in (np.min(values), np.max(values))))

    return ", ".join(f"{name} = {span(values)}" for name, values in parameters.items())


class _Matcher:
    """Pairs the points and the branches of two diagrams, in coordinates that are free of units."""

    def __init__(self, native: DiagramData, pydstool: DiagramData, are_cycles_skipped: bool) -> None:
        self.native, self.pydstool, self._are_cycles_skipped = native, pydstool, are_cycles_skipped
        self._axes, self._states = native.axes, native.model.states
        values = [self._columns(b.maximum or b.values) for b in (*native.branches, *pydstool.branches)]
        typical = np.max([np.median(np.abs(v), axis=0) for v in values], axis=0, initial=0) if values else 1.0
        # A state that is zero throughout is only rounding error, in which the engines need not agree.
        self._sizes = 0.1 * np.where(typical > 1e-12 * np.max(typical), typical, np.max(typical) or 1.0)

    def _columns(self, values: Mapping[str, Any]) -> Array:
        return np.array([values[name] for name in self._states]).T

    def _features(self, values: Mapping[str, Any]) -> Array:
        return _STATE_WEIGHT * np.arcsinh(self._columns(values) / self._sizes)

    def _alone(self, what: str, item: Point | Branch, *, is_native: bool) -> Match:
        place = _place(item.parameters)
        if not is_native:
            return Match(what, None, item.label, None, "only pydstool", place)
        is_cycle = self._are_cycles_skipped and item.multiple is not None
        name = item.kind if isinstance(item, Branch) else item.type
        is_skipped = is_cycle or name in _CONNECTIONS or (isinstance(item, Branch) and name in ("BP", "BPC"))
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
                yield self._alone("point", point, is_native=True)
                continue
            other = self.pydstool.points[partners[i]]
            distance = self._between(point, other)[0]
            verdict = "agree" if distance <= TOLERANCES["point"] else "differ"
            yield Match("point", point.label, other.label, distance, verdict, _place(point.parameters))
        for j, point in enumerate(self.pydstool.points):
            if j not in partners.values():
                yield self._alone("point", point, is_native=False)

    def _between(self, one: Point, other: Point) -> tuple[float, float]:
        """The distances in the parameters and in the states. An orbit's maxima are free of its phase."""
        q = _coordinates(self._axes, one.parameters) - _coordinates(self._axes, other.parameters)
        states = self._features(one.maximum or one.state) - self._features(other.maximum or other.state)
        return float(np.linalg.norm(q)), float(np.abs(states).max())

    def branches(self) -> Iterator[Match]:
        what = "branch" if len(self._axes) == 1 else "curve"
        candidates = (
            _Overlap(one, other, self._offsets(one, other), self._offsets(other, one))
            for one, other in product(self.native.branches, self.pydstool.branches)
            if (one.kind, one.multiple) == (other.kind, other.multiple)
        )
        overlaps = [overlap for overlap in candidates if overlap.is_real]
        for branch in self.native.branches:
            own = [overlap for overlap in overlaps if overlap.native is branch]
            if not own:
                yield self._alone(what, branch, is_native=True)
                continue
            # The engines may have split one curve in different places, so each is held against all its parts.
            partner = min(own, key=lambda overlap: overlap.remoteness).pydstool
            forth = _Offsets.least([overlap.forth for overlap in own])
            back = _Offsets.least([overlap.back for overlap in overlaps if overlap.pydstool is partner])
            distance = max(forth.across, back.across)
            is_whole = forth.is_covered(branch) and back.is_covered(partner)
            verdict = "differ" if distance > TOLERANCES[what] else "agree" if is_whole else "partly shared"
            yield Match(what, branch.label, partner.label, distance, verdict, _place(branch.parameters))
        for branch in self.pydstool.branches:
            if not any(overlap.pydstool is branch for overlap in overlaps):
                yield self._alone(what, branch, is_native=False)

    def _line(self, branch: Branch) -> Array:
        """A curve lies in the plane of the parameters; a branch has the states as further axes."""
        q = _coordinates(self._axes, branch.parameters)
        return q if len(self._axes) == 2 else np.hstack([q, self._features(branch.maximum or branch.values)])

    def _offsets(self, branch: Branch, other: Branch) -> _Offsets:
        return _Offsets(*distances_to_line(self._line(branch)[branch.computed], self._line(other)))


class _Offsets(NamedTuple):
    """From each computed vertex of one branch to another branch."""

    distances: Array
    is_past_end: NDArray[np.bool_]

    @classmethod
    def least(cls, several: Sequence[_Offsets]) -> _Offsets:
        distances, is_past_end = map(np.array, zip(*several, strict=True))
        nearest = distances.argmin(axis=0), np.arange(distances.shape[1])
        return cls(distances[nearest], is_past_end[nearest])

    @property
    def across(self) -> float:
        """The largest distance where the two run side by side."""
        return float(self.distances[~self.is_past_end & (self.distances < _SAME)].max(initial=0.0))

    def is_covered(self, branch: Branch) -> bool:
        """Each engine gives up an unbounded branch where it sees fit."""
        is_open = any(text.startswith("unbounded") for text in (branch.start, branch.end))
        limits = np.where(self.is_past_end, np.inf if is_open else _OVERHANG, _SAME)
        return bool((self.distances < limits).all())


class _Overlap(NamedTuple):
    """Two branches, with the offsets from the native one to the other (forth) and back."""

    native: Branch
    pydstool: Branch
    forth: _Offsets
    back: _Offsets

    @property
    def is_real(self) -> bool:
        """Branches that only meet or cross are close at few of their vertices."""
        return any(np.mean(offsets.distances < _SAME / 3) > 0.5 for offsets in (self.forth, self.back))

    @property
    def remoteness(self) -> float:
        return float(np.log(self.forth.distances + 1e-12).mean())
