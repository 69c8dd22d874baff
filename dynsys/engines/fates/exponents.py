"""The whole Lyapunov spectrum of one attractor, with error estimates.

At an equilibrium of a flow it is the real parts of the eigenvalues. Elsewhere a bundle of orbits each carries
a full set of tangent vectors that are orthonormalised at every step. Half the bundle runs at a tenth of the
tolerance. In chaos the orbits soon become independent, and their scatter gives the standard error; on a cycle
or a torus the error is the sum of the differences between the two tolerances and between the two halves of
the time.
"""

from typing import NamedTuple

import numpy as np

from dynsys.engines.fates.evidence.aperiodic import smooth_weights
from dynsys.engines.fates.evidence.equilibria import find_equilibria
from dynsys.engines.fates.evidence.monodromy import monodromy
from dynsys.engines.fates.outcome import Kind, Outcome
from dynsys.engines.fates.runs import Group, Runs, exact_states, generic_direction, nudged
from dynsys.engines.fates.settings import AVERAGING_TOLERANCE
from dynsys.engines.integration.ensemble.orbits import Flags, Orbits, Record, Status
from symbolic.system import Array, System

_BUNDLE = 16
_MOST_STATES, _LEADING = 32, 6
"""A model with more states gets only its leading exponents, except at an equilibrium."""
_STRETCHES, _STEPS_PER_STRETCH = 32, 512
_WANTED_ERROR, _MOST_BATCHES = 0.01, 4


class Spectrum(NamedTuple):
    exponents: Array
    errors: Array
    is_converged: bool
    """In chaos, whether the two halves of the run agree; elsewhere, whether the errors are small."""
    bundle: Group
    """Orbits spread over the attractor."""
    tally: Record | None
    """For an aperiodic attractor, a long leg of the bundle."""
    strays: Flags
    """Which of the bundle's orbits stopped being chaotic."""


def lyapunov_spectrum(runs: Runs, group: Group, outcome: Outcome, effort: float) -> Spectrum:
    """`group` and `outcome` hold one settled orbit."""
    orbits, kind = group.orbits, outcome.kind[0]
    no_strays = np.zeros(_BUNDLE, bool)
    if kind == Kind.EQUILIBRIUM and orbits.clock[0] == 0:
        points = find_equilibria(group.engine, orbits, outcome.faded, group.absent[None])
        return Spectrum(points.exponents[0], points.error[0], True, group, None, no_strays)
    bundle = _bundle(runs, group, outcome.faded[0])
    # The work of a step grows with the square of the number of states.
    steps = int(_STEPS_PER_STRETCH * effort * np.clip(6 / group.engine.size, 1 / 4, 1))
    if kind in (Kind.CHAOTIC, Kind.UNDECIDED):
        return _statistical(bundle, steps, float(outcome.lyapunov[0]))
    tally = None
    if kind == Kind.QUASIPERIODIC:
        leading = outcome.lyapunov, outcome.lyapunov_error
        exponents, errors = _with_better_leading(_regular(bundle, steps, 0.0), leading)
        tally = bundle.engine.run(bundle.orbits, 1, every=steps * _STRETCHES // 4, tallied=True)
    else:
        exponents, errors = _of_cycle(bundle, steps, float(np.fmax(outcome.period[0], orbits.clock[0])))
    order = np.argsort(-exponents, kind="stable")
    is_converged = np.all(errors <= 0.02 * np.abs(exponents).max() + 20 / orbits.elapsed[0])
    return Spectrum(exponents[order], errors[order], bool(is_converged), bundle, tally, no_strays)


def _with_better_leading(spectrum: tuple[Array, Array], leading: tuple[Array, Array]) -> tuple[Array, Array]:
    """Exponents and errors, with the first few replaced where another estimate has the smaller error."""
    exponents, errors = spectrum
    rows = np.flatnonzero(~(errors[: len(leading[1])] <= leading[1]))
    exponents[rows], errors[rows] = leading[0][rows], leading[1][rows]
    return exponents, errors


def _of_cycle(bundle: Group, steps: int, period: float) -> tuple[Array, Array]:
    """Floquet exponents where one monodromy matrix shows them, since it makes a complex pair's equal."""
    engine, orbits = bundle.engine, bundle.orbits.take(np.arange(2))
    orbits.tolerance[1] /= 10
    lap = monodromy(engine, orbits, lambda copies, _: engine.run(copies, 1, interval=period))
    logs = lap.log_multipliers(np.ones(orbits.state.shape, bool))
    rough, fine = logs[:, logs[1] > lap.growth[1] + np.log(1e-4)] / period
    exponents, errors = fine, np.abs(fine - rough) + 1e-7 / period
    if not len(fine) or (len(fine) < engine.size <= _MOST_STATES and not engine.field.system.memory):
        exponents, errors = _with_better_leading(_regular(bundle, steps, period), (exponents, errors))
    if orbits.clock[0] == 0:
        # The direction along an autonomous cycle neither grows nor shrinks.
        along = np.argmin(np.abs(exponents))
        exponents[along] = errors[along] = 0.0
    return exponents, errors


def _bundle(runs: Runs, group: Group, faded: Flags) -> Group:
    """Copies of an orbit. A population that dies out is put at exactly zero, out of logarithms."""
    old, orbit = group.engine, group.orbits
    if faded.any():
        start = np.where(faded, 0.0, np.where(old.log, 1.0, orbit.state))
        (group,) = runs.groups(orbit.parameters, start, float(orbit.tolerance[0]))
        state = np.where(old.log == group.engine.log, orbit.state, group.orbits.state)
        orbit = orbit._replace(state=state, scale=np.where(faded, group.orbits.scale, orbit.scale))
    copies = np.zeros(_BUNDLE, np.int64)
    return group._replace(orbits=orbit).take(copies)


def _with_frame(orbits: Orbits, system: System) -> Orbits:
    """The same orbits, still moved in place, with an orthonormal frame that lies along no axis."""
    n = orbits.state.shape[1]
    direction = generic_direction(n)
    mirror = np.eye(n) - 2 * np.outer(direction, direction) / (direction @ direction)
    return orbits._replace(
        tangents=orbits.scale[:, None, :]
        * mirror[: n if n <= _MOST_STATES and not system.memory else _LEADING]
    )


def _stretches(
    bundle: Group, orbits: Orbits, count: int, steps: int, period: float = 0.0
) -> tuple[Array, Array]:
    """Durations by stretch and orbit, and growths by stretch, orbit and vector."""
    interval = period or orbits.clock
    legs = [bundle.engine.run(orbits, 1, every=steps, interval=interval, spectrum=True) for _ in range(count)]
    return np.array([leg.duration for leg in legs]), np.array([leg.final_growth for leg in legs])


def _regular(bundle: Group, steps: int, period: float) -> tuple[Array, Array]:
    """Smoothly weighted averages, over whole periods if there is one."""
    orbits = _with_frame(bundle.orbits.take(np.arange(2)), bundle.engine.field.system)
    orbits.tolerance[1] /= 10
    steps = steps // 4 if period else steps
    lap = bundle.engine.run(orbits, 1, every=steps, interval=period or orbits.clock, spectrum=True)
    count = int(np.clip(_STRETCHES * steps // max(lap.attempts[0], 1), 4, _STRETCHES))
    _stretches(bundle, orbits, count // 2, steps, period)
    durations, growths = _stretches(bundle, orbits, count, steps, period)
    weights = smooth_weights(count, count)
    whole, first, second = np.einsum("ws,sov->wov", weights, growths) / (weights @ durations)[:, :, None]
    exponents, drift = whole[1], np.abs(first - second)[1]
    errors = drift + np.abs(whole[0] - whole[1]) + 1e-9 * np.abs(exponents).max()
    order = np.argsort(-exponents)
    return exponents[order], errors[order]


def _statistical(bundle: Group, steps: int, estimate: float) -> Spectrum:
    """Averages over independent orbits. `estimate` is the largest exponent as one orbit gave it."""
    engine, orbits = bundle.engine, bundle.orbits
    orbits.tolerance[:] = np.maximum(orbits.tolerance, AVERAGING_TOLERANCE)
    orbits.tolerance[1::2] /= 10
    pinned = bundle.absent | exact_states(engine.field.system, orbits.state)
    orbits.state[:] = nudged(engine, orbits, pinned, 1e-5 * generic_direction(_BUNDLE)[:, None])
    # Long enough for the copies to part, if that is within reach.
    parting = engine.run(orbits, 1, every=4 * steps)
    shortfall = np.nan_to_num(20 / (estimate * np.nanmean(parting.duration)))
    engine.run(orbits, 1, every=int(4 * steps * np.clip(shortfall - 1, 0, 16)))
    tally = engine.run(orbits, 1, every=steps * _STRETCHES, tallied=True)
    orbits = _with_frame(orbits, engine.field.system)
    _stretches(bundle, orbits, 1, steps)
    durations, growths = np.zeros((0, _BUNDLE)), np.zeros((0, *orbits.tangents.shape[:2]))
    for _ in range(_MOST_BATCHES):
        more = _stretches(bundle, orbits, 4, steps * _STRETCHES // 4)
        durations, growths = np.concatenate([durations, more[0]]), np.concatenate([growths, more[1]])
        exponents, errors = _mean_rate(durations, growths)
        if not errors[0] > _WANTED_ERROR * exponents[0]:
            break
    half = len(durations) // 2
    (first, first_error), (second, second_error) = (
        _mean_rate(durations[part], growths[part]) for part in (slice(half), slice(half, None))
    )
    agree = np.abs(first - second) <= 4 * np.hypot(first_error, second_error) + 1e-4 * np.abs(exponents).max()
    latest = growths[-2:, :, 0].sum(axis=0)
    strays = (orbits.status != Status.RUNNING) | (latest < 0.1 * estimate * durations[-2:].sum(axis=0))
    order = np.argsort(-exponents)
    return Spectrum(exponents[order], errors[order], bool(agree.all()), bundle, tally, strays)


def _mean_rate(durations: Array, growths: Array) -> tuple[Array, Array]:
    """The bundle's growth over its time, and the standard error from the scatter among its orbits."""
    duration, growth = durations.sum(axis=0)[:, None], growths.sum(axis=0)
    rate = growth.sum(axis=0) / duration.sum()
    scatter = (growth - rate * duration).std(axis=0, ddof=1) / np.sqrt(_BUNDLE)
    # The orbits all set out near one another, so a fraction of an e-fold of their growth is common to all.
    return rate, np.hypot(scatter, 0.25) / duration.mean()
