"""The steps that readers and writers share."""

import logging
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import sympy

from dynsys.model import Model
from symbolic.errors import InputError
from symbolic.notation import greek_name
from symbolic.parser.algebra import exact
from symbolic.system import System, symbol

SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800, "year": 31536000}


def note(place: str, message: str) -> None:
    """Tell the user, on stderr unless logging is set up otherwise, how something doubtful was read."""
    logging.getLogger("dynsys").warning("%s: note: %s", place, message)


def unsupported(place: str, construct: str, remedy: str) -> InputError:
    return InputError(f"{place}: {construct} is not supported. {remedy}")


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


def with_time_held(system: System, moment: float) -> System:
    """The system as it stands at one moment. Events that wait for the clock alone no longer happen."""
    note(system.name, f"time is held at {moment:g} in the equations, so nothing in them changes with time.")
    held = substituted(system, {system.time: exact(moment)})
    events = tuple(event for event in held.events if event.trigger.has(*held.states))
    jumping = {state for event in events for state in event.assignments}
    freed = {state for event in held.events for state in event.assignments} - jumping
    rates = dict(zip(held.states, held.equations, strict=True))
    # What only those events changed is a parameter again.
    constants = {
        state.name: float(held.initial[state.name])
        for state, rate in rates.items()
        if state in freed
        and rate == 0
        and held.kind == "ode"
        and held.initial.get(state.name, state).is_number
    }
    return replace(
        held,
        states=tuple(state for state in rates if state.name not in constants),
        equations=tuple(rate for state, rate in rates.items() if state.name not in constants),
        parameters={**held.parameters, **constants},
        initial={name: value for name, value in held.initial.items() if name not in constants},
        events=events,
        forcing_period=None,
    )


def substituted(system: System, values: Mapping[sympy.Symbol, sympy.Expr]) -> System:
    """The system with symbols replaced in every formula."""

    def each(formulas: Mapping[str, sympy.Expr]) -> dict[str, sympy.Expr]:
        return {name: formula.xreplace(values) for name, formula in formulas.items()}

    events = tuple(
        replace(
            event,
            trigger=event.trigger.xreplace(values),
            assignments={
                s.xreplace(values): value.xreplace(values) for s, value in event.assignments.items()
            },
            priority=None if event.priority is None else event.priority.xreplace(values),
        )
        for event in system.events
    )
    return replace(
        system,
        states=tuple(state.xreplace(values) for state in system.states),
        equations=tuple(equation.xreplace(values) for equation in system.equations),
        initial=each(system.initial),
        observables=each(system.observables),
        definitions=each(system.definitions),
        events=events,
    )


def renamed(model: Model, originals: Mapping[str, str]) -> Model:
    """A model that was exported under other names, with its own again. A clash leaves it as it is."""
    system = model.system
    names = all_names(system)
    restored = {originals.get(name, name) for name in names}
    if not originals or len(restored) < len(names):
        return model

    def keys(table: Mapping[str, Any]) -> dict[str, Any]:
        return {originals.get(name, name): value for name, value in table.items()}

    time = time_symbol(restored)
    symbols = {symbol(name): symbol(originals[name]) for name in names if name in originals}
    system = substituted(system, symbols | {system.time: time})
    tables: dict[str, Any] = {
        table: keys(getattr(system, table))
        for table in ("parameters", "initial", "observables", "definitions", "annotations")
    }
    return replace(
        model,
        system=replace(system, time=time, **tables),
        sets={title: keys(values) for title, values in model.sets.items()},
        reported=tuple(originals.get(name, name) for name in model.reported),
    )


def all_names(system: System) -> list[str]:
    return list(
        dict.fromkeys((*system.state_names, *system.parameters, *system.observables, *system.definitions))
    )


def ascii_names(
    names: Collection[str],
    reserved: Collection[str] = (),
    width: int | None = None,
    fold: Callable[[str], str] = str,
) -> dict[str, str]:
    """For each name, one that another format allows: ASCII, no longer than `width`, distinct under `fold`."""
    taken = set(reserved)
    chosen = {}
    wanted = {name: _transliterated(name)[:width] for name in names}
    for name in sorted(names, key=lambda name: wanted[name] != name):
        candidate, number = wanted[name], 1
        while fold(candidate) in taken:
            number += 1
            candidate = f"{wanted[name][: width and width - len(str(number)) - 1]}_{number}"
        taken.add(fold(candidate))
        chosen[name] = candidate
    return chosen


def _transliterated(name: str) -> str:
    letters = "".join(greek_name(letter) or letter for letter in unicodedata.normalize("NFKD", name))
    plain = re.sub(r"\W", "", letters, flags=re.ASCII)
    return plain if plain[:1].isalpha() else f"x{plain}"


def proper_definitions(system: System) -> dict[str, sympy.Expr]:
    """The definitions whose names stand for nothing else."""
    symbols = {*system.state_names, *system.parameters}
    return {
        name: value
        for name, value in system.definitions.items()
        if name not in symbols and system.observables.get(name, value) == value
    }
