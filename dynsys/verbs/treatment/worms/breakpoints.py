"""Whether infection that is pushed low enough dies out by itself, for want of mates."""

import numpy as np

from dynsys.verbs.treatment.worms.stationary import stationary_village
from dynsys.verbs.treatment.worms.villages import Villages
from symbolic.system import Array


def loop_gain(villages: Villages, levels: Array) -> tuple[Array, Array]:
    """The gain, and the sentinel group's egg prevalence, by level (rows) and village.

    Hold the shedding snails at `level` times their baseline share, and let the hosts settle. The gain is the
    share that those hosts would sustain, over the share held. Infection grows where it is above 1.
    """
    given, demography = villages.assumptions, villages.demography
    shedding_per_prepatent = given.shedding_snails / given.prepatent_snails
    states = villages.baseline()
    gains, prevalences = [], []
    for level in levels:
        strata = villages.strata(states)
        strata[...] = stationary_village(level * villages.force, demography.renewal, given)
        force = -given.snail_ceiling * np.expm1(-villages.contamination * villages.infectivity(strata))
        prepatent = force / (force * (1 + shedding_per_prepatent) + given.prepatency_exit + given.snail_death)
        gains.append(prepatent / (level * given.prepatent_snails))
        prevalences.append(villages.sentinel_prevalence(states, "egg"))
    return np.array(gains), np.array(prevalences)


def breakpoint_prevalence(gain: Array, prevalence: Array) -> Array:
    """Each village's egg prevalence where the gain first rises through 1; NaN if it starts above 1.

    The rows of both arrays are from `loop_gain`, at levels that rise to the baseline.
    """
    village = np.arange(gain.shape[1])
    above = np.maximum((gain >= 1 - 1e-9).argmax(axis=0), 1)
    low, high = gain[above - 1, village], gain[above, village]
    found = gain[0] < 1
    weight = (1 - low) / np.where(found, high - low, 1)
    crossing = (1 - weight) * prevalence[above - 1, village] + weight * prevalence[above, village]
    return np.where(found, crossing, np.nan)
