"""Simulation as continuation asks for it: one trajectory, or the fates of thousands of orbits."""

import numpy as np

from continuation.search.audit.fates import Fate, centred
from continuation.space.family import Family
from dynsys.engines.fates.outcome import KIND_NAMES, Outcome
from dynsys.engines.fates.runs import Runs
from dynsys.engines.fates.settings import AVERAGING_TOLERANCE
from dynsys.engines.fates.settling import settle
from dynsys.engines.integration import integrate
from dynsys.model.model import Model
from symbolic.codegen import Field
from symbolic.system import Array

_CHUNK = 256
"""Orbits at once. Their records are what takes the memory."""


def trajectory_within(field: Field, parameters: Array, start: Array, times: Array, *, rtol: float) -> Array:
    return integrate(field, parameters, start, times, rtol=rtol, max_steps=50_000).states


def trajectory(field: Field, parameters: Array, start: Array, times: Array) -> Array:
    """Rough and bounded: it only has to bring Newton's method within reach."""
    return integrate(field, parameters, start, times, rtol=1e-6, max_steps=20_000).states


class Lanes:
    """An `Ensemble` on the vector steppers."""

    def __init__(self, family: Family) -> None:
        spans = {axis.name: (axis.low, axis.high) for axis in family.axes}
        self._runs = Runs(Model(family.system), spans, taylor=False, prepared=True)
        # Orbits are grouped by the signs of their starts. With these signs for all, there is one group.
        self._signs = np.where(family.nonnegative, 1.0, -1.0)
        self._family, self._sizes = family, family.scales.states
        self.log = np.array(self._runs.prepared.logarithms(self._signs)) & ~family.angles

    def settle(self, values: Array, states: Array, steps: int) -> list[Fate]:
        parts = (slice(first, first + _CHUNK) for first in range(0, len(states), _CHUNK))
        return [fate for part in parts for fate in self._settle(values[part], states[part], steps)]

    def _settle(self, values: Array, states: Array, steps: int) -> list[Fate]:
        sizes = np.where(self.log, 1.0, np.fmax(np.abs(states), 1e-3 * self._sizes))
        (group,) = self._runs.groups(self._runs.parameters(values), self._signs * sizes, AVERAGING_TOLERANCE)
        group.orbits.state[:] = states
        outcome: Outcome = settle(group, steps)
        levels = np.stack([outcome.mean, outcome.lowest, outcome.highest], axis=1)
        columns = (
            outcome.kind,
            group.orbits.state,
            outcome.faded,
            outcome.period.tolist(),
            outcome.returns.tolist(),
            levels,
        )
        return [
            Fate(KIND_NAMES[kind], state, self.log, faded, period, returns, centred(level, self._family))
            for kind, state, faded, period, returns, level in zip(*columns, strict=True)
        ]
