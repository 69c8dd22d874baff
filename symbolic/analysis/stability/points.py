"""The equilibria at the given parameter values, with their eigenvalues.

The values are put into the equations as exact rationals before solving, so nothing is assumed to be generic.
A polynomial's real roots are isolated with certainty. Only other equations are searched numerically.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import isclose
from typing import Literal, NamedTuple

import numpy as np
import sympy

from symbolic import algebra
from symbolic.analysis.groundwork.equilibria import rates
from symbolic.analysis.groundwork.numbers import (
    NEGLIGIBLE,
    Values,
    eigenvalues,
    float_of,
    matrix_of,
    numpy_function,
    precise,
    real_roots,
    solve_numbers,
    specialized,
    value_of,
)
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.groundwork.solver import Solution, Solver
from symbolic.analysis.stability.hopf import numeric_l1
from symbolic.system import Array

ON_THE_BOUNDARY = 1e-6
"""A complex pair is critical if its growth over one radian of its oscillation is below this."""
_MOST_ROOTS_OF_A_SCAN = 12
_STARTS = 60
_MOST_POLISHED = 20

State = tuple[sympy.Expr, ...]


@dataclass(frozen=True)
class Point:
    state: tuple[float, ...]
    """Every state."""
    is_feasible: bool
    eigenvalues: tuple[complex, ...]
    """Of the reduced system, least stable first; multipliers for a map. Empty if there is no Jacobian."""
    stability: Literal["stable", "unstable", "critical", "undecided"]
    bifurcation: Literal["H", "NS", "PD"] | None = None
    period: float | None = None
    l1: float | None = None


class Roots(NamedTuple):
    """The isolated real equilibria of the reduced system."""

    states: list[State]
    is_complete: bool
    has_family: bool
    """Whether other equilibria form a continuum."""


def exact_states(setting: Setting, last: Sequence[sympy.Symbol]) -> Roots:
    """The states in `last` are eliminated as late as possible."""
    solver = Solver(setting.reduced.states, last=last)
    solutions = list(solver.solutions(specialized(rate, setting.exact) for rate in rates(setting.reduced)))
    states, is_complete = [], solver.is_complete
    for solution in (s for s in solutions if not s.free):
        roots = _polynomial_roots(solution)
        if roots is None:
            is_complete = False
            scanned = len(solution.unknowns) == 1
            states += _scanned_states(setting, solution) if scanned else searched_states(setting)
        else:
            states += filter(None, (state_of(solution, root) for root in roots))
    return Roots(_distinct(states), is_complete, any(solution.free for solution in solutions))


def state_of(solution: Solution, values: Values) -> State | None:
    state = tuple(value_of(value, values) for value in solution.state)
    return None if None in state else state


def _polynomial_roots(solution: Solution) -> list[dict[sympy.Symbol, sympy.Expr]] | None:
    if not solution.is_triangular:
        return None
    roots: list[dict[sympy.Symbol, sympy.Expr]] = [{}]
    for unknown, equation in zip(solution.unknowns, solution.equations, strict=True):
        coefficients = algebra.coefficients(equation, unknown) if equation.is_polynomial(unknown) else None
        if coefficients is None:
            return None
        numeric = [(root, [value_of(c, root) for c in coefficients]) for root in roots]
        roots = [
            root | {unknown: x} for root, c in numeric if None not in c and any(c) for x in real_roots(c)
        ]
    return roots


def _scanned_states(setting: Setting, solution: Solution) -> list[State]:
    """Bracket the sign changes of one equation in one unknown, over many orders of magnitude."""
    from scipy.optimize import brentq

    unknown = solution.unknowns[0]
    residual = numpy_function([unknown], solution.equations[0].evalf())
    magnitudes = np.union1d(np.geomspace(1e-12, 1e12, 4801), np.linspace(0.0173, 200.3, 4000))
    grid = np.concatenate([-magnitudes[::-1], magnitudes])
    with np.errstate(all="ignore"):
        signs = np.sign(residual(grid))
        # A root may fall on the grid. A run of zeros is underflow, or a continuum.
        is_lone_zero = (signs[:-1] == 0) & (signs[1:] != 0) & (np.roll(signs, 1)[:-1] != 0)
        cells = np.flatnonzero((signs[:-1] * signs[1:] < 0) | (is_lone_zero & np.isfinite(signs[1:])))
        start = np.nan_to_num(setting.start[setting.system.states.index(unknown)])
        nearest = sorted(cells, key=lambda k: abs(grid[k] - start))[:_MOST_ROOTS_OF_A_SCAN]
        roots = [
            0.0 if grid[k] < 0 < grid[k + 1] else brentq(residual, grid[k], grid[k + 1]) for k in nearest
        ]
    guesses = (state_of(solution, {unknown: precise(root)}) for root in sorted({0.0, *roots}))
    return list(filter(None, (polished(setting, guess, setting.values) for guess in guesses if guess)))


def searched_states(setting: Setting) -> list[State]:
    """Newton's method from the initial state and from seeded starts of many sizes around it."""
    from scipy.optimize import root

    residual = numpy_function(setting.reduced.states, sympy.Tuple(*rates(setting.reduced)), setting.values)
    guesses: list[Array] = []
    for start in _starts(setting):
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            result = root(lambda x: np.array(residual(*x), dtype=float), start)
        is_known = any(np.allclose(result.x, known, rtol=1e-5, atol=1e-9) for known in guesses)
        if result.success and not is_known:
            guesses.append(result.x)
    states = ([precise(float(x)) for x in guess] for guess in guesses[:_MOST_POLISHED])
    return _distinct(list(filter(None, (polished(setting, state, setting.values) for state in states))))


def _starts(setting: Setting) -> Iterator[Array]:
    states, generator = setting.reduced.states, np.random.default_rng(0)
    given = dict(zip(setting.system.states, np.nan_to_num(setting.start, nan=1.0), strict=True))
    start, count = np.array([given[x] for x in states]), len(states)
    is_signed = np.array([x not in setting.nonnegative for x in states])
    for attempt in range(_STARTS):
        spread = 10 ** generator.uniform(-1, 1, count) if attempt % 2 else generator.uniform(0, 2, count)
        signs = np.where(is_signed & (generator.random(count) < 0.3), -1, 1)
        yield np.where(start == 0, 1.0, start) * spread * signs if attempt else start


def polished(setting: Setting, guess: Sequence[sympy.Expr], values: Values) -> State | None:
    """A nearby equilibrium to full precision, or None if Newton's method does not close in on one."""
    state, residuals = sympy.Matrix(guess), sympy.Matrix(rates(setting.reduced))
    slopes = setting.jacobian - sympy.eye(len(guess)) * int(setting.system.kind == "map")
    scale = max(state.norm(sympy.oo), 1e-6)
    for _ in range(8):
        point = {**values, **setting.at(list(state))}
        residual, slope = matrix_of(residuals, point), matrix_of(slopes, point)
        if residual is not None and not any(residual):
            return tuple(state)
        step = None if residual is None or slope is None else solve_numbers(slope, residual)
        if step is None or max(map(abs, step)) > 0.1 * scale:
            return None
        state -= sympy.Matrix(step)
        if max(map(abs, step)) <= NEGLIGIBLE * scale:
            return tuple(x if abs(x) > NEGLIGIBLE * scale else sympy.S.Zero for x in state)
    return None


def is_same(first: Sequence[float], second: Sequence[float], tolerance: float = 1e-12) -> bool:
    return all(isclose(a, b, rel_tol=tolerance, abs_tol=1e-45) for a, b in zip(first, second, strict=True))


def _distinct(states: list[State]) -> list[State]:
    kept: list[State] = []
    for state in states:
        if not any(is_same(state, other) for other in kept):
            kept.append(state)
    return kept


def examined(setting: Setting, state: State, values: Values) -> Point:
    """An equilibrium of the reduced system with its feasibility and its spectrum."""
    point = {**values, **setting.at(state)}
    point |= {law.eliminated: value_of(law.replacement, point) for law in setting.laws}
    full = tuple(float(point[x]) for x in setting.system.states)
    amounts = (float_of(amount, point) or 0 for amount in (*setting.nonnegative, *setting.room))
    is_feasible = all(amount >= -NEGLIGIBLE * max(map(abs, full)) for amount in amounts)
    matrix = matrix_of(setting.jacobian, point)
    if matrix is None:
        return Point(full, is_feasible, (), "undecided")
    spectrum, noise = eigenvalues(matrix)
    kind = setting.system.kind
    spectrum.sort(key=lambda z: (-growth(z, kind), -z.imag))
    moving = [growth(z, kind) for z in spectrum if not is_critical(z, kind, noise)]
    if max(moving, default=0) > 0:
        return Point(full, is_feasible, tuple(spectrum), "unstable")
    return Point(full, is_feasible, tuple(spectrum), "stable" if len(moving) == len(spectrum) else "critical")


def growth(eigenvalue: complex, kind: str) -> float:
    """Positive if the mode grows, for a flow's eigenvalue or a map's multiplier."""
    return abs(eigenvalue) - 1 if kind == "map" else eigenvalue.real


def is_critical(eigenvalue: complex, kind: str, noise: float = 0.0) -> bool:
    turning = abs(np.angle(eigenvalue)) if kind == "map" else abs(eigenvalue.imag)
    return abs(growth(eigenvalue, kind)) <= max(ON_THE_BOUNDARY * turning, noise, 1e-14 * (kind == "map"))


def at_bifurcation(setting: Setting, point: Point, values: Values) -> Point:
    """The point marked H, NS or PD if just one oscillating mode is critical and some parameter moves it.

    The second test tells a Hopf point from a centre that no parameter destroys, as in Lotka-Volterra.
    """
    kind = setting.system.kind
    critical = [z for z in point.eigenvalues if is_critical(z, kind) and z.imag >= 0]
    if len(critical) != 1 or not (critical[0].imag or critical[0].real < 0):
        return point
    if any(abs(rate) > ON_THE_BOUNDARY for rate in _responses(setting, point, values, critical[0])):
        return with_oscillation(setting, point, values, critical[0])
    return point


def with_oscillation(setting: Setting, point: Point, values: Values, eigenvalue: complex) -> Point:
    if setting.system.kind == "map":
        period = 2 * np.pi / abs(np.angle(eigenvalue))
        return replace(point, bifurcation="NS" if eigenvalue.imag else "PD", period=float(period))
    at = {**values, **dict(zip(setting.system.states, map(precise, point.state), strict=True))}
    frequency = abs(eigenvalue.imag)
    return replace(
        point, bifurcation="H", period=2 * np.pi / frequency, l1=numeric_l1(setting, at, frequency)
    )


def _responses(setting: Setting, point: Point, values: Values, eigenvalue: complex) -> Iterator[float]:
    """The crossing speed in each parameter, made free of units."""
    for name in setting.parameters:
        speed = crossing_speed(setting, point, values, name, eigenvalue)
        yield (speed or 0.0) * float(abs(values[name]) or 1) / abs(eigenvalue)


def crossing_speed(
    setting: Setting, point: Point, values: Values, name: sympy.Symbol, eigenvalue: complex
) -> float | None:
    """The derivative by a parameter of an eigenvalue's real part, or of a multiplier's modulus."""
    given = dict(zip(setting.system.states, map(precise, point.state), strict=True))
    step, ends = precise(1e-6) * (abs(values[name]) or 1), []
    for moved in ({**values, name: values[name] + step}, {**values, name: values[name] - step}):
        state = polished(setting, [given[x] for x in setting.reduced.states], moved)
        spectrum = examined(setting, state, moved).eigenvalues if state else ()
        if not spectrum:
            return None
        ends.append(growth(min(spectrum, key=lambda z: abs(z - eigenvalue)), setting.system.kind))
    return (ends[0] - ends[1]) / float(2 * step) or None
