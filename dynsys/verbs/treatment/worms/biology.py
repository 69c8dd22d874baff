"""The parasite in its host: mating, crowded fecundity and the eggs that a test finds."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, gammaln

from dynsys.verbs.treatment.worms.assumptions import Assumptions
from symbolic.system import Array


@dataclass(frozen=True)
class Biology:
    """The mean and SD of (ρ0, w0, r): eggs per pair, the crowding threshold in worms, and aggregation."""

    mean: tuple[float, float, float]
    sd: tuple[float, float, float]

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Independent gamma draws with these moments, one triplet a row."""
        mean, sd = np.array(self.mean), np.array(self.sd)
        return rng.gamma((mean / sd) ** 2, sd**2 / mean, (count, 3))


# Table 3 of Gurarie et al. 2015.
BIOLOGY = {
    "child": Biology((37, 120, 0.048), (17, 43, 0.027)),
    "school_age": Biology((30, 120, 0.052), (17, 42, 0.024)),
    "adult": Biology((10, 120, 0.047), (6.8, 43, 0.026)),
}


def burdens(assumptions: Assumptions) -> Array:
    """The worms per host in each stratum."""
    return np.arange(assumptions.strata, dtype=float) * assumptions.stratum_width


def mated_pairs(worms: Array) -> Array:
    """The expected count of the rarer sex among w worms: (w/2)(1 − C(2j, j)/4^j), with j = floor(w/2)."""
    j = worms // 2
    return worms / 2 * (1 - np.exp(gammaln(2 * j + 1) - 2 * gammaln(j + 1) - j * np.log(4)))


@dataclass(frozen=True)
class EggCounts:
    """The negative binomial law of one egg count in each stratum (last axis): Eqs 1 and 4 of the paper."""

    mean: Array
    size: Array
    odds: Array
    """Mean over size, which stays defined in a stratum with no pairs."""

    @classmethod
    def of(cls, triplets: Array, assumptions: Assumptions) -> "EggCounts":
        """For biology (ρ0, w0, r) along the last axis of `triplets`."""
        peak, threshold, aggregation = (triplets[..., i, None] for i in range(3))
        worms = burdens(assumptions)
        fecundity, pairs = peak * np.exp(-worms / threshold), mated_pairs(worms)
        return cls(fecundity * pairs, aggregation * pairs, fecundity / aggregation)

    @property
    def positive(self) -> Array:
        """The chance that a test finds any egg."""
        return -np.expm1(-self.size * np.log1p(self.odds))

    def binned(self, edges: Array) -> Array:
        """The chance of each bin (a new last axis), given their lower edges from 0. The last bin is open."""
        size, odds = self.size[..., None], self.odds[..., None]
        at_least = np.where(size > 0, betainc(edges[1:], np.where(size > 0, size, 1), odds / (1 + odds)), 0)
        return np.maximum(-np.diff(at_least, prepend=1, append=0), 0)
