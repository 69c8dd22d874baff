"""Everything that an analysis found. What a step did not reach keeps its empty default."""

from dataclasses import dataclass, field
from functools import cached_property
from math import isclose

import sympy

from symbolic.analysis.groundwork.numbers import float_of, precise, sums_to_zero
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.invasion.floquet import Floquet
from symbolic.analysis.invasion.invaders import InvasionNumber
from symbolic.analysis.invasion.pulsed import ClosedForm
from symbolic.analysis.invasion.reproduction import NextGeneration
from symbolic.analysis.invasion.threshold import Direction, Threshold
from symbolic.analysis.regions import Bound
from symbolic.analysis.scaling import Products
from symbolic.analysis.stability.branching import Branching
from symbolic.analysis.stability.conditions import Equilibrium
from symbolic.analysis.stability.critical import CriticalValue
from symbolic.analysis.stability.hopf import ExactHopf
from symbolic.analysis.stability.points import Point


@dataclass(frozen=True)
class Gap:
    """A result that is missing, and why."""

    step: str
    reason: str


@dataclass
class Forcing:
    period: sympy.Expr | None = None
    remark: str = ""
    """Why there is no period."""
    means: dict[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    """For each new parameter of the averaged model, the forced coefficient whose mean it is."""
    threshold: Floquet | None = None
    R0: sympy.Expr | None = None
    """In closed form, where averaging is exact; or that at time 0, if there is no period."""
    frequency: sympy.Symbol | None = None
    """In the averaged model, one over the period: it turns pulses into rates."""
    orbit: ClosedForm | None = None


@dataclass
class Findings:
    setting: Setting
    jacobian: sympy.Matrix | None = None
    """Of the whole system, before any conservation law is used."""
    stay_nonnegative: tuple[sympy.Symbol, ...] = ()
    held_by_others: tuple[sympy.Symbol, ...] = ()
    """Further states that cannot turn negative as long as no other state does."""
    bounds: list[Bound] = field(default_factory=list)
    products: list[Products] = field(default_factory=list)
    forcing: Forcing | None = None
    generation: NextGeneration | None = None
    """For a forced system, that of the averaged one, or of the one at time 0."""
    generation_setting: Setting | None = None
    no_generation: str = ""
    """Why the next-generation method does not apply."""
    sensitivity: dict[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    threshold: Threshold | None = None
    direction: Direction | None = None
    no_direction: str = ""
    """Why the bifurcation at R0 = 1 is given no direction."""
    equilibria: list[Equilibrium] = field(default_factory=list)
    has_all_equilibria: bool = False
    invasions: dict[tuple[int, int], InvasionNumber] = field(default_factory=dict)
    """The number that decides a factor, by the place of the equilibrium and of the factor."""
    branchings: list[Branching] = field(default_factory=list)
    hopf: dict[tuple[int, int], ExactHopf] = field(default_factory=dict)
    """By the place of the equilibrium and of the factor."""
    points: list[Point] | None = None
    """The isolated equilibria at the given values."""
    has_all_points: bool = False
    has_family: bool = False
    critical: list[CriticalValue] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)

    @property
    def R0_value(self) -> float | None:
        if self.forcing and self.forcing.period is not None:
            return self.forcing.threshold.R0 if self.forcing.threshold else None
        return self.generation.value if self.generation else None

    @cached_property
    def disease_free(self) -> int | None:
        """The place of the equilibrium at which R0 was found, if that is its only feasible member."""
        generation, setting = self.generation, self.setting
        if generation is None or generation.zeroed or self.forcing:
            return None
        at = dict(zip(setting.system.states, generation.state, strict=True))
        for k, equilibrium in enumerate(self.equilibria):
            gaps = (a - b.xreplace(at) for a, b in zip(generation.state, equilibrium.state, strict=True))
            is_single = equilibrium.solution.is_closed_form or equilibrium.has_one_positive_root
            zeros = (*gaps, *(equation.xreplace(at) for equation in equilibrium.solution.equations))
            if (
                is_single
                and not equilibrium.solution.free
                and all(float_of(z, setting.typical) == 0 for z in zeros)
            ):
                return k
        return None

    @property
    def lacks_negative_roots(self) -> bool:
        """Whether a whole exponent, as in xⁿ = 4, has infeasible roots that no formula gives."""
        powers = sympy.Tuple(*self.setting.system.equations).atoms(sympy.Pow)
        infeasible = (point for point in self.points or () if not point.is_feasible)
        return any(p.exp.free_symbols for p in powers) and any(self.formula_of(p) is None for p in infeasible)

    def formula_of(self, point: Point) -> int | None:
        """The place of the equilibrium whose formulas give a numeric point."""
        setting = self.setting
        values = setting.values | dict(zip(setting.system.states, map(precise, point.state), strict=True))
        noise = 1e-13 * max(map(abs, point.state))

        def fits(equilibrium: Equilibrium) -> bool:
            state = [float_of(value, values) for value in equilibrium.state]
            pairs = zip(state, point.state, strict=True)
            is_root = all(sums_to_zero(equation, values, 1e-9) for equation in equilibrium.solution.equations)
            return is_root and all(
                a is not None and isclose(a, b, rel_tol=1e-7, abs_tol=noise) for a, b in pairs
            )

        return next((k for k, equilibrium in enumerate(self.equilibria) if fits(equilibrium)), None)
