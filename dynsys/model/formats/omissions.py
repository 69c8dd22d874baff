"""Setting aside the delays and the noise of a file where they do not affect its dynamics.

A reader puts a symbol in the place of each. Whatever only reports one is dropped. A parameter whose value
silences one is pinned: it becomes a constant, so that no later change can give the answer without the noise
as if it were the answer with it. Any other delay or noise is refused.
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
    """A delay or a source of noise. `what` names it to the user; only a delay has a `lag`."""

    what: str
    place: str
    lagged: sympy.Expr = sympy.S.Zero
    lag: sympy.Expr | None = None


class Terms(dict[sympy.Symbol, Term]):
    """The delays and noise of one file, by the symbols that stand for them."""

    def add(self, term: Term) -> sympy.Symbol:
        # No reader accepts a space in a name, so this cannot be one of the user's.
        self[mark := symbol(f"term {len(self)}")] = term
        return mark

    def delay(self, what: str, place: str, lagged: sympy.Expr, lag: sympy.Expr) -> sympy.Expr:
        return lagged if lag == 0 else self.add(Term(what, place, lagged, lag))


def without_terms(model: _Model, terms: Terms, given: Mapping[str, float]) -> _Model:
    """The model with no delay or noise, or an InputError that names the one that drives it.

    `given` holds values that the user is about to set, which may turn a term off.
    """
    if not terms:
        return model
    names = ((matching_name(n, model.system.parameters, model.ignores_case), v) for n, v in given.items())
    system = model.system.with_parameters({name: float(v) for name, v in names if name and math.isfinite(v)})
    source = next(iter(terms.values())).place.split(", line ")[0]
    system, lags = _without_zero_lags(system, terms)
    aside = _readouts(system, terms, model.plotted)
    core = without_states(system, aside)
    try:
        silencers = _silencers(core, terms)
    except InputError as refusal:
        # Filtered noise is a state of its own, and may be silenced where that state is used.
        filters = _filters(core, terms)
        aside, core = aside | filters, without_states(core, filters)
        try:
            silencers = _silencers(core, terms | {state: terms[mark] for state, mark in filters.items()})
        except InputError:
            raise refusal from None
    return _reduced(model, core, terms, aside, lags | silencers, source)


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


def _without_zero_lags(system: System, terms: Terms) -> tuple[System, dict[sympy.Symbol, Term]]:
    """A delay whose length is a parameter that is zero is no delay. Those parameters are returned."""
    pins: dict[sympy.Symbol, Term] = {}
    # A term may hold earlier ones, so the last goes first.
    for mark, term in reversed(terms.items()):
        if term.lag is None:
            continue
        zeros = {s: value for s, value in _constants(system, term.lag.free_symbols).items() if value == 0}
        if zeros and term.lag.xreplace(zeros) == 0 and any(part.has(mark) for _, part in _driving(system)):
            system = substituted(system, {mark: term.lagged})
            pins |= dict.fromkeys(zeros, term)
    return system, pins


def _readouts(system: System, terms: Terms, plotted: str | None) -> dict[sympy.Symbol, sympy.Symbol]:
    """The states that only record the past of others, and that nothing else reads, each with its delay."""
    found, delayed = {}, {s for term in terms.values() for s in term.lagged.free_symbols}
    for state, rate in zip(system.states, system.equations, strict=True):
        marks = sorted(rate.free_symbols & terms.keys(), key=str)
        records = marks and all(terms[mark].lagged.has(*system.states) for mark in marks)
        is_last = records and state not in delayed and state.name != plotted and not _is_read(state, system)
        if is_last and not _silence(rate, marks, _constants(system, rate.free_symbols)):
            found[state] = marks[0]
    return found


def _filters(system: System, terms: Terms) -> dict[sympy.Symbol, sympy.Symbol]:
    """The states that noise alone drives, and that others read, each with its noise."""
    return {
        state: min(marks, key=str)
        for state, rate in zip(system.states, system.equations, strict=True)
        if (marks := {mark for mark in rate.free_symbols & terms.keys() if terms[mark].lag is None})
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
    if term.lag is None:
        remedy = f"add --set {' or --set '.join(off[:3])}" if off else "replace it by its mean"
        remedy = f"To study the deterministic model, {remedy}."
    else:
        remedy = "To keep the lag, replace it by a chain of ordinary differential equations."
        remedy += f" To study the model without it, add --set {term.lag}=0." * term.lag.is_Symbol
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
        note(source, f"{', '.join(lost)}: not reported. They need a delay or noise, and drive nothing else.")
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
