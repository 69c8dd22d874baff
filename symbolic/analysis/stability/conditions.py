"""Where one family of equilibria is feasible, where it is stable, and where it can start to oscillate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import sympy

from symbolic import algebra
from symbolic.algebra.sizes import expanded_size, is_long_transcendental, size
from symbolic.analysis.groundwork.equilibria import rates
from symbolic.analysis.groundwork.hurwitz import stability_conditions
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.groundwork.solver import Solution
from symbolic.errors import ComputationError
from symbolic.system import symbol

_MOST_TERMS_MULTIPLIED_OUT = 20_000
_LONGEST_UNNAMED_ENTRY = 3


@dataclass(frozen=True)
class Condition:
    """`quantity` must be positive."""

    quantity: sympy.Expr
    sign: int | None = None
    """The sign that it has wherever the equilibrium is feasible, if one was proved."""
    simplest: sympy.Expr | None = None
    """What is left of it without the factors of known sign, if it was small enough to multiply out."""
    is_implied: bool = False
    """Whether it follows from the last condition of its factor."""

    @property
    def is_open(self) -> bool:
        return self.sign is None and not self.is_implied

    @property
    def best(self) -> sympy.Expr:
        return self.quantity if self.simplest is None else self.simplest


@dataclass
class Factor:
    """An irreducible factor of the characteristic polynomial."""

    coefficients: list[sympy.Expr]
    """In the parameters and the equilibrium's unknowns."""
    in_states: list[sympy.Expr] | None = None
    """The same in the equilibrium's own coordinates, which is often shorter."""
    in_entries: list[sympy.Expr] | None = None
    """The same in the names of `Equilibrium.entries`."""
    conditions: list[Condition] = field(default_factory=list)
    """Those of `stability_conditions`, in its order."""

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    @property
    def may_oscillate(self) -> bool:
        """False if the factor is linear, or if what was proved rules a critical pair out."""
        if self.degree < 2 or self.conditions[0].is_implied:
            return False
        signs = [condition.sign for condition in self.conditions]
        crossing = signs.pop(-2)
        return crossing is None and not {-1, 0} & set(signs)


@dataclass
class Equilibrium:
    """One solution of the equilibrium equations. What a step has not reached, or could not find, is None."""

    solution: Solution
    """For the reduced system."""
    state: tuple[sympy.Expr, ...]
    """Every state."""
    feasible_if: list[sympy.Expr] | None = None
    """Quantities that must all be positive. A number among them means that it is never feasible."""
    factors: list[Factor] | None = None
    """Of the characteristic polynomial."""
    entries: dict[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    """Names for the longer entries of the Jacobian here."""

    def set_factors(self, factors: list[Factor], kind: str) -> None:
        """Give the factors their conditions first, so that an interruption leaves none without."""
        for factor in factors:
            factor.conditions = list(map(Condition, stability_conditions(factor.coefficients, kind)))
        self.factors = factors

    @property
    def is_never_feasible(self) -> bool:
        return any(condition.is_number for condition in self.feasible_if or ())

    @property
    def conditions(self) -> list[Condition]:
        return [condition for factor in self.factors or () for condition in factor.conditions]

    @property
    def stability(self) -> Literal["stable", "unstable", "critical", "conditional"]:
        """What holds wherever it is feasible."""
        signs = {condition.sign for condition in self.conditions}
        if -1 in signs:
            return "unstable"
        return "critical" if 0 in signs else "stable" if signs == {1} else "conditional"


def feasibility(setting: Setting, equilibrium: Equilibrium) -> list[sympy.Expr]:
    """Conditions for the equilibrium to be real, with no negative population, none implied by the others."""
    values = dict(zip(setting.system.states, equilibrium.state, strict=True))
    needed = [logarithm.args[0] for value in equilibrium.state for logarithm in value.atoms(sympy.log)]
    needed += [
        x for x in (*equilibrium.solution.unknowns, *equilibrium.solution.free) if x in setting.nonnegative
    ]
    needed += sorted((values[x] for x in setting.nonnegative), key=size)
    needed += [room.xreplace(values) for room in setting.room]
    conditions: list[sympy.Expr] = []
    undecided = list(filter(is_long_transcendental, needed))
    for quantity in (quantity for quantity in needed if quantity not in undecided):
        sign = setting.sign(quantity, conditions)
        if sign == -1:
            return [sympy.S.NegativeOne]
        if sign is None:
            conditions.append(setting.reduced_condition(quantity, conditions))
    if _has_no_admissible_root(setting, equilibrium.solution):
        return [sympy.S.NegativeOne]
    for _ in range(2):
        for condition in [c for c in conditions if not c.is_Symbol]:
            others = [other for other in conditions if other != condition]
            is_implied = setting.sign(condition, others) == 1
            conditions = others if is_implied else [*others, setting.reduced_condition(condition, others)]
    return sorted([*conditions, *undecided], key=size)


def _has_no_admissible_root(setting: Setting, solution: Solution) -> bool:
    coefficients = solution.polynomial()
    if coefficients is None:
        return False
    if solution.unknowns[0] in setting.nonnegative:
        return {setting.sign(c) for c in coefficients} - {0} in ({1}, {-1})
    return (
        len(coefficients) == 3
        and setting.sign(coefficients[1] ** 2 - 4 * coefficients[0] * coefficients[2]) == -1
    )


def _jacobian_in_states(setting: Setting, solution: Solution) -> sympy.Matrix:
    """The Jacobian with the zero states put in, and each diagonal entry shortened by its own equation."""
    states = setting.reduced.states
    zeros = {x: value for x, value in setting.at(solution.state).items() if value == 0}
    matrix = setting.settled(setting.jacobian.xreplace(zeros)).as_mutable()
    for i, (x, rate) in enumerate(zip(states, rates(setting.reduced), strict=True)):
        if x not in zeros and x in setting.nonnegative and rate.is_rational_function(*states):
            shorter = algebra.factor(matrix[i, i] - rate.xreplace(zeros) / x)
            if size(shorter) < size(matrix[i, i]) and not shorter.has(1 / x):
                matrix[i, i] = shorter
    return matrix


def factors_in_entries(setting: Setting, equilibrium: Equilibrium) -> list[Factor]:
    """The factors that the Jacobian's pattern gives, with a name for each long entry."""
    states, matrix = setting.reduced.states, _jacobian_in_states(setting, equilibrium.solution)
    if matrix.has(sympy.nan, sympy.zoo):
        raise ComputationError("the equations have no derivative there")
    stem = setting.fresh_letter("J", "A", "M")
    for (i, j), entry in sorted(matrix.todok().items()):
        if size(entry) > _LONGEST_UNNAMED_ENTRY:
            matrix[i, j] = symbol(f"{stem}{i + 1}{j + 1}" if len(states) < 10 else f"{stem}{i + 1}_{j + 1}")
            equilibrium.entries[matrix[i, j]] = entry
    at, factors = setting.at(equilibrium.solution.state), []
    for in_entries in algebra.characteristic_factors(matrix):
        in_states = [c.xreplace(equilibrium.entries) for c in in_entries]
        factors.append(Factor([c.xreplace(at) for c in in_states], in_states, in_entries))
    return factors


def factors_in_states(setting: Setting, equilibrium: Equilibrium) -> list[Factor]:
    """The factors multiplied out in the equilibrium's coordinates, where terms may cancel."""
    at = setting.at(equilibrium.solution.state)
    found = algebra.characteristic_factors(_jacobian_in_states(setting, equilibrium.solution))
    return _with_earlier_forms([Factor([c.xreplace(at) for c in part], part) for part in found], equilibrium)


def factors_in_lowest_terms(setting: Setting, equilibrium: Equilibrium) -> list[Factor]:
    """The factors with the equilibrium put in, which may split further."""
    solution = equilibrium.solution
    found = algebra.characteristic_factors(
        setting.settled(setting.jacobian.xreplace(setting.at(solution.state)))
    )
    if is_square_root(solution):
        found = [
            [algebra.remainder(c, *solution.equations, *solution.unknowns) for c in part] for part in found
        ]
    return _with_earlier_forms([Factor(coefficients) for coefficients in found], equilibrium)


def is_square_root(solution: Solution) -> bool:
    coefficients = solution.polynomial()
    return coefficients is not None and len(coefficients) == 3 and coefficients[1] == 0


def _with_earlier_forms(factors: list[Factor], equilibrium: Equilibrium) -> list[Factor]:
    """If nothing has split, a factor whose degree no other shares is the same one as before."""
    earlier = equilibrium.factors or []
    degrees = [factor.degree for factor in factors]
    if degrees == [factor.degree for factor in earlier]:
        for factor, twin in zip(factors, earlier, strict=True):
            if degrees.count(factor.degree) == 1:
                factor.in_states, factor.in_entries = factor.in_states or twin.in_states, twin.in_entries
    return factors


def apply_threshold_theorem(equilibrium: Equilibrium, infected_block: sympy.Matrix) -> None:
    """Mark as implied all but the last condition of the factor that belongs to the infected compartments."""
    block = algebra.characteristic_coefficients(infected_block)
    for factor in equilibrium.factors or ():
        pairs = zip(factor.coefficients, block, strict=False)
        if factor.degree == infected_block.rows > 2 and all(algebra.is_zero(a - b) for a, b in pairs):
            factor.conditions[:-1] = [Condition(c.quantity, is_implied=True) for c in factor.conditions[:-1]]


def decide_conditions(setting: Setting, equilibrium: Equilibrium) -> None:
    """Prove what signs can be proved, smallest first, so that a budget that runs out keeps most of them."""
    facts, unknowns = equilibrium.feasible_if or [], equilibrium.solution.unknowns
    places = [(factor, k) for factor in equilibrium.factors or () for k in range(len(factor.conditions))]
    for factor, k in sorted(places, key=lambda place: size(place[0].conditions[place[1]].quantity)):
        quantity = factor.conditions[k].quantity
        if not factor.conditions[k].is_implied and _is_tractable(quantity, factor.degree, unknowns):
            sign = setting.sign(quantity, facts)
            simplest = None if sign is not None else setting.reduced_condition(quantity, facts)
            factor.conditions[k] = Condition(quantity, sign, simplest)


def _is_tractable(quantity: sympy.Expr, degree: int, unknowns: Sequence[sympy.Symbol]) -> bool:
    return not (
        expanded_size(quantity) > _MOST_TERMS_MULTIPLIED_OUT
        or is_long_transcendental(quantity)
        or quantity.has(sympy.Determinant)
        or (degree > 1 and unknowns and not quantity.is_rational_function(*unknowns))
    )
