"""The values of one parameter at which the conditions are met, with the other parameters as given.

Each condition becomes a polynomial in that parameter, by a resultant if the equilibrium is itself a root.
Every real root is then checked against the eigenvalues, so that a neutral saddle is not called a Hopf point.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal

import sympy

from symbolic import algebra
from symbolic.analysis.groundwork.hurwitz import HIGHEST_DEGREE_MULTIPLIED_OUT, stability_conditions
from symbolic.analysis.groundwork.numbers import Values, real_roots, specialized, sums_to_zero, value_of
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.stability.branching import Branching
from symbolic.analysis.stability.conditions import Equilibrium, Factor
from symbolic.analysis.stability.points import (
    Point,
    crossing_speed,
    examined,
    growth,
    state_of,
    with_oscillation,
)

PointType = Literal["BP", "LP", "H", "NS", "PD"]


@dataclass(frozen=True)
class CriticalValue:
    kind: PointType
    parameter: sympy.Symbol
    value: float
    equilibrium: int
    point: Point
    speed: float | None = None
    """The derivative of the critical pair's real part, or of its modulus for a map."""


def critical_values(
    setting: Setting,
    equilibria: Sequence[Equilibrium],
    branchings: Sequence[Branching],
    names: Sequence[sympy.Symbol],
) -> Iterator[CriticalValue]:
    """Those at which the equilibrium is feasible and the parameters are admissible, the cheapest first."""
    seen = set()
    for name, index, kind, condition in _candidates(setting, equilibria, branchings, names):
        for values in _roots(setting, equilibria[index], kind, condition, name):
            found = _confirmed(setting, kind, index, equilibria[index], name, values)
            # A double root at a branch point is not a fold as well.
            if found and (key := (name, found.value, found.point.bifurcation)) not in seen:
                seen.add(key)
                yield found


def _candidates(
    setting: Setting,
    equilibria: Sequence[Equilibrium],
    branchings: Sequence[Branching],
    names: Sequence[sympy.Symbol],
) -> Iterator[tuple[sympy.Symbol, int, PointType, sympy.Expr]]:
    """A parameter, the place of an equilibrium, a type of point, and what is zero at such a point."""
    for name, branching in product(names, branchings):
        if branching.kind != "fold":
            yield name, branching.pair[0], "BP", branching.condition
    pitchforks = {branching.pair[1] for branching in branchings if branching.kind == "pitchfork"}
    usable = [index for index, equilibrium in enumerate(equilibria) if _is_usable(equilibrium)]
    for name, index in product(names, usable):
        for kind, condition in _own_conditions(setting, equilibria[index], name):
            if kind != "LP" or index not in pitchforks:
                yield name, index, kind, condition


def _is_usable(equilibrium: Equilibrium) -> bool:
    solution = equilibrium.solution
    is_algebraic = solution.is_closed_form or solution.polynomial() is not None
    return is_algebraic and not solution.free and not equilibrium.is_never_feasible


def _own_conditions(
    setting: Setting, equilibrium: Equilibrium, name: sympy.Symbol
) -> Iterator[tuple[PointType, sympy.Expr]]:
    """Proved signs rule a condition out only for populations, whose rates cannot change sign."""
    kind, solution = setting.system.kind, equilibrium.solution
    if solution.equations:
        yield "LP", solution.equations[0].diff(solution.unknowns[0])
    for factor in equilibrium.factors or ():
        turns = factor.may_oscillate or (factor.degree > 1 and not setting.nonnegative)
        flips = kind == "map" and (factor.conditions[0].sign is None or not setting.nonnegative)
        coefficients = _in_one_parameter(setting, equilibrium, factor, name) if turns or flips else None
        if coefficients and turns:
            yield "NS" if kind == "map" else "H", stability_conditions(coefficients, kind)[-2]
        if coefficients and flips:
            yield "PD", stability_conditions(coefficients, kind)[0]


def _in_one_parameter(
    setting: Setting, equilibrium: Equilibrium, factor: Factor, name: sympy.Symbol
) -> list[sympy.Expr] | None:
    """The coefficients with the values of all other parameters put in; None where that divides by zero."""
    if factor.degree > HIGHEST_DEGREE_MULTIPLIED_OUT + 1:
        return None
    values = {other: value for other, value in setting.exact.items() if other != name}
    try:
        state = [algebra.factor(specialized(value, values)) for value in equilibrium.solution.state]
        values |= setting.at(state)
        return [algebra.factor(specialized(c, values)) for c in factor.in_states or factor.coefficients]
    except ZeroDivisionError:
        return None


def _roots(
    setting: Setting, equilibrium: Equilibrium, kind: PointType, condition: sympy.Expr, name: sympy.Symbol
) -> Iterator[Values]:
    """Values of the parameters, and of the equilibrium's unknown, at which the condition vanishes."""
    others = {p: value for p, value in setting.exact.items() if p != name}
    unknowns = equilibrium.solution.unknowns
    condition, *equations = (specialized(e, others) for e in (condition, *equilibrium.solution.equations))
    if not all(e.is_rational_function(name, *unknowns) for e in (*equations, condition)):
        return
    try:
        eliminated = algebra.resultant(condition, *equations, *unknowns) if equations else condition
        parts = algebra.numerator_factors(eliminated)
    except ZeroDivisionError:
        return
    candidates = ({**setting.values, name: root} for part in parts for root in _real_roots(part, name, {}))
    for values in filter(setting.admits, candidates):
        if not equations:
            yield values
            continue
        # Rounding can make a double root complex, but it is also a simple root of the derivative.
        roots = _real_roots(condition if kind == "LP" else equations[0], unknowns[0], values)
        for point in ({**values, unknowns[0]: root} for root in roots):
            if sums_to_zero(equations[0], point):
                yield point


def _is_regular(equilibrium: Equilibrium, name: sympy.Symbol, values: Values) -> bool:
    """Whether the parameter moves the polynomial at a double root. If not, two branches cross there."""
    return not sums_to_zero(equilibrium.solution.equations[0].diff(name), values)


def _real_roots(polynomial: sympy.Expr, variable: sympy.Symbol, values: Values) -> list[sympy.Float]:
    coefficients = [value_of(c, values) for c in algebra.coefficients(polynomial, variable) or ()]
    return real_roots(coefficients) if None not in coefficients and any(coefficients) else []


def _confirmed(
    setting: Setting,
    kind: PointType,
    index: int,
    equilibrium: Equilibrium,
    name: sympy.Symbol,
    values: Values,
) -> CriticalValue | None:
    """The critical value, if the equilibrium is feasible there and has the eigenvalue that it should."""
    state = state_of(equilibrium.solution, values)
    point = examined(setting, state, values) if state else None
    if point is None or not point.is_feasible:
        return None
    value, dynamics = float(values[name]), setting.system.kind
    if kind in ("BP", "LP"):
        if not any(abs(z - 1) <= 1e-14 if dynamics == "map" else z == 0 for z in point.eigenvalues):
            return None
        is_fold = kind == "LP" and _is_regular(equilibrium, name, values)
        return CriticalValue("LP" if is_fold else "BP", name, value, index, point)
    for z in point.eigenvalues:
        is_right_sort = z.imag > 0 if kind != "PD" else z.real < 0 and not z.imag
        if is_right_sort and abs(growth(z, dynamics)) <= 1e-12 * abs(z):
            speed = crossing_speed(setting, point, values, name, z)
            return CriticalValue(kind, name, value, index, with_oscillation(setting, point, values, z), speed)
    return None
