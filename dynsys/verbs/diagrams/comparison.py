"""Two engines' diagrams side by side: how far apart each point and curve is, and what only one has."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from symbolic.errors import InputError, suggestion

TOLERANCES = {"point": 1e-5, "curve": 1e-5, "branch": 1e-3}
"""As shares of the ranges. A branch is measured in its states too, and its vertices are farther apart."""


@dataclass(frozen=True)
class Match:
    what: str
    """One of "point", "curve" and "branch"."""
    native: str | None
    """The label in the native diagram."""
    pydstool: str | None
    distance: float | None
    """As a share of the ranges. For a curve or a branch, the largest over the part that both have."""
    verdict: str
    """One of "agree", "differ", "partly shared", "only native", "only pydstool" and "not attempted"."""
    place: str = ""


@dataclass(frozen=True)
class Comparison:
    matches: tuple[Match, ...]
    gaps: Mapping[str, Sequence[str]]
    """By engine, what it knows it has missed."""

    def __iter__(self) -> Iterator[Match]:
        return iter(self.matches)

    def of(self, label: str, what: str | None = None) -> Match:
        """The match of a native label. If a point and a curve share it, the curve's unless `what` says."""
        known = {m.native: m for m in self if m.native and what in (None, m.what)}
        if label not in known:
            raise InputError(f'The native diagram has no "{label}". {suggestion(label, known)}')
        return known[label]

    @property
    def agrees(self) -> bool:
        """Whether something was compared, and all that both engines attempted agrees."""
        return {match.verdict for match in self} - {"not attempted"} == {"agree"}

    def table(self) -> tuple[list[str], list[list[str]]]:
        def row(match: Match) -> list[str]:
            distance = "-" if match.distance is None else f"{match.distance:.1e}"
            return [match.what, match.native or "-", match.pydstool or "-", distance, match.verdict]

        return ["", "native", "PyDSTool", "distance", "verdict"], [row(match) for match in self]

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "agrees": self.agrees, "tolerances": TOLERANCES}

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Comparison:
        gaps = {engine: tuple(texts) for engine, texts in content["gaps"].items()}
        return cls(tuple(Match(**match) for match in content["matches"]), gaps)
