"""Where equilibria meet: transcritical, pitchfork and fold conditions, and the direction at R0 = 1."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy

from symbolic import algebra
from symbolic.algebra.calculus import derivatives
from symbolic.algebra.sizes import expanded_size, size
from symbolic.analysis.conditions import Equilibrium
from symbolic.analysis.equilibria import rates
from symbolic.analysis.numbers import float_of, value_of
from symbolic.analysis.reproduction import Invasion, NextGeneration, numeric_value
from symbolic.analysis.setting import Setting
from symbolic.errors import ComputationError

_HIGHEST_DEGREE_FOR_A_DISCRIMINANT = 4
_MOST_TERMS_MULTIPLIED_OUT = 3_000


@dataclass(frozen=True)
class Branching:
    """Two equilibria, given by their places in the list, coincide where `condition` is zero."""

    kind: str
    """transcritical, pitchfork, or fold; the two at a fold are roots of one polynomial."""
    pair: tuple[int, int]
    condition: sympy.Expr


def find_branchings(setting: Setting, equilibria: Sequence[Equilibrium]) -> Iterator[Branching]:
    """Try each factor of each determinant: does another equilibrium arrive where that factor vanishes?"""
    usable = {k: e for k, e in enumerate(equilibria) if not e.is_never_feasible and not e.solution.free}
    seen = set()
    for k, equilibrium in usable.items():
        for condition in _singular_factors(setting, equilibrium, usable.values()):
            for j, other in usable.items():
                key = (frozenset((k, j)), frozenset((condition, -condition)))
                if j != k and key not in seen and (kind := _meeting(setting, equilibrium, other, condition)):
                    seen.add(key)
                    yield Branching(kind, (k, j), condition)


def _singular_factors(
    setting: Setting, equilibrium: Equilibrium, others: Iterable[Equilibrium]
) -> list[sympy.Expr]:
    if not equilibrium.solution.is_closed_form or not any(
        _is_simpler(equilibrium, other) for other in others
    ):
        return []
    # A parameter of a normal form, unlike a population's rate, may well pass through zero.
    is_abstract = not setting.nonnegative or len(setting.system.states) == 1
    constants = (factor.conditions[-1].quantity for factor in equilibrium.factors or ())
    parts = (part for constant in constants for part in algebra.numerator_factors(constant))
    return [
        part
        for part in dict.fromkeys(parts)
        if setting.sign(part) is None or (part.is_Symbol and is_abstract)
    ]


def _is_simpler(equilibrium: Equilibrium, other: Equilibrium) -> bool:
    """Both determinants vanish where two equilibria meet, so it is enough to factor the shorter one."""
    lengths = [sum(map(size, one.solution.state)) for one in (equilibrium, other)]
    return other is not equilibrium and (bool(other.solution.equations) or lengths[0] <= lengths[1])


def _meeting(setting: Setting, first: Equilibrium, second: Equilibrium, condition: sympy.Expr) -> str | None:
    if len(second.solution.equations) > 1:
        return None
    at = setting.at(first.solution.state)
    gaps = [a - b.xreplace(at) for a, b in zip(first.solution.state, second.solution.state, strict=True)]
    gaps += [equation.xreplace(at) for equation in second.solution.equations]
    if not all(_vanishes_with(gap, condition) for gap in gaps):
        return None
    polynomial = second.solution.polynomial()
    if polynomial and all(_vanishes_with(coefficient, condition) for coefficient in polynomial):
        return None
    slopes = (
        e.diff(x).xreplace(at)
        for e, x in zip(second.solution.equations, second.solution.unknowns, strict=False)
    )
    return "pitchfork" if any(_vanishes_with(slope, condition) for slope in slopes) else "transcritical"


def _vanishes_with(expression: sympy.Expr, condition: sympy.Expr) -> bool:
    try:
        if algebra.divides(condition, expression):
            return True
        if expression.is_rational_function():
            return False
        roots = ((p, algebra.solve_linear(condition, p)) for p in sorted(condition.free_symbols, key=str))
        return any(root is not None and algebra.is_zero(expression.xreplace({p: root})) for p, root in roots)
    except ZeroDivisionError:
        return False


def fold_condition(setting: Setting, equilibrium: Equilibrium) -> sympy.Expr | None:
    """The part of the discriminant that can vanish."""
    coefficients = equilibrium.solution.polynomial()
    if coefficients is None or len(coefficients) > _HIGHEST_DEGREE_FOR_A_DISCRIMINANT + 1:
        return None
    names = sympy.symbols(f"c:{len(coefficients)}", cls=sympy.Dummy)
    generic = sympy.Poly(names, equilibrium.solution.unknowns[0]).discriminant()
    discriminant = generic.xreplace(dict(zip(names, coefficients, strict=True)))
    if expanded_size(discriminant) > _MOST_TERMS_MULTIPLIED_OUT:
        return discriminant
    if setting.sign(discriminant) is None:
        return setting.reduced_condition(discriminant)
    lone = [part for part, power in algebra.factors(discriminant)[1] if part.is_Symbol and power == 1]
    return lone[0] if len(lone) == 1 and not coefficients[0].has(*lone) and not setting.nonnegative else None


class NoSingleBranch(ComputationError):
    """The bifurcation at R0 = 1 has no direction. The message says why."""


@dataclass(frozen=True)
class Threshold:
    """R0 = 1 where one parameter has its critical value, or where several are all divided by R0."""

    critical: Mapping[sympy.Symbol, sympy.Expr]


@dataclass(frozen=True)
class Direction:
    coefficient: sympy.Expr
    """The quadratic coefficient on the centre manifold, up to a positive factor; negative means forward."""
    verdict: str
    """forward, backward, degenerate or undecided, at the given values."""
    backward_if: sympy.Expr | None
    """Positive exactly where it is backward; None if the verdict is proved for all parameter values."""


def transmission_parameters(setting: Setting, invasion: Invasion) -> list[sympy.Symbol]:
    """The parameters: first those called beta, then those that scale new infections and nothing else."""

    def rank(name: sympy.Symbol) -> tuple[bool, ...]:
        is_conventional = name.name.lower().startswith(("beta", "β"))
        return not is_conventional, not _scales_only_infection(invasion, name), not invasion.F.has(name)

    return sorted(setting.parameters, key=rank)


def find_threshold(
    setting: Setting, generation: NextGeneration, candidates: Sequence[sympy.Symbol]
) -> Threshold | None:
    """Solve R0 = 1 for the first parameter in which that is linear and has a positive solution."""
    for critical in _ways_to_the_threshold(setting, generation, candidates):
        typical = {name: value_of(value, setting.typical) for name, value in critical.items()}
        if all(value is not None and value > 0 for value in typical.values()):
            R0 = numeric_value(generation, setting.typical | typical)
            if R0 is not None and abs(R0 - 1) < 1e-9:
                return Threshold(critical)
    return None


def _ways_to_the_threshold(
    setting: Setting, generation: NextGeneration, candidates: Sequence[sympy.Symbol]
) -> Iterator[dict[sympy.Symbol, sympy.Expr]]:
    parts = algebra.numerator_factors(generation.threshold)

    def solved_for(names: Sequence[sympy.Symbol]) -> Iterator[dict[sympy.Symbol, sympy.Expr]]:
        roots = (
            (name, algebra.solve_linear(part, name)) for name in names for part in parts if part.has(name)
        )
        return ({name: root} for name, root in roots if root is not None)

    scaling = [name for name in candidates if _scales_only_infection(generation, name)]
    yield from solved_for([*candidates[:1], *scaling])
    if generation.R0 is not None and len(scaling) > 1:
        yield {name: name / generation.R0 for name in scaling}
    yield from solved_for(candidates)


def _scales_only_infection(invasion: Invasion, name: sympy.Symbol) -> bool:
    return invasion.F.has(name) and not any(other.has(name) for other in (invasion.V, *invasion.state))


def direction(setting: Setting, invasion: Invasion, threshold: Threshold) -> Direction:
    """The sign of a = v·f''(w, w)/2 at R0 = 1, with v and w the left and right null vectors of the Jacobian.

    See van den Driessche and Watmough (2002), Theorem 4. Both are scaled to be 1 in an
    infected compartment. Endemic equilibria leave towards R0 > 1 when a < 0.
    """
    states = setting.system.states
    critical = dict(threshold.critical)
    at = critical | {x: value.xreplace(critical) for x, value in zip(states, invasion.state, strict=True)}
    equations = [*rates(setting.system), *(law.expression for law in setting.laws)]
    linear = derivatives(equations, states)
    rows = [states.index(x) for x in invasion.infected]
    try:
        right = algebra.null_vector(linear.xreplace(at))
        left = algebra.null_vector(linear.extract(rows, rows).xreplace(at).T)
    except ZeroDivisionError:
        raise NoSingleBranch(
            "the zero eigenvalue at R0 = 1 is not simple, so no single branch leaves"
        ) from None
    scales = [next(filter(None, vector), sympy.S.Zero) for vector in (left, right.extract(rows, [0]))]
    if 0 in scales:
        raise NoSingleBranch("no branch of endemic equilibria leaves the disease-free ones")
    curvatures = ((right.T * derivatives(linear[i, :], states).xreplace(at) * right)[0] for i in rows)
    a = algebra.factor(
        sum(v * c for v, c in zip(left, curvatures, strict=True)) / (2 * scales[0] * scales[1] ** 2)
    )
    facts = [value for value in critical.values() if setting.sign(value) is None]
    proved = setting.sign(a, facts)
    value = proved if proved is not None else float_of(a, setting.values)
    verdict = (
        "undecided" if value is None else "backward" if value > 0 else "forward" if value else "degenerate"
    )
    return Direction(a, verdict, setting.reduced_condition(a, facts) if proved is None else None)
