"""Runs every step of an analysis under a budget, keeping what finishes and noting what does not."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import TypeVar

import sympy
from sympy.polys.polyerrors import BasePolynomialError

from symbolic.analysis import regions
from symbolic.analysis.findings import Findings, Forcing, Gap
from symbolic.analysis.groundwork.equilibria import jacobian, rates
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.groundwork.solver import Solver
from symbolic.analysis.invasion import floquet, pulsed, threshold
from symbolic.analysis.invasion.invaders import invasion_numbers
from symbolic.analysis.invasion.prevalence import in_prevalence
from symbolic.analysis.invasion.reproduction import (
    NewInfections,
    NoReproductionNumber,
    find_invasion,
    reproduction_number,
    sensitivity_indices,
)
from symbolic.analysis.invasion.timetable import seasons_of
from symbolic.analysis.scaling import parameter_products
from symbolic.analysis.stability import branching, conditions, hopf, points
from symbolic.analysis.stability.conditions import Equilibrium
from symbolic.analysis.stability.critical import critical_values
from symbolic.analysis.witness.review import Witness
from symbolic.budget import Stopwatch, within
from symbolic.errors import ComputationError, InputError
from symbolic.forcing import forcing_period
from symbolic.transformations.positivity import nonnegative_states

_BUDGETS_IN_ALL = 6
"""A whole analysis ends after this many budgets, and its checks after one more."""
_MOST_EQUILIBRIA = 64
_MOST_STATES_FOR_HEAVY_ALGEBRA = 3
# What SymPy raises for an expression that it cannot handle.
_FAILURES = (
    ArithmeticError,
    BasePolynomialError,
    NotImplementedError,
    RecursionError,
    TypeError,
    ValueError,
    NameError,
)

_R = TypeVar("_R")


@dataclass(frozen=True)
class Request:
    budget: float
    infected: Sequence[sympy.Symbol] = ()
    new_infections: NewInfections | None = None
    parameter: sympy.Symbol | None = None


class Survey:
    """The steps run from the most to the least wanted, since the last ones may find no time left."""

    def __init__(self, setting: Setting, request: Request) -> None:
        self.setting, self.request = setting, request
        self.found = Findings(setting)
        self._stopwatch, self._witness = Stopwatch(), Witness(self.found)

    def up_to_R0(self) -> Findings:
        """Only the steps that R0 needs."""
        setting = self.setting
        self._attempt("positivity", self._positivity, share=0.3)
        self._attempt(
            "R0", self._forced_threshold if setting.is_forced else lambda: self._generation(setting)
        )
        return self.found

    def run(self) -> Findings:
        found, setting = self.found, self.setting
        found.jacobian = self._attempt("the Jacobian", lambda: jacobian(setting.system))
        self.up_to_R0()
        self._attempt("the equilibria", self._equilibria)
        self._attempt("the polynomial in the prevalence", self._in_prevalence, 0.2, is_extra=True)
        if not setting.is_forced:
            self._points()
            self._check("the numeric equilibria", self._witness.given_values)
        self._each("feasibility", self._feasibility, share=0.3)
        self._check("the equilibria", self._witness.equilibria)
        self._around_the_threshold()
        if not setting.is_forced:
            self._check("R0", self._witness.threshold)
            self._stability()
            self._check("stability", self._witness.stability)
            self._bifurcations()
            self._check("the Hopf points", self._witness.hopf_points)
        self._attempt("invariant regions", self._bounds, share=0.3)
        self._check("the invariant region", self._witness.bounds)
        self._attempt("products of parameters", self._products, share=0.3)
        return found

    def _attempt(
        self,
        step: str,
        work: Callable[[], _R],
        share: float = 1.0,
        *,
        is_extra: bool = False,
        is_check: bool = False,
    ) -> _R | None:
        """Run one step in its share of the budget, and note it as a gap if it fails.

        An extra step only improves on a result, so it may run out of budget unremarked.
        """
        left = (_BUDGETS_IN_ALL + is_check) * self.request.budget - self._stopwatch.seconds()
        try:
            return within(min(share * self.request.budget, left), work)
        except InputError:
            raise
        except (ComputationError, ZeroDivisionError) as error:
            if not is_extra:
                self.found.gaps.append(Gap(step, str(error)))
        except _FAILURES as error:
            reason = f"the algebra failed ({type(error).__name__}: {str(error).strip()[:100]})"
            self.found.gaps.append(Gap(step, reason))
        return None

    def _check(self, subject: str, work: Callable[[], None]) -> None:
        """Checks have time of their own, so that a slow step cannot leave its results unchecked."""
        self._attempt(f"the numerical check of {subject}", work, 0.5, is_check=True)

    def _each(
        self, step: str, work: Callable[[Equilibrium], None], share: float, *, is_extra: bool = False
    ) -> None:
        for number, equilibrium in enumerate(self.found.equilibria):
            if not equilibrium.is_never_feasible:
                self._attempt(f"{step} of X{number}", partial(work, equilibrium), share, is_extra=is_extra)

    def _positivity(self) -> None:
        system, found = self.setting.system, self.found
        # A declared domain is not a proof.
        strict = replace(system, domain=None) if system.domain == "nonnegative" else system
        found.stay_nonnegative = tuple(compress(system.states, nonnegative_states(strict)))
        if self._may_be_populations() and len(found.stay_nonnegative) < len(system.states):
            found.bounds = regions.enclosing_pools(self.setting)
            if found.bounds:
                found.stay_nonnegative = self.setting.nonnegative = system.states
                self.setting.room = tuple(bound.room for bound in found.bounds)
            elif found.stay_nonnegative or system.domain == "nonnegative":
                unproved = (x for x in system.states if x not in found.stay_nonnegative)
                found.held_by_others = tuple(
                    x for x in unproved if regions.holds_in(self.setting, x, system.states)
                )

    def _generation(self, setting: Setting) -> None:
        request, found = self.request, self.found
        try:
            if not (request.infected or self._may_be_populations()):
                raise NoReproductionNumber("the states are not populations")
            invasion = find_invasion(setting, request.infected, request.new_infections)
            if not (request.infected or all(self._is_a_population(setting, x) for x in invasion.infected)):
                raise NoReproductionNumber("the states that could invade are not known to be populations")
        except NoReproductionNumber as error:
            found.no_generation = str(error)
            return
        if self._may_be_populations():
            self.setting.nonnegative = setting.nonnegative = setting.system.states
        found.generation_setting = setting.with_zeros(invasion.zeroed)
        found.generation = reproduction_number(found.generation_setting, invasion)

    def _may_be_populations(self) -> bool:
        return self.setting.system.domain != "real" and not any(value < 0 for value in self.setting.start)

    def _is_a_population(self, setting: Setting, state: sympy.Symbol) -> bool:
        """A map that keeps its states non-negative only for small steps still counts populations."""
        is_known = state in self.setting.nonnegative or setting.system.kind == "map"
        return is_known or regions.holds_in(setting, state, setting.system.states)

    def _forced_threshold(self) -> None:
        setting, forcing = self.setting, Forcing()
        self.found.forcing = forcing
        try:
            period: sympy.Expr = forcing_period(setting.system)
        except InputError as error:
            forcing.remark = str(error).removeprefix(f"{setting.system.name}: ")
            self._generation(setting.with_zeros([setting.system.time]))
            forcing.R0 = self.found.generation and self.found.generation.R0
            return
        forcing.period = period
        seasons, frequency = seasons_of(setting.system, period), setting.fresh("frequency")
        forcing.frequency = frequency if setting.is_pulsed else None
        spread = pulsed.with_pulses_as_rates(setting, seasons, frequency)
        averaged, forcing.means = floquet.averaged(spread, seasons)
        self._generation(averaged)
        if generation := self.found.generation:
            forcing.threshold = floquet.floquet_threshold(
                setting, generation, averaged.values, forcing.means, seasons
            )
            if setting.is_pulsed or len(seasons) > 1:
                forcing.orbit = pulsed.checked_form(
                    setting, seasons, generation, forcing.means, forcing.threshold
                )
                forcing.R0 = forcing.orbit and forcing.orbit.R0
            elif forcing.threshold.is_state_constant:
                means = {name: floquet.exact_mean(setting, c, period) for name, c in forcing.means.items()}
                forcing.R0 = floquet.exact_R0(generation, means)

    def _infected(self) -> list[sympy.Symbol]:
        generation = self.found.generation
        return [x for x in generation.infected if x in self.setting.reduced.states] if generation else []

    def _equilibria(self) -> None:
        setting, found = self.setting, self.found
        solver = Solver(setting.reduced.states, last=self._infected(), settle=setting.settled)
        try:
            events = setting.reduced.events if setting.is_pulsed else ()
            jumps = [new - x for event in events for x, new in event.effects.items()]
            for solution in solver.solutions([*rates(setting.reduced), *jumps]):
                if len(found.equilibria) == _MOST_EQUILIBRIA:
                    raise ComputationError(f"only the first {_MOST_EQUILIBRIA} are listed")
                if not any(e.has(setting.system.time) for e in (*solution.state, *solution.equations)):
                    found.equilibria.append(Equilibrium(solution, setting.full_state(solution.state)))
        finally:
            found.equilibria.sort(key=lambda e: (-e.state.count(0), len(e.solution.equations)))
        found.has_all_equilibria = solver.is_complete and not setting.whole_exponents

    def _in_prevalence(self) -> None:
        setting, found = self.setting, self.found
        for k, equilibrium in enumerate(found.equilibria if found.generation else ()):
            if found.generation and equilibrium.solution.equations:
                solution = in_prevalence(setting, equilibrium.solution, found.generation)
                found.equilibria[k] = Equilibrium(solution, setting.full_state(solution.state))

    def _points(self) -> None:
        setting, found = self.setting, self.found
        if not setting.has_all_values:
            found.gaps.append(Gap("numeric values", "the conserved totals need initial values"))
            return
        exact = self._attempt(
            "exact roots", lambda: points.exact_states(setting, self._infected()), 0.5, is_extra=True
        )
        states: list[points.State] | None
        if exact is not None:
            states, found.has_all_points, found.has_family = exact
        else:
            states = self._attempt("numeric values", lambda: points.searched_states(setting), 0.5)
        if states is not None:
            self._attempt("eigenvalues", lambda: self._examine(states), 0.5)

    def _examine(self, states: Iterable[points.State]) -> None:
        setting = self.setting
        examined = filter(None, map(self._witness.point, states))
        found = [points.at_bifurcation(setting, p, setting.values) if p.is_feasible else p for p in examined]
        self.found.points = sorted(
            found, key=lambda point: (not point.is_feasible, -point.state.count(0), point.state)
        )

    def _feasibility(self, equilibrium: Equilibrium) -> None:
        equilibrium.feasible_if = conditions.feasibility(self.setting, equilibrium)
        is_population = set(equilibrium.solution.unknowns) <= set(self.setting.nonnegative)
        if is_population and not equilibrium.is_never_feasible:
            coefficients = equilibrium.solution.polynomial()
            equilibrium.coefficient_signs = (
                list(map(self.setting.sign, coefficients)) if coefficients else None
            )

    def _around_the_threshold(self) -> None:
        found, setting, generation = self.found, self.found.generation_setting, self.found.generation
        if generation is None or setting is None or self.setting.is_forced:
            return
        if generation.R0 is not None:
            indices = partial(sensitivity_indices, setting, generation.R0)
            found.sensitivity = self._attempt("sensitivity", indices, 0.3) or {}
        candidates = self._candidates()
        found.threshold = self._attempt(
            "the threshold", lambda: threshold.find_threshold(setting, generation, candidates), 0.3
        )
        self._attempt("the direction at R0 = 1", self._direction, 0.5)

    def _direction(self) -> None:
        found = self.found
        if not (found.threshold and found.generation and found.generation_setting):
            found.no_direction = "no single parameter could be solved for to bring R0 to 1"
            return
        try:
            found.direction = threshold.direction(found.generation_setting, found.generation, found.threshold)
        except threshold.NoSingleBranch as error:
            found.no_direction = str(error)

    def _candidates(self) -> list[sympy.Symbol]:
        """The parameters in the order in which conditions are solved for them."""
        generation, names = self.found.generation, self.setting.parameters
        if generation:
            names = threshold.transmission_parameters(self.setting, generation)
        return sorted(names, key=lambda name: name != self.request.parameter)

    def _stability(self) -> None:
        self._each("the characteristic polynomial", self._factors, share=0.5)
        self._each("simpler coefficients", self._lowest_terms, share=0.3, is_extra=True)
        self._each("the invasion numbers", self._invasion_numbers, share=0.2, is_extra=True)
        self._each(
            "the signs in the stability conditions", partial(conditions.decide_conditions, self.setting), 0.3
        )
        self._each("more signs", self._balances, share=0.2, is_extra=True)
        self._each("oscillation", partial(conditions.rule_out_oscillation, self.setting), 0.1, is_extra=True)

    def _balances(self, equilibrium: Equilibrium) -> None:
        conditions.decide_in_balance(
            self.setting, equilibrium, partial(self._witness.saw_negative, equilibrium)
        )

    def _factors(self, equilibrium: Equilibrium) -> None:
        equilibrium.set_factors(
            conditions.factors_in_entries(self.setting, equilibrium), self.setting.system.kind
        )

    def _lowest_terms(self, equilibrium: Equilibrium) -> None:
        solution, states = equilibrium.solution, self.setting.reduced.states
        entries, is_small = self.setting.jacobian.values(), len(states) <= _MOST_STATES_FOR_HEAVY_ALGEBRA
        may_divide = len(states) <= _MOST_STATES_FOR_HEAVY_ALGEBRA + 1
        if all(e.is_rational_function(*states) if may_divide else e.is_polynomial(*states) for e in entries):
            equilibrium.set_factors(
                conditions.factors_in_states(self.setting, equilibrium), self.setting.system.kind
            )
        if (
            solution.is_closed_form
            or (is_small and solution.polynomial())
            or conditions.is_square_root(solution)
        ):
            equilibrium.set_factors(
                conditions.factors_in_lowest_terms(self.setting, equilibrium), self.setting.system.kind
            )

    def _invasion_numbers(self, equilibrium: Equilibrium) -> None:
        found, factors = self.found, equilibrium.factors or []
        index = next(k for k, other in enumerate(found.equilibria) if other is equilibrium)
        known = found.generation.new_infections if found.generation else {}
        for number in invasion_numbers(self.setting, equilibrium.state, known) if factors else ():
            if factor := conditions.apply_threshold_theorem(
                self.setting, equilibrium, number.block, number.margin
            ):
                found.invasions[index, next(j for j, other in enumerate(factors) if other is factor)] = number

    def _bifurcations(self) -> None:
        found, setting = self.found, self.setting
        meetings = branching.find_branchings(setting, found.equilibria)
        self._attempt("transcritical conditions", lambda: found.branchings.extend(meetings), 0.5)
        for k, equilibrium in enumerate(found.equilibria):
            if not equilibrium.is_never_feasible:
                self._attempt(f"the fold condition of X{k}", partial(self._fold, k), 0.2)
        if setting.has_all_values:
            self._attempt("critical values", self._critical)
        if setting.system.kind == "ode":
            self._hopf_points()

    def _hopf_points(self) -> None:
        for k, equilibrium in enumerate(self.found.equilibria):
            for j, factor in enumerate(equilibrium.factors or ()):
                if factor.may_oscillate:
                    work = partial(self._hopf, k, j, factor)
                    self._attempt(f"the Hopf point of X{k}", work, 0.2, is_extra=True)

    def _fold(self, index: int) -> None:
        found = self.found
        if not any(b.kind == "pitchfork" and b.pair[1] == index for b in found.branchings):
            condition = branching.fold_condition(self.setting, found.equilibria[index])
            if condition is not None:
                found.branchings.append(branching.Branching("fold", (index, index), condition))

    def _critical(self) -> None:
        found, chosen = self.found, self.request.parameter
        names = self._candidates() if chosen is None else [chosen]
        try:
            found.critical.extend(critical_values(self.setting, found.equilibria, found.branchings, names))
        finally:
            found.critical.sort(key=lambda point: (names.index(point.parameter), point.value))

    def _hopf(self, index: int, place: int, factor: conditions.Factor) -> None:
        chosen, found = self.request.parameter, self.found
        exact = hopf.solve_hopf(self.setting, factor, [chosen]) if chosen is not None else None
        if exact := exact or hopf.solve_hopf(self.setting, factor, self._candidates()):
            # Each stage is stored at once, since the next may run out of budget.
            found.hopf[index, place] = exact
            exact = found.hopf[index, place] = hopf.with_speed(factor, exact)
            if len(self.setting.reduced.states) <= _MOST_STATES_FOR_HEAVY_ALGEBRA:
                found.hopf[index, place] = hopf.with_l1(self.setting, found.equilibria[index], exact)

    def _bounds(self) -> None:
        if self.found.stay_nonnegative and set(self.found.stay_nonnegative) == set(self.setting.nonnegative):
            self.found.bounds.extend(regions.upper_bounds(self.setting, self.found.bounds))

    def _products(self) -> None:
        self.found.products = parameter_products(self.setting.reduced, self.setting.parameters)
