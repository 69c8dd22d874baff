"""How long a programme lasts when it stops at the first survey that meets a target."""

import numpy as np
from scipy.special import bdtr

from dynsys.verbs.treatment.worms.rounds import treat
from dynsys.verbs.treatment.worms.villages import DIAGNOSTICS, Villages
from symbolic.system import Array

_SETTLED = 1e-6


def stopping_chance(prevalence: Array, target: float, sample: int) -> Array:
    """The chance that a survey of `sample` hosts finds the target met. A sample of 0 is an exact survey."""
    if sample == 0:
        return (prevalence <= target).astype(float)
    return bdtr(np.floor(target * sample + 1e-9), sample, prevalence)


def programme_duration(
    villages: Villages, interval: float, coverage: Array, *, target: float, sample: int, limit: float
) -> tuple[Array, Array]:
    """The mean and SD, over villages and surveys, of the years to the target: by eggs, and by worms.

    The sentinel group is surveyed before each round, from year 0, and a programme that reaches `limit` counts
    as that long. Under Eq. 7 the surveys are the only source of chance, so their distribution is summed
    exactly: `running` is each village's chance of not having stopped yet.
    """
    states = villages.baseline()
    running = np.ones((len(DIAGNOSTICS), len(villages)))
    moments = np.zeros((2, len(DIAGNOSTICS)))
    for t in np.arange(0, limit - 1e-9, interval):
        if t > 0:
            strata = villages.strata(states)
            strata[...] = treat(strata, coverage[:, None], villages.assumptions)
            villages.advance(states, t - interval, t, active=running.max(axis=0) > 0)
        prevalence = np.array([villages.sentinel_prevalence(states, test) for test in DIAGNOSTICS])
        chance = stopping_chance(prevalence, target, sample)
        stopping = np.where(running * (1 - chance) < _SETTLED, running, running * chance)
        moments += np.outer([t, t**2], stopping.mean(axis=1))
        running -= stopping
        if not running.any():
            break
    mean, square = moments + np.outer([limit, limit**2], running.mean(axis=1))
    return mean, np.sqrt(np.maximum(square - mean**2, 0))
