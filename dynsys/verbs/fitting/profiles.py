"""Profile-likelihood intervals.

The profile of an unknown is the least deviance with that unknown held fixed. Its interval is where the
profile stays within a cutoff of the minimum.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from dynsys.verbs.fitting.optimiser import Problem
from symbolic.errors import ComputationError
from symbolic.system import Array

# A profile that is still flat at this factor from both the estimate and the first guess counts as open.
_REACH = 1000
_IMPROVEMENT = 1e-3
_RESTARTS = 8


class _BetterFit(Exception):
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


class Interval(NamedTuple):
    low: End
    high: End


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
                raise _BetterFit(point)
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


def profile_intervals(problem: Problem, optimum: Array, cutoff: float) -> tuple[Array, list[Interval]]:
    """The optimum and each unknown's interval. A profile that finds a better fit starts again from there."""
    for _ in range(_RESTARTS):
        try:
            return optimum, [
                Interval(*(_interval_end(problem, optimum, index, side, cutoff) for side in (-1, 1)))
                for index in range(len(optimum))
            ]
        except _BetterFit as better:
            optimum = problem.descend(better.point)
    raise ComputationError(
        "The fit keeps improving without settling on an optimum. Estimate fewer parameters, bound them "
        "with --fit NAME=LO:HI, or give better starting values with --set."
    )


def _interval_end(problem: Problem, optimum: Array, index: int, side: int, cutoff: float) -> End:
    """Walk down (side −1) or up (side 1) from the optimum until the profile crosses the cutoff."""
    unknown, goal = problem.unknowns[index], math.sqrt(cutoff)
    profile = _Profile(problem, optimum, index, side)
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
    """The distance, in the search coordinate, beyond which a profile is not followed."""
    unknown = problem.unknowns[index]
    sizes = (abs(unknown.value(optimum[index])), 100 * unknown.scale)
    bound = unknown.high if side > 0 else unknown.low
    if math.isinf(bound):
        bound = side * _REACH * max(sizes)
    elif bound == 0:
        bound = -side * min(sizes) / _REACH
    edge = np.clip(unknown.coordinate(bound), problem.low[index], problem.high[index])
    return max(float(side * (edge - optimum[index])), 0.0)
