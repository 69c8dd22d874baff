"""The bounds on a system's states, beyond their signs: what must be left of a total or of a share."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import sympy

from symbolic.parser.numbers import as_floats, evaluate
from symbolic.printing import Printer
from symbolic.system import System, symbol
from symbolic.transformations.positivity import Varied, nonnegative_states

_MOST_CANDIDATES = 24


def remainders(system: System, varied: Varied) -> dict[str, sympy.Expr]:
    """Quantities such as 1 - p that start non-negative and provably stay so, by name.

    Only those count that the user has named, or that are raised to a power or saturate. There the equations
    would take a negative remainder for a positive one. A logistic factor is no such remainder.
    """
    if system.domain == "real" or system.kind == "map":
        return {}
    values = as_floats(system.parameters)
    start = values | {symbol(x): sympy.Float(evaluate(v, values)) for x, v in system.initial.items()}
    named = {value: name for name, value in {**system.definitions, **system.observables}.items()}
    parts = [part for e in system.equations for part in sympy.ordered(_shielded(system, e, named))]
    found = {}
    for part in list(dict.fromkeys(parts))[:_MOST_CANDIDATES]:
        is_inside = part.free_symbols <= start.keys() and evaluate(part, start) >= 0
        if is_inside and _stays_nonnegative(system, part, varied, values):
            found[named.get(part) or Printer().text(part)] = part
    return found


def _shielded(system: System, equation: sympy.Expr, named: Mapping[sympy.Expr, str]) -> Iterator[sympy.Expr]:
    states = set(system.states)

    def moving(part: sympy.Expr) -> sympy.Expr:
        return part.as_independent(*part.free_symbols & states, as_Add=True)[1]

    sums = [part for part in equation.atoms(sympy.Add) if _is_remainder(part, states)]
    raised = {moving(power.base) for power in equation.atoms(sympy.Pow) if power.base in sums}
    return (part for part in sums if part in named or moving(part) in raised)


def _is_remainder(part: sympy.Expr, states: set[sympy.Symbol]) -> bool:
    """Whether it is a constant less a sum of states, each perhaps with a weight."""
    terms = [term for term in part.args if term.free_symbols & states]
    return 0 < len(terms) < len(part.args) and all(
        term.could_extract_minus_sign() and term.as_independent(*term.free_symbols & states)[1] in states
        for term in terms
    )


def _stays_nonnegative(
    system: System, part: sympy.Expr, varied: Varied, values: Mapping[sympy.Symbol, sympy.Float]
) -> bool:
    """The remainder joins the states, and is written for one of them, so that the usual proof applies."""
    members = [state for state in system.states if part.has(state)]
    rates, room = dict(zip(system.states, system.equations, strict=True)), symbol(" room")
    rate = sympy.Add(*(part.diff(state) * rates[state] for state in members))
    first = members[0]
    # With one member, the bound is a single point, and the rate there needs no estimate.
    if len(members) == 1:
        rate = rate.xreplace({first: sympy.expand_mul(first - part / part.diff(first))})
    else:
        rate = rate.xreplace({part: room})
    if (
        rate.has(sympy.nan, sympy.zoo)
        or not evaluate(part.xreplace(dict.fromkeys(members, sympy.S.Zero)), values) > 0
    ):
        return False
    equations = tuple(equation.xreplace({part: room}) for equation in system.equations)
    larger = replace(system, states=(*system.states, room), equations=(*equations, rate), domain=None)
    return nonnegative_states(larger, varied)[-1]
