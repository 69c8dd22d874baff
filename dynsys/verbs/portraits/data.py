"""What a portrait holds, which is all that its figure needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from continuation.space.box import Axis
from dynsys.model.model import Model
from symbolic.system import Array


@dataclass(frozen=True)
class Equilibrium:
    type: str
    """stable or unstable node or focus, saddle, saddle-focus, or non-hyperbolic; if forced, only stable."""
    state: dict[str, float]
    """With the observables."""
    eigenvalues: tuple[complex, ...]

    @property
    def stable(self) -> bool:
        return self.type.startswith("stable")


@dataclass(frozen=True, eq=False)
class Curve:
    """A set in the space of states. `curve["x"]` is x along it, with NaN at any gap."""

    kind: str
    """stable cycle, unstable cycle, chaotic, quasiperiodic, stable manifold, unstable manifold or orbit."""
    values: dict[str, Array] = field(repr=False)
    period: float | None = None

    def __getitem__(self, name: str) -> Array:
        return self.values[name]


@dataclass(frozen=True, eq=False)
class Basins:
    x: Array
    y: Array
    fates: Array
    """By x and y, a place in `names`; -1 for any other fate."""
    names: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class PortraitData:
    model: Model
    axes: tuple[Axis, ...]
    """The quantities across and up, with their ranges. A model of one state has only the first."""
    equilibria: tuple[Equilibrium, ...]
    cycles: tuple[Curve, ...]
    attractors: tuple[Curve, ...]
    """Those that are neither equilibria nor cycles."""
    separatrices: tuple[Curve, ...]
    orbits: tuple[Curve, ...]
    nullclines: Mapping[str, Array]
    """By state, rows of the two quantities, with NaN between the branches."""
    directions: Array
    """Rows of a place and the rates there. With one state, rows of it and its rate or its next value."""
    basins: Basins | None
    notes: tuple[str, ...]
    settings: Mapping[str, Any]
