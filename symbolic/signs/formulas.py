"""Statements about signs, joined by "and" and "or".

SymPy's own relations try to decide and reorder themselves whenever they are built, which is slow on long
expressions and hides what was stated. These do nothing until asked.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import sympy

from symbolic import algebra

Signs = frozenset[int]
POSITIVE, ZERO, NEGATIVE = frozenset({1}), frozenset({0}), frozenset({-1})
NONNEGATIVE, NONPOSITIVE, NONZERO = POSITIVE | ZERO, NEGATIVE | ZERO, POSITIVE | NEGATIVE
ANY_SIGN = NONZERO | ZERO

_SIGNS_OF = {">": POSITIVE, ">=": NONNEGATIVE, "<": NEGATIVE, "<=": NONPOSITIVE, "==": ZERO, "!=": NONZERO}
_OPERATOR_OF = {signs: operator for operator, signs in _SIGNS_OF.items()}


@dataclass(frozen=True)
class Step:
    """One line of an argument: words, then perhaps a formula. `depth` counts the cases that enclose it."""

    text: str
    formula: sympy.Basic | None = None
    depth: int = 0
    is_termwise: bool = False
    """Whether the step rests on the formula's terms, so that rearranging them would spoil it."""

    def __str__(self) -> str:
        return "  " * self.depth + (self.text if self.formula is None else f"{self.text} {self.formula}")


def equation(left: sympy.Basic, right: sympy.Basic) -> sympy.Basic:
    """left = right as it stands, for display."""
    return sympy.Eq(left, right, evaluate=False)


def nested(steps: Iterable[Step]) -> list[Step]:
    return [replace(step, depth=step.depth + 1) for step in steps]


@lru_cache(maxsize=4096)
def rational_leaves(expression: sympy.Expr) -> frozenset[sympy.Expr]:
    """The parts of which an expression is a rational function."""
    if algebra.is_arithmetic(expression):
        return frozenset().union(*map(rational_leaves, expression.args))
    return frozenset() if expression.is_Rational else frozenset({expression})


@dataclass(frozen=True)
class Comparison:
    """The sign of `left - right` is among `signs`."""

    left: sympy.Expr
    signs: Signs
    right: sympy.Expr = sympy.S.Zero

    @cached_property
    def symbols(self) -> frozenset[sympy.Symbol]:
        return frozenset(self.left.free_symbols | self.right.free_symbols)

    @cached_property
    def is_rational(self) -> bool:
        """Whether both sides are made of symbols and fractions by the four operations alone."""
        return all(leaf.is_Symbol for side in (self.left, self.right) for leaf in rational_leaves(side))

    @cached_property
    def difference(self) -> sympy.Expr:
        return self.left - self.right


@dataclass(frozen=True)
class AllOf:
    parts: tuple[Formula, ...]


@dataclass(frozen=True)
class AnyOf:
    parts: tuple[Formula, ...]


Formula = Comparison | AllOf | AnyOf
TRUE, FALSE = AllOf(()), AnyOf(())


def compare(left: sympy.Expr | int, operator: str, right: sympy.Expr | int = 0) -> Comparison:
    return Comparison(sympy.S(left), _SIGNS_OF[operator], sympy.S(right))


def all_of(*parts: Formula) -> Formula:
    flat = dict.fromkeys(p for part in parts for p in conjuncts(part))
    if FALSE in flat:
        return FALSE
    return next(iter(flat)) if len(flat) == 1 else AllOf(tuple(flat))


def any_of(*parts: Formula) -> Formula:
    flat = dict.fromkeys(p for part in parts for p in (part.parts if isinstance(part, AnyOf) else (part,)))
    if TRUE in flat:
        return TRUE
    return next(iter(flat)) if len(flat) == 1 else AnyOf(tuple(flat))


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, AllOf) else (formula,)


def negation(formula: Formula) -> Formula:
    if isinstance(formula, Comparison):
        return replace(formula, signs=ANY_SIGN - formula.signs)
    return (any_of if isinstance(formula, AllOf) else all_of)(*map(negation, formula.parts))


def implies(premise: Formula, conclusion: Formula) -> Formula:
    return any_of(negation(premise), conclusion)


def comparisons(formula: Formula) -> Iterator[Comparison]:
    if isinstance(formula, Comparison):
        yield formula
    else:
        for part in formula.parts:
            yield from comparisons(part)


def is_rational(formula: Formula) -> bool:
    return all(comparison.is_rational for comparison in comparisons(formula))


def symbols_of(formula: Formula) -> set[sympy.Symbol]:
    return {symbol for comparison in comparisons(formula) for symbol in comparison.symbols}


def linked_parts(formula: Formula, symbols: Iterable[sympy.Symbol]) -> list[Formula]:
    """The conjuncts that are linked to some symbols by a chain of shared ones, or that hold no symbol."""
    parts, linked = {part: symbols_of(part) for part in conjuncts(formula)}, set(symbols)
    while more := {s for held in parts.values() if held & linked for s in held} - linked:
        linked |= more
    return [part for part, held in parts.items() if held & linked or not held]


def rewritten(formula: Formula, change: Callable[[Comparison], Formula]) -> Formula:
    """The formula with each comparison replaced."""
    if isinstance(formula, Comparison):
        return change(formula)
    return (all_of if isinstance(formula, AllOf) else any_of)(*(rewritten(p, change) for p in formula.parts))


def mapped(formula: Formula, change: Callable[[sympy.Expr], sympy.Expr]) -> Formula:
    """The formula with both sides of each comparison replaced."""
    return rewritten(formula, lambda c: Comparison(change(c.left), c.signs, change(c.right)))


def from_sympy(statement: sympy.Basic | Formula | bool) -> Formula:
    if isinstance(statement, Comparison | AllOf | AnyOf):
        return statement
    if statement in (True, False):
        return TRUE if statement else FALSE
    condition: sympy.Basic = statement
    if condition.is_Relational:
        return compare(condition.lhs, condition.rel_op, condition.rhs)
    if isinstance(condition, sympy.Not):
        return negation(from_sympy(condition.args[0]))
    if isinstance(condition, sympy.And | sympy.Or):
        return (all_of if isinstance(condition, sympy.And) else any_of)(*map(from_sympy, condition.args))
    return from_sympy(condition.to_nnf(simplify=False))


def piecewise_cases(switch: sympy.Piecewise) -> Iterator[tuple[Formula, sympy.Expr]]:
    """Each value, after the whole condition under which it is taken."""
    remaining: Formula = TRUE
    for value, condition in switch.args:
        yield all_of(remaining, from_sympy(condition)), value
        remaining = all_of(remaining, negation(from_sympy(condition)))


def to_sympy(formula: Formula) -> sympy.Basic:
    """The formula as an unevaluated SymPy object, for display."""
    if isinstance(formula, Comparison):
        return sympy.Rel(formula.left, formula.right, _OPERATOR_OF[formula.signs], evaluate=False)
    if not formula.parts:
        return sympy.true if formula == TRUE else sympy.false
    join = sympy.And if isinstance(formula, AllOf) else sympy.Or
    return join(*map(to_sympy, formula.parts), evaluate=False)
