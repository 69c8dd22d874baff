"""A right-hand side as the separate flows that a modeller would draw as arrows."""

from collections.abc import Collection, Sequence
from itertools import product

import sympy

from symbolic import algebra

_MOST_FLOWS = 400


def flows(expression: sympy.Expr, states: Collection[sympy.Symbol]) -> list[sympy.Expr]:
    """Terms that add up to the expression. Sums of parameters, and pools like N - I - R, stay whole."""
    if expression.free_symbols.isdisjoint(states):
        return [expression] if expression != 0 else []
    if expression.is_Add:
        return [flow for term in expression.args for flow in flows(term, states)]
    if not expression.is_Mul:
        return [expression]
    varying = [part for part in expression.args if not part.free_symbols.isdisjoint(states)]
    choices = [
        [part] if part not in varying or (len(varying) > 1 and is_pool(part, states)) else flows(part, states)
        for part in expression.args
    ]
    if sympy.prod(map(len, choices)) > _MOST_FLOWS:
        return [expression]
    return [sympy.Mul(*parts) for parts in product(*choices)]


def is_pool(expression: sympy.Expr, states: Collection[sympy.Symbol]) -> bool:
    """Whether it is a constant capacity less what the states take up of it."""
    if not expression.is_Add:
        return False
    signs = {(term.free_symbols.isdisjoint(states), is_loss(term)) for term in expression.args}
    return signs == {(True, False), (False, True)}


def population_sizes(equations: Sequence[sympy.Expr], states: Collection[sympy.Symbol]) -> list[sympy.Expr]:
    """The sums of states that the equations divide by."""
    return [d for d in algebra.divisors(equations) if d.is_Add and set(d.args) <= set(states)]


def is_loss(flow: sympy.Expr) -> bool:
    """Whether a flow is written with a minus sign."""
    return bool(flow.as_coeff_Mul()[0].is_negative)
