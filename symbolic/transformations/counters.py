"""States that only keep count: of time, or of something on which nothing else depends."""

from collections.abc import Collection
from dataclasses import replace

import sympy

from symbolic.parser.numbers import as_floats, evaluate
from symbolic.system import System
from symbolic.transformations.conservation import conservation_laws
from symbolic.transformations.positivity import Varied, nonnegative_states
from symbolic.transformations.rewriting import without_states


def changes(system: System) -> dict[sympy.Symbol, sympy.Expr]:
    """Each state's rate, or in a map its change in one step."""
    pairs = zip(system.states, system.equations, strict=True)
    return {x: f - x if system.kind == "map" else f for x, f in pairs}


def clocks(system: System, varied: Varied) -> dict[sympy.Symbol, sympy.Expr]:
    """The states that run at a constant rate and drive others, each as a formula in time."""
    rates, values = changes(system), as_floats(system.parameters)
    reset = {state for event in system.events for state in event.assignments}
    found = {
        state: system.initial.get(state.name, sympy.S.Zero) + rate * system.time
        for state, rate in rates.items()
        if not (rate.has(system.time, *system.states) or state in reset)
        and (evaluate(rate, values) != 0 or any(name.name in varied for name in rate.free_symbols))
        and _is_read(state, system, system.states)
    }
    return found if len(found) < len(system.states) else {}


def counters(system: System, varied: Varied, *, keep_sinks: bool, keep_records: bool) -> list[sympy.Symbol]:
    """The states on which no state depends, not even they themselves, except other such states.

    One that a conservation law determines is no counter: it settles when the others do. With `keep_sinks`,
    neither are several that share a bounded total, as the recovered and the dead of a closed epidemic do.
    With `keep_records`, neither is a constant.
    """
    left = list(system.states)
    while idle := [state for state in left if not _is_read(state, system, left)]:
        left = [state for state in left if state not in idle]
    found = {state for state in system.states if state not in left}
    if not (found and left):
        return []
    signs = zip(system.states, nonnegative_states(system, varied), strict=True)
    populations, settled = {state for state, stays in signs if stays}, set()
    for law in conservation_laws(system, [state in found for state in system.states]):
        members = law.expression.free_symbols & set(system.states)
        is_bounded = members <= populations and all(
            evaluate(law.expression.diff(state), as_floats(system.parameters)) > 0 for state in members
        )
        is_determined = len(members & found) == 1 and (keep_records or len(members) > 1)
        if is_determined or (keep_sinks and is_bounded):
            settled |= members
    left += settled
    while needed := [state for state in found.difference(left) if _is_read(state, system, left)]:
        left += needed
    return [state for state in system.states if state not in left]


def _is_read(state: sympy.Symbol, system: System, readers: Collection[sympy.Symbol]) -> bool:
    rates = changes(system)
    events = [event for event in system.events if any(x in readers and x != state for x in event.assignments)]
    return any(rates[reader].has(state) for reader in readers) or any(
        part.has(state) for event in events for part in event.formulas
    )


def without_values(system: System, states: Collection[sympy.Symbol]) -> System:
    """The system without some states. They, and the outputs that need them, are observables with no value."""
    smaller = without_states(system, states)
    outputs = {name: sympy.nan if f.has(*states) else f for name, f in system.observables.items()}
    return replace(
        smaller,
        events=tuple(event for event in smaller.events if event.assignments),
        observables=outputs | {state.name: sympy.nan for state in states},
        definitions={name: f for name, f in system.definitions.items() if not f.has(*states)},
        assumptions=tuple(assumption for assumption in system.assumptions if not assumption.has(*states)),
    )
