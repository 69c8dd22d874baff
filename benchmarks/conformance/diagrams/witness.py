"""Where an orbit ends, by SciPy's LSODA over ever longer windows of time."""

import itertools
import time
import warnings
from typing import NamedTuple

import numpy as np
import sympy
from scipy.integrate import ODEintWarning, odeint

from benchmarks.conformance.diagrams.rates import Rates
from symbolic.system import Array

EQUILIBRIUM, OSCILLATION = "equilibrium", "oscillation"
SADDLE = "equilibrium that attracts only while some states are zero"
CONTINUUM, UNBOUNDED, UNDECIDED = "continuum", "unbounded", "undecided"
ISOLATED = (EQUILIBRIUM, OSCILLATION, SADDLE)

SECONDS = 8
"""Of CPU for one orbit."""
_DOUBLINGS = 45
_FEWEST_SAMPLES, _MOST_SAMPLES = 2_000, 300_000
_USUAL_DURATION = 100.0


class Fate(NamedTuple):
    """The extremes of each state, the size below which it counts as zero, and where the orbit was left."""

    kind: str
    minimum: dict[str, float] = {}  # noqa: RUF012 (never changed)
    maximum: dict[str, float] = {}  # noqa: RUF012
    negligible: dict[str, float] = {}  # noqa: RUF012
    t: float = 0.0
    reason: str = ""


class _GivenUpError(Exception):
    """The orbit cannot be followed to its end."""


class Orbit:
    def __init__(self, rates: Rates, x: Array, p: Array, t: float = 0.0) -> None:
        # A start exactly on a removable singularity, such as v = -40, has no rate as SymPy writes it.
        self.x = x * (1 + 1e-10 * np.cos(np.arange(len(x))))
        self.rates, self.p, self.t = rates, p, t
        self.first, self.peak = self.x, abs(self.x)
        self.duration = max(rates.model.until or _USUAL_DURATION, 1.5 * rates.last_switch(p))
        self._density, self._deadline = 0.0, time.process_time() + SECONDS
        self._calls = itertools.count()
        self._held = np.array([not event.fires_at_start for event in rates.events], bool)

    def fate(self) -> Fate:
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("error", ODEintWarning)
                return self._settle()
        except (_GivenUpError, ODEintWarning) as error:
            is_huge = self.peak.max() > 1e12 * (1 + abs(self.first).max())
            return Fate(UNBOUNDED if is_huge else UNDECIDED, reason=str(error).split(" Run with")[0])

    def _settle(self) -> Fate:
        if any(event.delay is not None for event in self.rates.events):
            raise _GivenUpError("an event has a delay")
        if any(event.trigger.has(sympy.Eq) for event in self.rates.events):
            raise _GivenUpError("an event waits for an equality, which no sample meets")
        span, shown = self.duration, ~self.rates.is_angle
        low, high = self._window(span)
        shift, agreements = np.zeros(len(low)), 0
        for _ in range(_DOUBLINGS):
            (old_low, old_high), (low, high) = (low, high), self._window(span)
            size = np.maximum(np.maximum(abs(low), abs(high)), 1e-4 * self.peak)
            old_shift, shift = shift, np.maximum(abs(low - old_low), abs(high - old_high))
            # A drift that goes on would grow with the windows.
            allowed = 0.02 * (high - low) + np.where(shift < old_shift / 2, 2e-3, 1e-6) * size
            if (high - low <= 1e-5 * size).all():
                # A variable that is far slower than the window would look still too.
                still, (low, high) = self.x, self._window(span * (4 if self.rates.has_time else 200))
                if (np.maximum(high - still, still - low) <= 1e-4 * size).all():
                    return self._described(self._kind_of_equilibrium(size), self.x, self.x)
            elif (high - low > shift * 10 + 1e-5 * size)[shown].any() and (shift <= allowed)[shown].all():
                # Two short windows can hold one peak each of an oscillation that is still growing.
                agreements += 1
                if agreements == 3:
                    return self._described(OSCILLATION, low, high)
            span *= 2
        return Fate(UNBOUNDED if (abs(self.x) > 1e6 * (1 + abs(self.first))).any() else UNDECIDED)

    def _described(self, kind: str, low: Array, high: Array) -> Fate:
        columns = np.flatnonzero(~self.rates.is_angle)
        low, high, floor = (
            {self.rates.names[i]: float(v[i]) for i in columns} for v in (low, high, 1e-5 * self.peak)
        )
        return Fate(kind, low, high, floor, self.t)

    def _kind_of_equilibrium(self, size: Array) -> str:
        """LSODA's long implicit steps can come to rest on an equilibrium that is unstable."""
        size = np.where(size > 0, size, 1e-6)

        rest = np.where(abs(self.x) < 1e-11 * self.peak, 0.0, self.x)

        def f(x: Array) -> Array:
            return self.rates.f(x, self.t, self.p)

        def slope(push: Array) -> Array:
            """One-sided where the rate is not defined below zero."""
            central = (f(rest + push) - f(rest - push)) / 2
            return np.where(np.isfinite(central), central, f(rest + push) - f(rest))

        scaled = np.nan_to_num([slope(push) for push in np.diag(1e-5 * size)]).T
        jacobian = scaled / (1e-5 * size)
        # Rates anywhere span all the directions that the conserved totals leave free.
        spread = np.random.default_rng(0).uniform(0, 0.3, (4 * len(size), len(size)))
        elsewhere = np.array([f(rest + share * np.maximum(size, self.peak)) for share in spread])
        if _rank(scaled, 1e-11) < _rank(elsewhere[np.isfinite(elsewhere).all(axis=1)].T, 1e-8):
            return CONTINUUM

        def grows(matrix: Array) -> bool:
            values = np.linalg.eigvals(matrix)
            return bool((values.real > 1e-3 * abs(values) + 1e-7 * abs(values).max(initial=0)).any())

        if not grows(jacobian):
            return EQUILIBRIUM
        present = self.peak > 0
        if grows(jacobian[np.ix_(present, present)]):
            raise _GivenUpError("it rests on an unstable equilibrium")
        return SADDLE

    def _window(self, span: float) -> tuple[Array, Array]:
        """Move on by `span`, and give the extremes on the way."""
        end, low, high = self.t + span, self.x, self.x
        while self.t < end:
            # Pieces are short enough to show each spike, and to keep the clock in sight.
            most = _FEWEST_SAMPLES if self.rates.events else _MOST_SAMPLES
            reach = min(end - self.t, span / 4, most / self._density if self._density else self.duration / 20)
            if self.rates.has_time:
                reach = min(reach, most * self.duration / _FEWEST_SAMPLES)
            count = int(np.clip(reach * self._density, _FEWEST_SAMPLES, most))
            path = self._piece(
                np.linspace(self.t, end if reach > 0.999 * (end - self.t) else self.t + reach, count)
            )
            low, high = np.minimum(low, path.min(axis=0)), np.maximum(high, path.max(axis=0))
            self.peak = np.maximum(self.peak, abs(path).max(axis=0))
        return low, high

    def _timed_rates(self, x: Array, t: float, p: Array) -> Array:
        """One call of LSODA can take minutes, so the clock is read from within it."""
        if next(self._calls) % 4096 == 0 and time.process_time() > self._deadline:
            raise _GivenUpError(f"it has not settled at t = {self.t:.3g}, after {SECONDS} s")
        return self.rates.f(x, t, p)

    def _solve(self, x: Array, times: Array) -> tuple[Array, int]:
        path, report = odeint(
            self._timed_rates,
            x,
            times,
            (self.p,),
            rtol=1e-8,
            atol=np.where(self.peak > 0, 1e-13 * self.peak, 1e-20),
            # A pulse in time must not be stepped over.
            hmax=self.duration / _FEWEST_SAMPLES if self.rates.has_time else 0.0,
            mxstep=200_000,
            full_output=True,
        )
        if not np.isfinite(path).all():
            raise _GivenUpError(f"a rate is not finite after t = {self.t:.3g}")
        return path, int(report["nst"][-1])

    def _piece(self, times: Array) -> Array:
        """The path at these times, or up to the first event among them."""
        self._fire()
        path, steps = self._solve(self.x, times)
        self._density = max(3 * steps / (times[-1] - times[0]), self._density / 4)
        for row in range(1, len(times)) if self.rates.events else ():
            holds = self._holds(path[row], times[row])
            if (holds & ~self._held).any():
                self.x, self.t = self._crossing(path[row - 1], times[row - 1], path[row], times[row])
                return np.vstack([path[:row], self.x])
            self._held = holds
        self.x, self.t = path[-1], float(times[-1])
        return path

    def _holds(self, x: Array, t: float) -> Array:
        return self.rates.triggers(x, t, self.p) != 0

    def _crossing(self, x: Array, t: float, x_after: Array, t_after: float) -> tuple[Array, float]:
        while t_after - t > 1e-9 * t_after + 1e-12 * self.duration:
            middle = (t + t_after) / 2
            there = self._solve(x, np.array([t, middle]))[0][-1]
            if (self._holds(there, middle) & ~self._held).any():
                x_after, t_after = there, middle
            else:
                x, t = there, middle
        return x_after, float(t_after)

    def _fire(self) -> None:
        if self.rates.events:
            holds = self._holds(self.x, self.t)
            for index in np.flatnonzero(holds & ~self._held):
                self.x = self.rates.jumps[index](self.x, self.t, self.p)
            self._held = holds & self._holds(self.x, self.t)


def _rank(matrix: Array, tolerance: float) -> int:
    """With each row on its own scale, so that a slow variable counts as much as a fast one."""
    scales = abs(matrix).max(axis=1, keepdims=True, initial=1e-300)
    return int(np.linalg.matrix_rank(matrix / scales, tolerance)) if matrix.size else 0


def fate_at(rates: Rates, name: str, value: float) -> Fate:
    """The end of the file's own orbit at one value of a parameter.

    It is isolated if an orbit from close by ends there too. That one starts on the line to the first state,
    so that it has the same conserved totals and no negative concentration.
    """
    orbit = Orbit(rates, *rates.start(name, value))
    fate = orbit.fate()
    if fate.kind not in ISOLATED:
        return fate
    push = np.where(rates.is_angle, 0.0, 0.05 * (orbit.first - orbit.x))
    nearby = Orbit(rates, orbit.x + push, orbit.p, orbit.t if rates.has_time else 0.0)
    nearby.peak = orbit.peak
    other = nearby.fate()
    if other.kind != fate.kind or rates.events:
        return fate
    moves = [
        max(abs(other.minimum[x] - low), abs(other.maximum[x] - high))
        / (max(abs(low), abs(high), 1e3 * floor) or 1)
        for x, low, high, floor in zip(fate.minimum, *(table.values() for table in fate[1:4]), strict=True)
    ]
    noise = 0.03 if fate.kind == OSCILLATION else 1e-3
    # A long way off is another attractor, not a neighbour on a continuum.
    pushed = (abs(push) / np.maximum(np.maximum(abs(orbit.x), 1e-2 * orbit.peak), 1e-300)).max()
    return Fate(CONTINUUM) if noise < max(moves, default=0) < max(0.3, 2 * pushed) else fate
