"""A model as SBML Level 3 Version 2: each state a parameter with a rate rule. libSBML is not needed."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import sympy

from dynsys.files.notices import note
from dynsys.model.formats.sbml import SECONDS
from dynsys.model.model import Model
from dynsys.model.names import all_names, ascii_names, proper_definitions
from symbolic.definitions import DefinitionNames
from symbolic.errors import InputError
from symbolic.printing import decimal_text
from symbolic.system import Annotation, Delayed, Event, System

_OPERATORS = {
    **{
        name: name.lower()
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "floor", "ceiling")
    },
    **{name: name.lower() for name in ("Abs", "Min", "Max", "And", "Or", "Not", "Xor", "Implies")},
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"Add": "plus", "Mul": "times", "Pow": "power", "log": "ln"},
    **{"StrictLessThan": "lt", "LessThan": "leq", "StrictGreaterThan": "gt", "GreaterThan": "geq"},
    **{"Equality": "eq", "Unequality": "neq"},
}
_CONSTANTS = {
    sympy.pi: "pi",
    sympy.E: "exponentiale",
    sympy.true: "true",
    sympy.false: "false",
    sympy.oo: "infinity",
    sympy.nan: "notanumber",
    sympy.zoo: "notanumber",
}


def write(model: Model) -> str:
    system = model.system
    if system.kind == "map":
        raise InputError(f"{model.name}: SBML has no maps in discrete time. Export it as ode or toml.")
    if others := [name for name, past in system.history.items() if past != system.initial.get(name)]:
        raise InputError(
            f"{model.name}: in SBML a state's past is its initial value, and that of {others[0]} is not. "
            "Export it as ode or toml."
        )
    ids = ascii_names(all_names(system))
    root = Element("sbml", xmlns="http://www.sbml.org/sbml/level3/version2/core", level="3", version="2")
    identity = ascii_names([system.name.replace("-", "_")], ids.values()).popitem()[1]
    body = SubElement(root, "model", id=identity, name=_printable(system.description or system.name))
    _add_original_names(body, ids)
    _add_time_unit(body, system.time_unit)
    formulas = {**proper_definitions(system), **system.observables}
    mathml = _MathML(system, ids, formulas)
    _add_quantities(body, system, ids, mathml)
    rules = SubElement(body, "listOfRules")
    for name, value in formulas.items():
        mathml.add(SubElement(rules, "assignmentRule", variable=ids[name]), value, spelled_out=True)
    for name, equation in zip(system.state_names, system.equations, strict=True):
        mathml.add(SubElement(rules, "rateRule", variable=ids[name]), equation)
    events = SubElement(body, "listOfEvents")
    for event in system.events:
        _add_event(events, event, ids, mathml)
    body[:] = [child for child in body if len(child)]
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _add_original_names(body: Element, ids: Mapping[str, str]) -> None:
    if changed := {identifier: name for name, identifier in ids.items() if identifier != name}:
        names = SubElement(SubElement(body, "annotation"), "names", xmlns="urn:dynsys:names")
        for identifier, name in changed.items():
            SubElement(names, "original", id=identifier, name=name)


def _add_time_unit(body: Element, unit: str) -> None:
    if unit in SECONDS:
        body.set("timeUnits", "time_unit")
        definition = SubElement(SubElement(body, "listOfUnitDefinitions"), "unitDefinition", id="time_unit")
        units = SubElement(definition, "listOfUnits")
        SubElement(units, "unit", kind="second", exponent="1", scale="0", multiplier=str(SECONDS[unit]))


def _add_quantities(body: Element, system: System, ids: Mapping[str, str], mathml: "_MathML") -> None:
    parameters, assignments = (
        SubElement(body, "listOfParameters"),
        SubElement(body, "listOfInitialAssignments"),
    )
    for name in all_names(system):
        element = SubElement(parameters, "parameter", id=ids[name], constant=_flag(name in system.parameters))
        if description := system.annotations.get(name, Annotation()).description:
            element.set("name", _printable(description))
        start = system.initial.get(name)
        if name in system.parameters:
            element.set("value", repr(float(system.parameters[name])))
        elif start is not None and start.is_Rational:
            element.set("value", repr(float(start)))
        elif start is not None:
            mathml.add(SubElement(assignments, "initialAssignment", symbol=ids[name]), start)


def _add_event(events: Element, event: Event, ids: Mapping[str, str], mathml: "_MathML") -> None:
    is_mixed = bool(event.remembered) and not event.values_from_trigger
    if is_mixed and event.delay is not None:
        raise InputError(
            f'{mathml.system.name}: "{event.name}" uses values from both before and after its delay, '
            "which this export cannot express. Use toml."
        )
    if is_mixed:
        note(mathml.system.name, f'"{event.name}" will not see what simultaneous events do to a compartment.')
    element = SubElement(
        events,
        "event",
        name=_printable(event.name),
        useValuesFromTriggerTime=_flag(event.values_from_trigger or is_mixed),
    )
    flags = {"initialValue": _flag(not event.fires_at_start), "persistent": _flag(event.persistent)}
    mathml.add(SubElement(element, "trigger", flags), event.trigger)
    if event.priority is not None:
        mathml.add(SubElement(element, "priority"), event.priority)
    if event.delay is not None:
        mathml.add(SubElement(element, "delay"), event.delay)
    assignments = SubElement(element, "listOfEventAssignments")
    for state, value in event.effects.items():
        mathml.add(SubElement(assignments, "eventAssignment", variable=ids[state.name]), value)


def _flag(value: bool) -> str:
    return str(value).lower()


def _leaf(tag: str, text: str, **attributes: str) -> Element:
    element = Element(tag, attributes)
    element.text = text
    return element


def _node(tag: str, *children: Element) -> Element:
    element = Element(tag)
    element.extend(children)
    return element


def _apply(operator: str, *operands: Element) -> Element:
    return _node("apply", Element(operator), *operands)


def _number(value: sympy.Expr) -> Element:
    text = decimal_text(value) if value.is_Rational else None
    if text is None and value.is_Rational and max(abs(value.p), value.q) < 2**53:
        return _apply("divide", _number(sympy.Integer(value.p)), _number(sympy.Integer(value.q)))
    mantissa, *exponent = (text or repr(float(value))).split("e")
    if not exponent:
        return _leaf("cn", mantissa)
    element = _leaf("cn", mantissa, type="e-notation")
    SubElement(element, "sep").tail = str(int(exponent[0]))
    return element


class _MathML:
    """SymPy expressions as SBML's subset of MathML. A part that equals a rule's value becomes its id."""

    def __init__(self, system: System, ids: Mapping[str, str], formulas: Mapping[str, sympy.Expr]) -> None:
        self.system = system
        self.ids = ids
        self.abbreviated = DefinitionNames(formulas)

    def add(self, parent: Element, value: sympy.Basic, spelled_out: bool = False) -> None:
        math = SubElement(parent, "math", xmlns="http://www.w3.org/1998/Math/MathML")
        math.append(self.element(self.abbreviated.body(value) if spelled_out else self.abbreviated(value)))

    def element(self, value: sympy.Basic) -> Element:
        if value == self.system.time:
            return _leaf(
                "csymbol", "time", encoding="text", definitionURL="http://www.sbml.org/sbml/symbols/time"
            )
        if value.is_Symbol:
            return _leaf("ci", self.ids[value.name])
        if isinstance(value, Delayed):
            name = _leaf(
                "csymbol", "delay", encoding="text", definitionURL="http://www.sbml.org/sbml/symbols/delay"
            )
            return _node("apply", name, *map(self.element, value.args))
        if value in _CONSTANTS:
            return Element(_CONSTANTS[value])
        if value.is_Number:
            return _apply("minus", Element("infinity")) if value is -sympy.oo else _number(value)
        if isinstance(value, sympy.Piecewise):
            return self.cases(value.args)
        if value.is_Mul and (divisors := [f.base for f in value.args if f.is_Pow and f.exp == -1]):
            factors = [f for f in value.args if not (f.is_Pow and f.exp == -1)] or [sympy.S.One]
            return _apply("divide", self.product(factors), self.product(divisors))
        if type(value).__name__ in _OPERATORS:
            return _apply(_OPERATORS[type(value).__name__], *map(self.element, value.args))
        return self.rewritten(value)

    def product(self, factors: list[sympy.Expr]) -> Element:
        return _apply("times", *map(self.element, factors)) if factors[1:] else self.element(factors[0])

    def cases(self, cases: tuple[tuple[sympy.Expr, sympy.Basic], ...]) -> Element:
        pieces = (
            _node("otherwise", self.element(value))
            if condition is sympy.true
            else _node("piece", self.element(value), self.element(condition))
            for value, condition in cases
        )
        return _node("piecewise", *pieces)

    def rewritten(self, value: sympy.Basic) -> Element:
        """A function that SBML lacks, in terms of those that it has."""
        x, y = value.args[0], value.args[-1]
        zero, one = sympy.S.Zero, sympy.S.One
        if isinstance(value, sympy.Mod):
            return self.element(x - y * sympy.floor(x / y, evaluate=False))
        if isinstance(value, sympy.sign):
            return self.cases(((one, x > 0), (-one, x < 0), (zero, sympy.true)))
        if isinstance(value, sympy.atan2):
            half_angle = sympy.atan(x / (sympy.sqrt(x**2 + y**2) + y))
            return self.cases(((sympy.pi, sympy.Eq(x, 0) & (y < 0)), (2 * half_angle, sympy.true)))
        if isinstance(value, sympy.gamma):
            return _apply("factorial", self.element(x - 1))
        if isinstance(value, sympy.ITE):
            return self.element(value.to_nnf(simplify=False))
        raise InputError(f"{self.system.name}: SBML has no {type(value).__name__}. Export it as ode or toml.")
