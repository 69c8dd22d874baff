"""Naming a term that is in the way, and how to switch it off."""

from collections.abc import Collection

import sympy

from symbolic.errors import shortened
from symbolic.forcing.values import Obstacle, Values
from symbolic.printing import Printer
from symbolic.system import Event, System


def _enclosing(whole: sympy.Basic, term: sympy.Basic) -> list[sympy.Basic]:
    """The parts of `whole` that hold the first occurrence of `term`, from the term outwards."""
    path = [whole]
    while inner := [part for part in path[-1].args if path[-1] != term and part.has(term)]:
        path.append(inner[0])
    return path[::-1]


def term_around(whole: sympy.Basic, term: sympy.Basic) -> sympy.Basic:
    """Enough of `whole` around `term` for a user to recognise it."""
    path = _enclosing(whole, term)
    calls = [part for part in path if isinstance(part, sympy.Function | sympy.Min | sympy.Max)]
    return calls[0] if calls else path[min(1, len(path) - 1)]


def shown(term: sympy.Basic) -> str:
    return shortened(Printer().text(term), 100)


def remedy(
    system: System, varied: Collection[str], whole: sympy.Basic, term: sympy.Basic, obstacle: Obstacle
) -> str:
    """How to be rid of a term: by a parameter that is 0, or, for a term in time alone, by stopping time."""
    name = _amplitude(system, varied, whole, term, obstacle)
    holding = _holding_time(system, term)
    if name is None:
        return f"To remove it, {holding}." if holding else "In the model, replace it by a smooth function."
    if name in varied:
        return f"It is off only at {name} = 0, so vary another parameter and --set {name}=0."
    return f"Switch it off with --set {name}=0" + (f", or {holding}." if holding else ".")


def _holding_time(system: System, term: sympy.Basic) -> str:
    """The advice to stop time, if the term switches by time alone; otherwise empty."""
    tests = [case.cond for case in term.args] if isinstance(term, sympy.Piecewise) else [term]
    by_clock = any(test.has(system.time) for test in tests) and not any(
        test.has(*system.states) for test in tests
    )
    return f"hold time still with --set {system.time}=0 (or another moment)" if by_clock else ""


def _amplitude(
    system: System, varied: Collection[str], whole: sympy.Basic, term: sympy.Basic, obstacle: Obstacle
) -> str | None:
    """The nearest parameter that multiplies the term, and so removes it when 0."""
    tried: set[str] = set()
    for part in _enclosing(whole, term):
        if not isinstance(part, sympy.Expr):
            continue
        amplitudes = [value for value, _ in part.args] if isinstance(part, sympy.Piecewise) else []
        factors = [factor for factor in part.args if not obstacle(factor)] if part.is_Mul else amplitudes
        names = {s.name for factor in factors for s in factor.free_symbols if s.name in system.parameters}
        for name in sorted(names - tried):
            values = Values(system.with_parameters({name: 0.0}), set(varied) - {name})
            if not values.cleared(part, obstacle).has(term):
                return name
        tried |= names
        # Beyond a sum with a state, as in a clamped voltage, a factor belongs to the model and not the term.
        if part.is_Add and part.has(*system.states) and _holding_time(system, term) and part is not term:
            break
    return None


def event_remedy(system: System, varied: Collection[str], event: Event) -> str:
    names = {s.name for value in event.assignments.values() for s in value.free_symbols}
    for name in sorted(names.intersection(system.parameters).difference(varied)):
        if not Values(system.with_parameters({name: 0.0}), varied).acts(event):
            return f"Switch it off with --set {name}=0."
    if holding := _holding_time(system, event.trigger):
        return f"To remove it, {holding}."
    return "Remove the event from the model (`dynsys export MODEL --to toml` gives a copy to edit)."
