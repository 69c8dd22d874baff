"""Changing what a system's symbols stand for."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import sympy

from symbolic.errors import InputError
from symbolic.parser.numbers import exact
from symbolic.system import System, symbol


def substituted(system: System, values: Mapping[sympy.Symbol, sympy.Expr]) -> System:
    """The system with symbols replaced wherever they occur. Tables keyed by name keep their keys."""

    def each(formulas: Mapping[str, sympy.Expr]) -> dict[str, sympy.Expr]:
        return {name: formula.xreplace(values) for name, formula in formulas.items()}

    events = tuple(event.mapped(lambda part: part.xreplace(values)) for event in system.events)
    return replace(
        system,
        states=tuple(state.xreplace(values) for state in system.states),
        equations=tuple(equation.xreplace(values) for equation in system.equations),
        initial=each(system.initial),
        history=each(system.history),
        memory={state: quantity.xreplace(values) for state, quantity in system.memory.items()},
        observables=each(system.observables),
        definitions=each(system.definitions),
        assumptions=tuple(assumption.xreplace(values) for assumption in system.assumptions),
        events=events,
        forcing_period=system.forcing_period and system.forcing_period.xreplace(values),
    )


def without_states(system: System, dropped: Collection[sympy.Symbol]) -> System:
    """The system without some states' equations, initial values and jumps. Formulas keep their names."""
    kept = {x: rate for x, rate in zip(system.states, system.equations, strict=True) if x not in dropped}
    return replace(
        system,
        states=tuple(kept),
        equations=tuple(kept.values()),
        initial={name: value for name, value in system.initial.items() if symbol(name) not in dropped},
        events=tuple(
            replace(event, assignments={x: new for x, new in event.assignments.items() if x in kept})
            for event in system.events
        ),
    )


def with_event_targets_as_states(system: System) -> System:
    """Turn each parameter that an event assigns into a state that only events change."""
    assigned = _targets(system)
    moved = {s: exact(system.parameters[s.name]) for s in system.parameter_symbols if s in assigned}
    if not moved:
        return system
    return replace(
        system,
        states=(*system.states, *moved),
        equations=(*system.equations, *(s if system.kind == "map" else sympy.S.Zero for s in moved)),
        parameters={name: value for name, value in system.parameters.items() if symbol(name) not in moved},
        initial={name: value.xreplace(moved) for name, value in system.initial.items()}
        | {s.name: value for s, value in moved.items()},
    )


def with_time_held(system: System, moment: float) -> System:
    """The system as it stands at one moment. Events that wait for the clock alone no longer happen."""
    try:
        held = substituted(system, {system.time: exact(moment)})
    except (TypeError, ValueError, ArithmeticError):
        # SymPy refuses to compare an infinite or complex value, or to take a remainder by zero.
        raise InputError(
            f"{system.name}: a formula is not defined at {system.time} = {moment:g}. Choose another moment."
        ) from None
    events = tuple(event for event in held.events if event.trigger.has(*held.states))
    held = replace(held, events=events, forcing_period=None, history=system.history)
    # What only those events changed is a parameter again.
    freed = _targets(system) - _targets(held) if system.kind == "ode" else set()
    constants = {
        state: float(held.initial[state.name])
        for state, rate in zip(held.states, held.equations, strict=True)
        if state in freed and rate == 0 and held.initial.get(state.name, state).is_number
    }
    parameters = {**held.parameters, **{state.name: value for state, value in constants.items()}}
    return replace(without_states(held, constants), parameters=parameters)


def _targets(system: System) -> set[sympy.Symbol]:
    return {target for event in system.events for target in event.assignments}
