"""Expressions as text that the parser reads back."""

from collections.abc import Collection, Mapping
from decimal import Context, Decimal, Inexact
from typing import ClassVar

import sympy

from symbolic.errors import InputError

CONDITION, SUM, PRODUCT, POWER, ATOM = range(5)
Printed = tuple[str, int]
"""Text, and how tightly its outermost operator binds."""


def decimal_text(value: sympy.Rational) -> str | None:
    """A rational as an exact decimal literal, if it has a short one."""
    try:
        decimal = Context(prec=40, traps=[Inexact]).divide(Decimal(value.p), Decimal(value.q))
    except Inexact:
        return None
    decimal = decimal.normalize(Context(prec=40))
    return f"{decimal:f}" if -5 < decimal.adjusted() < 9 else f"{decimal:e}".replace("e+", "e")


class Printer:
    """Writes the model file's language. `taken` are the user's names, which may hide pi and gamma."""

    SPELLINGS: ClassVar[Mapping[str, str]] = {
        "Abs": "abs",
        "Min": "min",
        "Max": "max",
        "Mod": "mod",
        "ceiling": "ceil",
        "Delayed": "delay",
    }

    def __init__(self, taken: Collection[str] = ()) -> None:
        self._taken = taken

    def text(self, expression: sympy.Basic) -> str:
        return self.within(expression, CONDITION)

    def within(self, expression: sympy.Basic, level: int) -> str:
        """The text, in brackets if it binds less tightly than `level`."""
        text, binding = self.spell(expression)
        return text if binding >= level else f"({text})"

    def spell(self, expression: sympy.Basic) -> Printed:
        if expression.is_Symbol:
            return self.name(expression), ATOM
        if expression.is_Rational:
            return self.rational(expression)
        if expression.is_Add:
            return self.sum(expression), SUM
        if expression.is_Mul or (expression.is_Pow and expression.exp.is_Rational and expression.exp.p < 0):
            return self.product(expression)
        if expression.is_Pow:
            return self.power(*expression.args)
        if isinstance(expression, sympy.Piecewise):
            return self.piecewise(expression), ATOM
        if not isinstance(expression, sympy.Expr):
            return self.condition(expression), CONDITION
        return self.call(expression) if expression.args else self.constant(expression), ATOM

    def name(self, symbol: sympy.Symbol) -> str:
        return str(symbol.name)

    def rational(self, value: sympy.Rational) -> Printed:
        text = decimal_text(value) or f"{value.p}/{value.q}"
        return text, SUM if value.p < 0 else PRODUCT if "/" in text else ATOM

    def constant(self, value: sympy.Expr) -> str:
        if value is sympy.pi:
            return "acos(-1)" if "pi" in self._taken else "pi"
        if value is sympy.E:
            return "exp(1)"
        if value in (sympy.oo, -sympy.oo):
            return "infinity()" if value > 0 else "(-infinity())"
        if value is sympy.I:
            raise InputError(
                "a model must be real, but it holds SymPy's imaginary unit. Use Symbol('I') for a state."
            )
        return "undefined()" if value in (sympy.nan, sympy.zoo) else repr(float(value))

    def sum(self, expression: sympy.Add) -> str:
        terms = sorted((self.within(term, SUM) for term in expression.args), key=lambda t: t.startswith("-"))
        signed = [f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in terms[1:]]
        return self.joined([terms[0], *signed])

    def joined(self, parts: list[str]) -> str:
        """A chain of operands, each but the first with its operator before it."""
        return "".join(parts)

    def product(self, expression: sympy.Expr) -> Printed:
        coefficient, factors = expression.as_coeff_mul(rational=True)
        size = abs(coefficient)
        top, bottom = (decimal_text(size), "1") if decimal_text(size) else (str(size.p), str(size.q))
        above, below = [top] * (top != "1"), [bottom] * (bottom != "1")
        # By convention rates are small letters and stand before the populations, which are capitals.
        for factor in sorted(
            factors, key=lambda f: (not f.is_number, not (f.is_Symbol and f.name[0].islower()))
        ):
            if factor.is_Pow and factor.exp.is_Rational and factor.exp.p < 0:
                base, exponent = factor.args
                below.append(self.within(base, POWER) if exponent == -1 else self.power(base, -exponent)[0])
            else:
                above.append(self.within(factor, POWER))
        first, *others = above or ["1"]
        text = self.joined(
            [str(first), *(f"*{other}" for other in others), *(f"/{other}" for other in below)]
        )
        return (f"-{text}", SUM) if coefficient < 0 else (text, PRODUCT)

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> Printed:
        if exponent == sympy.S.Half:
            return f"sqrt({self.text(base)})", ATOM
        return f"{self.within(base, ATOM)}^{self.within(exponent, ATOM)}", POWER

    def call(self, expression: sympy.Expr) -> str:
        name = type(expression).__name__
        if name == "gamma" and name in self._taken:
            return f"factorial({self.text(expression.args[0] - 1)})"
        return f"{self.SPELLINGS.get(name, name)}({', '.join(map(self.text, expression.args))})"

    def piecewise(self, expression: sympy.Piecewise) -> str:
        parts = [self.text(part) for case in expression.args for part in case.args]
        complete = expression.args[-1].cond is sympy.true
        return f"piecewise({', '.join(parts[:-1] if complete else [*parts, self.constant(sympy.nan)])})"

    def condition(self, expression: sympy.Basic) -> str:
        if expression.is_Relational:
            return (
                f"{self.within(expression.lhs, SUM)} {expression.rel_op} {self.within(expression.rhs, SUM)}"
            )
        if expression in (sympy.true, sympy.false):
            return "0 < 1" if expression else "1 < 0"
        if isinstance(expression, sympy.Not):
            return f"not({self.text(expression.args[0])})"
        if isinstance(expression, sympy.And | sympy.Or):
            word = " and " if isinstance(expression, sympy.And) else " or "
            parts = (self.within(part, CONDITION if part.is_Relational else SUM) for part in expression.args)
            return word.join(parts)
        if isinstance(expression, sympy.ITE | sympy.Xor | sympy.Implies | sympy.Equivalent):
            return self.condition(expression.to_nnf(simplify=False))
        raise InputError(f"{type(expression).__name__} cannot be part of a model. Give a scalar expression.")
