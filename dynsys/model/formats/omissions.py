"""Setting aside the noise of a file where it does not affect its dynamics.

A reader puts a symbol in the place of each source. What only reports it is dropped. A parameter whose value
silences one is pinned: it becomes a constant, so that no later change can give the answer without the noise
as if it were the answer with it. Any other noise is refused.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeVar

import sympy

from dynsys.files.notices import note
from dynsys.model.contents import Contents
from symbolic.errors import InputError
from symbolic.parser.builder import matching_name
from symbolic.parser.numbers import exact
from symbolic.system import System, symbol
from symbolic.transformations.rewriting import substituted, without_states

Values = Mapping[sympy.Symbol, sympy.Expr]
_Model = TypeVar("_Model", bound=Contents)
_LARGEST_FLAG = 9
"""A parameter with a whole value up to this may select among the cases of a formula."""


class Term(NamedTuple):
    """A source of noise. `what` names it to the user."""

    what: str
    place: str


class Terms(dict[sympy.Symbol, Term]):
    """The sources of noise in one file, by the symbols that stand for them."""

    def add(self, term: Term) -> sympy.Symbol:
        # No reader accepts a space in a name, so this cannot be one of the user's.
        self[mark := symbol(f"term {len(self)}")] = term
        return mark


def without_terms(model: _Model, terms: Terms, given: Mapping[str, float]) -> _Model:
    """The model with no noise, or an InputError that names the one that drives it.

    `given` holds values that the user is about to set, which may turn a term off.
    """
    if not terms:
        return model
    names = ((matching_name(n, model.system.parameters, model.ignores_case), v) for n, v in given.items())
    system = model.system.with_parameters({name: float(v) for name, v in names if name and math.isfinite(v)})
    source = next(iter(terms.values())).place.split(", line ")[0]
    core, filters = system, {}
    try:
        silencers = _silencers(core, terms)
    except InputError as refusal:
        # Filtered noise is a state of its own, and may be silenced where that state is used.
        filters = _filters(core, terms)
        core = without_states(core, filters)
        try:
            silencers = _silencers(core, terms | {state: terms[mark] for state, mark in filters.items()})
        except InputError:
            raise refusal from None
    return _reduced(model, core, terms, filters, silencers, source)


def _driving(system: System) -> Iterator[tuple[str, sympy.Basic]]:
    for state, equation in zip(system.states, system.equations, strict=True):
        yield f"the equation for {state}", equation
    for name, value in system.initial.items():
        yield f"the initial value of {name}", value
    for event in system.events:
        yield from ((f'the event "{event.name}"', formula) for formula in event.formulas)


def _constants(system: System, among: Iterable[sympy.Symbol]) -> dict[sympy.Symbol, sympy.Expr]:
    """The values of those of the symbols that are parameters."""
    return {
        s: exact(system.parameters[s.name]) for s in sorted(among, key=str) if s.name in system.parameters
    }


def _filters(system: System, terms: Terms) -> dict[sympy.Symbol, sympy.Symbol]:
    """The states that noise alone drives, and that others read, each with its noise."""
    return {
        state: min(marks, key=str)
        for state, rate in zip(system.states, system.equations, strict=True)
        if (marks := rate.free_symbols & terms.keys())
        and rate.free_symbols & set(system.states) <= {state}
        and _is_read(state, system)
        and not _silence(rate, marks, _constants(system, rate.free_symbols))
    }


def _is_read(state: sympy.Symbol, system: System) -> bool:
    return any(part.has(state) for _, part in _driving(without_states(system, [state])))


def _silencers(system: System, terms: Mapping[sympy.Symbol, Term]) -> dict[sympy.Symbol, Term]:
    """Parameters whose values remove every term from the dynamics, each with a term that it removes."""
    pins: dict[sympy.Symbol, Term] = {}
    for where, part in _driving(system):
        if part.free_symbols.isdisjoint(terms):
            continue
        for mark in filter(part.has, terms):
            left = _with_values(part, _constants(system, pins))
            if left.has(mark):
                values = _constants(system, left.free_symbols)
                if not (found := _silence(left, {mark}, values)):
                    raise _refusal(terms[mark], where, left, mark, values)
                pins |= dict.fromkeys(found, terms[mark])
    return pins


def _with_values(part: sympy.Basic, values: Values) -> sympy.Basic:
    """The part at these values, or as it was if it is not defined there."""
    with suppress(TypeError, ValueError, ArithmeticError):
        if not (result := part.xreplace(values)).has(sympy.nan, sympy.zoo) or part.has(sympy.nan):
            return result
    return part


def _silence(part: sympy.Basic, marks: Collection[sympy.Symbol], values: Values) -> Values:
    """Some of the values, with none to spare, at which the part does not depend on the marks."""

    def silences(chosen: Values) -> bool:
        return not _with_values(part, chosen).has(*marks)

    zeros = {s: value for s, value in values.items() if value == 0}
    flags = {s: value for s, value in values.items() if value.is_Integer and 0 < abs(value) <= _LARGEST_FLAG}
    singles = ({s: value} for s, value in (zeros | flags).items())
    attempts = (*singles, zeros, flags | zeros)
    chosen = next((attempt for attempt in attempts if silences(attempt)), {})
    for spare in list(chosen):
        if silences(fewer := {s: value for s, value in chosen.items() if s != spare}):
            chosen = fewer
    return chosen


def _refusal(term: Term, where: str, part: sympy.Basic, mark: sympy.Symbol, values: Values) -> InputError:
    off = [f"{s}=0" for s in values if not _with_values(part, {s: sympy.S.Zero}).has(mark)]
    remedy = f"add --set {' or --set '.join(off[:3])}" if off else "replace it by its mean"
    remedy = f"To study the deterministic model, {remedy}."
    return InputError(f"{term.place}: {term.what} is not supported, and it drives {where}. {remedy}")


def _reduced(
    model: _Model,
    system: System,
    terms: Terms,
    aside: Mapping[sympy.Symbol, sympy.Symbol],
    pins: Mapping[sympy.Symbol, Term],
    source: str,
) -> _Model:
    """The model with its pins as constants, and with nothing that holds a term or a state set aside."""
    values, gone = _constants(system, pins), {*terms, *aside}

    def kept(formulas: Mapping[str, sympy.Expr]) -> dict[str, sympy.Expr]:
        pinned = {name: _with_values(formula, values) for name, formula in formulas.items()}
        return {name: f for name, f in pinned.items() if f.free_symbols.isdisjoint({*gone, *values})}

    observables, definitions = kept(system.observables), kept(system.definitions)
    reasons = {}
    for pin, term in pins.items():
        reasons[pin.name] = f"at {values[pin]} it turns off {term.what}, which is not supported."
        note(
            term.place, f"{term.what} is set aside, since {pin} is {values[pin]}. So {pin} cannot be changed."
        )
    if lost := [*map(str, aside), *(name for name in system.observables if name not in observables)]:
        note(source, f"{', '.join(lost)}: not reported. They need noise, and drive nothing else.")
    parameters = {name: value for name, value in system.parameters.items() if name not in reasons}
    system = replace(
        substituted(replace(system, observables={}, definitions={}), values),
        parameters=parameters,
        observables=observables,
        definitions=definitions | {pin.name: value for pin, value in values.items()},
    )
    names = {*system.state_names, *parameters, *observables, *system.definitions}
    return replace(
        model,
        system=system,
        pinned={**model.pinned, **reasons},
        sets={title: {n: v for n, v in each.items() if n in names} for title, each in model.sets.items()},
        species={
            name: replace(species, size=species.size.xreplace(values))
            for name, species in model.species.items()
            if name in names and species.size.free_symbols.isdisjoint(gone)
        },
        reported=tuple(name for name in model.reported if name in parameters),
        plotted=model.plotted if model.plotted in names else None,
        ranges={name: span for name, span in model.ranges.items() if name in parameters},
        angles={name: turn for name, turn in model.angles.items() if name in names},
    )
