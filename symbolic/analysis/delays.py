"""The analysis of a delay equation. Its equilibria and R0 are those of the ODE with the same rest states."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import sympy

from symbolic.analysis.findings import Findings, Gap
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.stability.points import Point
from symbolic.analysis.steps import Request, Survey
from symbolic.delays import crossings
from symbolic.delays.characteristic import Characteristic
from symbolic.delays.spectrum import Linearizer
from symbolic.delays.terms import at_rest, lags_of
from symbolic.errors import ComputationError
from symbolic.parser.numbers import as_floats, evaluate
from symbolic.system import System
from symbolic.transformations.conservation import conservation_laws

_LONGEST_SEARCHED = 8
"""Critical delays that have no formula are sought up to this many times the given delay."""
_ROOTS_KEPT = 8


@dataclass
class Formulas:
    characteristic: Characteristic
    frequencies: dict[int, list[sympy.Expr]] = field(default_factory=dict)
    """The frequency polynomial of each factor that has one delay, by the factor's place."""


@dataclass
class Critical:
    name: sympy.Expr
    """The delay, or the parameter in it."""
    crossings: list[crossings.Crossing]
    searched: tuple[float, float] | None
    """None if the list holds for all delays."""


def resting(system: System) -> tuple[System, bool]:
    """The ODE, and whether it conserves a total that the model does not. Its start then fixes no total."""
    rest = at_rest(system)
    # A threshold under pulses would be found for the ODE, and so be wrong.
    rest = replace(rest, events=()) if system.has_delays else rest
    for law in conservation_laws(rest, [1.0] * len(system.states)):
        change = sum(law.expression.diff(x) * f for x, f in zip(system.states, system.equations, strict=True))
        if sympy.expand(change) != 0:
            return replace(rest, initial={}), True
    return rest, False


class DelaySurvey(Survey):
    def __init__(self, system: System, setting: Setting, request: Request) -> None:
        super().__init__(setting, request)
        self.system = system
        self.formulas: dict[int, Formulas] = {}
        """By the place of the equilibrium."""
        self.critical: dict[int, list[Critical]] = {}
        """By the place of the numeric point."""
        self._exact = Linearizer(system)

    def run(self) -> Findings:
        found, setting = self.found, self.setting
        if setting.is_forced:
            found.gaps.append(Gap("R0 and stability", "they are not derived for a forced delay equation"))
            self._attempt("the equilibria", self._equilibria)
            return found
        self.up_to_R0()
        self._attempt("the equilibria", self._equilibria)
        self._points()
        self._each("feasibility", self._feasibility, share=0.3)
        self._check("the equilibria", self._witness.equilibria)
        self._around_the_threshold()
        # These were found for the ODE, and need not hold for the model.
        found.direction, found.no_direction, found.bounds = None, "", []
        found.stay_nonnegative = found.held_by_others = ()
        found.points = None if found.points is None else list(map(self._with_roots, found.points))
        for k, equilibrium in enumerate(found.equilibria):
            if not equilibrium.is_never_feasible:
                self._attempt(f"the characteristic equation of X{k}", partial(self._formulas, k), 0.5)
        for k, point in enumerate(found.points or ()):
            if point.is_feasible and point.eigenvalues:
                self._attempt("the critical delays", partial(self._critical_delays, k, point))
        return found

    def _with_roots(self, point: Point) -> Point:
        linear = self._exact.at(np.array(point.state), self.system.parameter_vector())
        is_smooth = point.eigenvalues and np.isfinite(linear.present).all() and np.isfinite(linear.past).all()
        roots = linear.leading_roots() if is_smooth else None
        if roots is None:
            return Point(point.state, point.is_feasible, (), "undecided")
        for _ in self.setting.laws:
            roots.remove(min(roots, key=abs))
        growth, noise = max((r.real for r in roots), default=-1.0), 1e-10 * max(map(abs, roots), default=0)
        if abs(growth) <= noise:
            return Point(point.state, point.is_feasible, tuple(roots[:_ROOTS_KEPT]), "critical")
        return Point(
            point.state, point.is_feasible, tuple(roots[:_ROOTS_KEPT]), "unstable" if growth > 0 else "stable"
        )

    def _formulas(self, index: int) -> None:
        """A state whose formula is long stays as its name, unless it is zero."""
        pairs = zip(self.system.states, self.found.equilibria[index].state, strict=True)
        state = dict(pairs)
        if sum(sympy.count_ops(value) for value in state.values()) > 24:
            state = {x: value for x, value in state.items() if value.is_number}
        fixed = {name: self.setting.exact[name] for name in self.setting.fixed}
        system = replace(self.system, equations=tuple(e.xreplace(fixed) for e in self.system.equations))
        characteristic = Characteristic(system, state)
        factors = characteristic.factors
        formulas = self.formulas[index] = Formulas(characteristic)
        for place, factor in enumerate(factors):
            if len(characteristic.lags_in(factor)) == 1:
                formulas.frequencies[place] = characteristic.frequency_polynomial(factor)

    def _critical_delays(self, place: int, point: Point) -> None:
        system, state, lags = self.system, np.array(point.state), lags_of(self.system)
        parameters, index = system.parameter_vector(), self.found.formula_of(point)
        formulas = self.formulas.get(index) if index is not None else None
        is_absent = [
            x in self.setting.nonnegative and v == 0 for x, v in zip(system.states, state, strict=True)
        ]
        linear, found = self._exact.at(state, parameters), self.critical.setdefault(place, [])
        # An invader's further roots cross only while it grows already, and their waves would be negative.
        if not linear.past.any() or (
            any(is_absent) and point.eigenvalues[0].real > 0 == point.eigenvalues[0].imag
        ):
            return
        in_coefficients = sympy.Tuple(*self.setting.written.equations).free_symbols
        if len(lags) == 1 and lags[0].free_symbols.isdisjoint(in_coefficients) and formulas:
            values = as_floats(
                {**system.parameters, **dict(zip(system.state_names, point.state, strict=True))}
            )
            values |= {name: self.setting.values[name] for name in self.setting.totals}
            if any(
                formulas.characteristic.lags_in(f) and k not in formulas.frequencies
                for k, f in enumerate(formulas.characteristic.factors)
            ):
                raise ComputationError("a frequency polynomial is missing")
            numbers = ([evaluate(c, values) for c in each] for each in formulas.frequencies.values())
            each = {c for polynomial in numbers for c in crossings.of_fixed_coefficients(linear, polynomial)}
            found.append(Critical(lags[0], sorted(each), None))
            return
        for lag in (lag for lag in lags if not lag.is_Symbol):
            self.found.gaps.append(Gap(f"the critical values of the delay {lag}", "it is not a parameter"))
        for name in (lag for lag in lags if lag.is_Symbol):
            rate = float(np.abs(np.linalg.eigvals(linear.present + linear.past.sum(axis=0))).max())
            highest = _LONGEST_SEARCHED * (system.parameters[name.name] or 1 / rate)
            column, signed = list(system.parameters).index(name.name), not self.setting.nonnegative
            found.append(
                Critical(name, *crossings.along(self._exact, state, parameters, column, highest, signed))
            )
