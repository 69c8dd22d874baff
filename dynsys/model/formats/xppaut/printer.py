"""Expressions in XPPAUT's language."""

from collections.abc import Mapping
from itertools import count
from typing import ClassVar

import sympy

from dynsys.model.names import proper_definitions
from symbolic.definitions import DefinitionNames
from symbolic.parser.numbers import as_floats, evaluate
from symbolic.printing import ATOM, SUM, Printer
from symbolic.system import Delayed, System

PART_WIDTH = 300
"""XPPAUT's lines end at 1,024 characters, so longer parts of a formula become fixed quantities."""
_REWRITTEN = {
    sympy.asinh: lambda x: sympy.log(x + sympy.sqrt(x**2 + 1)),
    sympy.acosh: lambda x: sympy.log(x + sympy.sqrt(x**2 - 1)),
    sympy.atanh: lambda x: sympy.log((1 + x) / (1 - x)) / 2,
    sympy.ceiling: lambda x: -sympy.floor(-x, evaluate=False),
}


class XppPrinter(Printer):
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
        self._abbreviated = DefinitionNames(self._unwritten)
        self._used = {name.lower() for name in names.values()}

    def as_fixed(self, text: str, name: str = "") -> str:
        """Give a formula a line of its own, as a fixed quantity, and return its name."""
        if not name:
            parts = (f"part{number}" for number in count(len(self.fixed) + 1))
            name = next(part for part in parts if part not in self._used)
        self._used.add(name.lower())
        self.fixed.append(f"{name}={text}")
        return name

    def formula(self, expression: sympy.Basic) -> str:
        """The text of an expression, with the user's definitions as fixed quantities."""
        return self.text(self._abbreviated(expression))

    def within(self, expression: sympy.Basic, level: int) -> str:
        return self._short(super().within(expression, level))

    def _short(self, text: str) -> str:
        return self.as_fixed(text) if len(text) > PART_WIDTH else text

    def joined(self, parts: list[str]) -> str:
        text = ""
        for part in parts:
            text = self._short(text) + part
        return text

    def name(self, symbol: sympy.Symbol) -> str:
        if symbol.name in self._unwritten:
            body = self._abbreviated.body(self._unwritten.pop(symbol.name))
            self.as_fixed(self.text(body), self.names[symbol.name])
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
        if function is Delayed:
            return f"delay({self.name(arguments[0])},{self.text(arguments[1])})"
        if function is sympy.gamma:
            return f"exp(lgamma({self.text(arguments[0])}))"
        if function is sympy.Mod and not evaluate(arguments[1], self.values) > 0:
            whole = sympy.floor(arguments[0] / arguments[1], evaluate=False)
            return self.within(arguments[0] - arguments[1] * whole, ATOM)
        if function in (sympy.Min, sympy.Max):
            text = self.text(arguments[0])
            for argument in arguments[1:]:
                text = f"{function.__name__.lower()}({self._short(text)},{self.text(argument)})"
            return text
        return super().call(expression)

    def piecewise(self, expression: sympy.Piecewise) -> str:
        text = self.constant(sympy.nan)
        for value, condition in reversed(expression.args):
            chosen = self.text(value)
            otherwise = self._short(text)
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
