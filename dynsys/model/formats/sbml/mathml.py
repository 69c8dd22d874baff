"""From libSBML's syntax trees to ours.

Built-in names are put in angle brackets, which no SBML identifier can hold, so that a model may have its
own `time`, `pi` or `exp`.
"""

import math
from collections.abc import Mapping
from decimal import Decimal
from itertools import pairwise
from typing import Any

import sympy

from dynsys.model.formats.sbml.document import libsbml
from symbolic.parser.constructors import as_condition, choose, compare, power
from symbolic.parser.functions import FUNCTIONS, Function
from symbolic.parser.numbers import number
from symbolic.parser.syntax import ExpressionError, Node, operator

TIME, DELAY = "<time>", "<delay>"
CONSTANTS = {
    "<pi>": sympy.pi,
    "<e>": sympy.E,
    "<true>": sympy.true,
    "<false>": sympy.false,
    "<avogadro>": number("6.02214179e23"),  # The value that SBML Level 3 prescribes.
    "<inf>": sympy.oo,
    "<-inf>": -sympy.oo,
    "<nan>": sympy.nan,
}
_KINDS = {
    value: name.split("_", 2)[-1].lower()
    for name, value in vars(libsbml).items()
    if name.startswith("AST_") and isinstance(value, int)
}
_SIGNS = {"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}
_JOINED = {"plus": ("+", "0"), "times": ("*", "1"), "and": ("and", "1"), "or": ("or", "0")}


def _quotient(dividend: sympy.Expr, divisor: sympy.Expr) -> sympy.Expr:
    """Rounded towards zero."""
    ratio = dividend / divisor
    return choose(
        compare("<", ratio, sympy.S.Zero), FUNCTIONS["ceil"].build(ratio), FUNCTIONS["floor"].build(ratio)
    )


def _of_reciprocal(function: Any) -> Function:
    return Function(lambda x: function(1 / x))


_FUNCTIONS = FUNCTIONS | {
    "arcsec": _of_reciprocal(sympy.acos),
    "arccsc": _of_reciprocal(sympy.asin),
    "arccot": Function(lambda x: sympy.pi / 2 if x == 0 else sympy.atan(1 / x)),
    "arcsech": _of_reciprocal(sympy.acosh),
    "arccsch": _of_reciprocal(sympy.asinh),
    "arccoth": _of_reciprocal(sympy.atanh),
    "power": FUNCTIONS["pow"],
    "root": Function(lambda *parts: power(parts[-1], 1 / parts[0] if parts[1:] else sympy.S.Half), 1, 2),
    "log": Function(lambda *parts: sympy.log(parts[-1]) / sympy.log(parts[0] if parts[1:] else 10), 1, 2),
    "divide": Function(lambda top, bottom: top * sympy.oo if bottom == 0 else top / bottom, 2, 2),
    "ln": Function(lambda x: -sympy.oo if x == 0 else sympy.log(x)),
    "minus": Function(lambda *parts: parts[0] - parts[1] if parts[1:] else -parts[0], 1, 2),
    "quotient": Function(_quotient, 2, 2),
    "rem": Function(lambda dividend, divisor: dividend - divisor * _quotient(dividend, divisor), 2, 2),
    "not": Function(lambda part: ~as_condition(part), takes_conditions=True),
    "implies": Function(lambda first, then: ~as_condition(first) | as_condition(then), 2, 2, True),
    "xor": Function(lambda *parts: sympy.Xor(*map(as_condition, parts)).to_nnf(simplify=False), 0, 8, True),
}
BUILT_IN = {f"<{name}>": function for name, function in _FUNCTIONS.items()}


def name(identifier: str) -> Node:
    return Node("name", identifier)


def rate_of(identifier: str) -> str:
    """The name under which the time derivative of a quantity is defined."""
    return f"rateOf({identifier})"


def literal(value: float) -> Node:
    return Node("number", repr(float(value))) if math.isfinite(value) else name(f"<{value}>")


def convert(node: Any, local: Mapping[str, str]) -> Node:
    """The tree of a formula. `local` gives the model-wide names of a reaction's own parameters."""
    kind = _KINDS.get(node.getType(), "unknown")
    if node.isNumber():
        return _number(node)
    if node.getType() == libsbml.AST_NAME:
        return name(local.get(node.getName(), node.getName()))
    if f"<{kind}>" in (TIME, *CONSTANTS):
        return name(f"<{kind}>")
    if kind in _JOINED:
        sign, neutral = _JOINED[kind]
        return operator(sign, Node("number", neutral), *(convert(term, local) for term in _flattened(node)))
    operands = tuple(convert(child, local) for child in _children(node))
    if node.getType() == libsbml.AST_FUNCTION:
        return Node("call", node.getName() or "", operands)
    return _built_in(kind, operands)


def _built_in(kind: str, operands: tuple[Node, ...]) -> Node:
    if kind in _SIGNS:
        return operator("and", *(operator(_SIGNS[kind], *pair) for pair in pairwise(operands)))
    if kind == "delay":
        return Node("call", DELAY, operands)
    if kind == "rate_of" and [operand.kind for operand in operands] == ["name"]:
        return name(rate_of(operands[0].text))
    if kind == "piecewise" and len(operands) % 2 == 0:
        operands = (*operands, name("<nan>"))
    if f"<{kind}>" not in BUILT_IN:
        raise ExpressionError(
            f'the MathML construct "{kind}" is not supported. Rewrite the formula without it.'
        )
    return Node("call", f"<{kind}>", operands)


def _number(node: Any) -> Node:
    if node.getType() == libsbml.AST_RATIONAL:
        return Node("call", "<divide>", (literal(node.getNumerator()), literal(node.getDenominator())))
    if node.getType() == libsbml.AST_REAL_E and 0 < abs(node.getValue()) < math.inf:
        return literal(float(Decimal(repr(node.getMantissa())).scaleb(node.getExponent())))
    return literal(node.getValue())


def _children(node: Any) -> list[Any]:
    return [node.getChild(index) for index in range(node.getNumChildren())]


def _flattened(node: Any) -> list[Any]:
    """The terms of a sum or product, which libSBML stores as a chain of pairs as deep as it is long."""
    terms, pending = [], [node]
    while pending:
        term = pending.pop()
        if term.getType() == node.getType():
            pending.extend(reversed(_children(term)))
        else:
            terms.append(term)
    return terms
