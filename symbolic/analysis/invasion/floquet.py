"""The invasion threshold of a periodically forced model.

Along the disease-free periodic solution the infected compartments obey x' = (F(t) - V(t))x. Infection invades
if the dominant Floquet multiplier exceeds 1. R0 is the number by which F must be divided to make it 1
(Bacaër and Guernaoui 2006; Wang and Zhao 2008); in general it is not the R0 of the averaged model.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import sympy

from symbolic import algebra
from symbolic.analysis.groundwork.equilibria import rates
from symbolic.analysis.groundwork.numbers import Values, float_of, numpy_function
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.invasion.reproduction import Invasion, NextGeneration, infection_matrices
from symbolic.analysis.invasion.timetable import Season
from symbolic.errors import ComputationError
from symbolic.system import Array, System

_TOLERANCE = 1e-10
_LEAST_STEPS = 100
"""In one period, so that no short season is stepped over."""


@dataclass(frozen=True)
class Floquet:
    exponent: float
    """The growth rate of a small infection: ln(dominant multiplier)/period."""
    R0: float
    is_state_constant: bool
    """Whether the disease-free solution is an equilibrium."""
    start: tuple[float, ...] = ()
    """The disease-free solution just after time 0."""


def averaged(setting: Setting, seasons: Sequence[Season]) -> tuple[Setting, dict[sympy.Symbol, sympy.Expr]]:
    """The system with a new parameter in place of each forced coefficient, and what each one stands for."""
    system = setting.system
    stand_ins: dict[sympy.Expr, sympy.Symbol] = {}

    def named(coefficient: sympy.Expr) -> sympy.Symbol:
        return stand_ins.setdefault(coefficient, setting.fresh(f"mean_{len(stand_ins) + 1}"))

    def frozen(expression: sympy.Expr) -> sympy.Expr:
        if not expression.has(system.time):
            return expression
        if expression.is_Mul or (expression.is_Add and expression.has(*system.states)):
            forced = [p for p in expression.args if p.has(system.time) and not p.has(*system.states)]
            rest = [frozen(part) for part in expression.args if part not in forced]
            return expression.func(*rest, *([named(expression.func(*forced))] if forced else []))
        if not expression.has(*system.states):
            return named(expression)
        if isinstance(expression, sympy.Piecewise):
            raise ComputationError("a switch tests time and the state together")
        return expression.func(*map(frozen, expression.args))

    equations = tuple(map(frozen, system.equations))
    means = {name.name: _mean(setting, coefficient, seasons) for coefficient, name in stand_ins.items()}
    autonomous = replace(system, equations=equations, parameters={**system.parameters, **means})
    return Setting(autonomous), {name: coefficient for coefficient, name in stand_ins.items()}


def _mean(setting: Setting, coefficient: sympy.Expr, seasons: Sequence[Season]) -> float:
    from scipy.integrate import quad

    length, total = seasons[-1].end, 0.0
    for season in seasons:
        function = numpy_function([setting.system.time], coefficient.xreplace(season.held), setting.values)
        if setting.system.kind == "map":
            return float(np.mean([function(step) for step in range(round(length))]))
        inner = np.linspace(season.start, season.end, _LEAST_STEPS // len(seasons) + 3)[1:-1]
        total += quad(function, season.start, season.end, points=inner, limit=5_000, full_output=True)[0]
    return float(total / length)


def exact_mean(setting: Setting, coefficient: sympy.Expr, period: sympy.Expr) -> sympy.Expr | None:
    """The mean of a constant plus sines and cosines of time."""
    time = setting.system.time
    constant, varying = sympy.expand_mul(coefficient).as_independent(time, as_Add=True)
    waves = [term.as_independent(time, as_Add=False)[1] for term in sympy.Add.make_args(varying)]
    if setting.system.kind == "map" or not all(isinstance(wave, sympy.sin | sympy.cos) for wave in waves):
        return None
    turns = (wave.args[0].diff(time) * period / (2 * sympy.pi) for wave in waves)
    return constant if all(count.is_Integer for count in turns) else None


def exact_R0(generation: NextGeneration, means: dict[sympy.Symbol, sympy.Expr | None]) -> sympy.Expr | None:
    """⟨F⟩/⟨V⟩ for one infected compartment at a constant state, if F and V are linear in what is forced."""
    entries = [*generation.F, *generation.V]
    is_linear = not any(entry.diff(name).has(*means) for entry in entries for name in means)
    if len(generation.infected) > 1 or generation.R0 is None or None in means.values() or not is_linear:
        return None
    return algebra.factor(generation.R0.xreplace(means))


def forced_matrices(
    system: System, invasion: Invasion, coefficients: dict[sympy.Symbol, sympy.Expr]
) -> tuple[sympy.Matrix, sympy.Matrix]:
    """F and V in time and the uninfected states. `invasion` is that of the averaged system, whose new
    parameters stand for the `coefficients`."""
    new = {x: flow.xreplace(coefficients) for x, flow in invasion.new_infections.items()}
    if not set().union(*(f.free_symbols for f in new.values())) <= {
        system.time,
        *system.states,
        *system.parameter_symbols,
    }:
        raise ComputationError(
            "pulses bring new infections. `dynsys diagram` finds the threshold, as a BPC point"
        )
    empty = dict.fromkeys(invasion.infected, sympy.S.Zero)
    F, V = (matrix.xreplace(empty).as_immutable() for matrix in infection_matrices(system, new))
    return F, V


def floquet_threshold(
    setting: Setting,
    invasion: Invasion,
    averaged_values: Values,
    coefficients: dict[sympy.Symbol, sympy.Expr],
    seasons: Sequence[Season],
) -> Floquet:
    """`invasion` is that of the averaged system: it names the compartments and starts the search.

    `coefficients` are what that system's new parameters stand for.
    """
    system, period = setting.system, seasons[-1].end
    arguments, empty = [system.time, system.states], dict.fromkeys(invasion.infected, sympy.S.Zero)
    both = sympy.Tuple(*forced_matrices(system, invasion, coefficients))
    matrices = [numpy_function(arguments, both.xreplace(season.held), setting.values) for season in seasons]
    numbers = [float_of(value, averaged_values) for value in invasion.state]
    if None in numbers:
        raise ComputationError("the disease-free state needs initial values")
    start, at = np.array(numbers), dict(zip(system.states, invasion.state, strict=True))
    resets = [season.reset for season in seasons if season.reset]
    changes = [
        *rates(system),
        *(new - x for reset in resets for x, new in zip(system.states, reset, strict=True)),
    ]
    is_constant = all(value.free_symbols <= setting.values.keys() for value in invasion.state) and all(
        algebra.is_zero(change.xreplace(at)) for change in changes
    )
    rows = [system.states.index(x) for x in invasion.infected]
    paths = (
        [lambda _: start] * len(seasons) if is_constant else _periodic_solution(setting, start, rows, seasons)
    )
    jumps = []
    for season, path in zip(seasons, paths, strict=True):
        after = sympy.Matrix([(season.reset or system.states)[i] for i in rows])
        if any(after.xreplace(empty)):
            raise ComputationError("pulses bring infection in, so there is no disease-free solution")
        slopes = after.jacobian(invasion.infected).xreplace(empty).as_immutable()
        jumps.append(
            np.array(numpy_function(arguments, slopes, setting.values)(season.end, path(season.end)), float)
        )

    @cache
    def log_multiplier(log_divisor: float) -> float:
        def generator(j: int, t: float) -> Array:
            births, losses = matrices[j](t, paths[j](t))
            return births * np.exp(-log_divisor) - losses

        return _log_spectral_radius(generator, seasons, jumps, system.kind)

    R0 = float(np.exp(_decreasing_root(log_multiplier)))
    return Floquet(log_multiplier(0.0) / period, R0, is_constant, tuple(paths[0](0.0).tolist()))


def _integrated(
    rate: Callable[[float, Array], Array], start: Array, season: Season, atol: Array | float
) -> Any:
    from scipy.integrate import solve_ivp

    with np.errstate(all="ignore"):
        result = solve_ivp(
            rate,
            (season.start, season.end),
            start,
            "LSODA",
            dense_output=True,
            rtol=_TOLERANCE,
            atol=atol,
            max_step=season.end / _LEAST_STEPS,
        )
    if not result.success or not np.isfinite(result.y[:, -1]).all():
        raise ComputationError("the integration over one period failed")
    return result.sol


def _periodic_solution(
    setting: Setting, start: Array, infected: list[int], seasons: Sequence[Season]
) -> list[Callable[[float], Array]]:
    """The disease-free periodic solution by season, by shooting from the averaged model's equilibrium."""
    from scipy.optimize import root

    system = setting.system

    def compiled(formulas: Sequence[sympy.Expr], season: Season) -> Callable[..., Array]:
        held = sympy.Tuple(*formulas).xreplace(season.held)
        return numpy_function([system.time, system.states], held, setting.values)

    fields = [compiled(system.equations, season) for season in seasons]
    resets = [compiled(season.reset or system.states, season) for season in seasons]
    present = [i for i in np.flatnonzero(start > 0) if i not in infected]

    def orbit(logarithms: Array) -> tuple[list[Callable[[float], Array]], Array]:
        state, paths = np.zeros(len(start)), []
        state[present] = start[present] * np.exp(logarithms)
        if system.kind == "map":
            steps = [state]
            for step in range(round(seasons[0].end)):
                steps.append(np.array(fields[0](step, steps[-1]), dtype=float))
            return [lambda t: steps[round(t)]], steps[-1]
        for season, field, reset in zip(seasons, fields, resets, strict=True):
            floor = np.where(start > 0, start, 1) * np.where((state == 0) & (start > 0), 1e-14, 1e-30)
            paths.append(_integrated(field, state, season, floor))
            state = np.array(reset(season.end, paths[-1](season.end)), dtype=float)
        return paths, state

    def drift(logarithms: Array) -> Array:
        return np.log(np.maximum(orbit(logarithms)[1][present] / start[present], 1e-300)) - logarithms

    settled = np.zeros(len(present))
    for _ in range(3):
        settled = settled + drift(settled)
    if np.abs(drift(settled)).max() > 1e-9:
        settled = root(drift, settled, method="lm", options={"eps": 1e-10}).x
    if np.abs(drift(settled)).max() > 1e-7 or settled.min() < -60:
        raise ComputationError("no disease-free periodic solution was found")
    return orbit(settled)[0]


def _log_spectral_radius(
    generator: Callable[[int, float], Array], seasons: Sequence[Season], jumps: Sequence[Array], kind: str
) -> float:
    """Of the monodromy matrix. It is kept at unit sum as it grows, and the growth is added up apart."""
    size = len(jumps[0])

    def rate(j: int, t: float, packed: Array) -> Array:
        matrix = packed[:-1].reshape(size, size)
        change = generator(j, t) @ matrix
        growth = change.sum() / matrix.sum()
        return np.append(change - growth * matrix, growth)

    def times(factor: Array, packed: Array) -> Array:
        matrix = factor @ packed[:-1].reshape(size, size)
        if not matrix.any():
            raise ComputationError("a pulse removes all infection, so it cannot persist")
        return np.append(matrix / matrix.sum(), packed[-1] + np.log(matrix.sum()))

    packed, floor = np.append(np.eye(size), 0.0), np.append(np.full(size * size, 1e-16), _TOLERANCE)
    for j, season in enumerate(seasons if kind == "ode" else ()):
        packed = times(jumps[j], _integrated(partial(rate, j), packed, season, floor)(season.end))
    for step in range(round(seasons[0].end) if kind == "map" else 0):
        packed = times(np.eye(size) + generator(0, step), packed)
    return float(packed[-1] + np.log(np.abs(np.linalg.eigvals(packed[:-1].reshape(size, size))).max()))


def _decreasing_root(function: Callable[[float], float]) -> float:
    from scipy.optimize import brentq

    near, step = 0.0, float(np.copysign(1.0, function(0.0)))
    while abs(near) < 40:
        if function(near) * function(near + step) <= 0:
            return float(brentq(function, near, near + step, xtol=1e-10))
        near, step = near + step, 1.5 * step
    raise ComputationError("no scaling of the new infections brings the multiplier to 1")
