"""The values of one parameter at which the conditions are met, with the other parameters as given.

Each condition becomes a polynomial in that parameter, by a resultant if the equilibrium is itself a root.
Every real root is then checked against the eigenvalues, so that a neutral saddle is not called a Hopf point.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy

from symbolic import algebra
from symbolic.analysis.branching import Branching
from symbolic.analysis.conditions import Equilibrium
from symbolic.analysis.numbers import Values, real_roots, specialized, sums_to_zero, value_of
from symbolic.analysis.points import Point, crossing_speed, examined, growth, state_of, with_oscillation
from symbolic.analysis.setting import Setting
from symbolic.analysis.stability import oscillation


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
    setting: Setting, equilibria: Sequence[Equilibrium], branchings: Sequence[Branching], name: sympy.Symbol
) -> list[CriticalValue]:
    """Those at which the equilibrium is feasible and the parameters are admissible."""
    found: list[CriticalValue] = []
    for index, equilibrium in enumerate(equilibria):
        solution = equilibrium.solution
        if (
            equilibrium.is_never_feasible
            or solution.free
            or (solution.equations and not solution.polynomial())
        ):
            continue
        meetings = [b.condition for b in branchings if b.pair[0] == index and b.kind != "fold"]
        can_fold = bool(solution.equations) and not any(
            b.kind == "pitchfork" and b.pair[1] == index for b in branchings
        )
        folds = [("LP", solution.equations[0].diff(solution.unknowns[0]))] if can_fold else []
        for kind, condition in [*(("BP", c) for c in meetings), *folds, *_oscillations(setting, equilibrium)]:
            for values in _roots(setting, equilibrium, kind, condition, name):
                found += _confirmed(setting, kind, index, equilibrium, name, values)
    branch_points = {point.value for point in found if point.kind == "BP"}
    distinct = {(p.kind, p.value): p for p in found if p.kind != "LP" or p.value not in branch_points}
    return sorted(distinct.values(), key=lambda point: point.value)


def _oscillations(setting: Setting, equilibrium: Equilibrium) -> Iterator[tuple[str, sympy.Expr]]:
    """Proved signs rule a condition out only for populations, whose rates cannot change sign."""
    kind = setting.system.kind
    for factor in equilibrium.factors or ():
        if factor.oscillation(kind) or (factor.degree > 1 and not setting.nonnegative):
            vanishing = oscillation(factor.coefficients, kind).vanishing
            if not vanishing.has(sympy.Determinant):
                yield "NS" if kind == "map" else "H", vanishing
        if kind == "map" and (factor.conditions[0].sign is None or not setting.nonnegative):
            yield "PD", factor.conditions[0].quantity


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
        parts = [part for part, power in algebra.factors(eliminated)[1] if power > 0]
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
