"""Reading expressions. Text is parsed against a whitelist and is never evaluated as Python.

`syntax` turns text into a tree, under a grammar that other languages may vary. `builder` turns a tree into
SymPy, with the whitelist of `functions`, the user's `definitions`, and the `constructors` and `numbers` that
keep SymPy's work bounded.
"""

from collections.abc import Mapping

import sympy

from symbolic.parser.builder import Builder, located
from symbolic.parser.definitions import Definition
from symbolic.parser.syntax import MATHEMATICS, Grammar, Node, read

__all__ = ["Builder", "Definition", "parse", "tree"]


def tree(text: str, place: str, grammar: Grammar = MATHEMATICS) -> Node:
    """The syntax tree of an expression. `place` opens any error message."""
    with located(place):
        return read(text, grammar)


def parse(text: str, names: Mapping[str, sympy.Expr], place: str) -> sympy.Expr:
    """An expression in the given names, with decimals as exact rationals."""
    return Builder(names).expression(tree(text, place), place)
