"""How a model file writes the past: x(t - tau) or delay(x, tau)."""

import re
from collections.abc import Collection, Mapping

import sympy

from symbolic.errors import InputError
from symbolic.parser import Builder
from symbolic.parser.builder import check_count, matching_name
from symbolic.parser.constructors import as_number
from symbolic.parser.syntax import NAME, ExpressionError, Node
from symbolic.system import Delayed

_RATE_IN_THE_PAST = re.compile(rf"({NAME})\s*['′]\s*\(|\bdelay\(\s*({NAME})\s*['′]")


class BuilderWithDelays(Builder):
    """`moving` are the states and definitions, which may be taken at an earlier time."""

    def __init__(self, names: Mapping[str, sympy.Basic], time: sympy.Symbol, moving: Collection[str]) -> None:
        super().__init__(names)
        self._time, self._moving = time, moving
        self.has_delays = False

    def call(self, node: Node, local: Mapping[str, sympy.Basic]) -> sympy.Basic:
        if node.text in self._user_functions:
            return super().call(node, local)
        if node.text == "delay" and ("delay" not in self.names or len(node.operands) == 2):
            check_count("delay", len(node.operands), 2, 2)
            return self._delayed(*(as_number(self.build(operand, local)) for operand in node.operands))
        name = matching_name(node.text, self._moving)
        if name and len(node.operands) == 1 and node.text not in (*local, *self._functions):
            moment = as_number(self.build(node.operands[0], local))
            if moment.has(self._time):
                value = as_number(self.look_up(name))
                if not value.free_symbols & {self._time, *(self.names.get(x) for x in self._moving)}:
                    raise ExpressionError(f'"{name}" is a constant. For a product write {name}*(...).')
                return self._delayed(value, self._time - moment)
        return super().call(node, local)

    def _delayed(self, value: sympy.Expr, lag: sympy.Expr) -> sympy.Expr:
        self.has_delays = True
        return Delayed(value, lag)


def refuse_neutral(text: str, place: str) -> None:
    if found := _RATE_IN_THE_PAST.search(text):
        raise InputError(
            f"{place}: it takes the rate of {found[1] or found[2]} at another time, which makes a neutral "
            "equation. Neutral equations are not supported: only states and their formulas can be delayed."
        )
