"""Telling that an orbit is periodic: it returns to a section, and its Floquet multipliers allow it to."""

from typing import Any, NamedTuple

import numpy as np

from dynsys.engines.fates.evidence.monodromy import Monodromy, monodromy, on_section
from dynsys.engines.fates.outcome import Kind, Outcome, statistics
from dynsys.engines.integration.ensemble.angles import goes_round, wrapped
from dynsys.engines.integration.ensemble.engine import Engine
from dynsys.engines.integration.ensemble.orbits import Flags, Integers, Orbits, Record, among
from symbolic.system import Array

# The distance within which a return counts as closed, in the units of `distance_units`.
_CLOSED = 2e-6
# An orbit that creeps up on a multiplier near -1 returns much closer after two periods than after one, and so
# looks doubled. What it has still to travel must be less than this part of its nearest earlier return.
_CONTRAST = 0.01
# The logarithm of a multiplier that counts as 1, and the singular value that counts as 0.
_NEUTRAL, _SINGULAR = 1e-4, 1e-5
_MOST_PEAKS, _PROMINENCE = 256, 1e-6


class Section(NamedTuple):
    """For each autonomous flow, the state whose rise through a level counts as a return."""

    state: Integers
    level: Array

    def take(self, rows: Flags | Integers) -> "Section":
        return Section(self.state[rows], self.level[rows])


class Cycles(NamedTuple):
    """One row for each orbit; only those that are `found` mean anything."""

    found: Flags
    state: Array
    lap: Record
    """One period, tallied."""
    exponent: Array
    """The largest Floquet exponent in the user's coordinates."""
    error: Array
    is_stable: Flags
    """Whether it is, leaving out the absent populations."""

    def take(self, rows: Flags) -> "Cycles":
        return Cycles._make(f.take(rows) if isinstance(f, Record) else f[rows] for f in self)


def choose_section(engine: Engine, orbits: Orbits, survey: Record) -> Section:
    """The middle of the range of the state that swung to and fro the most in a survey."""
    lowest, highest = survey.lowest[:, : engine.size], survey.highest[:, : engine.size]
    net = np.abs(wrapped(orbits.state - survey.state[:, 0], engine.turns, 0.0))
    net[goes_round(survey, engine.turns)] = 0.0
    net[:, [rate == 0 for rate in engine.field.system.equations]] = np.nan  # These only jump.
    state = np.nan_to_num((highest - lowest - 2 * net) / (orbits.scale + net), nan=-np.inf).argmax(axis=1)
    # Off the middle, where a symmetric orbit could just touch the level.
    return Section(state, (0.48 * lowest + 0.52 * highest)[np.arange(len(state)), state])


def distance_units(engine: Engine, orbits: Orbits, record: Record, faded: Flags) -> Array:
    """The length by which each state's distances are divided; infinite for a state that fades.

    An autonomous flow's distances are relative to the size of its loops, or a spiral would close as it
    shrank.
    """
    swing = record.highest[:, : engine.size] - record.lowest[:, : engine.size]
    unit = np.where(faded, np.inf, np.maximum(orbits.scale, swing))
    loop = np.where(orbits.clock > 0, 1.0, np.minimum(1.0, 10 * (swing / unit).max(axis=1)))
    return unit * np.maximum(loop, 1e-30)[:, None]


def return_distances(probe: Record, unit: Array) -> Array:
    """By orbit and lag less 1, how far the last mark is from that many marks before; infinite if none was."""
    earlier = probe.reached[:, None] - np.arange(1, max(probe.reached.max(initial=0), 2))
    states = probe.state[np.arange(len(earlier))[:, None], np.maximum(earlier, 0)]
    distances = (np.abs(states - probe.last(probe.state)[:, None]) / unit[:, None]).max(axis=2)
    return np.where((earlier >= 1) & np.isfinite(distances), distances, np.inf)


class Closure(NamedTuple):
    """How orbits seem to close, judging by their returns alone."""

    lag: Integers
    """The least number of returns after which each does, or 0."""
    clearance: Array
    """The distance of the nearest return before that one, up to 1."""
    unit: Array
    mean_step: Array
    steps: Integers
    """How many the probe took, which held more than a period."""

    @classmethod
    def of(cls, probe: Record, distances: Array, unit: Array) -> "Closure":
        rows, index = np.arange(len(distances)), (distances < _CLOSED).argmax(axis=1)
        closest = distances[rows, index]
        clearance = np.where(np.arange(distances.shape[1]) < index[:, None], distances, 1.0).min(axis=1)
        lag = np.where((closest < _CLOSED) & (clearance > 100 * np.maximum(closest, _CLOSED)), index + 1, 0)
        return cls(lag, clearance, unit, probe.duration / probe.attempts, probe.attempts)

    def take(self, rows: Flags | Integers) -> "Closure":
        return Closure._make(field[rows] for field in self)

    def distance(self, change: Array) -> Array:
        return (np.abs(change) / self.unit).max(axis=1)


def check_cycles(engine: Engine, orbits: Orbits, closure: Closure, section: Section, absent: Flags) -> Cycles:
    """From a point on the section, take a Newton step onto the cycle and confirm it with another lap."""
    faded, everyone = np.isinf(closure.unit), np.arange(len(absent))

    def lap(copies: Orbits, rows: Integers, tallied: bool = False) -> Record:
        where: dict[str, Any] = {"section": section.state[rows], "level": section.level[rows]}
        return engine.run(copies, closure.lag[rows], limit=16 * closure.steps[rows], tallied=tallied, **where)

    def return_map(starts: Orbits) -> Monodromy:
        return on_section(engine, starts, monodromy(engine, starts, lap), section.state)

    rough = return_map(orbits)
    correction, remaining = _newton_step(orbits, rough, ~faded & ~absent)
    found = closure.distance(remaining) < _CONTRAST * closure.clearance
    polished = orbits._replace(state=orbits.state + np.where(found[:, None], correction, 0.0))
    # The means and extremes come from a cubic in each step, which needs shorter steps than the orbit does.
    fine = polished._replace(max_step=np.minimum(orbits.max_step, closure.mean_step / 6)).copy()
    record = lap(fine, everyone, tallied=True)
    change = fine.state - polished.state
    # A population that dies out must fall by the same factor in both laps.
    is_steady = (change < 0) & (np.abs(change - (rough.end - orbits.state)) <= -1e-4 * change)
    found &= (record.reached == closure.lag) & (closure.distance(change) < _CLOSED)
    found &= (~faded | is_steady).all(axis=1)
    # No earlier return may close, or the period would not be the least.
    found &= return_distances(record, closure.unit).min(axis=1) > 10 * _CLOSED
    derivative = return_map(polished)
    found &= np.isfinite(derivative.end[:, 0])
    growth = _largest_growth(derivative, change, faded)
    is_stable = derivative.log_multipliers(~faded & ~absent)[:, 0] < _NEUTRAL
    # Along an autonomous cycle the exponent is exactly zero.
    is_trivial = (orbits.clock == 0) & (growth < _NEUTRAL)
    error = (1e-5 + 100 * closure.distance(change)) * np.maximum(1.0, np.abs(growth))
    exponent, error = np.where(is_trivial, 0.0, np.array([growth, error]) / record.duration)
    return Cycles(found, polished.state, record, exponent, error, is_stable)


def _largest_growth(derivative: Monodromy, change: Array, faded: Flags) -> Array:
    """A fading population's multiplier is its own decline, which its logarithm's derivative does not show."""
    decline = np.where(faded, change, -np.inf).max(axis=1)
    return np.where(faded.all(axis=1), decline, np.maximum(derivative.log_multipliers(~faded)[:, 0], decline))


def _newton_step(orbits: Orbits, lap: Monodromy, moving: Flags) -> tuple[Array, Array]:
    """The step towards the return map's fixed point, and an estimate of the whole distance that is left.

    The step leaves out directions with multiplier 1, such as that across the cycles of a conserved total.
    """
    derivative = np.nan_to_num(lap.matrix * np.exp(np.minimum(lap.growth, 50))[:, None, None])
    left, sizes, right = np.linalg.svd(np.eye(moving.shape[1]) - derivative * among(moving))
    miss = (lap.end - orbits.state) / orbits.scale * moving
    parts = np.einsum("oij,oi->oj", left, miss) / np.maximum(sizes, _SINGULAR)
    both = np.einsum("oji,woj->woi", right, np.array([parts * (sizes > _SINGULAR), parts]))
    step, whole = both * moving * orbits.scale
    return step, whole


def outcome(engine: Engine, orbits: Orbits, cycles: Cycles, closure: Closure) -> Outcome:
    """Confirmed cycles as outcomes. One that goes nowhere is an equilibrium of a map or of a forced flow."""
    lap, n, faded, is_flow = cycles.lap, engine.size, np.isinf(closure.unit), orbits.clock == 0
    result, everyone = Outcome.blank(len(faded), n, engine.quantities - n), slice(None)
    result.assign(everyone, kind=Kind.PERIODIC, period=lap.duration, returns=closure.lag, faded=faded)
    result.assign(everyone, lyapunov=cycles.exponent, lyapunov_error=cycles.error, **statistics(engine, lap))
    for values in (result.mean, result.lowest, result.highest):
        values[:, :n][faded] = 0.0
    result.trough[faded] = np.nan
    result.returns[is_flow] = _count_peaks(
        engine, orbits.take(is_flow), lap.take(is_flow), closure.unit[is_flow]
    )
    # What is left of a fading population still stirs the others a little.
    least_swing = np.where(faded.any(axis=1), 1e-5, 1e-7)
    is_still = closure.distance((lap.highest - lap.lowest)[:, :n]) < least_swing
    is_still = (closure.lag == 1) & ~is_flow & (is_still | (engine.is_map & (orbits.clock == 1)))
    result.assign(is_still, kind=Kind.EQUILIBRIUM, period=np.nan, returns=0)
    return result


def _count_peaks(engine: Engine, orbits: Orbits, lap: Record, unit: Array) -> Integers:
    """How many maxima the first oscillating state has in a period, whatever section was chosen.

    On a plateau, as where prey sit at their carrying capacity, the steps' errors make peaks of their own. So
    a peak needs some prominence; and since its time on a plateau is vague, the nearest to a period counts.
    """
    swing = (lap.highest - lap.lowest)[:, : engine.size] / unit
    swing[goes_round(lap, engine.turns)] = 0.0
    state = (swing > 1e-3 * swing.max(axis=1, keepdims=True)).argmax(axis=1)
    rows, count = np.arange(len(state)), np.zeros(len(state), np.int64)
    prominence, limit = _PROMINENCE * unit[rows, state], 4 * lap.attempts
    for marks in (2 * lap.reached + 4, 2 * lap.reached + _MOST_PEAKS):
        peaks = engine.run(
            orbits.take(rows),
            marks[rows],
            section=state[rows],
            prominence=prominence[rows],
            limit=limit[rows],
        )
        periods = (peaks.time[:, 1:] - peaks.time[:, 1:2]) / lap.duration[rows, None]
        count[rows] = np.nan_to_num(np.abs(periods - 1), nan=np.inf).argmin(axis=1)
        if not len(rows := rows[count[rows] == marks[rows] - 1]):
            break
    return np.maximum(count, 1)
