"""Where equilibria meet: transcritical, pitchfork and fold conditions."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import sympy

from symbolic import algebra
from symbolic.algebra.sizes import expanded_size, size
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.stability.conditions import Equilibrium

_HIGHEST_DEGREE_FOR_A_DISCRIMINANT = 4
_MOST_TERMS_MULTIPLIED_OUT = 3_000


@dataclass(frozen=True)
class Branching:
    """Two equilibria, given by their places in the list, coincide where `condition` is zero."""

    kind: Literal["transcritical", "pitchfork", "fold"]
    pair: tuple[int, int]
    """The same place twice at a fold, where two roots of one polynomial meet."""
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
    is_worth_factoring = any(_is_simpler(equilibrium, other) for other in others)
    if not equilibrium.solution.is_closed_form or not is_worth_factoring:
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


def _meeting(
    setting: Setting, first: Equilibrium, second: Equilibrium, condition: sympy.Expr
) -> Literal["transcritical", "pitchfork"] | None:
    """How the second passes through the first where the condition is zero, if it does."""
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
        parts = sympy.Mul.make_args(setting.reduced_condition(discriminant))
        # Where the leading coefficient vanishes a root goes to infinity, which is no fold.
        kept = [p for p in parts if p.is_number or not algebra.divides(p, coefficients[0])]
        return None if all(part.is_number for part in kept) else sympy.Mul(*kept)
    lone = [part for part, power in algebra.factors(discriminant)[1] if part.is_Symbol and power == 1]
    return lone[0] if len(lone) == 1 and not coefficients[0].has(*lone) and not setting.nonnegative else None
