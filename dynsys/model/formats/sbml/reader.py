"""A model from an SBML file."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import sympy

from dynsys.model.contents import Species
from dynsys.model.formats.omissions import Term, Terms, without_terms
from dynsys.model.formats.sbml import SECONDS, mathml
from dynsys.model.formats.sbml.document import open_document
from dynsys.model.formats.sbml.network import Network
from dynsys.model.model import Model
from dynsys.model.names import renamed, time_symbol, unused_name
from symbolic.delays.terms import with_plain_delays
from symbolic.errors import InputError
from symbolic.parser import Builder, Definition
from symbolic.parser.builder import check_count, located
from symbolic.parser.constructors import as_condition, as_number
from symbolic.parser.definitions import needed_by
from symbolic.parser.numbers import as_floats, evaluate
from symbolic.parser.syntax import NAME, ExpressionError, Node
from symbolic.system import Annotation, Delayed, Event, System, symbol

_ORIGINAL_NAME = re.compile(rf'<original id="(\w+)" name="({NAME})"')


def read_sbml(text: str, path: Path, given: Mapping[str, float]) -> Model:
    document = open_document(text, path)
    model = _Translation(Network(document.getModel(), path)).model(given)
    if model.system.delays or any(value.has(Delayed) for value in model.system.initial.values()):
        model = replace(model, system=with_plain_delays(model.system, str(path)))
    return renamed(model, dict(_ORIGINAL_NAME.findall(document.getModel().getAnnotationString())))


class _Formulas(Builder):
    """The builder with MathML's functions, and with messages in SBML's terms."""

    def __init__(self, network: Network, names: Mapping[str, sympy.Basic], terms: Terms) -> None:
        super().__init__(names, mathml.BUILT_IN, mathml.CONSTANTS)
        self.network = network
        self.terms = terms

    def call(self, node: Node, local: Mapping[str, sympy.Basic]) -> sympy.Basic:
        if node.text in self.network.distributions:
            return self.terms.add(Term(f"noise (the distribution {node.text})", self.place))
        if node.text != mathml.DELAY:
            return super().call(node, local)
        check_count("delay", len(node.operands), 2, 2)
        lagged, lag = (as_number(self.build(operand, local)) for operand in node.operands)
        return Delayed(lagged, lag)

    def look_up(self, name: str) -> sympy.Basic:
        if name not in self.names and name in self.network.quantities:
            raise ExpressionError(f'"{name}" has no value. Give it one, or an initial assignment.')
        if name not in self.names and name.startswith("rateOf("):
            raise ExpressionError(
                f"{name} is not supported for a function's argument or what a rule assigns."
            )
        return super().look_up(name)

    def number(self, formula: Definition) -> sympy.Expr:
        return _real(self.value(formula.tree, formula.place))


def _real(value: sympy.Basic) -> sympy.Expr:
    """SBML allows infinities and NaN, but not SymPy's infinity without a sign."""
    number = as_number(value)
    return number.xreplace({sympy.zoo: sympy.nan}) if number.has(sympy.zoo) else number


class _Translation:
    """Sorts the quantities into states, parameters and formulas."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.quantities = network.quantities
        self.formulas = network.formulas()
        self.time = time_symbol(network.taken)
        self.states = [name for name, quantity in self.quantities.items() if quantity.is_state]
        self.parameters: dict[str, float] = {}
        self.terms = Terms()
        self.starts = self.starting_values()
        symbols = {name: symbol(name) for name in (*self.states, *self.parameters)}
        constants = {name: value for name, value in self.starts.items() if self.quantities[name].is_constant}
        self.builder = _Formulas(network, constants | symbols | {mathml.TIME: self.time}, self.terms)
        self.builder.define(self.formulas, network.functions)

    def starting_values(self) -> dict[str, sympy.Expr]:
        """Each value at time 0 in terms of the parameters, which are the constants that are not formulas."""
        starts = {
            name: q.start for name, q in self.quantities.items() if q.start and (q.amount or not q.rule)
        }
        constants = [name for name in starts if self.quantities[name].is_constant]
        self.parameters |= {
            n: float(starts[n].tree.text) for n in constants if starts[n].tree.kind == "number"
        }
        values = self.at_start(starts)
        # A constant that only converts between amount and concentration is a parameter too.
        given = as_floats(self.parameters)
        computed = {
            name: evaluate(values[name], given)
            for name in constants
            if name not in self.parameters
            and (values[name].is_number or not self.quantities[name].has_initial_assignment)
        }
        self.parameters |= {name: value for name, value in computed.items() if math.isfinite(value)}
        return self.at_start(starts) if computed else values

    def at_start(self, starts: Mapping[str, Definition]) -> dict[str, sympy.Expr]:
        known = {name: symbol(name) for name in self.parameters}
        needed = needed_by(starts, self.formulas, self.network.functions)
        builder = _Formulas(self.network, known | {mathml.TIME: sympy.S.Zero}, self.terms)
        builder.define(
            {name: formula for name, formula in needed.items() if name not in known}, self.network.functions
        )
        return {name: _real(builder.names[name]) for name in starts}

    def named(self, name: str) -> sympy.Expr:
        """What an id stands for in the equations."""
        return _real(self.builder.names[name])

    def model(self, given: Mapping[str, float]) -> Model:
        source = self.network.model
        formulas = [
            name
            for name in (*self.quantities, *self.network.reactions)
            if name in self.builder.names and self.builder.names[name] != symbol(name)
        ]
        system = System(
            states=tuple(map(symbol, self.states)),
            equations=tuple(self.named(mathml.rate_of(name)) for name in self.states),
            parameters=self.parameters,
            initial={name: self.starts[name] for name in self.states if name in self.starts},
            time=self.time,
            observables={name: self.named(name) for name in formulas if name in self.quantities},
            definitions={name: self.named(name) for name in formulas},
            events=tuple(
                self.event(number, event)
                for number, event in enumerate(source.getListOfEvents(), 1)
                if event.isSetTrigger() and event.getTrigger().isSetMath()
            ),
            name=source.getId() or self.network.path.stem,
            description=source.getName(),
            time_unit=_time_unit(source),
            annotations={
                name: Annotation(description=q.description)
                for name, q in self.quantities.items()
                if q.description
            },
        )
        species = {
            name: Species("concentration" if q.is_concentration else "amount", self.named(q.compartment))
            for name, q in self.quantities.items()
            if q.compartment and name in self.builder.names
        }
        reported = tuple(name for name in self.parameters if self.quantities[name].reported)
        if not (system.states or system.observables or reported):
            raise InputError(
                f"{self.network.path}: the model has no species or parameters with values. Add some."
            )
        return without_terms(Model(system, species=species, reported=reported), self.terms, given)

    def event(self, number: int, event: Any) -> Event:
        trigger = event.getTrigger()
        formula = self.network.formula(trigger)
        with located(formula.place):
            condition = as_condition(self.builder.value(formula.tree, formula.place))
        values = {
            assignment.getVariable(): self.builder.number(self.network.formula(assignment))
            for assignment in event.getListOfEventAssignments()
            if assignment.isSetMath()
        }
        delay = self.optional(event.getDelay())
        built = Event(
            name=event.getId() or f"event {number}",
            trigger=condition,
            assignments=self.jumps(values),
            fires_at_start=not trigger.getInitialValue(),
            priority=self.optional(event.getPriority()),
            persistent=trigger.getPersistent(),
            values_from_trigger=event.getUseValuesFromTriggerTime(),
            delay=None if delay == 0 else delay,
        )
        can_wait = built.delay is not None or self.network.model.getNumEvents() > 1
        converts = built.assignments != {symbol(name): value for name, value in values.items()}
        if not (built.values_from_trigger and can_wait and converts):
            return built
        # Only the file's formulas date from the trigger. Sizes and amounts are those at the jump.
        kept = {
            name: symbol(unused_name(f"{name}_new", self.network.taken))
            for name, value in values.items()
            if not value.is_number
        }
        return replace(
            built,
            assignments=self.jumps(values | kept),
            remembered={stand_in: values[name] for name, stand_in in kept.items()},
            values_from_trigger=False,
        )

    def optional(self, element: Any) -> sympy.Expr | None:
        is_given = element is not None and element.isSetMath()
        return self.builder.number(self.network.formula(element)) if is_given else None

    def jumps(self, values: Mapping[str, sympy.Expr]) -> dict[sympy.Symbol, sympy.Expr]:
        """The jumps of the states. A compartment that changes size keeps the amounts that are in it."""
        jumps = {}
        for name, value in values.items():
            quantity = self.quantities[name]
            if quantity.amount and quantity.compartment:
                jumps[symbol(quantity.amount)] = value * self.named(quantity.compartment)
            else:
                jumps[symbol(name)] = value
        for name in self.states:
            quantity = self.quantities[name]
            if quantity.is_concentration and quantity.compartment:
                size = self.named(quantity.compartment)
                if (resized := size.xreplace(jumps)) != size:
                    jumps[symbol(name)] = values.get(name, symbol(name)) * size / resized
        return jumps


def _time_unit(model: Any) -> str:
    """The unit of time if the file states a familiar one."""
    identifier = model.getTimeUnits() if model.getLevel() >= 3 else "time"
    definition = model.getUnitDefinition(identifier)
    if definition is None or definition.getNumUnits() != 1 or not definition.getUnit(0).isSecond():
        return identifier if identifier in SECONDS else ""
    unit = definition.getUnit(0)
    seconds = unit.getMultiplier() * 10.0 ** max(-300, min(300, unit.getScale()))
    return next((name for name, length in SECONDS.items() if math.isclose(seconds, length, rel_tol=1e-3)), "")
