"""Where a formula has a real value, where it is continuous, and where it has a derivative."""

from collections.abc import Callable, Iterator, Mapping

import sympy

from symbolic.claims.reading.written import Written
from symbolic.forcing import SWITCHES
from symbolic.parser.syntax import Node
from symbolic.signs.formulas import (
    AllOf,
    Comparison,
    Formula,
    all_of,
    any_of,
    compare,
    implies,
    negation,
    piecewise_cases,
)

Needs = Callable[[sympy.Expr], list[Formula]]
_ONE = Node("number", "1")
_PARTIAL = (
    *("inv", "^", "pow", "sqrt", "log", "ln", "log10", "log2", "log1p", "tan", "sec", "csc", "cot", "csch"),
    *("coth", "asin", "acos", "acosh", "atanh", "arcsin", "arccos", "arccosh", "arctanh"),
)
"""The operators and functions that lack a value somewhere, and that SymPy may cancel."""


def has_switch(expression: sympy.Expr, *variables: sympy.Symbol) -> bool:
    for switch in expression.atoms(*SWITCHES):
        deciding = [case.cond for case in switch.args] if isinstance(switch, sympy.Piecewise) else [switch]
        if any(part.has(*variables) for part in deciding):
            return True
    return False


def poles_avoided(expression: sympy.Expr) -> list[Formula]:
    """Conditions, each false only on a thin set, that keep the expression finite."""
    return _needs(expression, _finite)


def reals_kept(expression: sympy.Expr) -> list[Formula]:
    """Conditions that keep the expression real, such as a radicand's being non-negative."""
    return _needs(expression, _real)


def jumps_avoided(expression: sympy.Expr) -> list[Formula]:
    """Conditions that keep a finite, real expression with no switch continuous."""
    return _needs(expression, _continuous)


def _needs(expression: sympy.Expr, need_of: Callable[[sympy.Expr], Formula | None]) -> list[Formula]:
    """What each part needs, wherever that part's branch is taken."""
    found: list[Formula] = []
    traversal = sympy.preorder_traversal(expression)
    for part in traversal:
        if isinstance(part, sympy.Piecewise):
            traversal.skip()
            for taken, value in piecewise_cases(part):
                found += [implies(taken, need) for need in _needs(value, need_of)]
        elif (need := need_of(part)) is not None:
            found.append(need)
    return list(dict.fromkeys(found))


def _unless_positive(quantity: sympy.Expr, operator: str) -> Formula | None:
    return None if quantity.is_positive else compare(quantity, operator)


def _finite(part: sympy.Expr) -> Formula | None:
    if isinstance(part, sympy.log) or (part.is_Pow and part.exp.is_negative):
        return _unless_positive(part.args[0], "!=")
    if part.is_Pow and not part.exp.is_nonnegative and not part.base.is_positive:
        return any_of(compare(part.base, "!="), compare(part.exp, ">="))
    if isinstance(part, sympy.tan):
        return _unless_positive(sympy.cos(part.args[0]), "!=")
    if isinstance(part, sympy.atan2):
        return any_of(*(compare(argument, "!=") for argument in part.args))
    if isinstance(part, sympy.gamma):
        return any_of(compare(part.args[0], ">"), compare(sympy.sin(sympy.pi * part.args[0]), "!="))
    if isinstance(part, sympy.Mod):
        return _unless_positive(part.args[1], "!=")
    return _unless_positive(1 - part.args[0] ** 2, "!=") if isinstance(part, sympy.atanh) else None


def _real(part: sympy.Expr) -> Formula | None:
    if isinstance(part, sympy.log) or (part.is_Pow and not part.exp.is_integer):
        return _unless_positive(part.args[0], ">=")
    if isinstance(part, sympy.acosh):
        return _unless_positive(part.args[0] - 1, ">=")
    is_bounded = isinstance(part, sympy.asin | sympy.acos | sympy.atanh)
    return _unless_positive(1 - part.args[0] ** 2, ">=") if is_bounded else None


def _continuous(part: sympy.Expr) -> Formula | None:
    if isinstance(part, sympy.atan2):
        return any_of(compare(part.args[0], "!="), compare(part.args[1], ">"))
    if part.is_Pow and not part.exp.is_number and not part.base.is_positive:
        return any_of(compare(part.base, "!="), compare(part.exp, ">"))
    return None


def guarded(formula: Formula, needs: Needs) -> Iterator[tuple[Formula, Formula]]:
    """Each need of a statement, and the same need lifted where another part already decides the statement."""
    if isinstance(formula, Comparison):
        yield from ((need, need) for side in (formula.left, formula.right) for need in needs(side))
        return
    for part in formula.parts:
        for need, lifted in guarded(part, needs):
            others = [other for other in formula.parts if other != part]
            deciding = map(negation, others) if isinstance(formula, AllOf) else others
            yield need, any_of(lifted, *map(_where_defined, deciding))


def _where_defined(formula: Formula) -> Formula:
    if isinstance(formula, Comparison):
        sides = (formula.left, formula.right)
        return all_of(
            *(need for side in sides for need in (*poles_avoided(side), *reals_kept(side))), formula
        )
    return (all_of if isinstance(formula, AllOf) else any_of)(*map(_where_defined, formula.parts))


def partial_parts(written: Written, let: Mapping[str, Written]) -> list[Written]:
    """Each root, logarithm and divisor of a formula that has been read, as a formula of its own.

    SymPy reads sqrt(u)^2 as u and u/u as 1, so where the formula is defined must be taken from its text.
    """
    named: dict[str, list[Node]] = {}

    def parts(node: Node) -> list[Node]:
        if node.kind == "name" and node.text in let:
            if node.text not in named:
                named[node.text] = parts(let[node.text].syntax())
            return named[node.text]
        found = [node] if node.kind != "name" and node.text in _PARTIAL else []
        for k, operand in enumerate(node.operands):
            found += [_in_context(part, node, k) for part in parts(operand)]
        return list(dict.fromkeys(found))

    return [Written(part, written.place) for part in parts(written.syntax())]


def _in_context(part: Node, outer: Node, k: int) -> Node:
    """A part of operand k, at the state or in the branch where the outer call puts it."""
    if outer.kind != "call":
        return part
    if outer.text == "at":
        return outer._replace(operands=(part, *outer.operands[1:]))
    if outer.text in ("if", "piecewise"):
        conditions = [0] if outer.text == "if" else range(1, len(outer.operands), 2)
        if k not in conditions:
            kept = (o if j in conditions else part if j == k else _ONE for j, o in enumerate(outer.operands))
            return outer._replace(operands=tuple(kept))
    return part
