"""Checking the `jumps` argument of `simulate`."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import sympy

from dynsys.engines.integration.jumps import Jump, Rule
from dynsys.model.model import Model, spellings
from symbolic.errors import InputError, suggestion
from symbolic.parser import parse
from symbolic.parser.builder import matching_name
from symbolic.parser.numbers import exact
from symbolic.printing import Printer
from symbolic.system import symbol

_FORM = 'a list of pairs (times, change), such as [([10, 20], {"I": "0.2 * I"})]'


def checked_jumps(model: Model, jumps: Any, start: float) -> list[Jump]:
    """`jumps` is a list of pairs (times, change), or a mapping from one time to its change."""
    if isinstance(jumps, str) or not isinstance(jumps, Iterable):
        raise InputError(f"jumps: give {_FORM}.")
    checked = []
    for number, pair in enumerate(jumps.items() if isinstance(jumps, Mapping) else jumps, 1):
        place = f"jump {number}"
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"jumps: give {_FORM}.")
        checked.append(Jump(_times(model, pair[0], start, place), _change(model, pair[1], place), place))
    return checked


def described(jumps: Sequence[Jump]) -> list[dict[str, Any]]:
    """The jumps as they are stored with a result."""
    text = Printer().text
    return [
        {
            "times": list(jump.times),
            "change": {name: text(formula) for name, formula in jump.change.items()}
            if isinstance(jump.change, Mapping)
            else "a Python function",
        }
        for jump in jumps
    ]


def _times(model: Model, given: Any, start: float, place: str) -> list[float]:
    times = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    for t in times:
        if not isinstance(t, Real) or not math.isfinite(t):
            raise InputError(f"{place}: the time {t!r} is not a finite number.")
        if float(t) < start:
            raise InputError(f"{place}: the time {t:g} is before the start, {start:g}. Give a later one.")
        if model.system.kind == "map" and not float(t).is_integer():
            raise InputError(f"{place}: a map moves in whole steps, so it cannot jump at t = {t:g}.")
    return [float(t) for t in times]


def _change(model: Model, given: Any, place: str) -> Mapping[str, sympy.Expr] | Rule:
    system = model.system
    known = spellings(system, (*system.parameters, *model.states))
    if callable(given):
        return _checked_rule(model, given, known, place)
    if not isinstance(given, Mapping) or not given:
        raise InputError(f'{place}: say what changes, as {{"I": "0.2 * I"}} or as a function of (t, state).')
    names = {system.time.name: system.time, **system.definitions, **system.observables}
    names |= {spelling: symbol(name) for spelling, name in known.items()}
    return {
        _target(model, str(name), known, place): _formula(formula, names, f"{place}, {name}")
        for name, formula in given.items()
    }


def _target(model: Model, name: str, known: Mapping[str, str], place: str) -> str:
    if spelling := matching_name(name, known, model.ignores_case):
        return known[spelling]
    raise InputError(f'{place}: "{name}" is not a state or a parameter. {suggestion(name, known)}')


def _formula(given: Any, names: Mapping[str, sympy.Expr], place: str) -> sympy.Expr:
    if isinstance(given, str):
        return parse(given, names, place)
    if isinstance(given, sympy.Expr):
        if unknown := min((s.name for s in given.free_symbols if s.name not in names), default=None):
            raise InputError(f'{place}: unknown name "{unknown}". {suggestion(unknown, names)}')
        return given.xreplace({s: names[s.name] for s in given.free_symbols})
    if isinstance(given, Real) and math.isfinite(given):
        return exact(float(given))
    raise InputError(f"{place}: {given!r} is neither a finite number nor a formula.")


def _checked_rule(model: Model, rule: Any, known: Mapping[str, str], place: str) -> Rule:
    def checked(t: float, state: dict[str, float]) -> dict[str, float]:
        new = rule(t, state)
        if not isinstance(new, Mapping) and np.shape(new) == (len(model.states),):
            new = dict(zip(model.states, new, strict=True))
        if not isinstance(new, Mapping) or not all(isinstance(value, Real) for value in new.values()):
            raise InputError(f'{place}: the function must return numbers by name, as {{"I": 0.5}}.')
        return {_target(model, str(name), known, place): float(value) for name, value in new.items()}

    return checked
