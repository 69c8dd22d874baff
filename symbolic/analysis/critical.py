"""The values of one parameter at which the conditions are met, with the other parameters as given.

Each condition becomes a polynomial in that parameter, by a resultant if the equilibrium is itself a root.
Every real root is then checked against the eigenvalues, so that a neutral saddle is not called a Hopf point.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, product

import sympy

from symbolic import algebra
from symbolic.analysis.branching import Branching
from symbolic.analysis.conditions import Equilibrium, Factor
from symbolic.analysis.hurwitz import HIGHEST_DEGREE_MULTIPLIED_OUT, stability_conditions
from symbolic.analysis.numbers import Values, real_roots, specialized, sums_to_zero, value_of
from symbolic.analysis.points import Point, crossing_speed, examined, growth, state_of, with_oscillation
from symbolic.analysis.setting import Setting


@dataclass(frozen=True)
class CriticalValue:
    kind: str
    """BP, LP, H, NS or PD."""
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
    usable = {
        index: one
        for index, one in enumerate(equilibria)
        if not (
            one.is_never_feasible
            or one.solution.free
            or (one.solution.equations and not one.solution.polynomial())
        )
    }
    pitchforks = {b.pair[1] for b in branchings if b.kind == "pitchfork"}
    meetings = (
        (name, b.pair[0], "BP", b.condition) for name in names for b in branchings if b.kind != "fold"
    )
    others = (
        (name, index, kind, condition)
        for name, index in product(names, usable)
        for kind, condition in _own_conditions(setting, usable[index], name)
        if kind != "LP" or index not in pitchforks
    )
    seen = set()
    for name, index, kind, condition in chain(meetings, others):
        for values in _roots(setting, equilibria[index], kind, condition, name):
            for found in _confirmed(setting, kind, index, equilibria[index], name, values):
                # A double root at a branch point is not a fold as well.
                if (key := (name, found.value, found.point.bifurcation)) not in seen:
                    seen.add(key)
                    yield found


def _own_conditions(
    setting: Setting, equilibrium: Equilibrium, name: sympy.Symbol
) -> Iterator[tuple[str, sympy.Expr]]:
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
    setting: Setting, equilibrium: Equilibrium, kind: str, condition: sympy.Expr, name: sympy.Symbol
) -> Iterator[Values]:
    """Values of the parameters, and of the equilibrium's unknown, at which the condition vanishes."""
    others, unknowns = (
        {p: value for p, value in setting.exact.items() if p != name},
        equilibrium.solution.unknowns,
    )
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
    setting: Setting, kind: str, index: int, equilibrium: Equilibrium, name: sympy.Symbol, values: Values
) -> Iterator[CriticalValue]:
    state = state_of(equilibrium.solution, values)
    point = examined(setting, state, values) if state else None
    if point is None or not point.is_feasible or not point.eigenvalues:
        return
    system = setting.system.kind
    if kind in ("BP", "LP"):
        if min(abs(z - (system == "map")) for z in point.eigenvalues) <= 1e-14 * (system == "map"):
            sort = "LP" if kind == "LP" and _is_regular(equilibrium, name, values) else "BP"
            yield CriticalValue(sort, name, float(values[name]), index, point)
        return
    for z in point.eigenvalues:
        is_right_sort = z.imag > 0 if kind != "PD" else z.real < 0 and not z.imag
        if is_right_sort and abs(growth(z, system)) <= 1e-12 * abs(z):
            speed = crossing_speed(setting, point, values, name, z)
            yield CriticalValue(
                kind, name, float(values[name]), index, with_oscillation(setting, point, values, z), speed
            )
            return
