"""Collects the blocks of a report, shortening formulas and explaining each name at its first use."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import sympy

from dynsys.output import documents
from dynsys.output.documents import Block, Formula, Inline, Math
from dynsys.verbs.analysis.record import R0_name, invasion_names
from symbolic import algebra
from symbolic.algebra.sizes import size
from symbolic.analysis.findings import Findings
from symbolic.analysis.groundwork.abbreviations import Abbreviations
from symbolic.analysis.groundwork.numbers import float_of
from symbolic.analysis.groundwork.powers import as_root
from symbolic.budget import OutOfBudget, Stopwatch, within

_LONGEST_SHOWN = 260
"""In names and numbers."""
_TOO_LONG = Math("(too long to show: see the JSON)", r"\text{(too long to show: see the JSON)}")
ZERO = Math("0", "0")


def equilibrium_name(index: int) -> Math:
    return Math(f"X{index}", rf"\mathbf{{X}}_{{{index}}}")


class _State(sympy.Symbol):
    """Sorts after the parameters, so that a product is printed as beta*I*S and not as I*S*beta."""

    def sort_key(self, order: str | None = None) -> tuple[object, ...]:
        return sympy.Symbol(f"\uffff{self.name}").sort_key(order)


def _states_last(expression: sympy.Basic, states: Sequence[sympy.Symbol]) -> sympy.Basic:
    if isinstance(expression, sympy.MatrixBase):
        return expression.applyfunc(lambda entry: _states_last(entry, states))
    if as_root(expression)[1] > 1:
        return sympy.Pow(_states_last(expression.base, states), expression.exp, evaluate=False)
    if algebra.is_arithmetic(expression):
        return expression.func(*(_states_last(part, states) for part in expression.args))
    return _State(expression.name, real=True) if expression.is_Symbol and expression in states else expression


class Writer:
    """`math` shows a formula as it stands; `short`, `equation` and `comparison` abbreviate it."""

    def __init__(self, found: Findings, budget: float) -> None:
        self.found, self.setting = found, found.setting
        self.blocks: list[Block] = []
        self.is_map = found.setting.system.kind == "map"
        self.R0 = R0_name(found)
        self.names = Abbreviations(found.setting, self.R0)
        self.names.use_populations()
        self._budget, self._stopwatch = budget, Stopwatch()
        self.numbers = invasion_names(found)
        self.defined: set[sympy.Symbol] = {self.R0}
        """The numbers that the reader has met."""
        self._values = (
            found.generation.with_held(found.setting.values) if found.generation else found.setting.values
        )
        self._shortened: dict[sympy.Expr, sympy.Expr] = {}

    def heading(self, *parts: Inline, level: int = 1) -> None:
        self.explain_names()
        self.blocks.append(documents.Heading(parts, level))

    def say(self, *parts: Inline) -> None:
        self.explain_names()
        self.blocks.append(documents.Paragraph(*parts))

    def add(self, block: Block) -> None:
        self.blocks.append(block)

    def math(self, expression: sympy.Basic) -> Math:
        """As it stands, or a pointer to the JSON if it is too long to read."""
        if not isinstance(expression, sympy.MatrixBase) and size(expression) > _LONGEST_SHOWN:
            return _TOO_LONG
        return documents.typeset(self.setting.reduced, _states_last(expression, self.setting.system.states))

    def shortened(self, expression: sympy.Expr) -> sympy.Expr:
        if expression not in self._shortened:
            self._shortened[expression] = expression
            seconds = min(0.2 * self._budget, self._budget - self._stopwatch.seconds())
            with suppress(OutOfBudget, ZeroDivisionError):
                self._shortened[expression] = within(seconds, partial(self.names.shortened, expression))
        return self._shortened[expression]

    def _shown(self, shortened: sympy.Expr) -> Math:
        is_readable = self.names.length(shortened) <= 2 * _LONGEST_SHOWN and size(shortened) <= _LONGEST_SHOWN
        return self.math(self.names.named(shortened)) if is_readable else _TOO_LONG

    def short(self, expression: sympy.Expr) -> Math:
        return self._shown(self.shortened(expression))

    def matrix(self, matrix: sympy.Matrix) -> Math:
        shown = matrix.applyfunc(lambda entry: self.names.named(self.shortened(entry)))
        return self.math(shown[0] if shown.shape == (1, 1) else shown)

    def use_reproduction_number(self, number: sympy.Expr, name: sympy.Symbol | None = None) -> None:
        """From now on, write formulas through R0, or the number so named, where that shortens them."""
        self._shortened.clear()
        with suppress(OutOfBudget):
            within(0.2 * self._budget, partial(self.names.use_reproduction_number, number, name))

    def is_brief(self, expression: sympy.Expr, limit: int = 40) -> bool:
        """Whether it reads in a line or two, counting the long factors that it would name."""
        return size(expression) < 20 * limit and self.names.length(self.shortened(expression)) <= limit

    def equation(self, left: Math | sympy.Expr, right: sympy.Expr, *, valued: bool = False) -> None:
        """A displayed `left = right`, followed on request by its value at the given parameters."""
        math = documents.relation(left if isinstance(left, Math) else self.math(left), "=", self.short(right))
        value = float_of(right, self._values) if valued and not right.is_Integer else None
        self.add(Formula(math if value is None else documents.relation(math, "=", documents.number(value))))

    def through_number(self, quantity: sympy.Expr, facts: Sequence[sympy.Expr] = ()) -> sympy.Expr | None:
        with suppress(OutOfBudget):
            return within(0.1 * self._budget, partial(self.names.through_number, quantity, facts))
        return None

    def comparison(self, quantity: sympy.Expr, sign: str = ">", facts: Sequence[sympy.Expr] = ()) -> Math:
        """`quantity > 0` or `quantity = 0`, with the negative terms taken to the right.

        The reader is known to take the facts for positive.
        """
        through = self.names.threshold_at(quantity) if sign == "=" else self.through_number(quantity, facts)
        terms = sympy.Add.make_args(through or self.shortened(quantity))
        losses = [term for term in terms if term.as_coeff_Mul()[0] < 0]
        left, right = sympy.Add(*(t for t in terms if t not in losses)), -sympy.Add(*losses)
        if size(left) + size(right) > _LONGEST_SHOWN:
            return documents.relation(self.short(quantity), sign, ZERO)
        if left.is_number:
            return documents.relation(self._shown(right), sign.replace(">", "<"), self._shown(left))
        return documents.relation(self._shown(left), sign, self._shown(right))

    def explain_names(self) -> None:
        meanings = self.names.new_names()
        definitions = [
            documents.relation(self.math(name), "=", self.math(meaning)) for name, meaning in meanings
        ]
        if definitions and max(len(definition.text) for definition in definitions) < 40:
            self.blocks.append(documents.Paragraph("Here ", *documents.listed(definitions), "."))
        elif definitions:
            self.blocks += [documents.Paragraph("Here"), *map(Formula, definitions)]
