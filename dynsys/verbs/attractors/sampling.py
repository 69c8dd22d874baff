"""What an attractor looks like: a stretch of orbit, its peaks, its stroboscopic section and its spectrum."""

from typing import NamedTuple

import numpy as np

from dynsys.engines.fates.outcome import Kind
from dynsys.engines.fates.runs import Group
from dynsys.engines.integration.ensemble.engine import Engine
from dynsys.engines.integration.ensemble.orbits import Orbits
from symbolic.system import Array

_PATH_POINTS, _SPECTRUM_SAMPLES, _RETURNS, _MOST_STEPS = 6000, 4096, 128, 2**14


class Portrait(NamedTuple):
    """`path` and `section` have a column for each quantity; the rest are of the observed one."""

    time: Array
    path: Array
    peak_map: Array
    """Rows of a peak and the next one."""
    section: Array
    frequency: Array
    power: Array

    @classmethod
    def blank(cls, quantities: int) -> "Portrait":
        nothing, no_points = np.zeros(0), np.zeros((0, quantities))
        return cls(nothing, no_points, np.zeros((0, 2)), no_points, nothing, nothing)


def _peak_section(engine: Engine, quantity: int) -> int:
    """Where a leg tallies a state or an observable. A state's working coordinate has the same peaks."""
    return quantity if quantity < engine.size else quantity + engine.size


def returns(engine: Engine, orbits: Orbits, count: int, quantity: int) -> Array:
    """A quantity at the next ticks of each orbit's clock or, if it has none, at its next peaks."""
    section = _peak_section(engine, quantity)
    record = engine.run(orbits.copy(), count, section=section, levels=True, limit=count * 1024)
    return record.levels[:, 1:, engine.size + quantity]


def portray(bundle: Group, kind: int, period: float, observed: int, constant: Array) -> Portrait:
    """Sample the attractor on which a bundle lies. `constant` holds the quantities at an equilibrium."""
    engine = bundle.engine
    if kind == Kind.EQUILIBRIUM:
        return Portrait.blank(len(constant))._replace(time=np.zeros(1), path=constant[None])
    orbits = bundle.orbits.take(np.arange(1)) if kind == Kind.PERIODIC else bundle.orbits.copy()
    clock = float(orbits.clock[0])
    trial = engine.run(orbits.take(np.arange(1)), 1, every=1024, interval=period if period > 0 else clock)
    step = float(trial.duration[0] / trial.attempts[0])
    return Portrait(
        *_path(engine, orbits.take(np.arange(1)), step, period),
        _peak_map(engine, orbits, observed, step, period),
        _section(engine, orbits, period) if clock else np.zeros((0, len(constant))),
        *_power_spectrum(engine, orbits, observed, step, period),
    )


def _section(engine: Engine, orbits: Orbits, period: float) -> Array:
    ticks = round(period / orbits.clock[0]) if period > 0 else 2 * _RETURNS
    levels = engine.run(orbits.copy(), ticks, levels=True, limit=16 * _MOST_STEPS).levels
    points = np.concatenate(levels[:, 1:, engine.size :])
    return points[np.isfinite(points[:, 0])]


def _path(engine: Engine, orbit: Orbits, step: float, period: float) -> tuple[Array, Array]:
    """Every step of a run with short steps, so that quick jumps and slow arcs are both drawn smoothly."""
    span = period * (2 if period < _PATH_POINTS * step / 8 else 1)
    orbit.max_step[:] = np.fmin(orbit.max_step, np.fmin(step / 2, period / 256))
    points = int(1.5 * (span / orbit.max_step[0] + span / step)) if period > 0 else _PATH_POINTS
    record = engine.run(orbit, points, every=1, interval=0.0, levels=True)
    time, first = np.unique(record.time[0, : record.reached[0] + 1], return_index=True)
    shown = slice(np.searchsorted(time, span) + 1 if period > 0 else None)
    return time[shown], record.levels[0, first, engine.size :][shown]


def _peak_map(engine: Engine, orbits: Orbits, observed: int, step: float, period: float) -> Array:
    """Successive maxima, each located by landing on the zero of the slope. For a map, successive values."""
    section, interval = (-1, 1.0) if engine.is_map else (_peak_section(engine, observed), 0.0)
    marks, limit = (9 * _RETURNS, 8 * period / step + 64) if period > 0 else (_RETURNS, 2 * _MOST_STEPS)
    record = engine.run(orbits.copy(), marks, interval=interval, section=section, levels=True, limit=limit)
    peaks, time = record.levels[:, 1:, engine.size + observed], record.time[:, 1:]
    pairs = np.stack([peaks[:, :-1], peaks[:, 1:]], axis=2)
    is_new = time[:, :-1] < time[:, :1] + period * (1 - 1e-6) if period > 0 else True
    return pairs[np.isfinite(pairs).all(axis=2) & is_new]


def _power_spectrum(
    engine: Engine, orbits: Orbits, observed: int, step: float, period: float
) -> tuple[Array, Array]:
    """The one-sided power spectral density: periodograms under a Hann window, averaged over the bundle."""
    if period > 0:
        count = round(period) if engine.is_map else int(np.clip(2 * period / step, 32, _MOST_STEPS))
        interval = period / count
    else:
        count, interval = _SPECTRUM_SAMPLES, 1.0 if engine.is_map else 2 * step
    record = engine.run(orbits.copy(), count, interval=interval, levels=True)
    samples = record.levels[:, 1:, engine.size + observed]
    # One period is repeated, so that its lines are sharp under the window.
    samples = np.tile(samples[np.isfinite(samples).all(axis=1)], 32 if period > 0 else 1)
    if not samples.size:
        return np.zeros(0), np.zeros(0)
    window = np.hanning(samples.shape[1] + 1)[:-1]
    transform = np.fft.rfft((samples - samples.mean(axis=1, keepdims=True)) * window)
    density = 2 * interval * (np.abs(transform) ** 2).mean(axis=0) / (window @ window)
    density[-1] /= 2
    return np.arange(1, len(density)) / (len(window) * interval), density[1:]
