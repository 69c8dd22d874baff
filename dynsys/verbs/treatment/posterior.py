"""Bayesian Monte Carlo calibration of one age group from its egg counts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc, xlogy

from dynsys.verbs.treatment.worms.assumptions import Assumptions
from dynsys.verbs.treatment.worms.biology import EggCounts
from dynsys.verbs.treatment.worms.stationary import stationary_strata
from symbolic.system import Array

PRIORS = {"lambda": (0.05, 3.0), "rho0": (2.0, 80.0), "w0": (50.0, 200.0), "r": (0.005, 0.12)}
"""Uniform. The force of infection is in strata of ten worms per year."""
EDGES = np.array([0, *2 ** np.arange(12)], dtype=float)
"""The lower edges of the bins of egg counts."""
_BIOLOGIES, _FORCES = 8000, 240


@dataclass(frozen=True)
class Posterior:
    """A weight for every pair of a drawn biology (rows) and a force of infection (columns)."""

    triplets: Array
    forces: Array
    weights: Array
    observed: Array
    """Hosts in each bin of egg counts."""
    best_fit: Array
    """The hosts that the most likely pair puts in each bin."""

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Forces of infection and biologies, resampled by weight."""
        chosen = rng.choice(self.weights.size, count, p=self.weights.ravel())
        rows, columns = np.unravel_index(chosen, self.weights.shape)
        return self.forces[columns], self.triplets[rows]

    @property
    def effective_sample(self) -> float:
        """Kish's effective number of biologies."""
        return float(1 / np.sum(self.weights.sum(axis=1) ** 2))

    def moments(self) -> dict[str, tuple[float, float]]:
        """The mean and SD of each parameter."""
        marginals = [(self.forces, self.weights.sum(axis=0))]
        marginals += [(values, self.weights.sum(axis=1)) for values in self.triplets.T]
        return {
            name: (float(weights @ values), float(np.sqrt(weights @ (values - weights @ values) ** 2)))
            for name, (values, weights) in zip(PRIORS, marginals, strict=True)
        }

    def warnings(self) -> list[str]:
        found = []
        if self.effective_sample < 20:
            found.append(
                f"the posterior rests on about {self.effective_sample:.0f} draws, so the bands are too "
                "narrow."
            )
        by_force = self.weights.sum(axis=0)
        if max(by_force[:12].sum(), by_force[-12:].sum()) > 0.5:
            found.append(
                "the force of infection lies at the edge of its prior. Give a baseline prevalence instead."
            )
        deviance = 2 * np.sum(xlogy(self.observed, self.observed) - xlogy(self.observed, self.best_fit))
        if chdtrc(len(EDGES) - 1 - len(PRIORS), deviance) < 1e-3:
            found.append(
                f"the model fits their distribution poorly (deviance {deviance:.0f} in {len(EDGES)} bins). "
                "Check that they are eggs per 10 mL of urine, with the negative hosts included."
            )
        return found

    def to_dict(self) -> dict[str, Any]:
        moments = {name: {"mean": mean, "sd": sd} for name, (mean, sd) in self.moments().items()}
        return {"hosts": int(self.observed.sum()), "effective_sample": self.effective_sample, **moments}


def posterior(
    counts: Array, entrants: Array, renewal: float, assumptions: Assumptions, rng: np.random.Generator
) -> Posterior:
    """Weight draws from the prior by the multinomial likelihood of the counts, binned by powers of two.

    The strata depend on the force of infection alone, and the counts within a stratum on the biology alone.
    So every drawn biology is tried with a whole grid of forces, at the cost of a matrix product.
    """
    observed = np.histogram(counts, [*EDGES, np.inf])[0].astype(float)
    force_prior, *biology_priors = PRIORS.values()
    lowest, highest = np.transpose(biology_priors)
    triplets = rng.uniform(lowest, highest, (_BIOLOGIES, 3))
    forces = np.geomspace(*force_prior, _FORCES) * 10 / assumptions.stratum_width
    strata = stationary_strata(forces, entrants, renewal, assumptions)

    def chances(some: Array) -> Array:
        return np.maximum(strata @ EggCounts.of(some, assumptions).binned(EDGES), 1e-300)

    likelihood = np.vstack([np.log(chances(some)) @ observed for some in np.array_split(triplets, 40)])
    # The grid is geometric, so a uniform prior weights each force by its size.
    weights = np.exp(likelihood - likelihood.max()) * forces
    row, column = np.unravel_index(likelihood.argmax(), likelihood.shape)
    return Posterior(
        triplets, forces, weights / weights.sum(), observed, len(counts) * chances(triplets[row])[column]
    )
