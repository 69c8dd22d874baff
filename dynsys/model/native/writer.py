"""The tables of a model, and their text as a model file."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import sympy
import tomli_w

from dynsys.model.contents import Contents
from dynsys.model.names import all_names, proper_definitions, time_symbol
from dynsys.model.native.schema import EventTable
from symbolic.definitions import DefinitionNames
from symbolic.printing import Printer
from symbolic.system import Annotation, Event


def write(model: Contents) -> str:
    """The text of a model file, with one line for each name."""
    tables = to_dict(model)
    events = tables.pop("events", [])
    top = {key: value for key, value in tables.items() if not isinstance(value, dict)}
    sections = [("", top), *((f"[{key}]", table) for key, table in tables.items() if key not in top)]
    sections += [("[[events]]", event) for event in events]
    blocks = ([heading, *(_toml_entry(*item) for item in table.items())] for heading, table in sections)
    return "\n\n".join("\n".join(block).strip() for block in blocks) + "\n"


def _toml_entry(key: str, value: Any) -> str:
    """tomli_w would move a table after the plain entries, and so change the order of the states."""
    if not isinstance(value, dict):
        return tomli_w.dumps({key: value}).strip()
    return (
        tomli_w.dumps({key: 0}).removesuffix("0\n")
        + f"{{ {', '.join(_toml_entry(*i) for i in value.items())} }}"
    )


def to_dict(model: Contents) -> dict[str, Any]:
    """The tables of a model. Empty ones are left out."""
    system = model.system
    names, definitions = set(all_names(system)), proper_definitions(system)
    printer, abbreviated = Printer(names), DefinitionNames(definitions)

    def formula(value: sympy.Basic) -> str:
        return printer.text(abbreviated(value))

    def noted(values: Mapping[str, Any]) -> dict[str, Any]:
        notes = {name: _without_empty(asdict(system.annotations.get(name, Annotation()))) for name in values}
        return {
            name: {"value": value, **notes[name]} if notes[name] else value for name, value in values.items()
        }

    def written(value: sympy.Expr) -> str | float:
        text = printer.text(value)
        return float(text) if value.is_Rational and "/" not in text and len(text) < 16 else text

    shown = {name: name if name in definitions else formula(v) for name, v in system.observables.items()}
    bodies = {name: printer.text(abbreviated.body(value)) for name, value in definitions.items()}
    tables = {
        "name": system.name,
        "description": system.description,
        "kind": system.kind,
        "domain": system.domain,
        "time": system.time.name if system.time != time_symbol(names) else None,
        "time_unit": system.time_unit,
        "until": model.until,
        "forcing_period": None if system.forcing_period is None else written(system.forcing_period),
        "assume": [printer.text(assumption) for assumption in system.assumptions],
        "report": list(model.reported),
        "plot": model.plotted if model.plotted in (*system.state_names, *shown) else None,
        "parameters": noted({name: float(value) for name, value in system.parameters.items()}),
        "definitions": noted(bodies) | {name: body for name, body in bodies.items() if name in shown},
        "equations": noted(dict(zip(system.state_names, map(formula, system.equations), strict=True))),
        "initial": {name: written(value) for name, value in system.initial.items()},
        "history": {name: written(f) for name, f in system.history.items() if name in system.state_names},
        "observables": noted(shown),
        "events": [_event_table(event, formula) for event in system.events],
        "sets": {title: dict(values) for title, values in model.sets.items()},
        "species": {
            name: {"measure": s.measure, "size": written(s.size)} for name, s in model.species.items()
        },
        "ranges": {name: list(span) for name, span in model.ranges.items() if name in names},
        "angles": {name: turn for name, turn in model.angles.items() if name in system.state_names},
        "pinned": {name: reason for name, reason in model.pinned.items() if name in definitions},
    }
    return {key: value for key, value in tables.items() if value or key == "equations"}


def _without_empty(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value}


def _event_table(event: Event, formula: Callable[[sympy.Basic], str]) -> dict[str, Any]:
    return EventTable(
        name=event.name,
        when=formula(event.trigger),
        set={target.name: formula(value) for target, value in event.assignments.items()},
        at_start=event.fires_at_start,
        priority=None if event.priority is None else formula(event.priority),
        persistent=event.persistent,
        values_from_trigger=event.values_from_trigger,
        delay=None if event.delay is None else formula(event.delay),
        remember={name.name: formula(value) for name, value in event.remembered.items()},
    ).model_dump(exclude_defaults=True)
