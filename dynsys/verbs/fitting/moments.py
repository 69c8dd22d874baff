"""The method of moments, by which Muench and Hairston fitted catalytic curves (see Cohen 1977)."""

import numpy as np
from scipy.special import ndtri

from dynsys.files.tables import Times
from dynsys.verbs.fitting.optimiser import Problem
from dynsys.verbs.fitting.result import Estimate
from symbolic.errors import ComputationError, InputError
from symbolic.system import Array


def match_moments(problem: Problem, start: Array, level: float) -> tuple[Array, list[Estimate]]:
    """The point at which the curve has the data's area, mean age, and so on: one moment per unknown.

    Both are summed over the same rows, each weighted by the span of ages that it stands for. The intervals
    are by the delta method, in the search coordinates.
    """
    if len(problem.observed) > 1:
        raise InputError("method: moments fit one series. Keep one measured column, or use the likelihood.")
    series, count = problem.observed[0], len(start)
    ages = series.times.middle
    if len(problem.times) < max(count, 2):
        raise InputError(f"method: {count} moments need rows at {max(count, 2)} or more different times.")
    # Legendre polynomials span the same moments as powers do, and are better conditioned.
    basis = np.polynomial.legendre.legvander(np.interp(ages, ages[[0, -1]], [-1, 1]), count - 1).T
    spans = _spans(series.times)
    sums = basis * spans / (spans @ np.abs(series.values) or 1)

    def mismatch(point: Array) -> Array:
        return sums @ (problem.predicted(point) - series.values)

    point = problem.descend(start, function=mismatch)
    slopes = problem.jacobian(mismatch, point, range(count))
    if not np.abs(mismatch(point)).max() < 1e-6:
        raise ComputationError(
            "No values within the bounds give the curve the moments of the data. Use the likelihood, or "
            "another model."
        )
    if not np.linalg.cond(slopes) < 1e7:
        raise ComputationError("The moments cannot tell the parameters apart. Estimate fewer of them.")
    influence = np.linalg.solve(slopes, sums)
    margins = ndtri((1 + level) / 2) * np.sqrt(
        influence**2 @ problem.likelihood.variances(problem.predicted(point), count)
    )
    ends = np.clip([point - margins, point + margins], problem.low, problem.high)
    return point, [
        Estimate(*row) for row in zip(problem.values(point), *map(problem.values, ends), strict=True)
    ]


def _spans(times: Times) -> Array:
    """Band widths, or for plain times the gaps between them. Rows at one time share its span."""
    distinct, row, repeats = np.unique(times.middle, return_inverse=True, return_counts=True)
    widths = times.high - times.low
    return np.where(widths > 0, widths, np.gradient(distinct)[row]) / repeats[row]
