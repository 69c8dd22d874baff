"""The formulas of one claim, as a reader would write them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import sympy

from dynsys.output.documents import Inline, Math, joined, number, relation, typeset
from symbolic import algebra
from symbolic.algebra.sizes import size
from symbolic.analysis.groundwork.abbreviations import Abbreviations
from symbolic.analysis.groundwork.setting import Setting
from symbolic.budget import OutOfBudget, within
from symbolic.claims.goals import Point, Words
from symbolic.claims.reading.scope import Scope
from symbolic.signs.formulas import Formula, conjuncts, to_sympy
from symbolic.system import System, symbol

_LONGEST = 250
_LONGEST_UNABBREVIATED = 24
_SECONDS_TO_SHORTEN = 2


class _Late(sympy.Symbol):
    """A state, which is written after its coefficient."""

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        return 3, 9, cls.__name__


class Notation:
    """`scope` is None for a claim that could not be read."""

    def __init__(self, scope: Scope | None) -> None:
        self._scope = scope
        self._system = scope.model if scope else System((), (), {}, {})
        self._named = scope.names.values_in_use() if scope else {}
        self._abbreviations: Abbreviations | None = None
        self._shortened: dict[sympy.Expr, sympy.Expr] = {}
        self._labels = scope.labels if scope else {}

    def sentence(self, words: Words) -> list[Inline]:
        return [word if isinstance(word, str) else self.math(word, abbreviated=False) for word in words]

    def passage(self, words: Sequence[str | sympy.Basic]) -> list[Inline]:
        """A paragraph of a proof. Its formulas keep their terms, which the reader is asked to look at."""
        late = {x: _Late(x.name) for x in self._system.states}
        return [
            word if isinstance(word, str) else self.math(self._renamed(word, late), abbreviated=False)
            for word in words
        ]

    @cached_property
    def _names(self) -> dict[sympy.Expr, sympy.Symbol]:
        """The names of the model's and the file's formulas, by their value as written and as factored."""
        names: dict[sympy.Expr, sympy.Symbol] = {}
        fixed = self._scope.fixed if self._scope else {}
        for name, written in {**self._system.definitions, **self._named}.items():
            value = written.xreplace(fixed) if isinstance(written, sympy.Expr) else sympy.nan
            if value.args and value.free_symbols and not value.has(sympy.nan, sympy.zoo):
                names |= {value: symbol(name), _factored(value): symbol(name)}
        return names

    def _renamed(self, formula: sympy.Basic, late: Point) -> sympy.Basic:
        if formula.is_Relational or isinstance(formula, sympy.And | sympy.Or):
            parts = [self._renamed(part, late) for part in formula.args]
            return formula.func(*(parts if len(set(parts)) > 1 else formula.args), evaluate=False)
        if not formula.args or formula.is_Matrix:
            return late.get(formula, formula)
        is_constant = self._names and isinstance(formula, sympy.Expr) and not formula.has(*late)
        if (name := self._names.get(_factored(formula) if is_constant else formula)) is not None:
            return name
        return formula.func(*(self._renamed(part, late) for part in formula.args))

    def condition(self, formula: Formula) -> Math:
        return self.math(to_sympy(formula))

    def math(self, formula: sympy.Basic, *, abbreviated: bool = True) -> Math:
        """With `abbreviated`, the file's names stand for the long formulas that they name."""
        if not (formula.is_Relational or isinstance(formula, sympy.And | sympy.Or | sympy.Tuple)):
            return self._quantity(formula, abbreviated=abbreviated)
        sign = formula.rel_op.replace("==", "=") if formula.is_Relational else ""
        if sign and abbreviated and formula.rhs == 0 and formula.lhs in self._labels:
            return relation(self.math(self._labels[formula.lhs], abbreviated=False), sign, number(0))
        parts = [self.math(part, abbreviated=abbreviated) for part in formula.args]
        if sign:
            return relation(parts[0], sign, parts[1])
        if isinstance(formula, sympy.Tuple):
            return parts[0] if len(parts) == 1 else _bracketed(joined(parts, Math(", ", r",\;")))
        word = "and" if isinstance(formula, sympy.And) else "or"
        grouped = [
            _bracketed(math) if isinstance(part, sympy.And | sympy.Or) else math
            for math, part in zip(parts, formula.args, strict=True)
        ]
        return joined(grouped, Math(f" {word} ", rf"\;\text{{ {word} }}\;"))

    def _quantity(self, formula: sympy.Basic, *, abbreviated: bool) -> Math:
        if isinstance(formula, sympy.Expr) and formula.has(sympy.I) and formula.is_number:
            return number(complex(formula), 7)
        if formula.is_Float or _is_decimal(formula):
            return _number(formula)
        if abbreviated and isinstance(formula, sympy.Expr) and not formula.is_Matrix:
            formula = self._short(formula)
        if (length := size(formula)) > _LONGEST:
            words = f"[a formula of {length} symbols]"
            return Math(words, rf"\text{{{words}}}")
        rounded = {n: n.evalf(7) for n in formula.atoms(sympy.Rational) if n.q > 10**6 or abs(n.p) > 10**9}
        if formula in rounded:
            return _number(rounded[formula])
        return typeset(self._system, formula.xreplace(rounded))

    def _short(self, formula: sympy.Expr) -> sympy.Expr:
        """The formula in the file's own names if that makes it short, and otherwise in new ones."""
        if formula not in self._shortened:
            short = formula.xreplace({value: symbol(name) for name, value in self._named.items()})
            if size(short) > _LONGEST_UNABBREVIATED and self._scope:
                with suppress(OutOfBudget, ZeroDivisionError):
                    short = within(_SECONDS_TO_SHORTEN, lambda: self._abbreviated(formula, short))
            self._shortened[formula] = short
        return self._shortened[formula]

    def _abbreviated(self, formula: sympy.Expr, otherwise: sympy.Expr) -> sympy.Expr:
        if self._abbreviations is None:
            taken = {name: symbol(name) for name in self._scope.names} if self._scope else {}
            self._abbreviations = Abbreviations(
                Setting(replace(self._system, definitions=taken)), sympy.Dummy()
            )
        short = self._abbreviations.shortened(formula)
        if short.is_number or self._abbreviations.length(short) >= min(size(otherwise), _LONGEST):
            return otherwise
        return self._abbreviations.named(short)

    def new_names(self) -> list[Math]:
        """The abbreviations that have come into use."""
        return self._equations(dict(self._abbreviations.new_names())) if self._abbreviations else []

    def definitions(self) -> list[Math]:
        written = self._scope.names.in_use() if self._scope else {}
        return self._equations({symbol(name): meaning for name, meaning in written.items()})

    def assumptions(self) -> list[Math]:
        """The fixed values that are not the model's own, the conditions, and the positive symbols."""
        if self._scope is None:
            return []
        scope, own = self._scope, self._system.exact_values()
        is_all_fixed = bool(own) and own.keys() <= scope.fixed.keys()
        fixed = {
            x: v for x, v in (scope.fixed | scope.initial).items() if not is_all_fixed or own.get(x) != v
        }
        found = self._equations(fixed)
        if is_all_fixed:
            words = f"the values of {'the other parameters' if found else 'the parameters'} in the model"
            found.append(Math(words, rf"\text{{{words}}}"))
        conditions = [
            to_sympy(part) for part in conjuncts(scope.assumptions(scope.symbols_read, everything=True))
        ]
        positive = [
            c for c in conditions if isinstance(c, sympy.StrictGreaterThan) and c.lhs.is_Symbol and c.rhs == 0
        ]
        found += [self.math(c) for c in conditions if c not in positive]
        if positive:
            found.append(joined([self.math(c.lhs) for c in positive], Math(", ", ",")) + Math(" > 0", "> 0"))
        return found

    def with_fixed(self, point: Point) -> Point:
        fixed = {x: value.xreplace(point) for x, value in self._scope.fixed.items()} if self._scope else {}
        return dict(sorted({**fixed, **point}.items(), key=lambda pair: pair[0].name))

    def free_values(self, point: Point) -> list[Math]:
        return self._equations(dict(sorted(point.items(), key=lambda pair: pair[0].name)))

    def _equations(self, values: Point) -> list[Math]:
        return [
            relation(self.math(x), "=", self.math(_readable(value), abbreviated=False))
            for x, value in values.items()
        ]


def _factored(formula: sympy.Expr) -> sympy.Expr:
    with suppress(OutOfBudget, ZeroDivisionError):
        return algebra.factor(formula) if size(formula) <= _LONGEST else formula
    return formula


def _readable(value: sympy.Expr) -> sympy.Expr:
    """A long exact number is rounded here; the JSON keeps it whole."""
    is_number = isinstance(value, sympy.Expr) and value.is_number
    return value.evalf(7) if is_number and (value.has(sympy.CRootOf) or len(str(value)) > 30) else value


def _number(value: sympy.Number) -> Math:
    """Powers of ten are taken out first, since the value may lie beyond the range of a float."""
    if not value or 1e-300 < abs(value) < 1e300:
        return number(float(value), 15 if value.is_Rational else 7)
    mantissa, _, exponent = f"{value.evalf(7):.6e}".partition("e")
    return Math(f"{mantissa}e{exponent}", rf"{mantissa} \times 10^{{{exponent}}}")


def _is_decimal(formula: sympy.Basic) -> bool:
    """Whether it is a fraction that a short decimal gives exactly, and that reads better as one."""
    is_short = formula.is_Rational and 1 < formula.q < 10**40 and abs(formula.p) < 10**15
    return bool(is_short and sympy.Rational(f"{float(formula):.15g}") == formula)


def _bracketed(math: Math) -> Math:
    return Math("(", r"\left(") + math + Math(")", r"\right)")
