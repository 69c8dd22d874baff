"""A model from the tables of a model file."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy

from dynsys.model.contents import Contents, Species
from dynsys.model.names import time_symbol
from dynsys.model.native.delays import BuilderWithDelays, refuse_neutral
from dynsys.model.native.schema import Entry, EventTable, ModelFile, checked
from symbolic.delays.terms import with_plain_delays
from symbolic.errors import InputError, shortened, suggestion
from symbolic.notation import is_safe_latex
from symbolic.parser import Builder, Definition, tree
from symbolic.parser.constructors import as_number
from symbolic.parser.definitions import needed_by
from symbolic.parser.numbers import as_floats, evaluate
from symbolic.parser.syntax import NAME, is_name
from symbolic.system import Annotation, Event, System, symbol
from symbolic.transformations.rewriting import with_event_targets_as_states

_SIGNATURE = re.compile(rf"({NAME})\(\s*({NAME}(?:\s*,\s*{NAME})*)\s*\)")


def from_dict(content: Mapping[str, Any], source: str = "model", default_name: str = "model") -> Contents:
    """The model that the tables describe. `source` opens every error message."""
    if not isinstance(content, Mapping):
        raise InputError(f"{source}: give a dict laid out like a model file, not {type(content).__name__}.")
    return _Reader(checked(content, source), source).model(default_name)


class _Reader:
    def __init__(self, file: ModelFile, source: str) -> None:
        self.file = file
        self.source = source
        self.declared = self.declarations()
        self.time = symbol(file.time) if file.time else time_symbol(self.declared)
        self.builder = BuilderWithDelays(
            {name: symbol(name) for name in (*file.equations, *file.parameters, self.time.name)},
            self.time,
            {*file.equations, *file.definitions, *file.observables},
        )
        self.definitions, self.functions = self.formulas()
        self.builder.define(self.definitions, self.functions)

    def definition(self, text: str, where: str, arguments: tuple[str, ...] = ()) -> Definition:
        place = f"{self.source}, {where}"
        refuse_neutral(text, place)
        return Definition(tree(text, place), place, arguments)

    def fault(self, where: str, message: str) -> InputError:
        return InputError(f"{self.source}, {shortened(where)}: {message}")

    def declarations(self) -> dict[str, str]:
        """The table that declares each name."""
        file = self.file
        declared = {file.time: "time"} if file.time else {}
        if file.time and not is_name(file.time):
            raise self.fault("time", f'"{file.time}" is not a name. Give the name of time, such as "t".')
        if not file.equations and not (file.observables or file.report):
            raise self.fault("equations", 'there are none. Add a line such as x = "-x".')
        for table, name, entry in self.entries("equations", "parameters", "definitions", "observables"):
            if table == "definitions" and _SIGNATURE.fullmatch(name):
                continue
            where = f"{table}.{name}"
            if not is_name(name):
                raise self.fault(where, "this is not a name. Use letters, digits and _, with a letter first.")
            if name in declared and not (table == "observables" and self.shows_definition(name, entry)):
                raise self.fault(where, f"the name is already in {declared[name]}. Rename one.")
            declared.setdefault(name, table)
        return declared

    def entries(self, *tables: str) -> list[tuple[str, str, Entry]]:
        """The table, name and entry of each line in these tables."""
        return [(table, name, entry) for table in tables for name, entry in getattr(self.file, table).items()]

    def shows_definition(self, name: str, observable: Entry) -> bool:
        """Whether an observable only reports the definition of the same name."""
        definition = self.file.definitions.get(name)
        return definition is not None and observable.value.strip() in (name, definition.value.strip())

    def formulas(self) -> tuple[dict[str, Definition], dict[str, Definition]]:
        """The named expressions and the functions."""
        definitions, functions = {}, {}
        for table, name, entry in self.entries("observables", "definitions"):
            where = f"{table}.{name}"
            if signature := _SIGNATURE.fullmatch(name):
                arguments = tuple(re.findall(NAME, signature[2]))
                if len(set(arguments)) < len(arguments) or signature[1] in functions:
                    raise self.fault(where, "the function or an argument is named twice. Rename one.")
                functions[signature[1]] = self.definition(entry.value, where, arguments)
            else:
                definitions[name] = self.definition(entry.value, where)
        return definitions, functions

    def expression(self, text: str, where: str) -> sympy.Expr:
        place = f"{self.source}, {where}"
        refuse_neutral(text, place)
        return self.builder.expression(tree(text, place), place)

    def condition(self, text: str, where: str) -> sympy.Basic:
        place = f"{self.source}, {where}"
        return self.builder.condition(tree(text, place), place)

    def number(self, text: str, where: str) -> float:
        value = self.expression(text, where)
        if value.free_symbols:
            raise self.fault(where, "give a number. A formula in other names belongs under [definitions].")
        if not math.isfinite(number := evaluate(value, {})):
            raise self.fault(where, "the value is not finite. Give a finite number.")
        return number

    def in_parameters(self, value: sympy.Expr, where: str) -> sympy.Expr:
        if others := sorted(s.name for s in value.free_symbols if s.name not in self.file.parameters):
            raise self.fault(where, f'it depends on "{others[0]}". Use only numbers and parameters here.')
        return value

    def known(self, name: str, names: Mapping[str, Any], what: str, where: str) -> str:
        """The name, once it is found among `names`."""
        if name not in names:
            raise self.fault(where, f'"{name}" is not a {what}. {suggestion(name, names)}')
        return name

    def initial(self) -> dict[str, sympy.Expr]:
        """An initial value may use those of other states, as in S = "N - I". By default it ends the past."""
        entries = {name: self.definition(text, f"history.{name}") for name, text in self.file.history.items()}
        for name, entry in self.file.initial.items():
            self.known(name, self.file.equations, "state", "initial")
            entries[name] = self.definition(entry.value, f"initial.{name}")
        at_start = Builder(self.builder.names | {self.time.name: sympy.S.Zero})
        at_start.define(needed_by(entries, self.definitions, self.functions), self.functions)
        return {
            name: self.in_parameters(at_start.expression(entry.tree, entry.place), f"initial.{name}")
            for name, entry in entries.items()
        }

    def history(self) -> dict[str, sympy.Expr]:
        found = {}
        for name, text in self.file.history.items():
            self.known(name, self.file.equations, "state", "history")
            found[name] = self.expression(text, f"history.{name}")
            if others := sorted(s.name for s in found[name].free_symbols if s.name in self.file.equations):
                raise self.fault(
                    f"history.{name}", f'it depends on "{others[0]}". Use only time and parameters here.'
                )
        return found

    def event(self, number: int, table: EventTable) -> Event:
        where = f"events.{number}"
        targets = self.file.equations | self.file.parameters
        event = Event(
            name=table.name or f"event {number}",
            trigger=self.condition(table.when, f"{where}.when"),
            assignments={},
            fires_at_start=table.at_start,
            priority=None if table.priority is None else self.expression(table.priority, f"{where}.priority"),
            persistent=table.persistent,
            values_from_trigger=table.values_from_trigger,
            delay=None if table.delay is None else self.expression(table.delay, f"{where}.delay"),
            remembered={
                symbol(name): self.expression(text, f"{where}.remember.{name}")
                for name, text in table.remember.items()
            },
        )
        names = self.builder.names
        for name in table.remember:
            if name in names or not is_name(name):
                raise self.fault(f"{where}.remember", f'"{name}" is taken or is not a name. Choose another.')
        self.builder.names = names | {name: symbol(name) for name in table.remember}
        assignments = {
            symbol(self.known(name, targets, "state or parameter", f"{where}.set")): self.expression(
                text, f"{where}.set.{name}"
            )
            for name, text in table.set.items()
        }
        self.builder.names = names
        return replace(event, assignments=assignments)

    def annotations(self) -> dict[str, Annotation]:
        notes: dict[str, dict[str, str]] = {}
        taken = set(self.declared)
        tables = ("equations", "initial", "parameters", "definitions", "observables")
        for table, name, entry in self.entries(*tables):
            where = f"{table}.{name}"
            if entry.alias in taken:
                raise self.fault(where, f'the alias "{entry.alias}" is taken. Choose another.')
            if not is_safe_latex(entry.latex):
                raise self.fault(where, "latex may hold only letters, scripts, accents and fonts.")
            taken.update(filter(None, [entry.alias]))
            if given := entry.model_dump(exclude={"value"}, exclude_defaults=True):
                notes[name] = notes.get(name, {}) | given
        return {name: Annotation(**given) for name, given in notes.items()}

    def forcing_period(self, parameters: Mapping[str, float]) -> sympy.Expr | None:
        if self.file.forcing_period is None:
            return None
        period = self.expression(self.file.forcing_period, "forcing_period")
        if any(period.has(symbol(name)) for event in self.file.events for name in event.set):
            return None  # Events change it, so the forcing has no one period.
        self.in_parameters(period, "forcing_period")
        if not 0 < evaluate(period, as_floats(parameters)) < math.inf:
            raise self.fault("forcing_period", "it is not a positive number. Give the period in model time.")
        return period

    def system(self, default_name: str) -> System:
        file = self.file
        parameters = {name: self.number(e.value, f"parameters.{name}") for name, e in file.parameters.items()}
        return System(
            states=tuple(map(symbol, file.equations)),
            equations=tuple(
                self.expression(e.value, f"equations.{name}") for name, e in file.equations.items()
            ),
            parameters=parameters,
            history=self.history(),
            initial=self.initial(),
            time=self.time,
            kind=file.kind,
            domain=file.domain,
            observables={
                name: self.expression(e.value, f"observables.{name}") for name, e in file.observables.items()
            },
            definitions={
                name: as_number(self.builder.names[name]) for name in file.definitions if is_name(name)
            },
            assumptions=tuple(self.condition(text, "assume") for text in file.assume),
            forcing_period=self.forcing_period(parameters),
            events=tuple(self.event(number, table) for number, table in enumerate(file.events, 1)),
            name=file.name or default_name,
            description=file.description,
            time_unit=file.time_unit,
            annotations=self.annotations(),
        )

    def named_set(self, title: str, values: Mapping[str, str]) -> dict[str, float]:
        # An XPPAUT set may name a parameter that had to become a constant. Only using it is an error.
        names = self.file.equations | self.file.parameters | self.file.definitions
        where = f"sets.{title}"
        return {
            self.known(name, names, "state or parameter", where): self.number(text, f"{where}.{name}")
            for name, text in values.items()
        }

    def span(self, name: str, ends: list[str]) -> tuple[float, float]:
        self.known(name, self.declared, "name in the model", "ranges")
        low, high = (self.number(text, f"ranges.{name}") for text in ends)
        if low >= high:
            raise self.fault(f"ranges.{name}", "the range is empty. Give [lowest, highest].")
        return low, high

    def turn(self, name: str, text: str) -> float:
        self.known(name, self.file.equations, "state", "angles")
        if (length := self.number(text, f"angles.{name}")) <= 0:
            raise self.fault(f"angles.{name}", 'give the length of one turn, such as "2*pi" or 360.')
        return length

    def model(self, default_name: str) -> Contents:
        file = self.file
        system = with_event_targets_as_states(self.system(default_name))
        if self.builder.has_delays:
            system = with_plain_delays(system, self.source)
        for name in file.report:
            self.known(name, file.parameters | file.equations, "parameter", "report")
        if file.plot is not None:
            self.known(
                file.plot,
                {**system.observables, **dict.fromkeys(system.state_names)},
                "state or observable",
                "plot",
            )
        return Contents(
            system,
            until=file.until,
            sets={title: self.named_set(title, values) for title, values in file.sets.items()},
            species={
                self.known(name, self.declared, "name in the model", "species"): Species(
                    table.measure, self.expression(table.size, f"species.{name}.size")
                )
                for name, table in file.species.items()
            },
            reported=tuple(name for name in file.report if name in system.parameters),
            plotted=file.plot,
            ranges={name: self.span(name, ends) for name, ends in file.ranges.items()},
            angles={name: self.turn(name, text) for name, text in file.angles.items()},
            pinned={
                self.known(name, file.definitions, "definition", "pinned"): reason
                for name, reason in file.pinned.items()
            },
        )
