"""The model in which everything that is to be varied is a parameter, be it a state, a definition or R0."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy

from dynsys.model.model import Model, spellings
from dynsys.model.ranges import Vary, checked_range
from symbolic.errors import InputError
from symbolic.forcing.advice import shown
from symbolic.parser.builder import matching_name
from symbolic.system import symbol
from symbolic.transformations.axes import moved_through, span_of

Through = str | Sequence[str] | None
_SECONDS_FOR_R0 = 20.0


class Recast(NamedTuple):
    model: Model
    notes: tuple[str, ...] = ()


def with_axes(model: Model, vary: Vary | None, through: Through, *, counted: bool) -> Recast:
    """Varied states are frozen. Each varied formula is moved by its parameter in `through`, in order."""
    movers = [through] if isinstance(through, str) else through or []
    if not isinstance(movers, Sequence):
        raise InputError(f"through: {through!r} is not a parameter's name, or a list of them.")
    spans, states, notes = {}, spellings(model.system, model.states), []
    for given, fields in vary.items() if isinstance(vary, Mapping) else ():
        system = model.system
        known = spellings(
            system, (*states.values(), *system.parameters, *system.definitions, *system.observables)
        )
        name = known.get(matching_name(str(given), known, model.ignores_case) or "", str(given))
        along = checked_range(name, fields, counted)
        spans[name] = (along.low, along.high)
        if name in model.states:
            middle = {} if name in system.initial else {name: along.value(0.5)}
            model = model.with_frozen(name, **middle)
            notes.append(f"{name} is frozen: its equation is left out, and it is a parameter of the others.")
    formulas = {name: f for name in spans if (f := _formula(model, name)) is not None}
    if len(movers) > len(formulas):
        raise InputError(
            f"through: {movers[-1]} has nothing to move. It goes with a varied definition or R0, as in "
            "--vary R0=0:3 --through beta."
        )
    for place, name in enumerate(list(formulas)):
        formula, system = formulas[name], model.system
        parameter = _mover(model, name, formula, movers[place : place + 1], spans)
        system = moved_through(system, name, formula, parameter, spans)
        root = system.definitions[parameter]
        low, high = span_of(root, system, spans)
        if name == "R0" and low < -1e-12 * abs(high) and model.parameters[parameter] > 0:
            raise InputError(
                f"vary R0: part of the range needs {parameter} = {shown(root)} to be negative, down to "
                f"{low:.4g}. Narrow the range, or go through another parameter."
            )
        notes.append(f"{name} = {shown(formula)} is moved through {parameter}, from {low:.6g} to {high:.6g}.")
        formulas = {key: f.xreplace({symbol(parameter): root}) for key, f in formulas.items()}
        model = replace(
            model,
            system=system,
            sets={title: values for title, values in model.sets.items() if parameter not in values},
            ranges={key: ends for key, ends in model.ranges.items() if key != parameter},
            reported=tuple(key for key in model.reported if key != parameter),
            species={
                k: replace(s, size=s.size.xreplace({symbol(parameter): root}))
                for k, s in model.species.items()
            },
            plotted=None if model.plotted == name else model.plotted,
        )
    return Recast(model, tuple(notes))


def _formula(model: Model, name: str) -> sympy.Expr | None:
    """None for a parameter, and for a name that is to be refused as unknown."""
    system = model.system
    if name in system.parameters or name in model.pinned:
        return None
    formula = {**system.observables, **system.definitions}.get(name)
    if formula is None:
        return _derived_R0(model) if name == "R0" else None
    if moving := [str(s) for s in (*system.states, system.time) if formula.has(s)]:
        raise InputError(
            f"vary {name}: {name} = {shown(formula)} changes with {', '.join(moving)}, so it cannot be an "
            "axis. Vary a parameter, a state, or a formula in the parameters."
        )
    return formula


def _mover(
    model: Model, name: str, formula: sympy.Expr, asked: Sequence[str], varied: Mapping[str, object]
) -> str:
    choices = [key for key in model.parameters if formula.has(symbol(key)) and key not in varied]
    if not choices:
        raise InputError(
            f"vary {name}: {name} = {shown(formula)} holds no parameter that is free to move it. "
            "Make it a parameter in the model."
        )
    parameter = model.parameter_name(asked[0]) if asked else choices[0] if len(choices) == 1 else None
    if parameter not in choices:
        cause = "is a formula" if parameter is None else f"cannot be moved by {parameter}"
        raise InputError(
            f"vary {name}: {name} = {shown(formula)} {cause}. Say which parameter moves it, with --through "
            f"and one of: {', '.join(choices)}."
        )
    return parameter


def _derived_R0(model: Model) -> sympy.Expr:
    """As `analyze` gives it, with the conserved totals of the initial state."""
    from symbolic.analysis.delays import resting
    from symbolic.analysis.groundwork.setting import Setting
    from symbolic.analysis.steps import Request, Survey

    setting = Setting(resting(model.system)[0] if model.system.delays else model.system)
    found = Survey(setting, Request(_SECONDS_FOR_R0)).up_to_R0()
    source = found.forcing or found.generation
    formula = None if source is None or source.R0 is None else source.R0.xreplace(setting.totals)
    if formula is None or not formula.free_symbols <= set(model.system.parameter_symbols):
        unknown = "under forcing it has no closed form" if found.forcing else "it has no closed form"
        reason = found.no_generation or next((gap.reason for gap in found.gaps), unknown)
        raise InputError(
            f"vary R0: {model.name} does not define R0, and none could be derived: {reason}. "
            f"Write {'that of the unforced model' if found.forcing else 'its formula'} under [definitions], "
            "or vary a parameter."
        )
    return formula
