"""What an engine returns: plain numbers in the user's variables, with nothing of how they were found."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symbolic.errors import InputError, suggestion
from symbolic.system import Array

Columns = dict[str, Array]


@dataclass(frozen=True)
class Point:
    """A bifurcation point. Types follow MatCont."""

    type: str
    parameters: dict[str, float]
    state: dict[str, float]
    """On an orbit, the state at one moment: time 0 in a forced system."""
    label: str = ""
    observables: dict[str, float] = field(default_factory=dict)
    period: float | None = None
    """Of the orbit, or of the cycles born at a Hopf point."""
    multiple: int | None = None
    """An orbit's period in forcing periods or iterations; for a free cycle, 2 to the number of doublings."""
    minimum: dict[str, float] | None = None
    maximum: dict[str, float] | None = None
    coefficients: dict[str, float] = field(default_factory=dict)
    criticality: str | None = None
    eigenvalues: tuple[complex, ...] = ()
    """The leading eigenvalues, or on an orbit the multipliers without a free cycle's trivial one."""
    error: float | None = None
    """For a cycle of a flow: how far the point moves on a mesh twice as fine, as a share of the range."""
    orbit: dict[str, Any] | None = field(default=None, repr=False)
    """The discretised orbit, from which continuation can start again. Of a connection: "t" and "states"."""
    held: Mapping[str, float] = field(default_factory=dict, repr=False, compare=False)
    """The model's own parameter values, which a diagram fills in: those not varied were held there."""
    target: dict[str, float] | None = None
    """The saddle that a heteroclinic orbit reaches. A connection's `state` is the one that it leaves."""

    @property
    def l1(self) -> float | None:
        """The first Lyapunov coefficient Re c1 / omega of a Hopf point."""
        return self.coefficients.get("l1")

    def to_dict(self, *, with_orbit: bool = False) -> dict[str, Any]:
        content = {**vars(self), "l1": self.l1, "eigenvalues": [[v.real, v.imag] for v in self.eigenvalues]}
        left_out = ("held",) if with_orbit else ("held", "orbit")
        return {key: value for key, value in content.items() if value is not None and key not in left_out}

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Point:
        known = {name: content[name] for name in cls.__dataclass_fields__ if name in content}
        return cls(**{**known, "eigenvalues": tuple(complex(*value) for value in content["eigenvalues"])})


@dataclass(frozen=True, eq=False)
class Branch:
    """A branch of solutions in one parameter, or a bifurcation curve in two. Arrays run over its vertices."""

    kind: str
    """For a branch, "equilibrium" or "cycle"; for a curve, the type of its points."""
    parameters: Columns
    values: Columns
    """States and observables; on an orbit, their averages over a period."""
    stable: NDArray[np.bool_]
    """False at a bifurcation point. On a curve: whether all but the critical eigenvalues are stable."""
    computed: NDArray[np.bool_]
    """False at the vertices that are interpolated between the steps of the continuation."""
    start: str
    end: str
    """Why it stops there. Of its two ends, this is the more notable one."""
    label: str = ""
    multiple: int | None = None
    period: Array | None = None
    minimum: Columns | None = None
    maximum: Columns | None = None
    subcritical: NDArray[np.bool_] | None = None

    @property
    def complete(self) -> bool:
        return not any(text.startswith("failed") for text in (self.start, self.end))

    def to_dict(self) -> dict[str, Any]:
        present = {key: value for key, value in asdict(self).items() if value is not None}
        return present | {"complete": self.complete}

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Branch:
        known = {name: content[name] for name in cls.__dataclass_fields__ if name in content}
        for name in known.keys() & {"parameters", "values", "minimum", "maximum"}:
            known[name] = {key: np.array(column, dtype=float) for key, column in known[name].items()}
        for name in known.keys() & {"stable", "computed", "subcritical", "period"}:
            known[name] = np.array(known[name], dtype=float if name == "period" else bool)
        return cls(**known)


class Points(tuple[Point, ...]):
    def of_type(self, *types: str) -> Points:
        return Points(point for point in self if point.type in types)

    def labelled(self, label: str) -> Point:
        return _labelled(self, label, "point")


class Branches(tuple[Branch, ...]):
    def of_kind(self, *kinds: str) -> Branches:
        return Branches(branch for branch in self if branch.kind in kinds)

    def labelled(self, label: str) -> Branch:
        return _labelled(self, label, "branch")


def _labelled(items: Iterable[Any], label: str, what: str) -> Any:
    by_label = {item.label: item for item in items}
    if label not in by_label:
        raise InputError(f'The diagram has no {what} "{label}". {suggestion(label, by_label)}')
    return by_label[label]


@dataclass(frozen=True)
class Landmark:
    """A point of the unforced system at which curves of the forced one are rooted: H, T1, T2 or T3."""

    label: str
    parameters: dict[str, float]


@dataclass(frozen=True, eq=False)
class Unfollowed:
    """Where simulated orbits ended that no branch or curve accounts for."""

    kind: str
    """chaotic, quasiperiodic, periodic, equilibrium (one of a continuum), unbounded or undecided."""
    period: float | None
    """Of a cycle; the median, if it changes."""
    multiple: int | None
    """That period in forcing periods or iterations."""
    parameters: dict[str, tuple[float, float]]
    """Out to the nearest simulated values at which it was not seen."""
    minimum: dict[str, float]
    maximum: dict[str, float]
    samples: dict[str, Columns] = field(repr=False)
    """The "parameters", "minimum" and "maximum" of each sighting."""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Unfollowed:
        def numbers(named: Mapping[str, Any]) -> dict[str, float]:
            return {name: np.nan if value is None else value for name, value in named.items()}

        return cls(
            content["kind"],
            content["period"],
            content["multiple"],
            {name: (low, high) for name, (low, high) in content["parameters"].items()},
            numbers(content["minimum"]),
            numbers(content["maximum"]),
            {
                key: {x: np.array(v, float) for x, v in part.items()}
                for key, part in content["samples"].items()
            },
        )


@dataclass(frozen=True)
class Audit:
    starts: int = 0
    """How many orbits were simulated to check the diagram."""
    unexplained: int = 0
    """How many of them ended on nothing that it lists."""


@dataclass(frozen=True, eq=False)
class Orbit:
    """An equilibrium or a periodic orbit at given parameters. `orbit["x"]` is x at the times `t`."""

    kind: str
    """Either "equilibrium" or "cycle"."""
    stable: bool
    parameters: dict[str, float]
    state: dict[str, float]
    """At time 0."""
    period: float | None
    multiple: int | None
    eigenvalues: tuple[complex, ...] = field(repr=False)
    """The leading eigenvalues, or on an orbit the multipliers without a free cycle's trivial one."""
    t: Array = field(repr=False)
    values: Columns = field(repr=False)
    """States and observables over one period, both ends included; of an equilibrium, at the one time 0."""

    def __getitem__(self, name: str) -> Array:
        if name not in self.values and name != "t":
            raise InputError(f'"{name}" is not a state or an observable. {suggestion(name, self.values)}')
        return self.values.get(name, self.t)


@dataclass(frozen=True)
class Findings:
    points: Points
    branches: Branches
    landmarks: tuple[Landmark, ...] = ()
    gaps: tuple[str, ...] = ()
    """What the search knows it has missed, beyond branches that failed."""
    unfollowed: tuple[Unfollowed, ...] = ()
    audit: Audit = Audit()
    is_interrupted: bool = False
