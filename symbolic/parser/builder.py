"""From a tree to a SymPy expression, within limits on the work done and on the size of the result."""

import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager

import sympy

from symbolic.errors import InputError, shortened, suggestion
from symbolic.parser.constructors import (
    EXACT_BITS,
    MAX_EXPONENT,
    as_condition,
    as_number,
    compare,
    is_condition,
    power,
)
from symbolic.parser.definitions import Definition, Definitions, in_order_of_use
from symbolic.parser.functions import FUNCTIONS, Function
from symbolic.parser.numbers import bits, check_constant, is_finite_constant, number
from symbolic.parser.syntax import COMPARISONS, MAX_NESTING, ExpressionError, Node

MAX_SIZE = 1_000_000
"""Symbols and operations in one expression, once its definitions are substituted."""
MAX_EXPANSION = 100_000
"""Symbols and operations visited in expanding the user's functions for one expression."""
MAX_TOTAL_EXPANSION = 2_000_000
"""The same for a whole model."""

CONSTANTS = {"pi": sympy.pi, "π": sympy.pi, "true": sympy.true, "false": sympy.false}
_TOO_DEEP = (
    f"with its definitions substituted, the expression is nested over {MAX_NESTING} levels deep. Simplify it."
)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Report a fault in an expression as bad input at `place`."""
    try:
        yield
    except ExpressionError as error:
        raise InputError(f"{place}: {error}") from None
    except RecursionError:
        raise InputError(f"{place}: {_TOO_DEEP}") from None
    except ArithmeticError:
        raise InputError(
            f"{place}: a constant part cannot be worked out. Look for a division by zero or a huge number."
        ) from None


def matching_name(name: str, known: Collection[str], ignores_case: bool = False) -> str | None:
    """The known name that is meant. Look-alike letters, such as µ (micro) and μ (mu), count as one."""
    if name in known:
        return name

    def folded(text: str) -> str:
        plain = unicodedata.normalize("NFKC", text)
        return plain.lower() if ignores_case else plain

    return next((other for other in known if folded(other) == folded(name)), None)


class Builder:
    """Builds the expressions of one model. `names` gains each definition as it is made."""

    def __init__(
        self,
        names: Mapping[str, sympy.Basic],
        functions: Mapping[str, Function] = FUNCTIONS,
        constants: Mapping[str, sympy.Basic] = CONSTANTS,
    ) -> None:
        self.names = dict(names)
        self.place = ""
        """Of the formula that is being built."""
        self._functions = functions
        self._constants = constants
        self._user_functions: dict[str, Definition] = {}
        self._extents: dict[sympy.Basic, tuple[int, int]] = {}
        self._expanded = 0
        self._expanded_in_all = 0
        self._asked_for_nan = False

    def define(self, definitions: Definitions, functions: Definitions) -> None:
        """Add named expressions and functions, which may refer to each other in any order."""
        self._user_functions |= functions
        for name in in_order_of_use(definitions, functions):
            self.names[name] = self.value(definitions[name].tree, definitions[name].place)

    def value(self, tree: Node, place: str) -> sympy.Basic:
        """A number or a condition, whichever the tree is."""
        outer = self._expanded, self.place
        self._expanded, self.place = 0, place
        with located(place):
            value = self.build(tree, {})
        self._expanded, self.place = outer
        return value

    def expression(self, tree: Node, place: str) -> sympy.Expr:
        value = as_number(self.value(tree, place))
        if value.has(sympy.zoo) or (value.has(sympy.nan) and not self._asked_for_nan):
            raise InputError(
                f"{place}: a constant part is not a finite real number. Look for a division by zero, "
                "or a root or logarithm out of its range."
            )
        return value

    def condition(self, tree: Node, place: str) -> sympy.Basic:
        value = self.value(tree, place)
        if not is_condition(value):
            raise InputError(f'{place}: this is not a condition. Write a comparison, such as "x > 0".')
        return value

    def count_expansion(self, operations: int) -> None:
        """Charge some work against the limits on expanding functions and sums."""
        self._expanded += operations
        self._expanded_in_all += operations
        if self._expanded_in_all > MAX_TOTAL_EXPANSION:
            raise ExpressionError(
                f"the model expands to over {MAX_TOTAL_EXPANSION:,} operations. Simplify it."
            )
        if self._expanded > MAX_EXPANSION:
            raise ExpressionError(f"it expands to over {MAX_EXPANSION:,} operations. Simplify it.")

    def build(self, node: Node, local: Mapping[str, sympy.Basic]) -> sympy.Basic:
        """The value of a node. `local` holds the arguments of the function whose body it is in."""
        self.count_expansion(bool(local))
        if node.kind == "number":
            return number(node.text)
        if node.kind == "name":
            return local[node.text] if node.text in local else self.look_up(node.text)
        if node.kind == "call":
            return self._checked(self.call(node, local))
        return self._checked(_operate(node.text, [self.build(operand, local) for operand in node.operands]))

    def look_up(self, name: str) -> sympy.Basic:
        if name not in self.names and name in self._constants:
            return self._constants[name]
        if known := matching_name(name, self.names):
            return self.names[known]
        remedy = "Declare it, or write exp(x) for e^x." if name == "e" else suggestion(name, self.names)
        raise ExpressionError(f'unknown name "{shortened(name)}". {remedy}')

    def call(self, node: Node, local: Mapping[str, sympy.Basic]) -> sympy.Basic:
        name = node.text
        if name in self._user_functions:
            body, _, formal = self._user_functions[name]
            check_count(name, len(node.operands), len(formal), len(formal))
            actual = [self.build(operand, local) for operand in node.operands]
            # The entry under "" marks the scope as a function's even when it has no arguments.
            return self.build(body, {"": sympy.true, **dict(zip(formal, actual, strict=True))})
        # With a parameter called gamma, "gamma(1 - x)" is far more likely a product with its sign left out.
        is_product = (name in self.names or name in local) and (
            name == "gamma" or name not in self._functions
        )
        if is_product:
            raise ExpressionError(f'"{name}" is not a function. For a product write {name}*(...).')
        if name not in self._functions:
            known = [*self._user_functions, *self._functions]
            raise ExpressionError(f'unknown function "{shortened(name)}". {suggestion(name, known)}')
        function = self._functions[name]
        self._asked_for_nan |= name == "undefined"
        check_count(name, len(node.operands), function.fewest, function.most)
        actual = [self.build(operand, local) for operand in node.operands]
        return function.build(*(actual if function.takes_conditions else map(as_number, actual)))

    def _checked(self, value: sympy.Basic) -> sympy.Basic:
        """The value, if it is within the limits on size and depth."""
        # NaN rather than an error, since the constant may lie in a branch that is never taken.
        if is_finite_constant(value) and not value.is_Rational and not value.evalf(15).is_Number:
            return sympy.nan
        size, depth = self._extent(value)
        if depth > MAX_NESTING:
            raise ExpressionError(_TOO_DEEP)
        if size > MAX_SIZE:
            raise ExpressionError(
                f"with its definitions substituted, the expression has over {MAX_SIZE:,} terms. Simplify it."
            )
        return value

    def _extent(self, value: sympy.Basic) -> tuple[int, int]:
        """Size and depth as a tree. Each shared part is visited, and its numbers checked, only once."""
        if value not in self._extents:
            parts = [self._extent(part) for part in value.args]
            _check_numbers(value)
            self._extents[value] = (1 + sum(s for s, _ in parts), 1 + max((d for _, d in parts), default=0))
        return self._extents[value]


def _check_numbers(value: sympy.Basic) -> None:
    if value.is_Rational and bits(value) > 8 * EXACT_BITS:
        raise ExpressionError("a constant has grown to too many digits. Write its value as a decimal.")
    if value.is_Pow and value.exp.is_Rational and abs(value.exp) > MAX_EXPONENT:
        raise ExpressionError(f"an exponent is too large: the limit is {MAX_EXPONENT:,}.")
    if is_finite_constant(value):
        check_constant(value)


def check_count(name: str, given: int, fewest: int, most: int | None) -> None:
    if given < fewest or (most is not None and given > most):
        wanted = f"{fewest}" if fewest == most else f"{fewest} or {most or 'more'}"
        raise ExpressionError(f"{name}() takes {wanted} argument{'s' * (most != 1)}, but is given {given}.")


def _operate(sign: str, operands: list[sympy.Basic]) -> sympy.Basic:
    if sign in ("and", "or", "not"):
        return {"and": sympy.And, "or": sympy.Or, "not": sympy.Not}[sign](*map(as_condition, operands))
    numbers = [as_number(operand) for operand in operands]
    if sign in COMPARISONS:
        return compare(sign, *numbers)
    if sign == "neg":
        return -numbers[0]
    if sign == "inv":
        return sympy.Pow(numbers[0], -1)
    return power(*numbers) if sign == "^" else {"+": sympy.Add, "*": sympy.Mul}[sign](*numbers)
