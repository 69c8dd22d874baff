"""An ensemble of calibrated villages: their coefficients, their baseline, and how they move in time."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

import numpy as np

from dynsys.verbs.treatment.worms.assumptions import Assumptions
from dynsys.verbs.treatment.worms.biology import EggCounts
from dynsys.verbs.treatment.worms.demography import Demography
from dynsys.verbs.treatment.worms.equations import parameter_rows, worm_burden_system
from dynsys.verbs.treatment.worms.stationary import stationary_village
from dynsys.verbs.treatment.worms.stepping import advance_rows
from symbolic.codegen import Kernel, compile_kernel
from symbolic.errors import ComputationError
from symbolic.system import Array

Diagnostic = Literal["egg", "worm"]
DIAGNOSTICS: tuple[Diagnostic, ...] = ("egg", "worm")
_STEPS_PER_YEAR = 48


@cache
def _right_hand_side(groups: int, strata: int) -> Kernel:
    system = worm_burden_system(groups, strata)
    return compile_kernel(system, system.equations)


@dataclass(frozen=True)
class Villages:
    """Villages whose baseline is steady. A state is a row: every group's strata, then the snails."""

    demography: Demography
    assumptions: Assumptions
    biology: Array
    """(ρ0, w0, r) by village and group."""
    force: Array
    """The baseline force of infection λ* by village and group, in strata per year."""

    def __len__(self) -> int:
        return len(self.force)

    @cached_property
    def _eggs(self) -> EggCounts:
        return EggCounts.of(self.biology, self.assumptions)

    @cached_property
    def _positive(self) -> Array:
        return self._eggs.positive

    @cached_property
    def _steady_strata(self) -> Array:
        return stationary_village(self.force, self.demography.renewal, self.assumptions)

    @property
    def contact(self) -> Array:
        """The coefficient A of each group: its force of infection over the share of snails that shed."""
        return self.force / self.assumptions.shedding_snails

    @cached_property
    def _output(self) -> Array:
        urine = np.array([group.urine for group in self.demography.groups])
        return self._eggs.mean * (self.demography.shares * urine)[:, None]

    def infectivity(self, strata: Array) -> Array:
        """The egg output E of each village at its baseline size (Eq. 2), weighted by urine volume."""
        return (self._output * strata).sum(axis=(1, 2))

    @cached_property
    def contamination(self) -> Array:
        """The coefficient B, for which Λ0 (1 − exp(−B E)) is the force that keeps the snails steady."""
        saturation = -np.log1p(-self.assumptions.snail_force / self.assumptions.snail_ceiling)
        return saturation / self.infectivity(self._steady_strata)

    @cached_property
    def parameters(self) -> Array:
        weights = self.contamination[:, None, None] * self._output
        return parameter_rows(self.demography, self.assumptions, self.contact, weights)

    def baseline(self) -> Array:
        """A new array of the villages' states before any treatment."""
        snails = [self.assumptions.prepatent_snails, self.assumptions.shedding_snails]
        return np.hstack([self._steady_strata.reshape(len(self), -1), np.tile(snails, (len(self), 1))])

    def strata(self, states: Array) -> Array:
        """A view of the human part of the states, by village, group and stratum."""
        return states[:, :-2].reshape(len(states), -1, self.assumptions.strata)

    def prevalence(self, states: Array, diagnostic: Diagnostic) -> Array:
        """By village and group: the expected share with a positive egg test (Eq. 4) or with worms (Eq. 3)."""
        strata = self.strata(states)
        if diagnostic == "worm":
            return np.minimum(strata[..., 1:].sum(axis=2), 1)
        return np.einsum("vgk,vgk->vg", strata, self._positive)

    def sentinel_prevalence(self, states: Array, diagnostic: Diagnostic) -> Array:
        """By village, in the group that surveys follow."""
        return self.prevalence(states, diagnostic)[:, self.demography.sentinel_index]

    def advance(self, states: Array, start: float, end: float, active: np.ndarray | None = None) -> None:
        """Move the states on in time, in place: all of them, or those that `active` marks."""
        steps = np.ceil((end - start) * np.maximum(self._fastest_rate(end), _STEPS_PER_YEAR) - 1e-9)
        steps = np.maximum(steps, 1) * (1 if active is None else active)
        rhs = _right_hand_side(len(self.demography.groups), self.assumptions.strata)
        advance_rows(rhs.address, states, self.parameters, float(start), float(end), steps)
        if not (states >= 0).all():
            raise ComputationError(
                f"A share of hosts or snails left [0, 1] by year {end:g}. Look for a rate that is too large."
            )

    def _fastest_rate(self, until: float) -> Array:
        """An estimate from above, allowing for the rise in infection that population growth brings."""
        given = self.assumptions
        rise = 1.5 * np.exp(max(self.demography.growth, 0) * until)
        snails = (
            min(given.snail_ceiling, rise * given.snail_force) + given.prepatency_exit + given.snail_death
        )
        hosts = self.force / given.prepatent_snails + self.demography.renewal
        return np.maximum(hosts.max(axis=1) + given.worm_death * given.strata, snails)
