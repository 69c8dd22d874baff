"""XPPAUT's `table` functions, and the `special` sums that couple the cells of a network through them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Protocol

import sympy

from dynsys.files.notices import unsupported
from dynsys.files.text import read_text
from dynsys.model.formats.xppaut.lines import beside
from dynsys.model.formats.xppaut.statements import Formula, leading_number
from symbolic.errors import InputError
from symbolic.parser.constructors import as_number, choose, compare
from symbolic.parser.numbers import number
from symbolic.parser.syntax import ExpressionError, Node

MAX_INTERPOLATED_POINTS = 2_000
_ARGUMENT_COUNTS = {"conv": 5, "fconv": 7, "sparse": 5, "fsparse": 7, "mmult": 4, "fmmult": 6}


class Formulas(Protocol):
    """What a table needs of the reader of formulas, which in turn reads tables."""

    path: Path

    def tree(self, text: str, place: str) -> Node: ...
    def build(self, node: Node, local: dict[str, sympy.Basic]) -> sympy.Basic: ...
    def number(self, node: Node, local: dict[str, sympy.Basic]) -> sympy.Expr: ...
    def whole(self, value: sympy.Expr) -> int: ...
    def shifted(self, name: str, offset: int) -> sympy.Expr: ...
    def table(self, name: str) -> Table: ...
    def count_expansion(self, count: int, /) -> None: ...


@dataclass(frozen=True)
class Table:
    """Values at evenly spaced points, joined by straight lines that carry on beyond the ends."""

    count: int
    low: sympy.Expr
    high: sympy.Expr
    entry: Callable[[int], sympy.Expr]

    @classmethod
    def declared(cls, formulas: Formulas, declaration: Formula) -> Table:
        """From `% count low high formula`, or from a file that lists the count, the ends and the values."""
        text, place, _ = declaration
        if text.startswith("@"):
            raise unsupported(place, "a two-dimensional table", "Replace it by a formula.")
        by_formula = text.startswith("%")
        fields = (
            text[1:].split(None, 3) if by_formula else read_text(beside(formulas.path, text, place)).split()
        )
        if len(fields) < 4 or not fields[0].isdecimal() or not 2 <= float(fields[0]) < 1e9:
            raise InputError(
                f"{place}: a table needs the number of points (2 or more), both ends, then its values."
            )
        count = int(fields[0])
        low, high = (number(leading_number("the end", end, place)) for end in fields[1:3])
        if low >= high or (not by_formula and len(fields) < count + 3):
            raise InputError(
                f"{place}: the table's range is empty or values are missing. Check its first three numbers."
            )
        body = formulas.tree(fields[3], place)

        def entry(index: int) -> sympy.Expr:
            if not 0 <= index < count:
                raise ExpressionError(f"a table of {count} points has no entry {index}. Make it longer.")
            if by_formula:
                return formulas.number(body, {"t": low + (high - low) * index / (count - 1)})
            return number(leading_number("the entry", fields[index + 3], place))

        return cls(count, low, high, cache(entry))

    def at(self, argument: sympy.Expr) -> sympy.Expr:
        step = (self.high - self.low) / (self.count - 1)
        position = (argument - self.low) / step
        if position.is_number and position.is_finite:
            return self._line(min(max(int(position), 0), self.count - 2), position)
        if self.count > MAX_INTERPOLATED_POINTS:
            raise ExpressionError(
                f"interpolation in a table of over {MAX_INTERPOLATED_POINTS:,} points is not supported. "
                "Use fewer points, or a function."
            )
        cases = []
        for index in range(self.count - 1):
            cases += [compare("<", argument, self.low + (index + 1) * step), self._line(index, position)]
        return choose(*cases[:-2], cases[-1])

    def _line(self, index: int, position: sympy.Expr) -> sympy.Expr:
        return self.entry(index) + (self.entry(index + 1) - self.entry(index)) * (position - index)


def network_sum(formulas: Formulas, declaration: Formula, cell: int) -> sympy.Expr:
    """One element of a `special` array: the weighted sum of what a cell receives from the others."""
    call = formulas.tree(declaration.text, declaration.place)
    if call.text not in _ARGUMENT_COUNTS:
        raise unsupported(declaration.place, f"special {call.text}", "Write it with sum and shift.")
    if len(call.operands) != _ARGUMENT_COUNTS[call.text]:
        raise InputError(f"{declaration.place}: {call.text} takes {_ARGUMENT_COUNTS[call.text]} arguments.")
    names = [operand.text for operand in call.operands]
    pairwise = call.text.startswith("f")
    terms = []
    for weight, sender in _connections(formulas, call, cell):
        formulas.count_expansion(1)
        signal = formulas.shifted(names[-3 if pairwise else -1], sender)
        if pairwise:
            pair = {"sender": signal, "receiver": formulas.shifted(names[-2], cell)}
            coupling = Node("call", names[-1], tuple(Node("name", role) for role in pair))
            signal = as_number(formulas.build(coupling, pair))
        terms.append(weight * signal)
    return sympy.Add(*terms)


def _connections(formulas: Formulas, call: Node, cell: int) -> Iterator[tuple[sympy.Expr, int]]:
    """The weight and the index of each cell that sends to the given one."""
    kind = call.text.removeprefix("f")
    arguments = call.operands[1:] if kind == "conv" else call.operands
    first, second = (formulas.whole(formulas.number(size, {})) for size in arguments[:2])
    cells, width = (second, first) if kind == "mmult" else (first, second)
    if not 0 <= cell < cells:
        raise ExpressionError(f"a special array of {cells} elements has no element {cell}. Check the index.")
    weights = formulas.table(arguments[2].text)
    if kind == "conv":
        for offset in range(-width, width + 1):
            weight = weights.entry(offset + width)
            if (sender := _within(cell + offset, cells, call.operands[0].text)) is not None:
                yield weight, sender
            formulas.count_expansion(1)
        return
    for entry in range(cell * width, (cell + 1) * width):
        sender = (
            entry % width
            if kind == "mmult"
            else formulas.whole(formulas.table(arguments[3].text).entry(entry))
        )
        yield weights.entry(entry), sender


def _within(index: int, cells: int, boundary: str) -> int | None:
    """The cell that stands in for one beyond the ends: periodic, even (mirrored) or zero (none)."""
    if boundary.startswith("p"):
        return index % cells
    if boundary.startswith("e"):
        index = abs(index)
        return abs(2 * cells - 2 - index) if index >= cells else index
    return index if 0 <= index < cells else None
