"""Gathering the sightings of what is not followed into a few records."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from continuation.results import Unfollowed
from continuation.search.audit.fates import Fate
from continuation.space.family import Family
from symbolic.system import Array

_ORDER = ("periodic", "quasiperiodic", "chaotic", "equilibrium", "unbounded", "undecided")


class Glimpse(NamedTuple):
    fate: Fate
    multiple: int
    """0 unless it is a cycle with a clock."""
    q: Array
    low: Array
    """The corners of the cell around q, which reaches to the neighbouring places."""
    high: Array

    def joins(self, other: "Glimpse") -> bool:
        one, another = self.fate, other.fate
        return (
            (one.kind, self.multiple) == (another.kind, other.multiple)
            and not abs(np.log(one.period / another.period)) > 0.3
            and bool(np.all((self.low <= other.q) & (other.q <= self.high)))
        )


def gathered(glimpses: Sequence[Glimpse], family: Family) -> tuple[Unfollowed, ...]:
    """One record for each connected set of like glimpses."""
    groups = sorted(
        _connected(glimpses, Glimpse.joins),
        key=lambda g: (_ORDER.index(g[0].fate.kind), g[0].multiple, *g[0].q),
    )
    return tuple(_record(group, family) for group in groups)


def _connected(items: Iterable[Glimpse], joins: Callable[[Glimpse, Glimpse], bool]) -> list[list[Glimpse]]:
    groups: list[list[Glimpse]] = []
    for item in items:
        touches = [any(joins(item, other) for other in group) for group in groups]
        merged = [other for group, touch in zip(groups, touches, strict=True) if touch for other in group]
        groups = [group for group, touch in zip(groups, touches, strict=True) if not touch] + [
            [*merged, item]
        ]
    return [sorted(group, key=lambda glimpse: tuple(glimpse.q)) for group in groups]


def _record(group: list[Glimpse], family: Family) -> Unfollowed:
    first, names = group[0], (*family.system.state_names, *family.system.observables)
    low = family.values(np.min([glimpse.low for glimpse in group], axis=0))
    high = family.values(np.max([glimpse.high for glimpse in group], axis=0))
    values = [family.values(glimpse.q) for glimpse in group]
    _, lowest, highest = np.transpose([glimpse.fate.levels for glimpse in group], (1, 2, 0))
    return Unfollowed(
        first.fate.kind,
        float(np.median([g.fate.period for g in group])) if first.fate.kind == "periodic" else None,
        first.multiple or None,
        {name: (low[name], high[name]) for name in family.names},
        dict(zip(names, np.fmin.reduce(lowest, axis=1).tolist(), strict=True)),
        dict(zip(names, np.fmax.reduce(highest, axis=1).tolist(), strict=True)),
        {
            "parameters": {name: np.array([value[name] for value in values]) for name in family.names},
            "minimum": dict(zip(names, lowest, strict=True)),
            "maximum": dict(zip(names, highest, strict=True)),
        },
    )
