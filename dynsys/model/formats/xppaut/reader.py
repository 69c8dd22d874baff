"""A model from an `.ode` file."""

import random
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

import sympy

from dynsys.files.notices import note
from dynsys.model.formats.omissions import without_terms
from dynsys.model.formats.xppaut import options
from dynsys.model.formats.xppaut.events import read_event
from dynsys.model.formats.xppaut.formulas import Formulas
from dynsys.model.formats.xppaut.lines import logical_lines
from dynsys.model.formats.xppaut.statements import Statements, leading_value, pairs, read_statements
from dynsys.model.model import Model
from dynsys.model.names import renamed, unused_name
from symbolic.delays.terms import with_plain_delays
from symbolic.errors import InputError, suggestion
from symbolic.parser.builder import located
from symbolic.parser.constructors import as_number, choose, compare
from symbolic.parser.numbers import exact
from symbolic.parser.syntax import NAME
from symbolic.system import System, symbol
from symbolic.transformations.rewriting import substituted, with_event_targets_as_states

_ORIGINAL_NAME = re.compile(rf"^# dynsys: (\w+) stands for ({NAME})$", re.MULTILINE)


def read_ode(text: str, path: Path, given: Mapping[str, float]) -> Model:
    statements = read_statements(logical_lines(text, path))
    if not statements.equations:
        raise InputError(f"{path}: there is no equation. Add a line such as x'=-x.")
    formulas = Formulas(statements, path, symbol("t") + options.start_time(statements))
    initial = _initial_values(formulas)
    definitions = _named_quantities(formulas, initial)
    observables, reported = _auxiliaries(formulas)
    system = System(
        states=tuple(symbol(statements.spellings[key]) for key in statements.equations),
        equations=tuple(map(formulas.formula, statements.equations.values())),
        parameters=statements.spelled(statements.parameters),
        initial={state.name: value for state, value in initial.items()},
        kind="map" if options.is_map(statements) else "ode",
        observables=observables,
        definitions={
            name: value for name, value in definitions.items() if observables.get(name, value) == value
        },
        events=tuple(read_event(formulas, line) for line in statements.events),
        name=path.stem,
    )
    system = with_event_targets_as_states(_with_frozen_parameters(system, formulas))
    if system.delays:
        system = _with_history(with_plain_delays(system, str(path)), formulas)
    model = Model(
        system,
        until=options.total(statements),
        sets=_sets(statements),
        reported=tuple(name for name in reported if name in system.parameters),
        ignores_case=True,
        plotted=options.plotted(statements, system),
        ranges=options.auto_range(statements, system),
        angles=options.angles(statements, system),
        pinned={s.name: "it counts or indexes array elements." for s in sorted(formulas.frozen, key=str)},
    )
    model = without_terms(model, formulas.terms, given)
    model = replace(model, system=_with_idle_terms_guarded(model.system, str(path)))
    return renamed(model, dict(_ORIGINAL_NAME.findall(text)))


def _initial_values(formulas: Formulas) -> dict[sympy.Symbol, sympy.Expr]:
    """A variable that is given no value starts at 0."""
    statements = formulas.statements
    initial = {formulas.names[key]: sympy.S.Zero for key in statements.equations}
    draws, drawn = random.Random(0), []
    for key, formula in statements.initial.items():
        if key in statements.equations:
            if re.search(r"\b(ran|normal)\s*\(", formula.text, re.IGNORECASE):
                formulas.draws = draws
                drawn.append(formula.place)
            value, formulas.draws = formulas.formula(formula), None
            initial[formulas.names[key]] = _at_start(value, initial) if value.free_symbols else value
        elif key in statements.spellings or any(key == name.lower() for name, _ in statements.auxiliaries):
            note(formula.place, f'"{key}" has no differential equation, so its initial value is not used.')
        else:
            raise InputError(
                f'{formula.place}: "{key}" is not a variable. {suggestion(key, statements.equations)}'
            )
    if drawn:
        note(drawn[0], "random initial values are drawn once, with the same seed every time.")
    return initial


def _with_history(system: System, formulas: Formulas) -> System:
    """In XPPAUT the past of x is the formula after x(0)=, and zero if there is none."""
    history, unset = {}, []
    for name in dict.fromkeys(term.args[0].name for term in system.delays):
        written = formulas.statements.history.get(name.lower())
        past = formulas.formula(written) if written else sympy.S.Zero
        if written and not past.free_symbols <= {system.time, *system.parameter_symbols}:
            raise InputError(
                f"{written.place}: the past of {name} may hold only t and parameters. Rewrite it."
            )
        if past != system.initial[name] or not written:
            history[name] = past
        unset += [name] * (not written and system.initial[name] != 0)
    if unset:
        note(
            str(formulas.path),
            f"before the start {', '.join(unset)} is 0, as in XPPAUT. "
            f"For another past, write {unset[0]}(0)=FORMULA.",
        )
    return replace(system, history=history)


def _at_start(value: sympy.Expr, initial: dict[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    return value.xreplace({symbol("t"): sympy.S.Zero}).xreplace(initial)


def _named_quantities(formulas: Formulas, initial: dict[sympy.Symbol, sympy.Expr]) -> dict[str, sympy.Expr]:
    statements = formulas.statements
    quantities = {}
    for key, formula in (statements.derived | statements.fixed).items():
        with located(formula.place):
            value = as_number(formulas.look_up(key))
        if key in statements.derived and any(s not in formulas.values for s in value.free_symbols):
            note(formula.place, f"!{key} is worked out once, from the file's initial values, as in XPPAUT.")
            value = formulas.names[key] = _at_start(value, initial)
        quantities[statements.spellings[key]] = value
    return quantities


def _auxiliaries(formulas: Formulas) -> tuple[dict[str, sympy.Expr], list[str]]:
    """The observables, and the parameters that an `aux` only shows. XPPAUT lets an aux take any name."""
    statements = formulas.statements
    taken = {"t", *(statements.spellings[key] for key in (*statements.equations, *statements.parameters))}
    observables, shown = {}, []
    for written, formula in statements.auxiliaries:
        value = formulas.formula(formula)
        name = re.sub(r"^(?=\d|$)|\W", "_", written)
        if value == symbol(name):
            shown.append(name)
            continue
        name = unused_name(f"{name}_aux", taken) if name in taken else name
        taken.add(name)
        observables[name] = value
    return observables, shown


def _with_frozen_parameters(system: System, formulas: Formulas) -> System:
    if not formulas.frozen:
        return system
    values = {s: exact(system.parameters[s.name]) for s in sorted(formulas.frozen, key=str)}
    if any(target in values for event in system.events for target in event.assignments):
        raise InputError(
            f"{formulas.path}: an event changes a parameter that indexes an array. Use a constant."
        )
    note(
        str(formulas.path),
        f"{', '.join(map(str, values))} count or index array elements, so cannot be changed.",
    )
    system = substituted(system, values)
    return replace(
        system,
        parameters={name: value for name, value in system.parameters.items() if symbol(name) not in values},
        definitions={**system.definitions, **{s.name: value for s, value in values.items()}},
    )


def _with_idle_terms_guarded(system: System, source: str) -> System:
    """A term with amplitude 0 stays 0 where it divides by a constant that is 0, such as an unset period.

    XPPAUT divides by a tiny number there, and files rely on it.
    """
    assigned = {target for event in system.events for target in event.assignments}
    zeros = {symbol(name) for name, value in system.parameters.items() if value == 0} | {
        state
        for state, rate in zip(system.states, system.equations, strict=True)
        if rate == 0 and system.initial[state.name] == 0 and state not in assigned
    }
    guards: dict[sympy.Expr, sympy.Expr] = {}

    @cache
    def divisors(part: sympy.Basic) -> frozenset[sympy.Symbol]:
        """The zeros that the part divides by, outside the terms that get a guard."""
        if part.is_Pow and part.base in zeros and part.exp.is_negative:
            return frozenset([part.base])
        found = frozenset().union(*map(divisors, part.args))
        if found and part.is_Mul and (amplitude := next((f for f in part.args if f in zeros), None)):
            guards[part] = choose(compare("==", amplitude, sympy.S.Zero), sympy.S.Zero, part)
            causes.add(f"{min(found, key=str)} and {amplitude}")
            return frozenset()
        return found

    causes: set[str] = set()
    for formula in (*system.equations, *system.observables.values()) if zeros else ():
        divisors(formula)
    for cause in sorted(causes):
        note(
            source,
            f"{cause} are 0, so a term that divides by one and has the other as a factor is taken as 0.",
        )
    return substituted(system, guards) if guards else system


def _sets(statements: Statements) -> dict[str, dict[str, float]]:
    """The parameters and initial values of each named set. Its plotting and solver options do not apply."""
    return {
        title: {
            statements.spellings[name.lower()]: leading_value(name, value, line.place)
            for name, value in pairs(line.text.replace(";", ","))
            if name.lower() in statements.parameters or name.lower() in statements.equations
        }
        for title, line in statements.sets.items()
    }
