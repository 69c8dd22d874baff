"""What each global statement says of one orbit, and of an equilibrium taken as an orbit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from symbolic.claims.goals import Point
from symbolic.claims.theorems.evidence.orbits import Numbers, Orbit, quietly
from symbolic.signs.formulas import TRUE, Formula, all_of, compare, comparisons
from symbolic.system import Array, System

_CLEARLY = 1e-4
_NEARLY = 1e-6
_EXTINCT = 1e-12


@dataclass(frozen=True, eq=False)
class Meaning:
    """A statement about the orbits that start in `region`. This one says that none of them is a cycle."""

    system: System
    region: Formula

    @property
    def at_rest(self) -> Formula:
        """What it requires of an equilibrium in the region."""
        return TRUE

    def near(self, point: Point) -> Sequence[float]:
        """Sizes of the states that are worth starting at."""
        return ()

    def agrees(self, orbit: Orbit, point: Point) -> bool | None:
        """None if the orbit does not tell."""
        if orbit.end == "cycle":
            return False if self.holds_cycle(orbit, point) else None
        return None if orbit.end == "unknown" else True

    def holds_cycle(self, orbit: Orbit, point: Point) -> bool:
        """Whether every sample of a cycle is in the region. A state that has died out counts as 0."""
        parts = list(comparisons(self.region))
        limit = np.where(np.abs(orbit.limit).max(axis=0) > _EXTINCT * orbit.sizes, orbit.limit, 0)
        sides = _along(_sides(self.region, self.system), limit, point)
        gaps = sides[:, ::2] - sides[:, 1::2]
        signs = np.where(np.abs(gaps) <= 1e-10 * np.abs(sides[:, ::2]), 0, np.sign(gaps))
        return all(np.isin(signs[:, k], list(c.signs)).all() for k, c in enumerate(parts))


def _sides(formula: Formula, system: System) -> Numbers:
    return Numbers([side for c in comparisons(formula) for side in (c.left, c.right)], system.states)


def _along(numbers: Numbers, states: Array, point: Point) -> Array:
    return np.array(list(map(numbers.at(point), states)))


class SomeCycle(Meaning):
    """No one orbit can go against it. The caller objects if all of them come to rest."""

    def agrees(self, orbit: Orbit, point: Point) -> bool | None:
        return True if orbit.end == "cycle" and self.holds_cycle(orbit, point) else None


@dataclass(frozen=True, eq=False)
class Limit(Meaning):
    """The comparisons in `claimed` hold on the limit set."""

    claimed: Formula

    @property
    def at_rest(self) -> Formula:
        return self.claimed

    @cached_property
    def _claimed(self) -> Numbers:
        return _sides(self.claimed, self.system)

    @quietly()
    def _excess(self, orbit: Orbit, point: Point) -> float:
        """By how much the claim fails at worst, against what an error in the states would do to its sides."""
        sides = _along(self._claimed, orbit.limit, point)
        shifted = _along(self._claimed, orbit.limit[-1] + np.diag(1e-9 * orbit.sizes), point)
        worst = 0.0
        for k, comparison in enumerate(comparisons(self.claimed)):
            gaps, pair = sides[:, 2 * k] - sides[:, 2 * k + 1], slice(2 * k, 2 * k + 2)
            size = np.abs(sides[:, pair]).max() + 1e9 * np.abs(shifted[:, pair] - sides[-1, pair]).max()
            for side in {1, -1} - comparison.signs:
                worst = np.maximum(worst, (side * gaps).max() / (size or 1.0))
        return float(worst)

    def agrees(self, orbit: Orbit, point: Point) -> bool | None:
        if orbit.end == "unknown":
            return None
        excess = self._excess(orbit, point)
        return False if excess > _CLEARLY else True if excess < _NEARLY and orbit.end != "escape" else None


@dataclass(frozen=True, eq=False)
class Attraction(Limit):
    state: Point

    @classmethod
    def of(cls, system: System, region: Formula, state: Point) -> "Attraction":
        return cls(system, region, all_of(*(compare(x, "==", value) for x, value in state.items())), state)

    @cached_property
    def _place(self) -> Numbers:
        return Numbers(list(self.state.values()), self.system.states)

    def near(self, point: Point) -> Sequence[float]:
        return list(np.nan_to_num(self._place.at(point)(np.zeros(len(self.state)))))


@dataclass(frozen=True, eq=False)
class Persistence(Meaning):
    quantities: Sequence[sympy.Expr]

    @property
    def at_rest(self) -> Formula:
        return all_of(*(compare(quantity, ">") for quantity in self.quantities))

    @cached_property
    def _values(self) -> Numbers:
        return Numbers(self.quantities, self.system.states)

    def agrees(self, orbit: Orbit, point: Point) -> bool | None:
        if orbit.end not in ("rest", "cycle"):
            return None
        values, sizes = _along(self._values, orbit.limit, point), np.abs(self._values.at(point)(orbit.sizes))
        if (values.max(axis=0) <= _EXTINCT * sizes).any():
            return False
        return True if (values.min(axis=0) > _EXTINCT * sizes).all() else None
