"""Fitting a model's solution to series in time: the estimates, their intervals, and what to be wary of."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dynsys.fitting.likelihood import LEAST_CHANCE
from dynsys.fitting.moments import match_moments
from dynsys.fitting.observations import Series
from dynsys.fitting.prediction import Predictor
from dynsys.fitting.profiles import BetterFit, End, entangled, interval_end
from dynsys.fitting.result import Curve, Estimate, Fit, share_interval
from dynsys.fitting.search import Problem, local_optima
from dynsys.fitting.unknowns import Unknown
from dynsys.model import Model
from symbolic.errors import ComputationError, InputError
from symbolic.system import Array

_RESTARTS = 8
_CURVE_POINTS = 600


def fit_curves(
    model: Model,
    observed: Sequence[Series],
    unknowns: Sequence[Unknown],
    settings: Mapping[str, Any],
    notes: Sequence[str],
) -> Fit:
    start, level = settings["start"], settings["level"]
    _check_series(model, observed, len(unknowns), start)
    problem = Problem(Predictor(model, unknowns, [s.expression for s in observed], start), observed, unknowns)
    optima = local_optima(problem)
    _check_optimum(problem, optima[0])
    likelihood = problem.likelihood
    warnings: list[str] = []
    if settings["method"] == "moments":
        point, estimates = match_moments(problem, optima[0], level)
        method, deviance = "moments, with delta-method intervals", None
    else:
        point, estimates, warnings = _profile(problem, optima, likelihood.cutoff(level, len(unknowns)))
        method, deviance = f"{likelihood.name}, with profile-likelihood intervals", problem.deviance(point)
    names = [unknown.name for unknown in unknowns]
    curves = _curves(model, problem, point, start, level)
    warnings += likelihood.misfit(problem.predicted(point), len(unknowns)) + _timing_warnings(
        problem, curves, start
    )
    return Fit(
        model=model.with_values(dict(zip(names, problem.values(point), strict=True))),
        settings=settings,
        method=method,
        estimates=dict(zip(names, estimates, strict=True)),
        log_likelihood=None if deviance is None else -deviance / 2,
        aic=None if deviance is None else deviance + 2 * (len(unknowns) + likelihood.nuisance),
        curves=curves,
        warnings=tuple(warnings),
        notes=tuple(notes),
    )


def _check_series(model: Model, observed: Sequence[Series], unknowns: int, start: float) -> None:
    count = sum(len(series.values) for series in observed)
    if observed[0].tested is None and count <= unknowns:
        raise InputError(
            f"{count} measurements cannot give {unknowns} estimates and an error. Estimate fewer."
        )
    if model.system.kind == "map":
        for series in observed:
            for row in np.flatnonzero((series.times.middle - start) % 1):
                raise InputError(
                    f"{series.places[row]}: a map has values at whole steps only. Give whole times."
                )


def _check_optimum(problem: Problem, point: Array) -> None:
    series, predicted = problem.observed[0], problem.predicted(point)
    if not np.isfinite(predicted).all():
        raise ComputationError(
            f"The model could not be solved over the data's times from any starting values tried: "
            f"{problem.predictor.failure or 'an observed quantity is not a number'}. Give better ones with "
            "--set."
        )
    if series.tested is None:
        return
    if not math.isfinite(problem.deviance(point)):
        raise InputError(
            f"{series.name} runs from {predicted.min():.3g} to {predicted.max():.3g}, so it is not a share. "
            'Say what the positives estimate, as in --observe "I/(S + I)".'
        )
    impossible = ((predicted <= LEAST_CHANCE) & (series.values > 0)) | (
        (predicted >= 1 - LEAST_CHANCE) & (series.values < 1)
    )
    for row in np.flatnonzero(impossible):
        raise InputError(
            f"{series.places[row]}: the model's {series.name} is {round(predicted[row])} at "
            f"{series.times.middle[row]:g} even at the best fit, so these counts are impossible. Check "
            "--start and the initial state."
        )


def _profile(problem: Problem, optima: list[Array], cutoff: float) -> tuple[Array, list[Estimate], list[str]]:
    """The optimum, with intervals. A profile that finds a better fit starts the work again from there."""
    point = optima[0]
    for _ in range(_RESTARTS):
        try:
            ends = [
                [interval_end(problem, point, i, side, cutoff) for side in (-1, 1)] for i in range(len(point))
            ]
            break
        except BetterFit as better:
            point = problem.descend(better.point)
    else:
        raise ComputationError(
            "The fit keeps improving without settling on an optimum. Estimate fewer parameters, bound them "
            "with --fit NAME=LO:HI, or give better starting values with --set."
        )
    values = problem.values(point)
    estimates = [
        Estimate(value, low.value, high.value) for value, (low, high) in zip(values, ends, strict=True)
    ]
    tangles = entangled(problem, point)
    warnings = list(tangles.values())
    for unknown, (low, high) in zip(problem.unknowns, ends, strict=True):
        if not any(unknown.name in names and len(names) > 1 for names in tangles):
            warnings += _interval_warnings(unknown, low, high)
    highest = problem.deviance(point) + cutoff
    rivals = [problem.values(other) for other in optima if problem.deviance(other) < highest]
    return point, estimates, warnings + _rival_warning(problem.unknowns, estimates, rivals)


def _rival_warning(
    unknowns: Sequence[Unknown], estimates: list[Estimate], rivals: list[list[float]]
) -> list[str]:
    """A warning if another optimum fits within the cutoff but lies outside the intervals."""
    for values in rivals:
        nearest = np.clip(values, [e.low for e in estimates], [e.high for e in estimates])
        if not np.allclose(values, nearest, rtol=1e-6, atol=0):
            listed = ", ".join(f"{u.name} = {value:.4g}" for u, value in zip(unknowns, values, strict=True))
            return [f"A separate optimum cannot be told apart from this one: {listed}."]
    return []


def _interval_warnings(unknown: Unknown, low: End, high: End) -> list[str]:
    name = unknown.name
    if low.open and high.open:
        return [f"{name} is not identifiable from these data: every value tried fits about as well."]
    warnings = []
    for end, side in ((low, "lower"), (high, "upper")):
        if end.open and math.isinf(end.value):
            warnings.append(f"The data set no {side} limit on {name}, so its estimate means little.")
        elif end.open:
            hint = f" To let it change sign, give bounds: --fit {name}=LO:HI." if end.value == 0 else ""
            warnings.append(f"{name} cannot be told from its {side} bound, {end.value:g}.{hint}")
        elif end.broken:
            warnings.append(
                f"The {side} end of the interval of {name} is in doubt: the model could not be solved or "
                "fitted beyond it."
            )
    return warnings


def _curves(model: Model, problem: Problem, point: Array, start: float, level: float) -> tuple[Curve, ...]:
    last = max(series.times.high.max() for series in problem.observed)
    t = (
        np.arange(start, last + 0.5)
        if model.system.kind == "map"
        else np.linspace(start, last, _CURVE_POINTS)
    )
    dense = problem.predictor(problem.values(point), t)
    sizes = np.cumsum([len(series.values) for series in problem.observed])
    curves = []
    for column, (series, fitted) in enumerate(
        zip(problem.observed, np.split(problem.predicted(point), sizes[:-1]), strict=True)
    ):
        no_bars = np.full((2, len(fitted)), np.nan)
        low, high = no_bars if series.tested is None else share_interval(series.values, series.tested, level)
        times = series.times.middle
        curves.append(
            Curve(
                series.name, series.time_heading, times, series.values, low, high, fitted, t, dense[:, column]
            )
        )
    return tuple(curves)


def _timing_warnings(problem: Problem, curves: Sequence[Curve], start: float) -> list[str]:
    warnings = []
    first, last = problem.times[[0, -1]]
    if first - start > 10 * (last - first) > 0:
        warnings.append(
            f"The model starts at {start:g}, long before the data do at {first:g}. If its initial state "
            f"belongs to that time, give --start {first:g}."
        )
    series, curve = problem.observed[0], curves[0]
    if series.tested is not None:
        ages = np.linspace(series.times.low, series.times.high, 41)
        means = np.interp((ages[1:] + ages[:-1]) / 2, curve.t, curve.values).mean(axis=0)
        error = np.sqrt(problem.likelihood.variances(means, 0))
        for row in np.flatnonzero((np.abs(means - curve.fitted) > error) & (ages[-1] > ages[0]))[:1]:
            warnings.append(
                f"{series.places[row]}: the curve bends so much within this band that its middle "
                f"({curve.fitted[row]:.3f}) does not stand for its mean ({means[row]:.3f}). Narrower bands "
                "would remove the bias."
            )
    return warnings
