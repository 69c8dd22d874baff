"""The invasion threshold of a periodically forced model.

Along the disease-free periodic solution the infected compartments obey x' = (F(t) - V(t))x. Infection invades
if the dominant Floquet multiplier exceeds 1. R0 is the number by which F must be divided to make it 1
(Bacaër and Guernaoui 2006; Wang and Zhao 2008); in general it is not the R0 of the averaged model.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import sympy

from symbolic import algebra
from symbolic.analysis.groundwork.equilibria import rates
from symbolic.analysis.groundwork.numbers import Values, float_of, numpy_function
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.invasion.reproduction import Invasion, NextGeneration, infection_matrices
from symbolic.errors import ComputationError
from symbolic.system import Array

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


def averaged(setting: Setting, period: sympy.Expr) -> tuple[Setting, dict[sympy.Symbol, sympy.Expr]]:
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
            raise ComputationError("a switch in time chooses between terms; write it as a factor of the term")
        return expression.func(*map(frozen, expression.args))

    equations = tuple(map(frozen, system.equations))
    means = {name.name: _mean(setting, coefficient, period) for coefficient, name in stand_ins.items()}
    autonomous = replace(system, equations=equations, parameters={**system.parameters, **means})
    return Setting(autonomous), {name: coefficient for coefficient, name in stand_ins.items()}


def _mean(setting: Setting, coefficient: sympy.Expr, period: sympy.Expr) -> float:
    from scipy.integrate import quad

    length = float(period.xreplace(setting.values))
    function = numpy_function([setting.system.time], coefficient, setting.values)
    if setting.system.kind == "map":
        return float(np.mean([function(step) for step in range(round(length))]))
    ends = np.linspace(0, length, _LEAST_STEPS + 1)
    return float(quad(function, 0, length, points=ends[1:-1], limit=5_000, full_output=True)[0] / length)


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


def floquet_threshold(
    setting: Setting,
    invasion: Invasion,
    averaged_values: Values,
    coefficients: dict[sympy.Symbol, sympy.Expr],
    period: float,
) -> Floquet:
    """`invasion` is that of the averaged system: it names the compartments and starts the search.

    `coefficients` are what that system's new parameters stand for.
    """
    system = setting.system
    new = {x: flow.xreplace(coefficients) for x, flow in invasion.new_infections.items()}
    empty = dict.fromkeys(invasion.infected, sympy.S.Zero)
    F, V = (matrix.xreplace(empty).as_immutable() for matrix in infection_matrices(system, new))
    matrices = numpy_function([system.time, system.states], sympy.Tuple(F, V), setting.values)
    numbers = [float_of(value, averaged_values) for value in invasion.state]
    if None in numbers:
        raise ComputationError("the disease-free state needs initial values")
    start, at = np.array(numbers), dict(zip(system.states, invasion.state, strict=True))
    is_constant = not any(value.has(*coefficients) for value in invasion.state) and all(
        algebra.is_zero(rate.xreplace(at)) for rate in rates(system)
    )
    rows = [system.states.index(x) for x in invasion.infected]
    path = (lambda _: start) if is_constant else _periodic_solution(setting, start, rows, period)

    @cache
    def log_multiplier(log_divisor: float) -> float:
        def generator(t: float) -> Array:
            births, losses = matrices(t, path(t))
            return births * np.exp(-log_divisor) - losses

        return _log_spectral_radius(generator, len(rows), period, system.kind)

    return Floquet(log_multiplier(0.0) / period, float(np.exp(_decreasing_root(log_multiplier))), is_constant)


def _integrated(
    rate: Callable[[float, Array], Array], start: Array, period: float, atol: Array | float
) -> Any:
    from scipy.integrate import solve_ivp

    with np.errstate(all="ignore"):
        result = solve_ivp(
            rate,
            (0, period),
            start,
            "LSODA",
            dense_output=True,
            rtol=_TOLERANCE,
            atol=atol,
            max_step=period / _LEAST_STEPS,
        )
    if not result.success or not np.isfinite(result.y[:, -1]).all():
        raise ComputationError("the integration over one period failed")
    return result.sol


def _periodic_solution(
    setting: Setting, start: Array, infected: list[int], period: float
) -> Callable[[float], Array]:
    """The disease-free periodic solution, by shooting from the averaged model's equilibrium."""
    from scipy.optimize import root

    system = setting.system
    field = numpy_function([system.time, system.states], sympy.Tuple(*system.equations), setting.values)
    present = [i for i in np.flatnonzero(start > 0) if i not in infected]

    def orbit(logarithms: Array) -> Callable[[float], Array]:
        state = np.zeros(len(start))
        state[present] = start[present] * np.exp(logarithms)
        if system.kind == "ode":
            return _integrated(field, state, period, np.where(start > 0, start, 1) * 1e-30)
        steps = [state]
        for step in range(round(period)):
            steps.append(np.array(field(step, steps[-1]), dtype=float))
        return lambda t: steps[round(t)]

    def drift(logarithms: Array) -> Array:
        return np.log(np.maximum(orbit(logarithms)(period)[present] / start[present], 1e-300)) - logarithms

    settled = np.zeros(len(present))
    for _ in range(3):
        settled = settled + drift(settled)
    if np.abs(drift(settled)).max() > 1e-8:
        settled = root(drift, settled, method="lm", options={"eps": 1e-10}).x
    if np.abs(drift(settled)).max() > 1e-7 or settled.min() < -60:
        raise ComputationError("no disease-free periodic solution was found")
    return orbit(settled)


def _log_spectral_radius(generator: Callable[[float], Array], size: int, period: float, kind: str) -> float:
    """Of the monodromy matrix. It is kept at unit sum as it grows, and the growth is added up apart."""

    def rate(t: float, packed: Array) -> Array:
        matrix = packed[:-1].reshape(size, size)
        change = generator(t) @ matrix
        growth = change.sum() / matrix.sum()
        return np.append(change - growth * matrix, growth)

    packed = np.append(np.eye(size), 0.0)
    if kind == "ode":
        packed = _integrated(rate, packed, period, np.append(np.full(size * size, 1e-16), _TOLERANCE))(period)
    else:
        for step in range(round(period)):
            matrix = (np.eye(size) + generator(step)) @ packed[:-1].reshape(size, size)
            packed = np.append(matrix / matrix.sum(), packed[-1] + np.log(matrix.sum()))
    return float(packed[-1] + np.log(np.abs(np.linalg.eigvals(packed[:-1].reshape(size, size))).max()))


def _decreasing_root(function: Callable[[float], float]) -> float:
    from scipy.optimize import brentq

    near, step = 0.0, float(np.copysign(1.0, function(0.0)))
    while abs(near) < 40:
        if function(near) * function(near + step) <= 0:
            return float(brentq(function, near, near + step, xtol=1e-10))
        near, step = near + step, 1.5 * step
    raise ComputationError("no scaling of the new infections brings the multiplier to 1")
