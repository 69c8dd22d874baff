"""The basic reproduction number, by the next-generation matrix (van den Driessche and Watmough 2002).

Near a disease-free equilibrium the infected compartments obey x' = (F - V)x, where F holds new infections and
V transitions; R0 is the spectral radius of F·V⁻¹. For a map, x -> (F + T)x and V = I - T.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy

from symbolic import algebra
from symbolic.algebra.calculus import derivative, derivatives
from symbolic.algebra.sizes import size
from symbolic.analysis.groundwork.equilibria import in_radicals, rates
from symbolic.analysis.groundwork.numbers import (
    Values,
    eigenvalues,
    float_of,
    matrix_of,
    solve_numbers,
    value_of,
)
from symbolic.analysis.groundwork.powers import as_root, merged_powers, written_out
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.groundwork.solver import Solution, Solver
from symbolic.analysis.invasion.infection import Inflows, involves_the_uninfected, minimal_siphons
from symbolic.errors import ComputationError, InputError
from symbolic.system import System

NewInfections = Mapping[sympy.Symbol, sympy.Expr]
_LONGEST_COORDINATE_PUT_IN = 14


class NoReproductionNumber(ComputationError):
    """The next-generation method does not apply. The message says why."""


@dataclass(frozen=True)
class Invasion:
    """The linearised infected subsystem at a disease-free equilibrium."""

    infected: tuple[sympy.Symbol, ...]
    state: tuple[sympy.Expr, ...]
    """The disease-free equilibrium: every state, in the system's order."""
    new_infections: NewInfections
    F: sympy.Matrix
    V: sympy.Matrix
    is_stable_without_disease: bool
    chosen: Mapping[sympy.Symbol, sympy.Expr]
    """If the disease-free equilibria form a family, the values that pick this one."""
    zeroed: tuple[sympy.Symbol, ...]
    """Parameters that had to keep their value 0 for a disease-free equilibrium to exist."""


@dataclass(frozen=True)
class NextGeneration(Invasion):
    K: sympy.Matrix
    R0: sympy.Expr | None
    """None if it is a root of a polynomial of degree three or more."""
    threshold: sympy.Expr
    """det(I - K), which changes sign where R0 passes 1."""
    value: float | None
    held: Mapping[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    """The disease-free coordinates, if they are long enough to bury the factors of R0."""
    in_states: NextGeneration | None = None
    """The same with the `held` coordinates left as names."""

    @property
    def brief(self) -> NextGeneration:
        return self.in_states or self

    def with_held(self, values: Values) -> Values:
        """The values, and those of the `held` coordinates that follow from them."""
        found = {x: value_of(formula, values) for x, formula in self.held.items()}
        return {**values, **{x: sympy.nan if value is None else value for x, value in found.items()}}


def infection_matrices(system: System, new: NewInfections) -> tuple[sympy.Matrix, sympy.Matrix]:
    """F and V at any state, given the new infections of every infected compartment."""
    infected, rate_of = list(new), dict(zip(system.states, rates(system), strict=True))
    F = derivatives(list(new.values()), infected)
    return F, F - derivatives([rate_of[x] for x in infected], infected)


def next_generation_matrix(F: sympy.Matrix, V: sympy.Matrix) -> sympy.Matrix:
    return algebra.solve_matrix(V.T, F.T).T


def nonzero_factors(K: sympy.Matrix) -> list[list[sympy.Expr]]:
    """The factors of the characteristic polynomial, less those for the eigenvalue 0."""
    return [factor for factor in algebra.characteristic_factors(K) if factor != [1, 0]]


def find_invasion(
    setting: Setting, infected: Sequence[sympy.Symbol], new: NewInfections | None = None
) -> Invasion:
    """The infected subsystem, or NoReproductionNumber. Named compartments that do not fit are bad input."""
    zeros = tuple(name for name in setting.parameters if setting.exact.get(name) == 0)
    reason = "no set of compartments stays empty once it is empty, so there is no disease-free state"
    for zeroed in dict.fromkeys([(), zeros]):
        trial = setting.with_zeros(zeroed)
        found = []
        for empty in [infected] if infected else minimal_siphons(trial):
            reason = "no feasible disease-free equilibrium was found in closed form"
            for state, chosen in _disease_free_states(trial, empty):
                try:
                    found.append(_invasion(trial, state, chosen, zeroed, infected, new))
                except NoReproductionNumber as error:
                    reason = str(error)
        if found:
            return max(found, key=lambda invasion: _plausibility(invasion, setting))
    if infected:
        names = ", ".join(map(str, infected))
        raise InputError(
            f"{setting.system.name}: with {names} as the infected compartments, {reason}. "
            "Name every compartment that carries infection, and no other."
        )
    raise NoReproductionNumber(reason)


def _plausibility(invasion: Invasion, setting: Setting) -> tuple[int, ...]:
    """An epidemic needs hosts, and has more empty compartments than a second strain's invasion."""
    needs_hosts = involves_the_uninfected(invasion.new_infections, setting)
    present = sum(value != 0 for value in invasion.state)
    return bool(present), needs_hosts, len(invasion.infected), invasion.is_stable_without_disease, present


def _disease_free_states(
    setting: Setting, empty: Sequence[sympy.Symbol] | frozenset[sympy.Symbol]
) -> Iterator[tuple[tuple[sympy.Expr, ...], dict[sympy.Symbol, sympy.Expr]]]:
    full = dict(zip(setting.system.states, setting.full_state(setting.reduced.states), strict=True))
    equations = [*(full[x] for x in setting.system.states if x in empty), *rates(setting.reduced)]
    zeros = {x: sympy.S.Zero for x in empty if x in setting.reduced.states}
    equations = [*zeros, *(setting.settled(equation.xreplace(zeros)) for equation in equations)]
    for solution in Solver(setting.reduced.states, settle=setting.settled).solutions(equations):
        for form in filter(lambda root: root.is_closed_form, in_radicals(solution)):
            chosen = _member_of_family(setting, form)
            state = setting.full_state([value.xreplace(chosen) for value in form.state])
            numbers = [float_of(value, setting.typical) for value in state]
            if all(number is not None and number >= 0 for number in numbers):
                yield state, chosen


def _member_of_family(setting: Setting, family: Solution) -> dict[sympy.Symbol, sympy.Expr]:
    """Free states keep their initial values. With none given, a conserved total is wholly susceptible."""
    conserved = {x: sympy.S.Zero for x in family.free if any(law.expression.has(x) for law in setting.laws)}
    return conserved | {
        x: setting.system.initial[x.name] for x in family.free if x.name in setting.system.initial
    }


def _invasion(
    setting: Setting,
    state: tuple[sympy.Expr, ...],
    chosen: Mapping[sympy.Symbol, sympy.Expr],
    zeroed: tuple[sympy.Symbol, ...],
    named: Sequence[sympy.Symbol],
    new: NewInfections | None,
) -> Invasion:
    states = setting.system.states
    at = dict(zip(states, state, strict=True))
    point = setting.typical | {x: value_of(value, setting.typical) for x, value in at.items()}
    numeric = matrix_of(merged_powers(derivatives(rates(setting.system), states)), point)
    if numeric is None:
        raise NoReproductionNumber("the equations have no derivative at the disease-free equilibrium")
    infected = tuple(named) or _self_sustaining(setting, numeric, point)
    if new is None:
        new = Inflows(setting, infected, point).new_infections()
    new = {x: new.get(x, sympy.S.Zero) for x in infected}
    F, V = _matrices_at(setting, new, at)
    _require_signs(setting, F, V)
    others = [i for i, x in enumerate(states) if x not in infected]
    rest, noise = eigenvalues(numeric.extract(others, others)) if others else ([], 0.0)
    is_stable = all(
        (abs(z + 1) - 1 - 1e-14 if setting.system.kind == "map" else z.real) <= noise for z in rest
    )
    return Invasion(infected, state, new, F, V, is_stable, chosen, zeroed)


def _matrices_at(setting: Setting, new: NewInfections, at: Values) -> tuple[sympy.Matrix, sympy.Matrix]:
    F, V = (setting.settled(matrix.xreplace(at)) for matrix in infection_matrices(setting.system, new))
    if F.has(sympy.nan) or V.has(sympy.nan):
        raise NoReproductionNumber("at the disease-free state a derivative needs an exponent to be exactly 1")
    return F.applyfunc(algebra.factor), V.applyfunc(algebra.factor)


def _self_sustaining(setting: Setting, growth: sympy.Matrix, point: Values) -> tuple[sympy.Symbol, ...]:
    """The empty compartments that lie on a cycle of transmission."""
    states = setting.system.states
    empty = [i for i, x in enumerate(states) if point[x] == 0]
    infected = []
    for block in algebra.diagonal_blocks(growth.extract(empty, empty)):
        group = [states[empty[k]] for k in block]
        if any(flow != 0 for flow in Inflows(setting, group, point).new_infections().values()):
            infected += group
    if not infected:
        raise NoReproductionNumber(
            "no compartment that is empty at an equilibrium can grow from a few members"
        )
    return tuple(x for x in states if x in infected)


def _require_signs(setting: Setting, F: sympy.Matrix, V: sympy.Matrix) -> None:
    """R0 is a threshold only if F is non-negative and V is a non-singular M-matrix."""
    new, moves = matrix_of(F, setting.typical), matrix_of(V, setting.typical)
    if new is None or moves is None or F.is_zero_matrix:
        raise NoReproductionNumber("no term could be taken for new infections")
    if min(new) < 0 or any(entry > 0 for (i, j), entry in moves.todok().items() if i != j):
        raise NoReproductionNumber("a flow into an infected compartment is negative")
    exits, noise = eigenvalues(moves)
    if min(z.real for z in exits) <= noise:
        raise NoReproductionNumber("without new infections the infected compartments would not empty")
    if setting.system.kind == "map" and max(moves.diagonal()) > 1:
        raise NoReproductionNumber("more leave an infected compartment in one step than it holds")


def reproduction_number(setting: Setting, invasion: Invasion) -> NextGeneration:
    at, value = (
        dict(zip(setting.system.states, invasion.state, strict=True)),
        numeric_R0(invasion, setting.values),
    )
    is_long = any(algebra.has_radicals(x) or size(x) > _LONGEST_COORDINATE_PUT_IN for x in invasion.state)
    held = {x: formula for x, formula in at.items() if is_long and formula.args}
    at |= {x: x for x in held}
    F, V = _matrices_at(setting, invasion.new_infections, at) if held else (invasion.F, invasion.V)
    K, R0, threshold = spectral_radius(setting, F, V)
    named = replace(invasion, state=tuple(at.values()), F=F, V=V)
    brief = NextGeneration(**vars(named), K=K, R0=R0, threshold=threshold, value=value)
    if not held:
        return brief
    F, V, K, threshold = (formula.xreplace(held) for formula in (F, V, K, threshold))
    R0 = None if R0 is None else written_out(R0, held)
    return replace(
        brief, state=invasion.state, F=F, V=V, K=K, R0=R0, threshold=threshold, held=held, in_states=brief
    )


def spectral_radius(
    setting: Setting, F: sympy.Matrix, V: sympy.Matrix
) -> tuple[sympy.Matrix, sympy.Expr | None, sympy.Expr]:
    """K = F·V⁻¹, its spectral radius if that has a closed form, and det(I - K)."""
    K = next_generation_matrix(F, V)
    parts = nonzero_factors(K)
    radii = [_largest_root(part) for part in parts]
    radius = None if None in radii else _maximum(setting, radii)
    if radius is not None and len(parts) == 1 and len(parts[0]) == 2:
        radius = min(radius, _by_routes(F, V), key=size)
    return K, radius, sympy.Mul(*(algebra.factor(sum(part)) for part in parts))


def _by_routes(F: sympy.Matrix, V: sympy.Matrix) -> sympy.Expr:
    """The trace of F·V⁻¹ as a sum over routes: a rate of infection times the time spent able to cause it."""
    stays = algebra.solve_matrix(V, sympy.eye(V.rows))
    return sympy.Add(*(algebra.factor(rate * stays[j, i]) for (i, j), rate in F.todok().items()))


def numeric_R0(invasion: Invasion, values: Values) -> float | None:
    F, V = matrix_of(invasion.F, values), matrix_of(invasion.V, values)
    if F is None or V is None or min(z.real for z in eigenvalues(V)[0]) <= 0:
        return None
    columns = [solve_numbers(V, F[:, j]) for j in range(F.cols)]
    return max(map(abs, eigenvalues(sympy.Matrix(columns))[0]))


def _largest_root(coefficients: list[sympy.Expr]) -> sympy.Expr | None:
    """Of a monic polynomial that is quadratic, or has no middle terms."""
    _, *middle, last = coefficients
    if any(middle):
        return algebra.quadratic_roots(*coefficients)[0] if len(middle) == 1 else None
    radicand, degree = algebra.factor(-last), len(coefficients) - 1
    return radicand if degree == 1 else sympy.Pow(radicand, sympy.Rational(1, degree), evaluate=False)


def _maximum(setting: Setting, radii: list[sympy.Expr]) -> sympy.Expr:
    """The largest of some real eigenvalues, leaving out those that can never be the largest."""
    kept = list(dict.fromkeys(radii))
    for radius in list(kept):
        if any(setting.sign(other - radius) == 1 for other in kept if other != radius):
            kept.remove(radius)
    return sympy.Max(*kept, evaluate=False) if len(kept) > 1 else kept[0] if kept else sympy.S.Zero


def leading_strain(setting: Setting, R0: sympy.Max) -> sympy.Expr:
    return max(R0.args, key=lambda radius: float_of(radius, setting.typical) or 0)


def sensitivity_indices(setting: Setting, R0: sympy.Expr) -> dict[sympy.Symbol, sympy.Expr]:
    """(p/R0)·∂R0/∂p for each parameter. Of several strains, the one that leads at the given values counts."""
    if isinstance(R0, sympy.Max):
        R0 = leading_strain(setting, R0)
    inner, degree = as_root(R0)
    powers = [(base, power / degree) for base, power in (p.as_base_exp() for p in sympy.Mul.make_args(inner))]
    indices = {}
    for name in filter(R0.has, setting.parameters):
        if any(power.has(name) for _, power in powers):
            index = name * derivative(R0, name) / R0
        else:
            index = sympy.Add(
                *(power * name * derivative(base, name) / base for base, power in powers if base.has(name))
            )
        indices[name] = index if algebra.has_radicals(index) else min(algebra.factor(index), index, key=size)
    return indices
