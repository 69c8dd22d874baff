"""What one round of treatment does to the strata: Eqs 7 and 8 of the paper."""

from functools import cache

import numpy as np
from scipy.special import comb

from dynsys.verbs.treatment.worms.assumptions import Assumptions
from symbolic.system import Array


@cache
def dose_matrix(assumptions: Assumptions) -> Array:
    """The chance that a treated host moves from one stratum (row) to another (column)."""
    survival, stratum = 1 - assumptions.efficacy, np.arange(assumptions.strata)
    if assumptions.rounding == "binomial":
        before, after = stratum[:, None], stratum[None, :]
        return comb(before, after) * survival**after * (1 - survival) ** np.maximum(before - after, 0)
    # The small term keeps (1 − 0.9) · 10 from falling just short of 1.
    offset = 1e-9 + (0.5 if assumptions.rounding == "nearest" else 0)
    return np.eye(assumptions.strata)[np.floor(survival * stratum + offset).astype(int)]


def treat(strata: Array, coverage: Array, assumptions: Assumptions) -> Array:
    """The strata after a round. Coverage is the same across the last axis (Eq. 7), or by stratum (Eq. 8)."""
    return (1 - coverage) * strata + (coverage * strata) @ dose_matrix(assumptions)


def sampled_coverage(strata: Array, coverage: Array, hosts: np.ndarray, rng: np.random.Generator) -> Array:
    """Each stratum's coverage when the treated are a random sample of each group's hosts (Eq. 8).

    The paper draws the treated from a multinomial law, which can treat more hosts than a stratum holds. Here
    the treated and the untreated are both drawn, and a stratum in which no host falls has the group's
    coverage.
    """
    chances = strata / strata.sum(axis=-1, keepdims=True)
    attending = np.rint(coverage * hosts).astype(int)
    treated = rng.multinomial(attending, chances)
    present = treated + rng.multinomial(hosts - attending, chances)
    return np.where(present > 0, treated / np.maximum(present, 1), coverage[..., None])
