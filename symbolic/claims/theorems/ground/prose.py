"""The paragraphs of a proof: sentences with formulas in them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import sympy

from symbolic.signs.formulas import AllOf, AnyOf, Comparison, Formula, Step, equation, to_sympy

Part: TypeAlias = str | sympy.Basic
Phrase: TypeAlias = Part | Formula | list[Part]


@dataclass(frozen=True)
class Passage(Step):
    """A step that is a paragraph of its own. `text` is its `words` in plain text."""

    words: tuple[Part, ...] = ()

    def changed(self, change: Callable[[sympy.Basic], sympy.Basic]) -> "Passage":
        words = tuple(word if isinstance(word, str) else change(word) for word in self.words)
        return replace(self, text="".join(map(str, words)), words=words)


class Rate(sympy.Function):
    """The time derivative of a quantity, for display."""

    def _latex(self, printer: Any) -> str:
        inner = printer._print(self.args[0])
        return f"{{{inner}}}'" if self.args[0].is_Symbol else rf"\left({inner}\right)'"

    def _sympystr(self, printer: Any) -> str:
        inner = printer._print(self.args[0])
        return f"{inner}'" if self.args[0].is_Symbol else f"({inner})'"


def phrase(template: str, *fillings: Phrase) -> list[Part]:
    """The template with each {} filled."""
    first, *pieces = template.split("{}")
    words: list[Part] = [first]
    for filling, piece in zip(fillings, pieces, strict=True):
        if isinstance(filling, Comparison | AllOf | AnyOf):
            filling = to_sympy(filling)
        words += [*filling, piece] if isinstance(filling, list) else [filling, piece]
    return [word for word in words if not isinstance(word, str) or word]


def say(template: str, *fillings: Phrase) -> Passage:
    words = phrase(template, *fillings)
    return Passage("".join(map(str, words)), words=tuple(words))


def series(items: Iterable[Phrase], last: str = " and ") -> list[Part]:
    """The items with commas between them, and a word before the last."""
    *others, final = items
    template = ", ".join(["{}"] * len(others)) + (last if others else "") + "{}"
    return phrase(template, *others, final)


def values_of(values: dict[sympy.Symbol, sympy.Expr]) -> list[Part]:
    return series(equation(x, value) for x, value in values.items())


def point(values: dict[sympy.Symbol, sympy.Expr]) -> sympy.Basic:
    return equation(sympy.Tuple(*values), sympy.Tuple(*values.values()))


def rate_is(quantity: sympy.Expr, rate: sympy.Expr) -> sympy.Basic:
    return equation(Rate(quantity), rate)


def upright(formula: sympy.Basic, is_negative: Callable[[sympy.Expr], bool]) -> sympy.Basic:
    """The same formula, with each bracket in a product written the way round in which it is positive."""
    if not formula.args or formula.is_Matrix:
        return formula
    parts = [upright(part, is_negative) for part in formula.args]
    if formula.is_Relational or isinstance(formula, sympy.And | sympy.Or):
        return formula.func(*parts, evaluate=False)
    if not formula.is_Mul:
        return formula.func(*parts)
    sign, factors = 1, []
    for part in parts:
        base, power = part.as_base_exp()
        is_turned = base.is_Add and power.is_Integer and is_negative(base)
        sign *= (-1) ** abs(int(power)) if is_turned else 1
        factors.append((-base) ** power if is_turned else part)
    return sympy.Mul(sign, *factors)
