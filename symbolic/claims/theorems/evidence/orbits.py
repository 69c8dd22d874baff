"""Following an orbit to its end with SciPy: to rest, to a cycle, or out of all bounds."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import sympy
from scipy.integrate import odeint, solve_ivp

from symbolic.claims.goals import Point
from symbolic.system import Array, System

Field = Callable[[Array], Array]

_SAMPLES = 40
_MOST_STEPS = 8_000
_WINDOWS = 18
_STILL = 1e-9
_CLOSED = 1e-6
_ESCAPED = 1e14
_BLOWN_UP = 1e6
"""An integration that fails after growing so many times over has met a blow-up in finite time."""


@dataclass(frozen=True)
class Orbit:
    """`limit` has a row for each sampled state of the limit set; `sizes` are the states' greatest sizes."""

    start: Point
    end: Literal["rest", "cycle", "escape", "unknown"]
    limit: Array = field(default_factory=lambda: np.empty((0, 0)))
    sizes: Array = field(default_factory=lambda: np.empty(0))
    time: float = 0.0
    """When it has come to rest, or the period."""


class Numbers:
    """Expressions in the states and the parameters, as a function of floats."""

    def __init__(self, expressions: Sequence[sympy.Expr], states: Sequence[sympy.Symbol]) -> None:
        self._parameters = sorted(sympy.Tuple(*expressions).free_symbols - set(states), key=str)
        self._count = len(expressions)
        self._function = numeric(expressions, [*states, *self._parameters], "math")

    def at(self, point: Point) -> Field:
        values = [float(point[name]) for name in self._parameters]

        def evaluated(state: Array) -> Array:
            try:
                return np.array(self._function(*state.tolist(), *values), dtype=float)
            except (ArithmeticError, ValueError, TypeError, NameError):
                return np.full(self._count, np.nan)

        return evaluated


def numeric(expressions: Sequence[sympy.Expr], variables: Sequence[sympy.Symbol], module: str) -> Callable:
    """The user's names are replaced first, so that none of them reaches the generated code."""
    names = {x: sympy.Symbol(f"v{k}", real=True) for k, x in enumerate(variables)}
    return sympy.lambdify(list(names.values()), [e.xreplace(names) for e in expressions], module, cse=True)


@contextmanager
def quietly() -> Iterator[None]:
    """A failed integration is reported through its result."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def jacobian(rate: Field, state: Array, sizes: Array) -> Array:
    """By one-sided differences, which stay among the non-negative states."""
    steps = 1e-8 * np.maximum(np.abs(state), 1e-3 * sizes)
    return np.array([(rate(state + step) - rate(state)) / step.sum() for step in np.diag(steps)]).T


class _Chart:
    """Coordinates in which rounding cannot carry an orbit through, or off, a face that is invariant.

    States that stay zero are left out, and those whose rate is a multiple of themselves go in logarithms.
    """

    def __init__(self, rate: Field, state: Array, sizes: Array) -> None:
        self._rate, self._size = rate, len(state)
        self.latest = state
        """The last finite state at which the rate was asked for."""
        generic = np.where(state != 0, state, sizes) * np.linspace(1.1, 1.3, len(state))
        still = state == 0
        while (fed := still & (rate(np.where(still, 0, generic)) != 0)).any():
            still &= ~fed
        self.moving = np.flatnonzero(~still)
        generic[still] = 0
        alone = [rate(np.where(np.arange(len(state)) == i, 0, generic))[i] for i in self.moving]
        self._logged = (np.array(alone) == 0) & (state[self.moving] > 0)

    def of(self, state: Array) -> Array:
        own = state[self.moving]
        return np.where(self._logged, np.log(np.abs(own)), own)

    def state(self, place: Array) -> Array:
        state = np.zeros((*place.shape[:-1], self._size))
        state[..., self.moving] = np.where(self._logged, np.exp(np.maximum(place, -300)), place)
        return state

    def rate(self, place: Array) -> Array:
        state = self.state(place)
        self.latest = state if np.isfinite(state).all() else self.latest
        return self._rate(state)[self.moving] / np.where(self._logged, state[self.moving], 1)

    def tolerances(self, plain: Array, relative: float) -> Array:
        return np.where(self._logged, relative, plain[self.moving])


@quietly()
def follow(system: System, rate: Field, start: Point, floor: float = 1e-15) -> Orbit:
    """Over windows of time that grow fourfold. `floor` is the relative size below which a state is not
    resolved."""
    state = np.array([float(start[x]) for x in system.states])
    sizes = first = np.where(state != 0, np.abs(state), np.abs(state).max() or 1.0)
    if not np.isfinite(slopes := jacobian(rate, state, sizes)).all():
        return Orbit(start, "unknown")
    span = 4 / (np.abs(np.linalg.eigvals(slopes)).max() or 1.0)
    times, path, peaks, steps = [0.0], [state], np.abs(state), 0
    chart = _Chart(rate, state, sizes)
    if not len(chart.moving):
        return Orbit(start, "rest", state[None], sizes)
    place, tolerances = chart.of(state), chart.tolerances(floor * first, 1e-9)
    for _ in range(_WINDOWS):
        grid = np.linspace(0, span, _SAMPLES)
        places, report = odeint(
            lambda y, _: chart.rate(y),
            place,
            grid,
            rtol=1e-9,
            atol=tolerances,
            mxstep=_MOST_STEPS // 4,
            full_output=True,
        )
        window = chart.state(places)
        if report["message"] != "Integration successful." or not np.isfinite(window).all():
            if np.abs(chart.latest).max() > _BLOWN_UP * max(sizes.max(), 1.0):
                return Orbit(start, "escape", chart.latest[None], np.abs(chart.latest) + sizes, times[-1])
            break
        place = places[-1]
        times, path = [*times, *(times[-1] + grid[1:])], [*path, *window[1:]]
        state, peaks = window[-1], np.maximum(peaks, np.abs(window).max(axis=0))
        sizes = np.where(peaks > 0, peaks, first)
        if (sizes > _ESCAPED * first.max()).any():
            return Orbit(start, "escape", window[-1:], sizes, times[-1])
        if (np.ptp(window, axis=0) <= _STILL * np.abs(state) + 1e-14 * sizes).all():
            moving = chart.moving
            roots = np.linalg.eigvals(
                np.nan_to_num(jacobian(rate, state, sizes)[np.ix_(moving, moving)], posinf=0, neginf=0)
            )
            fastest = np.abs(roots).max(initial=0)
            if (roots.real > 1e-6 * fastest).any():
                # Rounding can hold an orbit at a saddle that the true one leaves.
                return Orbit(start, "unknown")
            if span * fastest > 1e7 or not fastest:
                away = np.flatnonzero((np.abs(np.array(path) - state) > 1e-7 * sizes).any(axis=1))
                return Orbit(start, "rest", window[-1:], sizes, times[away[-1] + 1] if len(away) else 0.0)
        if (steps := steps + report["nst"][-1]) > _MOST_STEPS:
            break
        span *= 4
    else:
        is_nearly_still = (np.ptp(window, axis=0) <= 1e-7 * sizes).all() and (
            np.ptp(window, axis=0) <= 0.9 * np.ptp(path[-2 * _SAMPLES : 1 - _SAMPLES], axis=0) + 1e-14 * sizes
        ).all()
        return (
            Orbit(start, "rest", window[-1:], sizes, times[-1])
            if is_nearly_still
            else Orbit(start, "unknown")
        )
    return _cycle(rate, start, state, sizes, span)


@quietly()
def returns(
    rate: Field, state: Array, through: Array, sizes: Array, span: float, turns: int
) -> tuple[Array, Array, Array]:
    """The times and states at which an orbit crosses the plane across the flow at `through`, and its whole
    path."""
    chart, calls = _Chart(rate, state, sizes), iter(range(turns * _MOST_STEPS))
    normal = rate(through) / sizes**2

    def section(time: float, place: Array) -> float:
        return float(normal @ (chart.state(place) - through)) if time > 0 else 1.0

    def limited(_: float, place: Array) -> Array:
        if next(calls, None) is None or not np.isfinite(speed := chart.rate(place)).all():
            raise ValueError
        return speed

    section.direction, section.terminal = 1, turns  # type: ignore[attr-defined]
    tolerances = chart.tolerances(1e-20 * sizes, 1e-12)
    try:
        found = solve_ivp(
            limited, (0, span), chart.of(state), "DOP853", events=section, rtol=1e-12, atol=tolerances
        )
    except ValueError:
        return np.empty(0), np.empty((0, len(state))), state[None]
    crossings = found.y_events[0].reshape(-1, len(chart.moving))
    return found.t_events[0], chart.state(crossings), chart.state(found.y.T)


def _cycle(rate: Field, start: Point, state: Array, sizes: Array, span: float) -> Orbit:
    for turns in (1, 4):
        times, states, path = returns(rate, state, state, sizes, span, turns)
        width = (np.ptp(path, axis=0) / sizes).max()
        for time, back in zip(times, states, strict=True):
            if width > 1e-5 and (np.abs(back - state) / sizes).max() < _CLOSED * width:
                return Orbit(start, "cycle", path, sizes, float(time))
        if not len(times):
            break
        state = path[-1]
    return Orbit(start, "unknown")
