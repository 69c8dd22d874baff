"""Naming a term that is in the way, and what to do about it."""

from collections.abc import Collection

import sympy

from symbolic.errors import shortened
from symbolic.forcing.values import SWITCHES, Obstacle, Values
from symbolic.printing import Printer
from symbolic.system import Event, System, symbol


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
    """What to do about a term. The ways that keep it come first, and none loses a varied parameter."""
    holding = _holding_time(system, term)
    if isinstance(term, SWITCHES) and not holding:
        return _keeping_a_switch(system, term)
    name = _amplitude(system, varied, whole, term, obstacle)
    ways = [*[f"switch it off with --set {name}=0"] * bool(name), *[holding] * bool(holding)]
    return (
        "`dynsys simulate` takes it as it is."
        + f" For equations that do not change with time, {', or '.join(ways)}." * bool(ways)
    )


def _keeping_a_switch(system: System, switch: sympy.Basic) -> str:
    if not switch.has(system.time, *system.states):
        names = " and ".join(sorted(map(str, switch.free_symbols)))
        return f"It switches within the range of {names}: make a diagram of each side."
    if isinstance(switch, sympy.Abs):
        rounded = "abs(u) as sqrt(u^2 + w^2)"
    elif isinstance(switch, sympy.Min | sympy.Max):
        name, sign = ("min", "-") if isinstance(switch, sympy.Min) else ("max", "+")
        rounded = f"{name}(a, b) as (a + b {sign} sqrt((a - b)^2 + w^2))/2"
    else:
        return (
            "`dynsys simulate` takes it as it is. Or make it a steep but smooth function in the model: "
            "a step at u = 0 is (1 + tanh(u/w))/2, with a small width w."
        )
    return f"`dynsys sweep` takes a corner as it is. Or round it off: write {rounded}, with a small w."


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
    """The nearest parameter that multiplies the term, and so removes it when 0, but removes nothing else."""
    tried: set[str] = set()
    for part in _enclosing(whole, term):
        if not isinstance(part, sympy.Expr):
            continue
        amplitudes = [value for value, _ in part.args] if isinstance(part, sympy.Piecewise) else []
        factors = [factor for factor in part.args if not obstacle(factor)] if part.is_Mul else amplitudes
        names = {s.name for factor in factors for s in factor.free_symbols if s.name in system.parameters}
        for name in sorted(names.difference(tried, varied)):
            values = Values(system.with_parameters({name: 0.0}), varied)
            if not values.cleared(part, obstacle).has(term) and _is_dispensable(name, values, obstacle):
                return name
        tried |= names
        # Beyond a sum with a state, as in a clamped voltage, a factor belongs to the model and not the term.
        if part.is_Add and part.has(*system.states) and _holding_time(system, term) and part is not term:
            break
    return None


def _is_dispensable(name: str, values: Values, obstacle: Obstacle) -> bool:
    """Whether, with a parameter at 0, it is gone from the equations, and all that varies is still there."""
    before, after = (
        {s for equation in system.equations for s in equation.free_symbols}
        for system in (values.system, values.cleared_system(obstacle))
    )
    return symbol(name) not in after and before - after <= {values.system.time, *values.fixed}


def event_remedy(system: System, varied: Collection[str], event: Event) -> str:
    keeping = "`dynsys simulate` takes it as it is. For the model without it,"
    names = {s.name for value in event.effects.values() for s in value.free_symbols}
    for name in sorted(names.intersection(system.parameters).difference(varied)):
        if not Values(system.with_parameters({name: 0.0}), varied).acts(event):
            return f"{keeping} switch it off with --set {name}=0."
    if holding := _holding_time(system, event.trigger):
        return f"{keeping} {holding}."
    return f"{keeping} remove the event (`dynsys export MODEL --to toml` gives a copy to edit)."
