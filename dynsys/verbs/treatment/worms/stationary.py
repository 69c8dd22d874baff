"""The steady distribution of worm burden under a constant force of infection, and its inverse."""

import numpy as np
from scipy.linalg import solve_banded

from dynsys.verbs.treatment.worms.assumptions import Assumptions
from symbolic.system import Array

_SCAN = np.geomspace(1e-3, 1, 40)
_BISECTIONS = 44
# Beyond this mean burden, as a share of the top stratum's, the cut-off would shape the distribution.
_FULLEST = 0.6


def uninfected(count: int, assumptions: Assumptions) -> Array:
    """The strata of newborns."""
    return np.tile(np.eye(1, assumptions.strata), (count, 1))


def stationary_strata(force: Array, entrants: Array, renewal: float, assumptions: Assumptions) -> Array:
    """One group's steady strata, a row for each force of infection. All rows form one tridiagonal system."""
    rising = np.outer(force, np.arange(assumptions.strata) < assumptions.strata - 1)
    falling = np.broadcast_to(assumptions.worm_death * np.arange(assumptions.strata), rising.shape)
    bands = np.stack([-falling, rising + falling + renewal, -rising]).reshape(3, -1)
    inflow = np.broadcast_to(renewal * entrants, rising.shape)
    return solve_banded((1, 1), bands, inflow.ravel(), check_finite=False).reshape(rising.shape)


def stationary_village(forces: Array, renewal: Array, assumptions: Assumptions) -> Array:
    """The steady strata of all groups, each of which feeds the next."""
    groups = [uninfected(len(forces), assumptions)]
    for force, rate in zip(forces.T, renewal, strict=True):
        groups.append(stationary_strata(force, groups[-1], rate, assumptions))
    return np.stack(groups[1:], axis=1)


def force_for_prevalence(
    target: Array, positive: Array, entrants: Array, renewal: float, assumptions: Assumptions
) -> Array:
    """The least force of infection, in strata per year, that gives each steady egg prevalence (Eq. 6).

    Crowding makes prevalence fall again at a large force, so a scan brackets the first crossing before
    bisection. The result is 0 where entrants alone exceed the target, and NaN where no force reaches it.
    """

    def reached(force: Array) -> np.ndarray:
        strata = stationary_strata(force, entrants, renewal, assumptions)
        return (strata * positive).sum(axis=1) >= target

    largest = _FULLEST * (assumptions.strata - 1) * (assumptions.worm_death + renewal)
    grid = np.concatenate([[0], largest * _SCAN])
    crossed = np.array([reached(np.full(len(target), force)) for force in grid])
    first = crossed.argmax(axis=0)
    low, high = grid[np.maximum(first - 1, 0)], grid[first]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        above = reached(middle)
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.where(crossed.any(axis=0), high, np.nan)
