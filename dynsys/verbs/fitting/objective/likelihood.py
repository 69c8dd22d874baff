"""The two likelihoods, each as residuals whose sum of squares it decreases with."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.special import chdtrc, chdtri, fdtri, gammaln, xlogy

from dynsys.verbs.fitting.objective.observations import Series
from symbolic.system import Array

_SUSPECT = 0.005
LEAST_CHANCE = 1e-13


class Likelihood(Protocol):
    """Predictions come as one vector: those for the first series, then for the next."""

    name: str
    nuisance: int
    """How many variances are estimated beside the model's parameters."""

    def residuals(self, predicted: Array) -> Array: ...

    def deviance(self, predicted: Array) -> float:
        """−2 times the logarithm of the likelihood."""

    def cutoff(self, level: float, unknowns: int) -> float:
        """How far the deviance rises at the ends of a profile-likelihood interval."""

    def variances(self, predicted: Array, unknowns: int) -> Array: ...

    def misfit(self, predicted: Array, unknowns: int) -> list[str]:
        """Warnings that the residuals are not the noise that the intervals assume."""


class Binomial:
    """Independent counts of positives, through their deviance residuals."""

    name, nuisance = "binomial likelihood", 0

    def __init__(self, shares: Array, tested: Array) -> None:
        self._shares, self._tested = shares, tested
        positive, negative = shares * tested, (1 - shares) * tested
        ways = gammaln(tested + 1) - gammaln(positive + 1) - gammaln(negative + 1)
        self._saturated = -2 * float(np.sum(ways + xlogy(positive, shares) + xlogy(negative, 1 - shares)))

    def residuals(self, predicted: Array) -> Array:
        seen, chance = self._shares, np.clip(predicted, LEAST_CHANCE, 1 - LEAST_CHANCE)
        # log1p keeps the two terms, which nearly cancel at a good fit, exact enough to be differenced.
        gap = seen - chance
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = np.where(seen > 0, seen * np.log1p(gap / chance), 0)
            terms += np.where(seen < 1, (1 - seen) * np.log1p(-gap / (1 - chance)), 0)
        roots = np.sign(gap) * np.sqrt(2 * self._tested * np.maximum(terms, 0))
        return np.where(np.abs(predicted - 0.5) <= 0.5 + 1e-6, roots, np.nan)

    def deviance(self, predicted: Array) -> float:
        return self._saturated + float(np.sum(self.residuals(predicted) ** 2))

    def cutoff(self, level: float, unknowns: int) -> float:
        return float(chdtri(1, 1 - level))

    def variances(self, predicted: Array, unknowns: int) -> Array:
        return np.maximum(predicted * (1 - predicted), 0) / self._tested

    def misfit(self, predicted: Array, unknowns: int) -> list[str]:
        excess, freedom = float(np.sum(self.residuals(predicted) ** 2)), len(predicted) - unknowns
        # The deviance follows chi-squared only when the groups are not tiny.
        if freedom < 1 or np.median(self._tested) < 10 or chdtrc(freedom, excess) > _SUSPECT:
            return []
        return [
            f"The model does not fit: the deviance is {excess:.1f} on {freedom} degrees of freedom. Either "
            "the model is wrong, or the counts vary more than binomial ones; the intervals are too narrow."
        ]


class Gaussian:
    """Independent normal errors, with one unknown variance for each series.

    With the variances at their estimates, the likelihood falls as their geometric mean rises. The residuals
    are weighted so that this mean is their mean square, which makes the fit independent of each series' unit.
    """

    name = "least squares"
    # Below this variance, relative to the data, a residual is the integrator's error.
    _FLOOR = 1e-16

    def __init__(self, observed: Sequence[Series]) -> None:
        self.nuisance = len(observed)
        self._names = [series.name for series in observed]
        self._values = np.concatenate([series.values for series in observed])
        self._counts = np.array([len(series.values) for series in observed])
        self._series = np.repeat(np.arange(len(observed)), self._counts)
        self._sizes = np.array([np.abs(series.values).max() or 1.0 for series in observed])

    def _relative(self, predicted: Array) -> tuple[Array, Array]:
        """The residuals and each series' variance, in units of its largest value."""
        errors = (self._values - predicted) / self._sizes[self._series]
        errors = np.where(np.abs(errors) < 1e30, errors, np.nan)
        return errors, np.bincount(self._series, errors**2) / self._counts + self._FLOOR

    def residuals(self, predicted: Array) -> Array:
        errors, variances = self._relative(predicted)
        mean = np.exp(np.average(np.log(variances), weights=self._counts))
        return errors * np.sqrt(mean / variances)[self._series]

    def deviance(self, predicted: Array) -> float:
        logarithms = np.log(2 * np.pi * self._relative(predicted)[1]) + 2 * np.log(self._sizes)
        return float(self._counts @ (logarithms + 1))

    def cutoff(self, level: float, unknowns: int) -> float:
        """From the F distribution, which is exact for one series and a linear model."""
        count = int(self._counts.sum())
        freedom = max(count - unknowns - (self.nuisance - 1), 1)
        return float(count * np.log1p(fdtri(1, freedom, level) / freedom))

    def variances(self, predicted: Array, unknowns: int) -> Array:
        unbiased = self._relative(predicted)[1] * len(predicted) / (len(predicted) - unknowns)
        return (unbiased * self._sizes**2)[self._series]

    def misfit(self, predicted: Array, unknowns: int) -> list[str]:
        errors, variances = self._relative(predicted)
        warnings = []
        for index, name in enumerate(self._names):
            own = errors[self._series == index]
            spread = np.var(self._values[self._series == index] / self._sizes[index])
            if len(own) <= unknowns:
                warnings.append(
                    f"{name} has too few values to estimate its variance, so it may dominate the fit."
                )
            elif variances[index] > 1.2 * spread + 1e-10:
                warnings.append(
                    f"The model fits {name} worse than a constant does. Check the units, the initial state "
                    "and the parameters' signs."
                )
            elif variances[index] > 1e-10 and own[1:] @ own[:-1] > 2.6 * (own @ own) / np.sqrt(len(own)):
                warnings.append(
                    f"The residuals of {name} run in streaks. The model may be wrong, or this may be a local "
                    "optimum (try other starting values); the intervals are too narrow."
                )
        return warnings


def likelihood_of(observed: Sequence[Series]) -> Likelihood:
    first = observed[0]
    return Gaussian(observed) if first.tested is None else Binomial(first.values, first.tested)
