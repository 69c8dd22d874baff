"""A straight-line program as a graph in which equal subexpressions are one node (hash-consing).

A node is its index in `Graph.nodes`, and its operands always come before it. The operations are:

| Operation                   | Operands            | Meaning                                              |
|-----------------------------|---------------------|------------------------------------------------------|
| `const`                     | none                | the number `value`                                   |
| `t`, `x`, `p`               | none                | time, or entry `value` of the state or the parameters |
| `add`, `sub`, `mul`, `div`  | two numbers         | arithmetic                                           |
| `neg`                       | a number            | its negative                                         |
| one of `FUNCTIONS`          | one or two numbers  | the C library's function of that name                |
| `lt`, `le`, `eq`            | two numbers         | a truth value                                        |
| `and`, `or`                 | two truth values    | a truth value                                        |
| `select`                    | truth, two numbers  | the first number if true, else the second            |
| `not`                       | a truth value       | its opposite                                         |
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

FUNCTIONS = frozenset(
    {"exp", "expm1", "log", "log1p", "sqrt", "pow", "fabs", "floor", "erf", "erfc", "tgamma", "lgamma"}
    | {"sin", "cos", "tan", "asin", "acos", "atan", "atan2"}
    | {"sinh", "cosh", "tanh", "asinh", "acosh", "atanh"}
)


class Node(NamedTuple):
    op: str
    args: tuple[int, ...] = ()
    value: float = 0


class Graph:
    """Builds nodes, folding constants and dropping sums with 0 and products with 0 or 1."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._index: dict[Node, int] = {}
        self.zero = self.const(0.0)
        self.one = self.const(1.0)

    def _intern(self, node: Node) -> int:
        index = self._index.setdefault(node, len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
        return index

    def apply(self, op: str, *args: int) -> int:
        """An operation as it stands, with no simplification."""
        return self._intern(Node(op, args))

    def const(self, value: float) -> int:
        return self._intern(Node("const", (), float(value)))

    def input(self, kind: str, index: int = 0) -> int:
        return self._intern(Node(kind, (), index))

    def number(self, node: int) -> float | None:
        """The value of a constant node, or None for any other."""
        op, _, value = self.nodes[node]
        return value if op == "const" else None

    def _negated(self, node: int) -> int | None:
        op, args, _ = self.nodes[node]
        return args[0] if op == "neg" else None

    def neg(self, a: int) -> int:
        if (value := self.number(a)) is not None:
            return self.const(-value)
        inner = self._negated(a)
        return self.apply("neg", a) if inner is None else inner

    def add(self, a: int, b: int) -> int:
        if self.zero in (a, b):
            return b if a == self.zero else a
        if (u := self.number(a)) is not None and (v := self.number(b)) is not None:
            return self.const(u + v)
        for first, second in ((a, b), (b, a)):
            if (inner := self._negated(second)) is not None:
                return self.sub(first, inner)
        return self.apply("add", min(a, b), max(a, b))

    def sub(self, a: int, b: int) -> int:
        if a == b:
            return self.zero
        if a == self.zero or self.number(b) is not None or self._negated(b) is not None:
            return self.add(a, self.neg(b))
        return self.apply("sub", a, b)

    def mul(self, a: int, b: int) -> int:
        if self.zero in (a, b):
            return self.zero
        if (u := self.number(a)) is not None and (v := self.number(b)) is not None:
            return self.const(u * v)
        for first, second in ((a, b), (b, a)):
            if self.number(first) in (1.0, -1.0):
                return second if first == self.one else self.neg(second)
            if (inner := self._negated(first)) is not None:
                return self.neg(self.mul(inner, second))
        return self.apply("mul", min(a, b), max(a, b))

    def div(self, a: int, b: int) -> int:
        return a if a == self.zero or b == self.one else self.apply("div", a, b)

    def select(self, condition: int, if_true: int, if_false: int) -> int:
        return if_true if if_true == if_false else self.apply("select", condition, if_true, if_false)

    def maximum(self, a: int, b: int) -> int:
        """NaN if `a` is."""
        return self.select(self.apply("lt", a, b), b, a)

    def minimum(self, a: int, b: int) -> int:
        """NaN if `a` is."""
        return self.select(self.apply("lt", b, a), b, a)

    def absolute(self, a: int) -> int:
        op, args, _ = self.nodes[a]
        if op in ("neg", "exp", "fabs"):
            return self.absolute(args[0]) if op == "neg" else a
        value = self.number(a)
        return self.apply("fabs", a) if value is None else self.const(abs(value))

    def sign(self, a: int) -> int:
        below = self.select(self.apply("lt", a, self.zero), self.const(-1), self.zero)
        return self.select(self.apply("lt", self.zero, a), self.one, below)

    def sum(self, terms: Iterable[int]) -> int:
        """Added in pairs, which keeps both the rounding error and the gradients of a long sum short."""
        level = list(terms) or [self.zero]
        while len(level) > 1:
            odd = level[-1:] if len(level) % 2 else []
            level = [self.add(a, b) for a, b in zip(level[::2], level[1::2], strict=False)] + odd
        return level[0]

    def product(self, factors: Iterable[int]) -> int:
        result = self.one
        for factor in factors:
            result = self.mul(result, factor)
        return result

    def power(self, base: int, exponent: int) -> int:
        """Small whole and half powers become products and square roots."""
        k = self.number(exponent)
        if k is None or not math.isfinite(k) or abs(k) > 64 or 2 * k != int(2 * k):
            return self.apply("pow", base, exponent)
        if k < 0:
            return self.div(self.one, self.power(base, self.const(-k)))
        if k == 0.5:
            return self.apply("sqrt", base)
        if k != int(k):
            # x sqrt(x) would have the derivative 0/0 at zero.
            return self.apply("pow", base, exponent)
        if k == 0:
            return self.one
        half = self.power(base, self.const(k // 2))
        return self.product([half, half, base if k % 2 else self.one])

    def polynomial(self, coefficients: Sequence[float], argument: int) -> int:
        """Horner's rule; the constant term comes first."""
        result = self.zero
        for coefficient in reversed(coefficients):
            result = self.add(self.mul(result, argument), self.const(coefficient))
        return result

    def needed(self, outputs: Iterable[int]) -> list[int]:
        """The nodes on which the outputs depend, in an order in which they can be computed."""
        seen = set(outputs)
        pending = list(seen)
        while pending:
            for operand in self.nodes[pending.pop()].args:
                if operand not in seen:
                    seen.add(operand)
                    pending.append(operand)
        return sorted(seen)
