"""Attractors in the model's own words."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from dynsys.model.model import Model
from symbolic.system import Array
from symbolic.transformations.positivity import nonnegative_states

_SUSCEPTIBLE, _INFECTIOUS = (re.compile(rf"{letter}(_\w+|\d+|[a-zHVM])?") for letter in "SI")
_INFECTED = re.compile(r"\binfect(ed|ious|ive)", re.IGNORECASE)
_NUMBERS = {2: "two", 3: "three", 4: "four"}
_APERIODIC = {"chaotic": "chaos", "quasiperiodic": "quasiperiodic"}


@dataclass(frozen=True)
class Attracting:
    """An attractor, by what cannot change without a bifurcation."""

    kind: str
    """equilibrium, periodic, quasiperiodic or chaotic."""
    multiple: int | None
    """A cycle's period in forcing periods or iterations; for a free cycle, 2 to the number of doublings."""
    present: tuple[str, ...]
    """The states that are not zero on it."""


class Words:
    """`populations` are the states that cannot be negative, and `seen` all the attractors to be told apart.

    A model is taken for one of a disease if a state is described as infected, or it has an S and an I.
    """

    def __init__(
        self, model: Model, populations: Collection[str], seen: Iterable[Attracting], *, is_forced: bool
    ) -> None:
        self._notes = {name: note.description for name, note in model.system.annotations.items()}
        sets = {frozenset(attractor.present) & set(populations) for attractor in seen}
        has_susceptibles = any(map(_SUSCEPTIBLE.fullmatch, model.states))
        self._infected = {
            name
            for name in populations
            if _INFECTED.search(self._notes.get(name, ""))
            or (has_susceptibles and _INFECTIOUS.fullmatch(name))
        }
        self._populations = [name for name in model.states if name in populations]
        self._is_map, self._has_clock = model.system.kind == "map", is_forced or model.system.kind == "map"
        self._sets = sets

    def of_all(self, attractors: Sequence[Attracting]) -> str:
        """Those with every species come first, as in "cycles or extinction"."""
        names = Counter(self.of(a) for a in sorted(attractors, key=lambda a: len(self._absent(a))))
        return " or ".join(_counted(name, count) for name, count in names.items()) or "no attractor"

    def of(self, attractor: Attracting) -> str:
        who, absent = self._who(attractor), self._absent(attractor)
        if attractor.kind == "equilibrium":
            if who:
                return who
            if self._infected:
                return "endemic"
            has_rivals = len(self._populations) > 1 and len(self._sets) > 1
            return "coexistence" if has_rivals else "fixed point" if self._is_map else "steady state"
        if attractor.kind in _APERIODIC:
            motion = _APERIODIC[attractor.kind]
        elif self._has_clock:
            if attractor.multiple == 1 and who:
                return who
            motion = f"period {attractor.multiple}"
        else:
            motion = "cycles" if attractor.multiple == 1 else f"cycles of period ×{attractor.multiple}"
        if not who:
            return motion
        return f"{who} {motion}" if who == "disease-free" else f"{motion} without {self._listed(absent)}"

    def _absent(self, attractor: Attracting) -> list[str]:
        return [name for name in self._populations if name not in attractor.present]

    def _who(self, attractor: Attracting) -> str:
        """Nothing if all are there."""
        absent = self._absent(attractor)
        present = [name for name in self._populations if name not in absent]
        if not absent:
            return ""
        is_healthy = self._infected and self._infected <= set(absent)
        # With the hosts eliminated, as in a model of prevalences, all zeros mean health.
        if not present and not (is_healthy and self._infected == set(absent)):
            return "extinction" if not attractor.present else f"no {self._listed(absent, 'or')}"
        if is_healthy and sum(bool(s) and not s & self._infected for s in self._sets) <= 1:
            return "disease-free"
        if len(present) <= len(absent):
            return f"{self._listed(present)} alone"
        return f"no {self._listed(absent, 'or')}"

    def _listed(self, names: Sequence[str], joint: str = "and") -> str:
        words = [
            text if 0 < len((text := self._notes.get(name, "")).split()) <= 2 else name for name in names
        ]
        if len(words) > 4:
            words = [*words[:3], f"{len(words) - 3} more"]
        return f" {joint} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def equilibrium_names(model: Model, values: Mapping[str, Array]) -> list[str]:
    """For equilibria at these values. All are "equilibrium" unless some lack a species."""
    columns = {x: values[x] for x in compress(model.states, nonnegative_states(model.system)) if x in values}
    count = len(next(iter(values.values())))
    sizes = {x: np.fmax.reduce(np.abs(v), initial=_start(model, x)) for x, v in columns.items()}
    rows = np.reshape([~(np.abs(v) <= 1e-7 * sizes[x]) for x, v in columns.items()], (len(columns), count)).T
    if rows.all():
        return ["equilibrium"] * count
    distinct, places = np.unique(rows, axis=0, return_inverse=True)
    seen = [Attracting("equilibrium", None, tuple(compress(columns, row))) for row in distinct]
    names = list(map(Words(model, list(columns), seen, is_forced=False).of, seen))
    return [names[place] for place in places.ravel()]


def _start(model: Model, state: str) -> float:
    value = model.system.initial.get(state)
    return abs(float(value)) if value is not None and value.is_number else 0.0


def _counted(name: str, count: int) -> str:
    if count == 1:
        return name
    number = _NUMBERS.get(count, str(count))
    if name in ("steady state", "fixed point"):
        return f"{number} {name}s"
    if name in ("endemic", "coexistence", "disease-free"):
        return f"{number} {name} states"
    if name.startswith("period"):
        return f"{number} orbits of {name}"
    return f"{number} {name}" if name.startswith("cycles") else f"{name} ({number} states)"
