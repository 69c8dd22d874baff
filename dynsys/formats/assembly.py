"""The steps that every reader shares in putting a system together."""

from collections.abc import Collection
from dataclasses import replace

import sympy

from symbolic.parser.algebra import exact
from symbolic.system import System, symbol


def unused_name(wanted: str, taken: Collection[str]) -> str:
    while wanted in taken:
        wanted += "_"
    return wanted


def time_symbol(taken: Collection[str]) -> sympy.Symbol:
    """Time is t, unless the user has given that name to something else."""
    return symbol(unused_name("time", taken) if "t" in taken else "t")


def with_event_targets_as_states(system: System) -> System:
    """Turn each parameter that an event assigns into a state that only events change."""
    assigned = {target for event in system.events for target in event.assignments}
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
