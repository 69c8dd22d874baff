"""Where one family of equilibria is feasible, where it is stable, and where it can start to oscillate."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from typing import Literal

import sympy

from symbolic import algebra
from symbolic.algebra.sizes import expanded_size, is_long_transcendental, size
from symbolic.analysis.groundwork.equilibria import rates
from symbolic.analysis.groundwork.hurwitz import stability_conditions
from symbolic.analysis.groundwork.powers import domain_of, merged_powers, powers_of_zero
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.groundwork.solver import Solution
from symbolic.analysis.stability.balances import is_positive_in_balance
from symbolic.errors import ComputationError
from symbolic.system import symbol

_MOST_TERMS_MULTIPLIED_OUT = 20_000
_LONGEST_UNNAMED_ENTRY = 3
_HIGHEST_DEGREE_IN_BALANCE = 5
_LONGEST_SYSTEM_RULED_OUT = 60

Stability = Literal["stable", "unstable", "critical", "conditional"]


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
    has_one_condition: bool = False
    """Whether an invasion number decides it. Its margin then stands in for the last condition."""
    cannot_cross: bool = False
    """Whether the conditions for a critical pair were proved to contradict each other."""

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    @property
    def is_neutral(self) -> bool:
        return any(condition.sign == 0 for condition in self.conditions)

    @property
    def may_oscillate(self) -> bool:
        """False if the factor is linear, or if what was proved rules a critical pair out."""
        if self.degree < 2 or self.has_one_condition or self.cannot_cross:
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
    coefficient_signs: list[int | None] | None = None
    """Those that are proved of the polynomial that was left unsolved."""
    smooth_if: list[sympy.Expr] = field(default_factory=list)
    """The factors hold only where these are positive: xⁿ has the slope 0 at 0 only if n - 1 is."""

    def set_factors(self, factors: list[Factor], kind: str) -> None:
        """Give the factors their conditions first, so that an interruption leaves none without."""
        for factor in factors:
            factor.conditions = list(map(Condition, stability_conditions(factor.coefficients, kind)))
        self.factors = factors

    @property
    def is_never_feasible(self) -> bool:
        return any(condition.is_number for condition in self.feasible_if or ())

    @property
    def _sign_changes(self) -> set[float]:
        """The numbers of them that the polynomial can have, which bound its positive roots (Descartes)."""
        signs = [sign for sign in self.coefficient_signs or (None, None) if sign != 0]
        if signs.count(None) > 1:
            return {0, inf}
        options = ([sign or guess for sign in signs] for guess in (1, -1))
        return {sum(a != b for a, b in pairwise(option)) for option in options}

    @property
    def has_one_positive_root(self) -> bool:
        return self._sign_changes == {1}

    @property
    def most_roots(self) -> float:
        """That can be feasible at once."""
        return max(self._sign_changes)

    @property
    def conditions(self) -> list[Condition]:
        return [condition for factor in self.factors or () for condition in factor.conditions]

    @property
    def stability(self) -> Stability:
        """What holds wherever it is feasible."""
        return "conditional" if self.smooth_if else self.stability_where_smooth

    @property
    def stable_if(self) -> list[sympy.Expr]:
        """What must all be positive for it to be linearly stable, where it is feasible."""
        needed = (c.best for c in self.conditions if c.sign != 1 and not c.is_implied)
        return list(dict.fromkeys([*self.smooth_if, *needed]))

    @property
    def stability_where_smooth(self) -> Stability:
        signs = {condition.sign for condition in self.conditions}
        if -1 in signs:
            return "unstable"
        return "critical" if 0 in signs else "stable" if signs == {1} else "conditional"


def feasibility(setting: Setting, equilibrium: Equilibrium) -> list[sympy.Expr]:
    """Conditions for the equilibrium to be real, with no negative population, none implied by the others."""
    values = dict(zip(setting.system.states, equilibrium.state, strict=True))
    solution = equilibrium.solution
    needed = [*solution.needs, *(x for x in (*solution.unknowns, *solution.free) if x in setting.nonnegative)]
    needed += domain_of(equilibrium.state)
    needed += [setting.as_given(need.xreplace(values)) for need in domain_of(setting.system.equations)]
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
    if _has_no_admissible_root(setting, solution):
        return [sympy.S.NegativeOne]
    for _ in range(2):
        for condition in [c for c in conditions if not c.is_Symbol]:
            others = [other for other in conditions if other != condition]
            # A proof takes for granted that the others are real, which may be just what this one says.
            is_implied = setting.sign(condition, [c for c in others if _is_always_real(setting, c)]) == 1
            conditions = others if is_implied else [*others, setting.reduced_condition(condition, others)]
    return sorted([*conditions, *undecided], key=size)


def _is_always_real(setting: Setting, condition: sympy.Expr) -> bool:
    return all(need in setting.nonnegative or setting.sign(need) == 1 for need in domain_of([condition]))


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
    matrix = setting.as_given(setting.jacobian.xreplace(zeros)).as_mutable()
    for i, (x, rate) in enumerate(zip(states, rates(setting.reduced), strict=True)):
        if x not in zeros and x in setting.nonnegative and rate.is_rational_function(*states):
            shorter = algebra.factor(matrix[i, i] - rate.xreplace(zeros) / x)
            if size(shorter) < size(matrix[i, i]) and not shorter.has(1 / x):
                matrix[i, i] = shorter
    return matrix


def factors_in_entries(setting: Setting, equilibrium: Equilibrium) -> list[Factor]:
    """The factors that the Jacobian's pattern gives, with a name for each long entry."""
    states, matrix = setting.reduced.states, _jacobian_in_states(setting, equilibrium.solution)
    at = setting.at(equilibrium.solution.state)
    there = setting.jacobian.xreplace(at)
    exponents = [power.exp for power in powers_of_zero(there) if setting.sign(power.exp) != 1]
    if setting.as_given(there).has(sympy.nan, sympy.zoo):
        nearby = ", for some exponents at or next to the given ones" if exponents else ""
        raise ComputationError(f"the equations have no derivative there{nearby}")
    equilibrium.smooth_if = [e for e in exponents if not any(setting.sign(e - o) == 1 for o in exponents)]
    setting.presume_switches(there)
    stem = setting.fresh_letter("J", "A", "M")
    for (i, j), entry in sorted(matrix.todok().items()):
        if size(entry) > _LONGEST_UNNAMED_ENTRY:
            matrix[i, j] = symbol(f"{stem}{i + 1}{j + 1}" if len(states) < 10 else f"{stem}{i + 1}_{j + 1}")
            equilibrium.entries[matrix[i, j]] = entry
    factors = []
    for in_entries in algebra.characteristic_factors(matrix):
        in_states = [c.xreplace(equilibrium.entries) for c in in_entries]
        factors.append(
            Factor(
                [merged_powers(setting.as_given(c.xreplace(at))) for c in in_states], in_states, in_entries
            )
        )
    return factors


def factors_in_states(setting: Setting, equilibrium: Equilibrium) -> list[Factor]:
    """The factors multiplied out in the equilibrium's coordinates, where terms may cancel."""
    at = setting.at(equilibrium.solution.state)
    found = algebra.characteristic_factors(_jacobian_in_states(setting, equilibrium.solution))
    factors = [
        Factor([merged_powers(setting.as_given(c.xreplace(at))) for c in part], part) for part in found
    ]
    return _with_earlier_forms(factors, equilibrium)


def factors_in_lowest_terms(setting: Setting, equilibrium: Equilibrium) -> list[Factor]:
    """The factors with the equilibrium put in, which may split further."""
    solution = equilibrium.solution
    matrix = setting.as_given(setting.jacobian.xreplace(setting.at(solution.state)))
    found = algebra.characteristic_factors(setting.without_absolutes(matrix, equilibrium.feasible_if or ()))
    found = [[merged_powers(c) for c in part] for part in found]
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


def apply_threshold_theorem(
    setting: Setting, equilibrium: Equilibrium, block: sympy.Matrix, margin: sympy.Expr
) -> Factor | None:
    """Let one margin stand for the conditions of the factor that belongs to a block, and return it."""
    coefficients, facts = algebra.characteristic_coefficients(block), equilibrium.feasible_if or []
    for factor in equilibrium.factors or ():
        pairs = zip(factor.coefficients, coefficients, strict=False)
        is_candidate = factor.degree == block.rows and not factor.has_one_condition
        if is_candidate and all(algebra.is_zero(a - b) for a, b in pairs):
            *earlier, last = (condition.quantity for condition in factor.conditions)
            is_plain = not algebra.has_radicals(margin)
            sign = setting.sign(margin, facts) if is_plain else None
            simplest = setting.reduced_condition(margin, facts) if is_plain and sign is None else margin
            factor.conditions = [
                *(Condition(q, is_implied=True) for q in earlier),
                Condition(last, sign, simplest),
            ]
            factor.has_one_condition = True
            return factor
    return None


def decide_conditions(setting: Setting, equilibrium: Equilibrium) -> None:
    """Prove what signs can be proved, smallest first, so that a budget that runs out keeps most of them."""
    facts, solution = equilibrium.feasible_if or [], equilibrium.solution
    for factor, k in _open_places(equilibrium):
        quantity = factor.conditions[k].quantity
        if _is_tractable(quantity, factor.degree, solution.unknowns):
            sign = setting.sign(quantity, facts)
            simplest = None if sign is not None else setting.reduced_condition(quantity, facts)
            # Only a square is left, which may vanish.
            simplest = quantity if simplest is not None and simplest.is_number else simplest
            factor.conditions[k] = Condition(quantity, sign, simplest)


def _open_places(equilibrium: Equilibrium) -> list[tuple[Factor, int]]:
    factors = (factor for factor in equilibrium.factors or () if not factor.has_one_condition)
    places = [(factor, k) for factor in factors for k, c in enumerate(factor.conditions) if c.is_open]
    return sorted(places, key=lambda place: size(place[0].conditions[place[1]].quantity))


def decide_in_balance(
    setting: Setting, equilibrium: Equilibrium, is_hopeless: Callable[[sympy.Expr], bool]
) -> None:
    """Try the conditions that are still open in the equilibrium's own coordinates."""
    at = setting.at(equilibrium.solution.state)
    absent = {x: value for x, value in at.items() if value == 0}
    present = [x for x in at if x not in absent and x in setting.nonnegative]
    balances = [setting.as_given(rate.xreplace(absent)) for rate in rates(setting.reduced)]
    for factor, k in _open_places(equilibrium) if present and not equilibrium.solution.free else ():
        quantity = factor.conditions[k].quantity
        if factor.in_states and factor.degree <= _HIGHEST_DEGREE_IN_BALANCE and not is_hopeless(quantity):
            in_states = stability_conditions(factor.in_states, setting.system.kind)[k]
            if is_positive_in_balance(setting, in_states, balances, present):
                factor.conditions[k] = Condition(quantity, 1)


def rule_out_oscillation(setting: Setting, equilibrium: Equilibrium) -> None:
    """Look for a condition that fails wherever the last but one is an equality."""
    for factor in (factor for factor in equilibrium.factors or () if factor.may_oscillate):
        *earlier, crossing, last = factor.conditions
        positive = [*(equilibrium.feasible_if or ()), *(c.best for c in (*earlier, last) if c.is_open)]
        zero = [crossing.best, *equilibrium.solution.equations]
        if sum(map(size, (*positive, *zero))) <= _LONGEST_SYSTEM_RULED_OUT:
            factor.cannot_cross = setting.is_impossible(positive, zero)


def _is_tractable(quantity: sympy.Expr, degree: int, unknowns: Sequence[sympy.Symbol]) -> bool:
    return not (
        expanded_size(quantity) > _MOST_TERMS_MULTIPLIED_OUT
        or is_long_transcendental(quantity)
        or quantity.has(sympy.Determinant)
        or (degree > 1 and unknowns and not quantity.is_rational_function(*unknowns))
    )
