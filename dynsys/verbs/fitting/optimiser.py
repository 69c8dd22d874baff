"""Finding the best fit: bounded Gauss-Newton steps from several starting points."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import least_squares

from dynsys.verbs.fitting.objective.likelihood import likelihood_of
from dynsys.verbs.fitting.objective.observations import Series
from dynsys.verbs.fitting.objective.prediction import Predictor
from dynsys.verbs.fitting.objective.unknowns import Unknown
from symbolic.system import Array

Residuals = Callable[[Array], Array]

_SPREADS = np.log([3, 30, 1000])
_TRIALS_PER_UNKNOWN = 8
_TRIALS_REFINED = 4


class Problem:
    """The fit as a function of a point: the vector of the unknowns' coordinates."""

    def __init__(self, predictor: Predictor, observed: Sequence[Series], unknowns: Sequence[Unknown]) -> None:
        self.predictor, self.observed, self.unknowns = predictor, observed, unknowns
        self.likelihood = likelihood_of(observed)
        self.low, self.high = np.transpose([unknown.box for unknown in unknowns])
        self.guess = np.clip([u.coordinate(u.guess) for u in unknowns], self.low, self.high)
        self.times, self._rows = np.unique(
            np.concatenate([s.times.middle for s in observed]), return_inverse=True
        )
        self._columns = np.repeat(np.arange(len(observed)), [len(series.values) for series in observed])

    def values(self, point: Array) -> list[float]:
        return [unknown.value(u) for unknown, u in zip(self.unknowns, point, strict=True)]

    def predicted(self, point: Array) -> Array:
        return self.predictor(self.values(point), self.times)[self._rows, self._columns]

    def residuals(self, point: Array) -> Array:
        return self.likelihood.residuals(self.predicted(point))

    def deviance(self, point: Array) -> float:
        """Infinite where the model cannot be solved."""
        deviance = self.likelihood.deviance(self.predicted(point))
        return deviance if np.isfinite(deviance) else np.inf

    def jacobian(self, function: Residuals, point: Array, free: Sequence[int]) -> Array:
        """Central differences, or one-sided ones at a bound or beside values at which the model fails."""
        return np.transpose([self._slope(function, point, index) for index in free])

    def _slope(self, function: Residuals, point: Array, index: int) -> Array:
        step = 1e-4 * np.clip(abs(point[index]), 1e-2, 1)
        samples: list[tuple[float, Array]] = []
        # The point itself stands in for a side on which the model fails.
        for offset in (-step, step, 0):
            moved = point.copy()
            moved[index] = np.clip(point[index] + offset, self.low[index], self.high[index])
            result = function(moved)
            if np.isfinite(result).all():
                samples.append((moved[index], result))
            if len(samples) == 2:
                break
        run = samples[-1][0] - samples[0][0] if samples else 0
        return (samples[-1][1] - samples[0][1]) / run if run else np.zeros(len(result))

    def descend(self, start: Array, *, fixed: int | None = None, function: Residuals | None = None) -> Array:
        """The local minimum of the sum of squares, by SciPy's trust-region reflective method."""
        function = function or self.residuals
        free = [index for index in range(len(start)) if index != fixed]

        def whole(part: Array) -> Array:
            point = start.copy()
            point[free] = part
            return point

        if not free or not np.isfinite(function(start)).all():
            return start
        # SciPy sizes its first step by the start's distance from the origin, so the search is for a shift.
        low, high, origin = self.low[free], self.high[free], start[free] - 1
        with np.errstate(all="ignore"):
            try:
                found = least_squares(
                    lambda shift: function(whole(origin + shift)),
                    np.clip(np.ones(len(free)), low - origin, high - origin),
                    lambda shift: self.jacobian(function, whole(origin + shift), free),
                    bounds=(low - origin, high - origin),
                    ftol=1e-10,
                    xtol=1e-11,
                    gtol=1e-15,
                    max_nfev=150,
                )
            except (ValueError, np.linalg.LinAlgError):
                return start
        return whole(np.clip(origin + found.x, low, high))

    def until(self, last: float) -> "Problem":
        """The same fit to the early observations only, with at least one of each series."""
        counts = (max(int(np.sum(series.times.middle <= last)), 1) for series in self.observed)
        early = [series.take(np.arange(count)) for series, count in zip(self.observed, counts, strict=True)]
        return Problem(self.predictor, early, self.unknowns)


def local_optima(problem: Problem) -> list[Array]:
    """The optima reached from the first guess and from seeded trials around it, the best first.

    Of optima that fit equally well, the one reached from the first guess comes first.
    """
    rng, size = np.random.default_rng(0), len(problem.guess)
    offsets = [rng.uniform(-spread, spread, (_TRIALS_PER_UNKNOWN * size, size)) for spread in _SPREADS]
    trials = problem.guess + np.vstack(offsets)
    # A trial beyond a bound is drawn back to a random place between the guess and that bound.
    edges = np.clip(trials, problem.low, problem.high)
    trials = problem.guess + (edges - problem.guess) * np.where(edges == trials, 1, rng.random(trials.shape))
    starts = [problem.guess, *sorted(trials, key=problem.deviance)[:_TRIALS_REFINED]]
    if len(problem.times) >= 4 * (size + 1):
        starts.append(_growing_horizon(problem))
    optima = [problem.descend(start) for start in starts]
    deviances = np.array([problem.deviance(point) for point in optima])
    return [optima[i] for i in np.argsort(np.maximum(deviances, deviances.min() + 1e-6), kind="stable")]


def _growing_horizon(problem: Problem) -> Array:
    """Fit ever more of the data, so that an oscillation locks on to its first cycles first."""
    point, count = problem.guess, 2 * (len(problem.guess) + 1)
    while count < len(problem.times):
        early = problem.until(problem.times[count - 1])
        point = min((early.descend(start) for start in (point, problem.guess)), key=early.deviance)
        count *= 2
    return point
