"""Starts from simulation, which finds the stable solutions that are connected to nothing else in the box."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from continuation.following.atlas import Atlas
from continuation.numerics.linear import norm
from continuation.problems.equilibria import Equilibria
from continuation.problems.orbits.cycles import Cycles
from continuation.problems.orbits.maps import MapCycles, steps_per_period
from continuation.problems.orbits.mesh import MOST_INTERVALS, WORST_DEFECT
from continuation.problems.problem import Solution
from continuation.search.starts.borders import through_switches
from continuation.search.starts.guesses import at_fixed_parameter
from continuation.space.family import Family
from symbolic.codegen import Field
from symbolic.system import Array, Mask
from symbolic.transformations.positivity import log_mask

Integrator = Callable[[Field, Array, Array, Array], Array]
"""(field, parameters, start, times) -> the working coordinates at those times; NaN after a failure."""

_SAMPLES = 3000
_MOST_UNKNOWNS = 10_000
"""A mesh that wants more than this is being fitted to noise, as on an oscillation that is dying out."""
_REPEATS = 0.02
"""How closely, relative to its swing, a trajectory must repeat itself before Newton's method is tried."""


@dataclass(frozen=True)
class Simulator:
    family: Family
    integrate: Integrator
    longest: int
    """The most forcing periods, or returns to a section, that an orbit may take to repeat."""
    known: Atlas
    """A trajectory that settles on one of these is not worth correcting."""

    def attractor(self, q: Array, start: Array) -> Solution | None:
        """The equilibrium or periodic orbit that a start settles on, if it settles."""
        family = self.family
        log = np.zeros(family.size, dtype=bool)
        if not family.is_map:
            log = family.invariant & log_mask(family.system.with_parameters(family.values(q)), start)
        field = family.field(log)
        state = field.to_working(np.where(log & (start == 0), 1e-6 * family.scales.states, start))
        return self.attractor_from(log, state, q)

    def attractor_from(self, log: Mask, state: Array, q: Array) -> Solution | None:
        """The same, from a state that has logarithms where `log` says."""
        find = self._free if self.family.forcing is None and not self.family.is_map else self._clocked
        return find(self.family.field(log), q, state)

    def map_cycle_through(self, maps: MapCycles, q: Array, state: Array) -> Solution | None:
        state = state - self.family.whole_turns(state)
        if (cycle := self._run(maps.field, q, state, np.arange(maps.shape[0] + 1.0))) is None:
            return None
        winding = self.family.whole_turns(cycle[-1] - state)
        guess = maps.wound(winding).unknowns(cycle[1:] - maps.phases * winding, q)
        return least_period(at_fixed_parameter(maps, guess))

    def _run(self, field: Field, q: Array, state: Array, times: Array) -> Array | None:
        states = self.integrate(field, self.family.parameters(q), state, times)
        return states if np.isfinite(states).all() else None

    def _scaled(self, field: Field, states: Array) -> Array:
        return states / np.where(field.log, 1.0, self.family.scales.states)

    def _clocked(self, field: Field, q: Array, state: Array) -> Solution | None:
        """For a map or a forced flow, whose clock says when to look for a repeat."""
        family = self.family
        period = steps_per_period(family) if family.is_map else family.forcing_period(q)[0]
        for periods in (400, 2000) if family.is_map else (40, 80):
            count = periods + 4 * self.longest
            # A little late, so that a pulse at the start of a period is over.
            late = 0.0 if family.pieces is None else 1e-10
            states = self._run(field, q, state, (np.arange(count + 1.0) + late) * period)
            if states is None:
                return None
            state, recent = states[-1], self._scaled(field, states[-4 * self.longest :])
            lag = _repeat(recent, np.minimum(np.ptp(recent, axis=0), 1.0) + 0.05, self.longest)
            if lag and family.is_map:
                return self.map_cycle_through(MapCycles(family, lag), q, state)
            if lag:
                return least_period(
                    self.cycle_through(Cycles.uniform(family, field.log, lag), q, state, lag * period)
                )
        return None

    def _free(self, field: Field, q: Array, state: Array) -> Solution | None:
        # A span that is too short only grows, but in one that is too long the samples alias the cycle.
        speed = np.abs(self._scaled(field, field.rhs(0.0, state, self.family.parameters(q))))
        sizes = np.where(field.log, 1.0, np.abs(self._scaled(field, state)).max() + 0.1)
        span, attempts = 100 / max(self.family.scales.rate, (speed / sizes).max() / 3), 0
        for _ in range(9):
            times = np.linspace(0, span, _SAMPLES)
            states = self._run(field, q, state, times)
            if states is None:
                return None
            state, late = states[-1], self._scaled(field, states[_SAMPLES // 3 :])
            sizes = field.to_user(states[_SAMPLES // 3 :]) / self.family.scales.states
            if np.ptp(sizes, axis=0).max() < 2e-3 and not np.any(field.log & (late[-1] > late[0] + 1e-3)):
                equilibria = Equilibria(self.family)
                return at_fixed_parameter(equilibria, equilibria.unknowns(field.to_user(state), q))
            moments = _upward_crossings(late)
            if not 12 <= len(moments) <= 120:
                span *= min(40 / (len(moments) + 1), 6)
                continue
            returns = np.array([np.interp(moments, range(len(late)), column) for column in late.T]).T
            if lag := _repeat(returns, _spans(late, returns), min(self.longest, len(moments) // 3)):
                first, last = int(moments[-1 - lag]), int(moments[-1])
                slowest = first + np.abs(np.diff(late[first:last], axis=0)).max(axis=1).argmin()
                period = (
                    times[1] * (moments[-1] - moments[(len(moments) - 1) % lag]) / ((len(moments) - 1) // lag)
                )
                cycles = Cycles.uniform(self.family, field.log)
                return least_period(self.cycle_through(cycles, q, states[_SAMPLES // 3 + slowest], period))
            if (attempts := attempts + 1) == 3:
                break
        return None

    def cycle_through(self, cycles: Cycles, q: Array, state: Array, period: float) -> Solution | None:
        """Fit a mesh to one turn of a trajectory that nearly closes, then correct it to a periodic orbit."""
        previous, state = np.inf, state - self.family.whole_turns(state)
        if found := through_switches(self.family, cycles.log, cycles.multiple, q, state, period):
            return (
                None
                if self.known.is_near(Solution(found[0], found[1], found[1]))
                else at_fixed_parameter(*found)
            )
        for _ in range(10):
            states = self._run(cycles.field, q, state, np.append(0, period * cycles.phases.ravel()))
            if states is None or cycles.shape[0] >= min(MOST_INTERVALS, 50 + _MOST_UNKNOWNS // len(state)):
                return None
            closed = states[1:] - cycles.phases.reshape(-1, 1) * (states[-1] - state)
            cycles.wound(self.family.whole_turns(states[-1] - state))
            u = cycles.unknowns(closed.reshape(cycles.shape), period, q)
            # A small defect that no longer falls is the integrator's own error, which no mesh removes.
            defect = cycles.defects(u)[1:].max()
            if defect < WORST_DEFECT or previous / 2 < defect < 0.1:
                return None if self.known.is_near(Solution(cycles, u, u)) else at_fixed_parameter(cycles, u)
            cycles, previous = cycles.refitted(u), defect
        return None


def _upward_crossings(states: Array) -> Array:
    """The fractional sample numbers at which the liveliest state rises through the middle of its range."""
    swing = np.ptp(states, axis=0)
    travel = np.abs(np.diff(states, axis=0)).sum(axis=0)
    signal = states[:, (travel / (swing + 1e-3 * swing.max() + 1e-300)).argmax()]
    signal = signal - (signal.max() + signal.min()) / 2
    rising = np.flatnonzero((signal[:-1] < 0) & (signal[1:] >= 0))
    return rising + signal[rising] / (signal[rising] - signal[rising + 1])


def _spans(late: Array, returns: Array) -> Array:
    """What a state's misses are measured against. One that only drifts, as a slow variable does, may miss."""
    swing, changes = np.ptp(late, axis=0), np.diff(returns, axis=0)
    is_drifting = (np.abs(changes.sum(axis=0)) > 0.95 * np.abs(changes).sum(axis=0)) & (
        np.ptp(returns, axis=0) > 0.5 * swing
    )
    return swing + np.where(is_drifting, np.abs(late).max(axis=0) + 0.1, 1e-6)


def _repeat(returns: Array, sizes: Array, longest: int) -> int | None:
    for lag in range(1, longest + 1):
        recent = returns[-max(3 * lag, 8) :]
        if (np.abs(recent[lag:] - recent[:-lag]) / sizes).max() < _REPEATS:
            return lag
    return None


def least_period(solution: Solution | None) -> Solution | None:
    """Slow convergence can make an orbit pass for one of a multiple of its period, or a focus for a cycle."""
    if solution is None:
        return None
    orbits = solution.problem
    assert isinstance(orbits, Cycles | MapCycles)
    values = orbits.values(solution.u)
    for divisor in range(2, 9):
        if orbits.winding is not None and not np.allclose(
            orbits.family.whole_turns(part := orbits.winding / divisor), part
        ):
            continue
        if isinstance(orbits, Cycles) and (orbits.is_free or orbits.multiple % divisor == 0):
            shifted = orbits.sample(values, orbits.phases + 1 / divisor)
        elif orbits.multiple % divisor == 0:
            shifted = np.roll(values, len(values) // divisor, axis=0)
        else:
            continue
        if norm((shifted - values).ravel(), solution.weights[: values.size]) < 1e-3:
            return None
    return solution
