"""What an SBML model says about each of its quantities, gathered as formulas."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dynsys.files.notices import note
from dynsys.model.formats.sbml.document import place_of
from dynsys.model.formats.sbml.mathml import convert, literal, name, rate_of
from dynsys.model.names import unused_name
from symbolic.errors import InputError
from symbolic.parser import Definition
from symbolic.parser.builder import located
from symbolic.parser.syntax import Node, operator


@dataclass
class Quantity:
    """A compartment, species, parameter or stoichiometry. With no `rule`, `rate` or event it is constant."""

    place: str
    description: str = ""
    start: Definition | None = None
    rule: Definition | None = None
    rate: Definition | None = None
    has_initial_assignment: bool = False
    jumps: bool = False
    """Whether an event assigns it."""
    reported: bool = True
    compartment: str | None = None
    """Only a species has one."""
    is_concentration: bool = False
    amount: str | None = None
    """For a concentration in a compartment that changes: the quantity that holds the amount."""

    @property
    def is_state(self) -> bool:
        return self.rule is None and (self.rate is not None or self.jumps)

    @property
    def is_constant(self) -> bool:
        return self.rule is None and not self.is_state


def _times(*factors: Node) -> Node:
    return operator("*", *factors)


def _over(dividend: Node, identifier: str) -> Node:
    return _times(dividend, operator("inv", name(identifier)))


def _value_of(parameter: Any) -> Node | None:
    return literal(parameter.getValue()) if parameter.isSetValue() else None


class Network:
    """The quantities, reaction rates and functions of a libSBML model."""

    def __init__(self, model: Any, path: Path) -> None:
        self.model = model
        self.path = path
        self.quantities: dict[str, Quantity] = {}
        self.reactions: dict[str, Definition] = {}
        self.functions = {
            f.getId(): self.function(f) for f in model.getListOfFunctionDefinitions() if f.getBody()
        }
        # By convention the annotation gives the meaning of such a function, and its body is a stand-in.
        self.distributions = {
            f.getId()
            for f in model.getListOfFunctionDefinitions()
            if "sbml.org/annotations/distribution" in f.getAnnotationString()
        }
        lists = (model.getListOfCompartments(), model.getListOfSpecies(), model.getListOfParameters())
        self.taken = {
            element.getId() for elements in (*lists, model.getListOfReactions()) for element in elements
        }
        self._flows: dict[str, list[Node]] = defaultdict(list)
        self._read_values()
        for reaction in model.getListOfReactions():
            self._read_reaction(reaction)
        self._read_rules()
        self._default_sizes()
        for species in model.getListOfSpecies():
            self._balance(species)

    def formula(self, element: Any, local: Mapping[str, str] | None = None) -> Definition:
        place = place_of(self.path, element)
        with located(place):
            return Definition(convert(element.getMath(), local or {}), place)

    def function(self, element: Any) -> Definition:
        place = place_of(self.path, element)
        arguments = tuple(element.getArgument(index).getName() for index in range(element.getNumArguments()))
        with located(place):
            return Definition(convert(element.getBody(), {}), place, arguments)

    def quantity(self, identifier: str, element: Any) -> Quantity:
        if identifier not in self.quantities:
            raise InputError(
                f'{place_of(self.path, element)}: "{identifier}" is not in the model. Declare it.'
            )
        return self.quantities[identifier]

    def formulas(self) -> dict[str, Definition]:
        """All that holds at every moment: rules, reaction rates, and the derivative of each quantity."""
        formulas = dict(self.reactions)
        for identifier, quantity in self.quantities.items():
            if quantity.rule:
                formulas[identifier] = quantity.rule
            else:
                formulas[rate_of(identifier)] = quantity.rate or Definition(literal(0), quantity.place)
            if quantity.amount and quantity.compartment and not self.quantities[quantity.compartment].rule:
                dilution = operator("neg", _times(name(identifier), name(rate_of(quantity.compartment))))
                change = operator("+", name(rate_of(quantity.amount)), dilution)
                formulas[rate_of(identifier)] = Definition(
                    _over(change, quantity.compartment), quantity.place
                )
        return formulas

    def _require_unused(self, identifier: str, element: Any) -> None:
        if identifier in self.quantities or identifier in self.reactions:
            raise InputError(
                f'{place_of(self.path, element)}: the id "{identifier}" is used twice. Rename one.'
            )

    def _add(self, identifier: str, element: Any, value: Node | None, **traits: Any) -> None:
        self._require_unused(identifier, element)
        place = place_of(self.path, element)
        description = element.getName() if element.getName() != identifier else ""
        start = None if value is None else Definition(value, place)
        self.quantities[identifier] = Quantity(place, description, start, **traits)
        self.taken.add(identifier)

    def _read_values(self) -> None:
        for compartment in self.model.getListOfCompartments():
            size = literal(compartment.getSize()) if compartment.isSetSize() else None
            self._add(compartment.getId(), compartment, size)
        for species in self.model.getListOfSpecies():
            self._read_species(species)
        for parameter in self.model.getListOfParameters():
            self._add(parameter.getId(), parameter, _value_of(parameter))

    def _read_species(self, species: Any) -> None:
        compartment = species.getCompartment()
        home = self.model.getCompartment(compartment)
        if home is None:
            raise InputError(
                f'{place_of(self.path, species)}: there is no compartment "{compartment}". Declare it.'
            )
        is_point = home.getSpatialDimensionsAsDouble() == 0 and not home.isSetSize()
        is_concentration = not (species.getHasOnlySubstanceUnits() or is_point)
        value = None
        if species.isSetInitialAmount():
            value = literal(species.getInitialAmount())
            value = _over(value, compartment) if is_concentration else value
        elif species.isSetInitialConcentration():
            value = literal(species.getInitialConcentration())
            value = value if is_concentration else _times(value, name(compartment))
        self._add(species.getId(), species, value, compartment=compartment, is_concentration=is_concentration)

    def _read_reaction(self, reaction: Any) -> None:
        law = reaction.getKineticLaw()
        identifier = reaction.getId()
        self._require_unused(identifier, reaction)
        local = {}
        for parameter in map(law.getParameter, range(law.getNumParameters())):
            own = local[parameter.getId()] = unused_name(f"{identifier}_{parameter.getId()}", self.taken)
            self._add(own, parameter, _value_of(parameter), reported=False)
        self.reactions[identifier] = self.formula(law, local)
        for sign, references in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())):
            for reference in references:
                self.quantity(reference.getSpecies(), reaction)
                flow = _times(literal(sign), self._stoichiometry(reference), name(identifier))
                self._flows[reference.getSpecies()].append(flow)

    def _stoichiometry(self, reference: Any) -> Node:
        if reference.isSetStoichiometryMath() and reference.getStoichiometryMath().isSetMath():
            return self.formula(reference.getStoichiometryMath()).tree
        is_set = reference.isSetStoichiometry() or reference.getLevel() < 3
        value = literal(reference.getStoichiometry() / reference.getDenominator()) if is_set else None
        if reference.isSetId() and reference.getLevel() >= 3:
            self._add(reference.getId(), reference, value)
            return name(reference.getId())
        if value is None:
            note(place_of(self.path, reference), "no stoichiometry is given, so 1 is taken.")
        return value or literal(1)

    def _read_rules(self) -> None:
        for assignment in self.model.getListOfInitialAssignments():
            if assignment.isSetMath():
                quantity = self.quantity(assignment.getSymbol(), assignment)
                quantity.start, quantity.has_initial_assignment = self.formula(assignment), True
        for rule in self.model.getListOfRules():
            if rule.isSetMath():
                quantity = self.quantity(rule.getVariable(), rule)
                if quantity.rule or quantity.rate:
                    raise InputError(f"{place_of(self.path, rule)}: this is a second rule for it. Keep one.")
                setattr(quantity, "rate" if rule.isRate() else "rule", self.formula(rule))
        for event in self.model.getListOfEvents():
            for assignment in event.getListOfEventAssignments():
                quantity = self.quantity(assignment.getVariable(), assignment)
                if quantity.rule:
                    raise InputError(f"{place_of(self.path, assignment)}: a rule already sets it. Keep one.")
                quantity.jumps |= assignment.isSetMath()

    def _default_sizes(self) -> None:
        for compartment in self.model.getListOfCompartments():
            quantity = self.quantities[compartment.getId()]
            if quantity.start is None and quantity.rule is None:
                quantity.start = Definition(literal(1), quantity.place)
                if compartment.getSpatialDimensionsAsDouble() != 0:
                    note(quantity.place, "no size is given, so 1 is taken.")

    def _balance(self, species: Any) -> None:
        """Reactions change amounts. A concentration is itself the state only if its compartment is fixed."""
        identifier, compartment = species.getId(), species.getCompartment()
        quantity = self.quantities[identifier]
        flows = [] if species.getBoundaryCondition() else self._flows[identifier]
        if flows and (quantity.rule or quantity.rate or species.getConstant()):
            raise InputError(
                f"{quantity.place}: reactions change it, but it is constant or has a rule. "
                'Set boundaryCondition="true", or remove one of them.'
            )
        if quantity.rule or quantity.rate:
            return
        factor = species.getConversionFactor() or self.model.getConversionFactor()
        change = _times(operator("+", *flows), name(factor) if factor else literal(1))
        if not quantity.is_concentration or self.quantities[compartment].is_constant:
            change = _over(change, compartment) if quantity.is_concentration else change
            quantity.rate = Definition(change, quantity.place) if flows else None
            return
        quantity.amount = unused_name(f"{identifier}_amount", self.taken)
        self._add(quantity.amount, species, None, jumps=quantity.jumps, reported=False)
        amount = self.quantities[quantity.amount]
        amount.rate = Definition(change, quantity.place) if flows else None
        amount.has_initial_assignment = quantity.has_initial_assignment
        if quantity.start:
            amount.start = Definition(_times(name(identifier), name(compartment)), quantity.place)
        quantity.rule = Definition(_over(name(quantity.amount), compartment), quantity.place)
