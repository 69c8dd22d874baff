"""Profile-likelihood intervals, and what they and the sensitivities say about identifiability.

The profile of an unknown is the least deviance with that unknown held fixed. Its interval is where the
profile stays within a cutoff of the minimum.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from dynsys.fitting.search import Problem
from symbolic.system import Array

# A profile that is still flat at this factor from both the estimate and the first guess counts as open.
_REACH = 1000
_IMPROVEMENT = 1e-3
_COLLINEAR = 1e-4
_CORRELATED = 0.999


class BetterFit(Exception):
    """A profile came upon a point that fits better than the supposed optimum."""

    def __init__(self, point: Array) -> None:
        self.point = point


@dataclass(frozen=True)
class End:
    """One end of an interval."""

    value: float
    open: bool = False
    """The data set no limit on this side, and `value` is the bound."""
    broken: bool = False
    """The interval ends because the model could not be solved or fitted beyond it."""


class _Profile:
    """One side of one unknown's profile, as a function of the distance from the optimum."""

    def __init__(self, problem: Problem, optimum: Array, index: int, side: int) -> None:
        self._problem, self._index, self._side = problem, index, side
        self._least = problem.deviance(optimum)
        self._optimum = optimum
        self._known = {0.0: (optimum, 0.0)}

    def rise(self, distance: float) -> float:
        """The square root of the rise in deviance, which is close to linear in the distance."""
        if distance not in self._known:
            point = self._problem.descend(self._start(distance), fixed=self._index)
            excess = self._problem.deviance(point) - self._least
            if excess < -_IMPROVEMENT:
                raise BetterFit(point)
            self._known[distance] = point, math.sqrt(min(max(excess, 0), 1e12))
        return self._known[distance][1]

    def _start(self, distance: float) -> Array:
        """The better of the nearest point inside, and the line through the last two such points."""
        *earlier, nearest = sorted(known for known in self._known if known < distance)
        starts = [self._known[nearest][0].copy()]
        if earlier:
            slope = (starts[0] - self._known[earlier[-1]][0]) / (nearest - earlier[-1])
            starts.append(
                np.clip(starts[0] + slope * (distance - nearest), self._problem.low, self._problem.high)
            )
        for start in starts:
            start[self._index] = self._optimum[self._index] + self._side * distance
        return min(starts, key=self._problem.deviance)


def interval_end(problem: Problem, optimum: Array, index: int, side: int, cutoff: float) -> End:
    """Walk down (side −1) or up (side 1) from the optimum until the profile crosses the cutoff."""
    unknown, profile, goal = (
        problem.unknowns[index],
        _Profile(problem, optimum, index, side),
        math.sqrt(cutoff),
    )
    farthest = _farthest(problem, optimum, index, side)
    inside, distance = 0.0, min(0.02, farthest)
    while (rise := profile.rise(distance)) < goal:
        if distance >= farthest:
            return End(unknown.high if side > 0 else unknown.low, open=True)
        growth = min(1.1 * goal / max(rise, 1e-9), 5)
        inside, distance = distance, min(distance * growth, distance + 1, farthest)
    crossing = brentq(lambda d: profile.rise(d) - goal, inside, distance, xtol=1e-13, rtol=1e-5, disp=False)
    broken = abs(profile.rise(crossing) - goal) > 0.1 * goal
    return End(unknown.value(optimum[index] + side * crossing), broken=broken)


def _farthest(problem: Problem, optimum: Array, index: int, side: int) -> float:
    unknown = problem.unknowns[index]
    sizes = (abs(unknown.value(optimum[index])), 100 * unknown.scale)
    bound = unknown.high if side > 0 else unknown.low
    if math.isinf(bound):
        bound = side * _REACH * max(sizes)
    elif bound == 0:
        bound = -side * min(sizes) / _REACH
    edge = np.clip(unknown.coordinate(bound), problem.low[index], problem.high[index])
    return max(float(side * (edge - optimum[index])), 0.0)


def entangled(problem: Problem, optimum: Array) -> dict[tuple[str, ...], str]:
    """Warnings, by the unknowns concerned, that their effects on the predictions are nil or alike."""
    names = np.array([unknown.name for unknown in problem.unknowns], dtype=object)
    predicted = problem.predicted(optimum)
    noise = np.sqrt(problem.likelihood.variances(predicted, len(names)))
    weights = np.divide(1, noise, out=np.zeros(len(noise)), where=noise > 1e-7 * noise.max())
    effects = problem.jacobian(problem.predicted, optimum, range(len(names))) * weights[:, None]
    sizes = np.linalg.norm(effects, axis=0)
    felt = sizes > 1e-7 * np.linalg.norm(predicted * weights)
    idle: dict[tuple[str, ...], str] = {
        (name,): f"{name} has no effect on what was observed, near its estimate." for name in names[~felt]
    }
    return idle | (_alike(effects[:, felt] / sizes[felt], names[felt]) if felt.sum() > 1 else {})


def _alike(effects: Array, names: np.ndarray) -> dict[tuple[str, ...], str]:
    """From effects of unit length: those that are linearly dependent, or else the pairs that nearly are."""
    squares, directions = np.linalg.eigh(effects.T @ effects)
    if (flat := squares < _COLLINEAR**2).any():
        *others, last = names[np.linalg.norm(directions[:, flat], axis=1) > 0.02]
        warning = (
            f"{', '.join(others)} and {last} cannot be told apart: the data determine only a combination of "
            "them, and each estimate alone is arbitrary. Fix one, or observe another quantity."
        )
        return {(*others, last): warning}
    covariance = (directions / squares) @ directions.T
    correlation = covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    return {
        (names[i], names[j]): f"{names[i]} and {names[j]} can hardly be told apart: their estimates have a "
        f"correlation of {correlation[i, j]:.4f}."
        for i, j in np.argwhere(np.triu(np.abs(correlation) > _CORRELATED, 1))
    }
