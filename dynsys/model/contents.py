"""What a model file holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import sympy

from symbolic.system import System

Measure = Literal["amount", "concentration"]


@dataclass(frozen=True)
class Species:
    """What the name of a chemical species measures, and the size that converts one measure to the other."""

    measure: Measure
    size: sympy.Expr


@dataclass(frozen=True, eq=False, repr=False)
class Contents:
    system: System
    until: float | None = None
    """How long the file says to simulate."""
    sets: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """Named groups of values, for `with_set`."""
    species: Mapping[str, Species] = field(default_factory=dict)
    reported: tuple[str, ...] = ()
    """Parameters that a simulation reports beside the states and observables."""
    ignores_case: bool = False
    """Whether a name may be given in any letter case, as in XPPAUT."""
    plotted: str | None = None
    """The state or observable that the file's own figure shows."""
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The parameters that the file's own diagram varies, each with its lowest and highest value."""
    angles: Mapping[str, float] = field(default_factory=dict)
    """The states that the file calls angles, each with the length of one turn."""
    pinned: Mapping[str, str] = field(default_factory=dict)
    """The file's parameters that had to become constant definitions, each with the reason."""
