"""Reading expressions. Text is parsed against a whitelist and is never evaluated as Python."""

from collections.abc import Mapping

import sympy

from symbolic.parser.builder import Builder, Definition, located
from symbolic.parser.syntax import MATHEMATICS, Grammar, Node, read

__all__ = ["Builder", "Definition", "parse", "parse_condition", "tree"]


def tree(text: str, place: str, grammar: Grammar = MATHEMATICS) -> Node:
    """The syntax tree of an expression. `place` opens any error message."""
    with located(place):
        return read(text, grammar)


def parse(text: str, names: Mapping[str, sympy.Expr], place: str) -> sympy.Expr:
    """An expression in the given names, with decimals as exact rationals."""
    return Builder(names).expression(tree(text, place), place)


def parse_condition(text: str, names: Mapping[str, sympy.Expr], place: str) -> sympy.Basic:
    """Comparisons joined by `and`, `or` and `not`, as a SymPy Boolean."""
    return Builder(names).condition(tree(text, place), place)
