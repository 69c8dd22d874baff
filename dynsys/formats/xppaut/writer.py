"""A model as an `.ode` file that XPPAUT runs."""

from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import ClassVar

import sympy

from dynsys.formats.names import all_names, ascii_names, proper_definitions
from dynsys.formats.xppaut.formulas import RESERVED
from dynsys.model import Model
from symbolic.abbreviation import Abbreviations
from symbolic.errors import InputError
from symbolic.parser.numbers import as_floats, evaluate
from symbolic.printing import ATOM, SUM, Printer
from symbolic.system import Event, System

NAME_WIDTH = 9
"""XPPAUT cuts longer names short."""
PART_WIDTH = 300
"""XPPAUT's lines end at 1,024 characters, so longer parts of a formula become fixed quantities."""
_STEPS = 10_000
_RESERVED = RESERVED | {f"arg{n}" for n in range(1, 21)} | {"start", "end", "nxxqq", "mouse_x", "mouse_y"}
_RESERVED |= {"delay", "del_shft", "ran", "normal", "poisson", "gill", "int", "hom_bcs", "out_put", "arret"}
_RESERVED |= {"besselj", "bessely", "besseli", "mouse_vx", "mouse_vy", "no_interp", "set"}
_REWRITTEN = {
    sympy.asinh: lambda x: sympy.log(x + sympy.sqrt(x**2 + 1)),
    sympy.acosh: lambda x: sympy.log(x + sympy.sqrt(x**2 - 1)),
    sympy.atanh: lambda x: sympy.log((1 + x) / (1 - x)) / 2,
    sympy.ceiling: lambda x: -sympy.floor(-x, evaluate=False),
}


def write(model: Model) -> str:
    system = model.system
    names = ascii_names(all_names(system), _RESERVED, NAME_WIDTH, str.lower)
    printer = _XppPrinter(system, names)
    left = "{}(t+1)" if system.kind == "map" else "{}'"
    equations = [
        f"{left.format(names[name])}={printer.formula(equation)}"
        for name, equation in zip(system.state_names, system.equations, strict=True)
    ]
    if not equations:
        raise InputError(
            f"{model.name}: XPPAUT needs a differential equation and the model has none. Use toml."
        )
    auxiliaries = [
        f"aux {names[name]}={printer.formula(value)}" for name, value in system.observables.items()
    ]
    start = _start(model)
    events = [line for event in _by_priority(system) for line in _global(event, printer, start)]
    sections = [
        [f"# {_one_line(text)}" for text in (system.name, system.description) if text],
        [f"# dynsys: {short} stands for {name}" for name, short in names.items() if short != name],
        [f"par {names[name]}={value!r}" for name, value in model.parameters.items()],
        printer.fixed,
        equations,
        [f"init {names[name]}={value!r}" for name, value in start.items()],
        auxiliaries,
        events,
        [
            _set(title, values, names)
            for title, values in zip(ascii_names(model.sets).values(), model.sets.values(), strict=True)
        ],
        [_options(model), "done"],
    ]
    return "\n\n".join("\n".join(section) for section in sections if section) + "\n"


def _one_line(text: str) -> str:
    return " ".join(text.replace("\\", " ").split())[:200]


def _start(model: Model) -> dict[str, float]:
    """A state with no initial value starts at 0, as it would in XPPAUT."""
    unset = dict.fromkeys((name for name in model.states if name not in model.system.initial), 0.0)
    return dict(zip(model.states, model.with_values(unset).initial_state().tolist(), strict=True))


def _set(title: str, values: Mapping[str, float], names: Mapping[str, str]) -> str:
    return f"set {title} {{{','.join(f'{names[name]}={value!r}' for name, value in values.items())}}}"


def _options(model: Model) -> str:
    total = model.until or 20
    if model.system.kind == "map":
        return f"@ meth=discrete, total={total!r}, bound=1e30, maxstor={int(total) + 2}"
    # XPPAUT locates events by interpolation, which needs short steps.
    method = "rungekutta" if model.system.events else "cvode, tol=1e-8, atol=1e-10"
    return f"@ meth={method}, total={total!r}, dt={total / _STEPS!r}, bound=1e30, maxstor={2 * _STEPS}"


def _by_priority(system: System) -> list[Event]:
    for event in system.events:
        if event.priority is not None and not event.priority.is_number:
            raise InputError(
                f'{system.name}: XPPAUT has no varying priorities, as "{event.name}" has. Use sbml.'
            )
    return sorted(system.events, key=lambda event: -(event.priority or 0))


def _global(event: Event, printer: "_XppPrinter", start: Mapping[str, float]) -> Iterator[str]:
    values = printer.values | as_floats({**start, printer.time.name: 0.0})
    trigger, action = event.trigger, f"{{{';'.join(_assignments(event, printer))}}}"
    gap = trigger.lhs - trigger.rhs if trigger.is_Relational else None
    sign = getattr(trigger, "rel_op", "")
    # A crossing that starts exactly on zero does not count in XPPAUT, but a strict inequality turns true.
    if sign in ("<=", ">=", "==") or (sign in ("<", ">") and evaluate(gap, values) != 0):
        for direction in {"<": [-1], ">": [1], "=": [1, -1]}[sign[0]]:
            yield f"global {direction} {{{printer.formula(gap)}}} {action}"
    else:
        yield f"global 1 {{if({printer.formula(trigger)})then(1)else(-1)}} {action}"
    if event.fires_at_start and trigger.xreplace(values) is sympy.true:
        yield f"global 0 t {action}"


def _assignments(event: Event, printer: "_XppPrinter") -> list[str]:
    """XPPAUT assigns in turn, so a variable is assigned after all that read it, or read through a copy."""
    jumps = event.assignments
    readers = {s: [other for other in jumps if other != s and jumps[other].has(s)] for s in jumps}
    try:
        texts = {s: printer.text(jumps[s]) for s in TopologicalSorter(readers).static_order()}
    except CycleError:
        texts = {s: printer.fix(printer.text(value)) for s, value in jumps.items()}
    return [f"{printer.name(s)}={text}" for s, text in texts.items()] or ["out_put=1"]


class _XppPrinter(Printer):
    """Brackets all that XPPAUT would bind otherwise, and collects the fixed quantities in order of use."""

    SPELLINGS: ClassVar[Mapping[str, str]] = {"Abs": "abs", "floor": "flr", "log": "ln", "Mod": "mod"}

    def __init__(self, system: System, names: Mapping[str, str]) -> None:
        super().__init__()
        self.system = system
        self.time = system.time
        self.names = {**names, system.time.name: "t"}
        self.values = as_floats(system.parameters)
        self.fixed: list[str] = []
        self._unwritten = proper_definitions(system)
        self._abbreviated = Abbreviations(self._unwritten)
        self._used = {name.lower() for name in names.values()}

    def fix(self, text: str, name: str = "") -> str:
        """Give a formula a line of its own, and return its name."""
        number = len(self.fixed)
        while not name:
            number += 1
            name = "" if f"part{number}" in self._used else f"part{number}"
        self._used.add(name.lower())
        self.fixed.append(f"{name}={text}")
        return name

    def formula(self, expression: sympy.Basic) -> str:
        """The text of an expression, with the user's definitions as fixed quantities."""
        return self.text(self._abbreviated(expression))

    def within(self, expression: sympy.Basic, level: int) -> str:
        text = super().within(expression, level)
        return self.fix(text) if len(text) > PART_WIDTH else text

    def joined(self, parts: list[str]) -> str:
        text = ""
        for part in parts:
            text = (self.fix(text) if len(text) > PART_WIDTH else text) + part
        return text

    def name(self, symbol: sympy.Symbol) -> str:
        if symbol.name in self._unwritten:
            self.fix(
                self.text(self._abbreviated.body(self._unwritten.pop(symbol.name))), self.names[symbol.name]
            )
        return self.names[symbol.name]

    def constant(self, value: sympy.Expr) -> str:
        if value.is_finite:
            return super().constant(value)
        return "ln(-1)" if value in (sympy.nan, sympy.zoo) else "1e308" if value > 0 else "(-1e308)"

    def call(self, expression: sympy.Expr) -> str:
        function, arguments = type(expression), expression.args
        if function in _REWRITTEN and expression.is_number:
            return f"({evaluate(expression, {})!r})"
        if function in _REWRITTEN:
            return self.within(_REWRITTEN[function](*arguments), ATOM)
        if function is sympy.gamma:
            return f"exp(lgamma({self.text(arguments[0])}))"
        if function is sympy.Mod and not evaluate(arguments[1], self.values) > 0:
            whole = sympy.floor(arguments[0] / arguments[1], evaluate=False)
            return self.within(arguments[0] - arguments[1] * whole, ATOM)
        if function in (sympy.Min, sympy.Max):
            text = self.text(arguments[0])
            for argument in arguments[1:]:
                text = f"{function.__name__.lower()}({self.joined([text, ''])},{self.text(argument)})"
            return text
        return super().call(expression)

    def piecewise(self, expression: sympy.Piecewise) -> str:
        text = self.constant(sympy.nan)
        for value, condition in reversed(expression.args):
            chosen = self.text(value)
            otherwise = self.joined([text, ""])
            text = (
                chosen
                if condition is sympy.true
                else f"(if({self.text(condition)})then({chosen})else({otherwise}))"
            )
        return text

    def condition(self, expression: sympy.Basic) -> str:
        if expression.is_Relational:
            left, right = (self.within(side, ATOM) for side in expression.args)
            return (
                f"not({left}=={right})" if expression.rel_op == "!=" else f"{left}{expression.rel_op}{right}"
            )
        if isinstance(expression, sympy.And | sympy.Or):
            sign = "&" if isinstance(expression, sympy.And) else "|"
            first, *others = (self.within(part, SUM) for part in expression.args)
            return self.joined([first, *(sign + other for other in others)])
        return super().condition(expression)
