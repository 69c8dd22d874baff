"""The evidence for chaos, for motion on a torus and for steady drift, in orbits that do not repeat."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dynsys.engines.fates.evidence.cycles import return_distances
from dynsys.engines.integration.ensemble.engine import Engine
from dynsys.engines.integration.ensemble.orbits import Flags, Integers, Orbits, Record
from symbolic.system import Array

# In e-folds. Shear on a torus, and a detour past a saddle, stay well below this.
_CHAOTIC_GROWTH = 20.0
# In e-folds above the largest state at the start.
_FAR_OUTGROWN = 30.0
_SIGMAS = 3.0
_LEAST_SAMPLES, _STATIONARY, _SAME_STRIDE = 128, 1e-3, 0.01


class Growth(NamedTuple):
    """By orbit and stretch of time, how long it was and by how many e-folds the tangent vector grew."""

    duration: Array
    growth: Array

    @classmethod
    def of(cls, record: Record, stretches: int) -> "Growth":
        marks = np.linspace(0, record.reached, stretches + 1, axis=1).astype(int)
        time, growth = (np.take_along_axis(field, marks, axis=1) for field in (record.time, record.growth))
        time[:, -1], growth[:, -1] = record.duration, record.final_growth[:, 0]
        return cls(np.diff(time), np.diff(growth))

    def then(self, later: "Growth") -> "Growth":
        return Growth(*(np.hstack(pair) for pair in zip(self, later, strict=True)))

    def take(self, rows: Flags | Integers) -> "Growth":
        return Growth(self.duration[rows], self.growth[rows])

    def exponent(self) -> tuple[Array, Array]:
        """The mean rate of growth and its standard error, by the method of batch means."""
        total, count = self.duration.sum(axis=1), np.maximum((self.duration > 0).sum(axis=1), 2)
        rate = self.growth.sum(axis=1) / total
        scatter = ((self.growth - rate[:, None] * self.duration) ** 2).sum(axis=1)
        return rate, np.sqrt(scatter * count / (count - 1)) / total

    def is_chaotic(self) -> Flags:
        """Whether the growth is large, significant and, unlike that of a chaotic transient, not over."""
        rate, error = self.exponent()
        recent = slice(-max(self.growth.shape[1] // 4, 1), None)
        continues = self.growth[:, recent].sum(axis=1) > 0.4 * rate * self.duration[:, recent].sum(axis=1)
        return (self.growth.sum(axis=1) > _CHAOTIC_GROWTH) & (rate > _SIGMAS * error) & continues


def smooth_weights(length: ArrayLike, marks: int) -> Array:
    """Weights over the first `length` marks, over the first half of those, and over the second half.

    Each set sums to 1 and vanishes at both of its ends with all its derivatives.
    """
    end = np.asarray(length)[..., None]
    first, last = np.array([0 * end, 0 * end, end // 2]), np.array([end, end // 2, end])
    place = np.clip((np.arange(marks) + 0.5 - first) / (last - first), 1e-9, 1 - 1e-9)
    weights = np.exp(-1 / (place * (1 - place)))
    return weights / weights.sum(axis=-1, keepdims=True)


def torus_exponent(samples: Record) -> tuple[Array, Array]:
    """The largest exponent by a weighted average, and the gap between those of the two halves."""
    rates = np.nan_to_num(np.diff(samples.growth) / np.diff(samples.time))
    whole, first, second = (smooth_weights(samples.reached, rates.shape[1]) * rates).sum(axis=2)
    return whole, np.maximum(np.abs(first - second), np.abs(whole))


def is_regular(samples: Record, unit: Array) -> Flags:
    """Whether evenly timed samples have the same means and spreads in both halves, and no net growth.

    Smoothly weighted averages converge faster than any power of the length on a torus, and slowly in chaos or
    in a transient: Das, Saiki, Sander and Yorke, Nonlinearity 30 (2017), 4111.
    """
    states, ranges = np.nan_to_num(samples.state / unit[:, None]), _ranges(samples, unit)
    halves = smooth_weights(samples.reached, samples.state.shape[1])[1:]
    # An angle that wraps round is smooth only as a point on a circle.
    angles = np.nan_to_num(2 * np.pi * states / ranges)
    on_circles = np.concatenate([np.cos(angles), np.sin(angles)], axis=2) * np.tile(ranges, 2)
    is_stationary = _has_steady_moments(states, halves) | _has_steady_moments(on_circles, halves)
    is_neutral = np.abs(torus_exponent(samples)[0]) * samples.duration < 1.0
    return (samples.reached >= _LEAST_SAMPLES) & is_stationary & is_neutral


def _ranges(record: Record, unit: Array) -> Array:
    return ((record.highest - record.lowest)[:, : unit.shape[1]] / unit)[:, None]


def _has_steady_moments(states: Array, halves: Array) -> Flags:
    mean = (halves[..., None] * states).sum(axis=2)
    spread = np.sqrt((halves[..., None] * (states - mean[:, :, None]) ** 2).sum(axis=2))
    change = np.maximum(np.abs(mean[0] - mean[1]), np.abs(spread[0] - spread[1]))
    return change.max(axis=1) < _STATIONARY * spread[1].max(axis=1)


def keeps_moving(returns: Record, unit: Array) -> Flags:
    """Whether the nearest returns stride right round the attractor, or at least keep their stride.

    An orbit that is slowly closing on a long cycle has steady means and spreads, but does neither.
    """
    distances, marks = return_distances(returns, unit), returns.state.shape[1]
    lags = np.arange(1, distances.shape[1] + 1)
    lag = 1 + np.where(lags <= returns.reached[:, None] // 8, distances, np.inf).argmin(axis=1)
    states, ranges = np.nan_to_num(returns.state[:, 1:] / unit[:, None]), _ranges(returns, unit)
    later = np.minimum(np.arange(marks - 1) + lag[:, None], marks - 2)
    moves = np.abs(np.take_along_axis(states, later[:, :, None], axis=1) - states)
    strides = np.linalg.norm(np.minimum(moves, np.abs(ranges - moves)), axis=2)
    _, first, second = (smooth_weights(returns.reached - lag, marks - 1) * strides).sum(axis=2)
    goes_round = np.minimum(first, second) * returns.reached > ranges.max(axis=(1, 2))
    return goes_round | (np.abs(first - second) < _SAME_STRIDE * first)


def has_second_neutral_direction(engine: Engine, orbits: Orbits, steps: int) -> Flags:
    """Whether the second exponent is zero too, which sets a flow's torus apart from a very long cycle."""
    pair = np.stack([orbits.tangents[:, 0], orbits.scale * np.cos(np.arange(engine.size))], axis=1)
    orbits = orbits.copy()._replace(tangents=pair)
    engine.run(orbits, 1, every=steps // 4, spectrum=True)
    return np.abs(engine.run(orbits, 1, every=steps, spectrum=True).final_growth[:, 1]) < _CHAOTIC_GROWTH / 2


def is_drifting(times: Array, log_sizes: Array, first_log_size: Array) -> Flags:
    """Whether some state grows without bound, given its greatest size up to each of three times.

    Growth in proportion to time, or as a higher power, counts. Exponential growth may be an invasion that
    will level off, so it counts only once the state has far outgrown all that the orbit started with.
    """
    rates = np.diff(np.exp(log_sizes - log_sizes[:, 2:]), axis=1) / np.diff(times)[:, :, None]
    powers = np.diff(log_sizes, axis=1) / np.diff(np.log(times))[:, :, None]
    keeps_pace = (rates[:, 1] > 0.98 * rates[:, 0]) & (powers > 0.5).all(axis=1)
    is_power = powers[:, 1] < 1.3 * powers[:, 0]
    has_outgrown = log_sizes[:, 2] > first_log_size[:, None] + _FAR_OUTGROWN
    return np.count_nonzero(keeps_pace & (is_power | has_outgrown), axis=1) > 0
