"""Telling that an orbit is periodic: it returns to a section, and its Floquet multipliers allow it to."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynsys.attractors.engine import Engine
from dynsys.attractors.orbits import Flags, Integers, Orbits, Record, Status
from symbolic.system import Array

_CLOSED = 1e-6
# An orbit that creeps up on a multiplier near -1 returns much closer after two periods than after one, and so
# looks doubled. What it has still to travel must be less than this part of its nearest earlier return.
_CONTRAST = 0.01
_NEUTRAL = 1e-4
_MOST_PEAKS = 256


class Section(NamedTuple):
    """For each autonomous flow, the state whose rise through a level counts as a return."""

    state: Integers
    level: Array

    def take(self, rows: Flags | Integers) -> "Section":
        return Section(self.state[rows], self.level[rows])


class Cycles(NamedTuple):
    """One row for each orbit; only those that are `found` mean anything."""

    found: Flags
    lap: Record
    """One period, tallied."""
    exponent: Array
    """The largest Floquet exponent in the user's coordinates."""
    error: Array
    is_stable: Flags
    """Whether it is, leaving out the absent populations."""


def choose_section(engine: Engine, orbits: Orbits, survey: Record) -> Section:
    """The middle of the range of the state that swung to and fro the most in a survey."""
    lowest, highest = survey.lowest[:, : engine.size], survey.highest[:, : engine.size]
    net = np.abs(orbits.state - survey.state[:, 0])
    state = np.nan_to_num((highest - lowest - 2 * net) / (orbits.scale + net), nan=-np.inf).argmax(axis=1)
    # Off the middle, where a symmetric orbit could just touch the level.
    return Section(state, (0.48 * lowest + 0.52 * highest)[np.arange(len(state)), state])


def yardstick(engine: Engine, orbits: Orbits, record: Record, faded: Flags) -> Array:
    """The length by which each state's distances are divided; infinite for a state that fades.

    An autonomous flow's distances are relative to the size of its loops, or a spiral would close as it shrank.
    """
    swing = record.highest[:, : engine.size] - record.lowest[:, : engine.size]
    unit = np.where(faded, np.inf, np.maximum(orbits.scale, swing))
    loop = np.where(orbits.clock > 0, 1.0, np.minimum(1.0, 10 * (swing / unit).max(axis=1)))
    return unit * np.maximum(loop, 1e-30)[:, None]


def return_distances(probe: Record, unit: Array) -> Array:
    """By orbit and lag less 1, how far the last mark is from that many marks before; infinite if none was."""
    earlier = probe.count[:, None] - np.arange(1, max(probe.count.max(initial=0), 2))
    states = probe.state[np.arange(len(earlier))[:, None], np.maximum(earlier, 0)]
    distances = (np.abs(states - probe.last(probe.state)[:, None]) / unit[:, None]).max(axis=2)
    return np.where((earlier >= 1) & np.isfinite(distances), distances, np.inf)


class Closure(NamedTuple):
    """How orbits seem to close, judging by their returns alone."""

    lag: Integers
    """The least number of returns after which each does, or 0."""
    clearance: Array
    """The distance of the nearest return before that one, up to 1."""
    change: Array
    """What each state changed by over that lag, which a fading one must repeat."""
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
        return cls(
            lag,
            clearance,
            probe.last(probe.state) - probe.state[rows, probe.count - lag],
            unit,
            probe.duration / probe.attempts, probe.attempts,
        )

    def take(self, rows: Integers) -> "Closure":
        return Closure(*(field[rows] for field in self))


def check_cycles(engine: Engine, orbits: Orbits, closure: Closure, section: Section, absent: Flags) -> Cycles:
    """Go round once more with a full set of tangent vectors, from a point on the section."""
    start, faded, is_flow = orbits.state, np.isinf(closure.unit), orbits.clock == 0
    orbits = orbits.copy()._replace(tangents=orbits.scale[:, None, :] * np.eye(engine.size))
    # The means and extremes come from a cubic in each step, which needs shorter steps than the orbit does.
    orbits.max_step[:] = np.minimum(orbits.max_step, closure.mean_step / 4)
    lap = engine.run(orbits, closure.lag, section=section.state, level=section.level, limit=16 * closure.steps)
    change = orbits.state - start
    miss = (np.abs(change) / closure.unit).max(axis=1)
    is_steady = ~faded | ((change < 0) & (np.abs(change - closure.change) <= -1e-4 * change))
    monodromy = orbits.tangents.transpose(0, 2, 1) / orbits.scale[:, :, None]
    if is_flow.any():
        monodromy[is_flow] = _on_section(
            engine, orbits.take(is_flow), section.state[is_flow], monodromy[is_flow]
        )
    found = (orbits.status == Status.RUNNING) & (lap.count == closure.lag) & is_steady.all(axis=1)
    found &= (miss < 5 * _CLOSED) & np.isfinite(monodromy).all(axis=(1, 2))
    monodromy[~found] = 0.0
    logs = _log_multipliers(monodromy, ~faded) + lap.final_growth[:, :1]
    found &= miss < _CONTRAST * closure.clearance * np.maximum(np.abs(np.expm1(logs)).min(axis=1), 1e-5)
    # A fading population's multiplier is its own decline, which its logarithm's derivative does not show.
    decline = np.where(faded, change, -np.inf).max(axis=1)
    growth = np.where(faded.all(axis=1), decline, np.maximum(logs.real.max(axis=1), decline))
    if absent.any():
        logs = _log_multipliers(monodromy, ~faded & ~absent) + lap.final_growth[:, :1]
    is_trivial = is_flow & (growth < _NEUTRAL)
    error = np.where(is_trivial, 0.0, (1e-5 + 100 * miss) * np.maximum(1.0, np.abs(growth)))
    growth[is_trivial] = 0.0
    return Cycles(found, lap, growth / lap.duration, error / lap.duration, logs.real.max(axis=1) < _NEUTRAL)


def peaks_per_period(engine: Engine, orbits: Orbits, lap: Record, unit: Array) -> Integers:
    """How often the first state that oscillates has a maximum, which does not depend on the section chosen."""
    swing = (lap.highest - lap.lowest)[:, : engine.size] / unit
    state, count = (
        (swing > 1e-3 * swing.max(axis=1, keepdims=True)).argmax(axis=1),
        np.zeros(len(swing), np.int64),
    )
    rows = np.arange(len(count))
    for marks in (2 * lap.count + 4, 2 * lap.count + _MOST_PEAKS):
        peaks = engine.run(orbits.take(rows), marks[rows], section=state[rows], limit=2**16)
        since_first = peaks.time[:, 1:] - peaks.time[:, 1:2]
        count[rows] = (since_first < lap.duration[rows, None] * (1 - 1e-4)).sum(axis=1)
        if not len(rows := rows[count[rows] == marks[rows]]):
            break
    return np.maximum(count, 1)


def _on_section(engine: Engine, orbits: Orbits, state: Integers, monodromy: Array) -> Array:
    """The derivative of the return map, in which the multiplier 1 along the flow becomes 0."""
    rows, flow = np.arange(len(state)), engine.linearize(orbits)[0] / orbits.scale
    return monodromy - (flow / flow[rows, state, None])[:, :, None] * monodromy[rows, state, None, :]


def _log_multipliers(matrices: Array, states: Flags) -> NDArray[np.complex128]:
    multipliers = np.linalg.eigvals(matrices * states[:, :, None] * states[:, None, :]).astype(complex)
    return np.log(np.where(multipliers == 0, 1e-300, multipliers))
