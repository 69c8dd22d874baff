"""XPPAUT's `global` lines as events."""

import re

import sympy

from dynsys.files.notices import note, unsupported
from dynsys.model.formats.xppaut.formulas import Formulas
from dynsys.model.formats.xppaut.statements import Formula
from symbolic.errors import InputError, suggestion
from symbolic.parser.builder import located
from symbolic.parser.constructors import compare
from symbolic.parser.numbers import evaluate
from symbolic.system import Event, symbol

_GLOBAL = re.compile(r"([-+]?[01])(?:\s+|(?=[{(]))(\{[^{}]*\}\s*|[^{}]+)\{([^{}]*)\}\s*")
_ONLY_FOR_OUTPUT = ("out_put", "no_interp")


def read_event(formulas: Formulas, line: Formula) -> Event:
    """`global sign condition {name=formula;...}`: a jump when the condition crosses zero that way."""
    found = _GLOBAL.fullmatch(line.text)
    if not found:
        raise InputError(f"{line.place}: write an event as global 1 x-1 {{x=0;y=y+1}}, with sign 1, -1 or 0.")
    sign = int(found[1])
    condition = formulas.formula(Formula(found[2].strip("{} \t"), line.place))
    with located(line.place):
        if sign == 0:
            trigger, at_start = _exact_zero(formulas, condition, line.place)
        else:
            trigger, at_start = compare(">=" if sign > 0 else "<=", condition, sympy.S.Zero), False
    return Event(
        name=f"global at {line.place.rpartition(', ')[2]}",
        trigger=trigger,
        assignments=_assignments(formulas, found[3], line.place),
        fires_at_start=at_start,
        values_from_trigger=False,
    )


def _exact_zero(formulas: Formulas, condition: sympy.Expr, place: str) -> tuple[sympy.Basic, bool]:
    """Sign 0 asks for a condition that is exactly zero. Its usual uses name moments in time."""
    time = symbol("t")
    at_zero = formulas.values | {time: sympy.Float(0)}
    if condition.free_symbols - set(formulas.values) == {time}:
        if isinstance(condition, sympy.Mod):
            at_start = evaluate(condition, at_zero) == 0
            return compare("<", condition, condition.args[1] / 2), at_start
        slope = condition.diff(time) if condition.is_polynomial(time) else time
        if not slope.has(time):
            at_start = evaluate(condition, at_zero) == 0
            return compare(">=", condition / slope, sympy.S.Zero), at_start
    note(place, "with sign 0 XPPAUT fires only if a step lands exactly on zero. For a crossing use 1 or -1.")
    return compare("==", condition, sympy.S.Zero), True


def _assignments(formulas: Formulas, text: str, place: str) -> dict[sympy.Symbol, sympy.Expr]:
    """Each formula sees the variables assigned before it, but the old parameters and fixed quantities."""
    statements = formulas.statements
    assignments = {}
    before: dict[str, sympy.Basic] = {}
    for item in filter(str.strip, text.split(";")):
        name, _, formula = item.partition("=")
        key = name.strip().lower()
        if key == "arret":
            raise unsupported(place, "an event that stops the run (arret)", "Remove it and choose --until.")
        if key in _ONLY_FOR_OUTPUT:
            continue
        if key not in statements.equations and key not in statements.parameters:
            known = suggestion(key, [*statements.equations, *statements.parameters])
            raise InputError(f'{place}: "{name.strip()}" is not a variable or a parameter. {known}')
        value = assignments[symbol(statements.spellings[key])] = formulas.formula(Formula(formula, place))
        if key in statements.equations:
            before.setdefault(key, formulas.names[key])
            formulas.names[key] = value
    formulas.names |= before
    return assignments
