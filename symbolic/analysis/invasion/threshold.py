"""The parameter values at which R0 = 1, and whether the bifurcation there is forward or backward."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy

from symbolic import algebra
from symbolic.algebra.calculus import derivatives
from symbolic.analysis.groundwork.equilibria import rates
from symbolic.analysis.groundwork.numbers import float_of, value_of
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.invasion.reproduction import Invasion, NextGeneration, numeric_R0
from symbolic.errors import ComputationError

Threshold = dict[sympy.Symbol, sympy.Expr]
"""Values at which R0 = 1: one parameter's critical value, or several parameters all divided by R0."""


class NoSingleBranch(ComputationError):
    """The bifurcation at R0 = 1 has no direction. The message says why."""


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
            R0 = numeric_R0(generation, setting.typical | typical)
            if R0 is not None and abs(R0 - 1) < 1e-9:
                return critical
    return None


def _ways_to_the_threshold(
    setting: Setting, generation: NextGeneration, candidates: Sequence[sympy.Symbol]
) -> Iterator[Threshold]:
    parts = algebra.numerator_factors(generation.threshold)

    def solved_for(names: Sequence[sympy.Symbol]) -> Iterator[Threshold]:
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


def direction(setting: Setting, invasion: Invasion, critical: Threshold) -> Direction:
    """The sign of a = v·f''(w, w)/2 at R0 = 1, with v and w the left and right null vectors of the Jacobian.

    See van den Driessche and Watmough (2002), Theorem 4. Both vectors are scaled to be 1 in an infected
    compartment. Endemic equilibria leave towards R0 > 1 when a < 0.
    """
    states = setting.system.states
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
    unscaled = sum(v * c for v, c in zip(left, curvatures, strict=True))
    a = algebra.factor(unscaled / (2 * scales[0] * scales[1] ** 2))
    facts = [value for value in critical.values() if setting.sign(value) is None]
    proved = setting.sign(a, facts)
    value = proved if proved is not None else float_of(a, setting.values)
    verdict = (
        "undecided" if value is None else "backward" if value > 0 else "forward" if value else "degenerate"
    )
    return Direction(a, verdict, setting.reduced_condition(a, facts) if proved is None else None)
