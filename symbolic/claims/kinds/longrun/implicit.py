"""A state written { where = "I > 0" }: any equilibrium that meets a condition, with no closed form.

Its coordinates become new symbols. The equations of rest are solved for whatever they are linear in, a state
or else a parameter, so that the symbols that remain range freely over all such equilibria.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import sympy

from symbolic import algebra
from symbolic.algebra.sizes import size
from symbolic.analysis.groundwork.equilibria import rates
from symbolic.claims.goals import Claim, Words
from symbolic.claims.kinds.common import listed
from symbolic.claims.reading.definedness import poles_avoided, reals_kept
from symbolic.claims.reading.names import State
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry, Written
from symbolic.signs import prove
from symbolic.signs.formulas import (
    ZERO,
    Comparison,
    Formula,
    all_of,
    compare,
    conjuncts,
    mapped,
    rational_leaves,
    symbols_of,
)
from symbolic.system import symbol

_EFFORT = 20

Reader = Callable[[Entry, Scope], Claim]


@dataclass(frozen=True)
class Implicit:
    """`entry` names the state, which the scope now knows. `condition` is on the model's own states."""

    entry: Entry
    condition: Formula
    words: Words


def also_implicit(read: Reader, key: str | None = None) -> Reader:
    """A reader that lets the state under a key, by default the kind's own, be implicit."""

    def reader(entry: Entry, scope: Scope) -> Claim:
        if (implicit := resolved(entry, scope, key or entry.kind)) is None:
            return read(entry, scope)
        if entry.kind == "hopf" and "in" in entry.keys:
            raise entry.keys["in"].error(
                'this needs a state in closed form. Use "bifurcation", which does not.'
            )
        claim = read(implicit.entry, scope)
        return replace(claim, statement=["For each equilibrium ", *implicit.words, ": ", *claim.statement])

    return reader


def resolved(entry: Entry, scope: Scope, key: str) -> Implicit | None:
    """None if the state is not implicit."""
    if key not in entry.keys or (where := scope.names.where(entry.keys[key])) is None:
        return None
    written, system = entry.keys[key], scope.autonomous(entry.keys[key])
    taken = set(scope.names)

    def fresh(wanted: str) -> str:
        return next(name for k in count() if (name := f"{wanted}{k or ''}") not in taken)

    unknowns = {x: symbol(fresh(f"{x}_e")) for x in system.states}
    signs = (compare(x, ">=") for x in system.states if scope.is_nonnegative)
    poles, reality = scope.poles, list(scope.reality)
    unread = set(system.states) - scope.symbols_read
    condition = all_of(*signs, scope.condition(where))
    # An equilibrium at which the condition or the equations are undefined is not one that the claim is about.
    needs = [need for need in (*scope.poles, *scope.reality) if need not in (*poles, *reality)]
    needs += [need for f in system.equations for need in (*poles_avoided(f), *reals_kept(f))]
    scope.poles, scope.reality = poles, reality
    # The condition's states are the new symbols, and need no values of their own in a counterexample.
    scope.symbols_read -= unread
    parameters = sorted(sympy.Tuple(*system.equations).free_symbols - set(system.states), key=str)
    rest = (compare(f, "==") for f in rates(system))
    known = all_of(scope.assumptions(parameters), condition, *needs, *rest)
    solved, left = _parametrised(
        mapped(known, lambda side: side.xreplace(unknowns)), list(unknowns.values()), parameters
    )
    scope.fix({p: value for p, value in solved.items() if p in parameters})
    for part in left:
        scope.assume(part)
    name = written.text() if isinstance(written.value, str) else fresh("X")
    scope.names.bind(written, name, {x: solved.get(unknown, unknown) for x, unknown in unknowns.items()})
    named = replace(entry, keys={**entry.keys, key: Written(name, written.place)})
    return Implicit(named, condition, [sympy.Symbol(name), " with ", *listed(where, scope, " and ")])


def _is_equation(part: Formula) -> bool:
    return isinstance(part, Comparison) and part.signs == ZERO


def _parametrised(
    known: Formula, unknowns: list[sympy.Symbol], parameters: list[sympy.Symbol]
) -> tuple[State, list[Formula]]:
    """Values for some symbols, and conditions on the others, which together say the same as `known`."""
    parts = list(conjuncts(known))
    for x in unknowns:
        if compare(x, ">=") in parts and prove(compare(x, ">"), parts, effort=_EFFORT):
            parts[parts.index(compare(x, ">="))] = compare(x, ">")
    solved: State = {}
    while choice := _next_solved(parts, unknowns, parameters):
        used, x, value = choice

        def changed(side: sympy.Expr, x: sympy.Symbol = x, value: sympy.Expr = value) -> sympy.Expr:
            return algebra.factor(side.xreplace({x: value})) if side.has(x) else side

        parts = [mapped(part, changed) for part in parts if part != used]
        solved = {y: changed(v) for y, v in solved.items()} | {x: value}
    parts = list(dict.fromkeys(parts))
    simple = [
        part for part in parts if isinstance(part, Comparison) and part.left.is_Symbol and part.right == 0
    ]
    return solved, [part for part in parts if part in simple or not prove(part, simple, effort=_EFFORT)]


def _next_solved(
    parts: list[Formula], unknowns: list[sympy.Symbol], parameters: list[sympy.Symbol]
) -> tuple[Formula, sympy.Symbol, sympy.Expr] | None:
    """The best equation to solve: for a value whose sign is evident, for a state, and for a short value."""
    signs = [part for part in parts if not _is_equation(part) and len(symbols_of(part)) == 1]
    choices = []
    for part in parts:
        if not isinstance(part, Comparison) or not _is_equation(part) or algebra.is_zero(part.difference):
            continue
        factors = [
            f
            for f in algebra.numerator_factors(part.difference)
            if not prove(compare(f, "!="), signs, effort=5)
        ]
        for x in (*unknowns, *parameters) if len(factors) == 1 else ():
            if any(leaf != x and leaf.has(x) for leaf in rational_leaves(factors[0])):
                continue
            a = algebra.coefficients(factors[0], x) if factors[0].has(x) else None
            if a and len(a) == 2 and prove(compare(a[0], "!="), signs, effort=5):
                value = algebra.factor(-a[1] / a[0])
                is_evident = value == 0 or prove(compare(value, ">="), signs, effort=2) is not None
                choices.append(((not is_evident, x in parameters, size(value)), (part, x, value)))
    return min(choices, key=lambda choice: choice[0])[1] if choices else None
