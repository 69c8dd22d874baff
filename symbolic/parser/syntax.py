"""From text to a tree, by precedence climbing. Nothing here knows what a name means, and nothing runs."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from symbolic.errors import shortened

MAX_NESTING = 100

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
NAME = rf"[^\W\d{_SUPERSCRIPTS}](?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"(?P<number>{NUMBER})|(?P<name>{NAME})|(?P<sign>\*\*|[<>=!]=|&&|\|\||\S)")
_SUPERSCRIPT_RUN = re.compile(f"⁻?[{_SUPERSCRIPTS}]+")
_ON_THE_LINE = str.maketrans(f"⁻{_SUPERSCRIPTS}", "-0123456789")
_PASTED = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣－", "-")
    | dict.fromkeys("×·⋅∗∙", "*")
    | dict.fromkeys("÷⁄∕", "/")
    | dict.fromkeys("’‘′´", "'")
    | dict.fromkeys("\u00a0\u2009\u202f", " ")
    | dict.fromkeys("\u200b\u2060\ufeff\u00ad", "")
    | {"≤": "<=", "≥": ">=", "≠": "!=", "ˆ": "^", "ﬁ": "fi", "ﬂ": "fl", "ﬀ": "ff"}
)
_SYNONYMS = {"**": "^", "&&": "and", "&": "and", "||": "or", "|": "or", "=": "=="}
_CHAINS = {"+": "+", "-": "+", "*": "*", "/": "*", "and": "and", "or": "or"}
_INVERSES = {"-": "neg", "/": "inv"}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


class ExpressionError(Exception):
    """A fault in an expression. Whoever knows the file and the place turns it into an InputError."""


class Node(NamedTuple):
    """A number or a name as typed, a call of a function by name, or an operator with its operands.

    The operators "+" and "*" take any number of operands; "neg" and "inv" stand for subtraction and
    division. A long sum is therefore a flat tree.
    """

    kind: Literal["number", "name", "call", "operator"]
    text: str
    operands: tuple["Node", ...] = ()

    def walk(self) -> Iterator["Node"]:
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(node.operands)


def operator(text: str, *operands: Node) -> Node:
    return Node("operator", text, operands)


@dataclass(frozen=True)
class Grammar:
    """How tightly each operator binds (higher is tighter), and the habits in which languages differ."""

    binding: Mapping[str, int]
    right_associative_power: bool = True
    chained_comparisons: bool = True
    continuations: tuple[str, ...] = ()
    """Words that carry a call on with more arguments, as in `if(a)then(b)else(c)`."""


MATHEMATICS = Grammar(
    {"or": 1, "and": 2, "not": 3, "+": 5, "-": 5, "neg": 6, "*": 6, "/": 6, "^": 7}
    | dict.fromkeys(COMPARISONS, 4)
)


def plain_signs(text: str) -> str:
    """Replace the minus signs, products, primes and superscripts of typeset text by their ASCII forms."""
    if text.isascii():
        return text
    return _SUPERSCRIPT_RUN.sub(lambda run: f"^({run[0].translate(_ON_THE_LINE)})", text.translate(_PASTED))


def is_name(text: str) -> bool:
    return re.fullmatch(NAME, text) is not None


def read(text: str, grammar: Grammar = MATHEMATICS) -> Node:
    """The tree of one expression."""
    return _Reader(plain_signs(text), grammar).whole()


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


class _Reader:
    def __init__(self, text: str, grammar: Grammar) -> None:
        self.text = text
        self.grammar = grammar
        self.tokens = [
            _Token(match.lastgroup or "", _SYNONYMS.get(match[0], match[0]), match.start())
            for match in _TOKEN.finditer(text)
        ]
        self.tokens.append(_Token("end", "", len(text)))
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self) -> _Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def whole(self) -> Node:
        if self.next.kind == "end":
            raise ExpressionError("the expression is empty. Write a formula or a number.")
        tree = self.expression(0)
        if self.next.kind != "end":
            raise self.unexpected()
        return tree

    def expression(self, floor: int) -> Node:
        """Everything that binds at least as tightly as `floor`."""
        tree = self.operand(floor)
        while (level := self.binding()) >= floor:
            tree = self.extend(tree, level)
        return tree

    def open(self) -> None:
        self.take()
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ExpressionError(f"brackets are nested over {MAX_NESTING} deep. Simplify the expression.")

    def binding(self) -> int:
        """How tightly the next token binds as an infix operator; -1 if it is none."""
        return -1 if self.next.text in ("neg", "not") else self.grammar.binding.get(self.next.text, -1)

    def extend(self, left: Node, level: int) -> Node:
        """`left` with the operator that follows it, which binds at `level`, and its other operands."""
        sign = self.next.text
        if sign in _CHAINS:
            return self.chain(left, _CHAINS[sign], level)
        if sign in COMPARISONS and self.grammar.chained_comparisons:
            links = []
            while self.next.text in COMPARISONS:
                links.append(operator(self.take().text, left, self.expression(level + 1)))
                left = links[-1].operands[1]
            return operator("and", *links)
        self.take()
        to_the_right = sign == "^" and self.grammar.right_associative_power
        return operator(sign, left, self.expression(level if to_the_right else level + 1))

    def chain(self, first: Node, joined_by: str, level: int) -> Node:
        """A whole sum, product, conjunction or disjunction as one node."""
        operands = [first]
        while _CHAINS.get(self.next.text) == joined_by:
            inverse = _INVERSES.get(self.take().text)
            right = self.expression(level + 1)
            operands.append(operator(inverse, right) if inverse else right)
        return operator(joined_by, *operands)

    def operand(self, floor: int) -> Node:
        token = self.next
        if token.text in ("-", "+"):
            self.take()
            inner = self.expression(max(min(floor, self.grammar.binding["^"]), self.grammar.binding["neg"]))
            return operator("neg", inner) if token.text == "-" else inner
        if token.text == "not" and self.starts_operand(self.tokens[self.position + 1]):
            self.take()
            return operator("not", self.expression(max(floor, self.grammar.binding["not"])))
        if token.text == "(":
            self.open()
            inner = self.expression(0)
            self.close()
            return inner
        if token.kind == "number":
            return Node("number", self.take().text)
        if token.kind != "name":
            raise self.unexpected()
        self.take()
        return (
            Node("call", token.text, self.arguments()) if self.next.text == "(" else Node("name", token.text)
        )

    @staticmethod
    def starts_operand(token: _Token) -> bool:
        return token.text == "(" or (token.kind in ("name", "number") and token.text not in ("and", "or"))

    def arguments(self) -> tuple[Node, ...]:
        arguments = []
        while True:
            self.open()
            if self.next.text != ")":
                arguments.append(self.expression(0))
            while self.next.text == ",":
                self.take()
                arguments.append(self.expression(0))
            self.close()
            if self.next.text not in self.grammar.continuations or self.tokens[self.position + 1].text != "(":
                return tuple(arguments)
            self.take()

    def close(self) -> None:
        if self.next.kind == "end":
            raise ExpressionError(f'a "(" is never closed in "{shortened(self.text)}". Add the missing ")".')
        if self.next.text != ")":
            raise self.unexpected()
        self.take()
        self.depth -= 1

    def unexpected(self) -> ExpressionError:
        token = self.next
        before = self.text[max(0, token.start - 30) : token.start].strip()
        where = f'after "{before}"' if before else "at the start"
        if token.kind == "end":
            return ExpressionError(f"the expression stops short {where}. Complete it.")
        if token.kind != "sign" or token.text == "(":
            remedy = 'An operator is missing: write a product with "*".'
        elif token.text == ",":
            remedy = "Write decimals with a point, as in 0.5; a comma only separates arguments."
        elif token.text == ")":
            remedy = "Check the brackets and the operator before it."
        else:
            remedy = "An expression holds only numbers, names, functions, ( ), + - * / ^ and comparisons."
        shown = shortened(token.text) if token.text.isprintable() else ascii(token.text)[1:-1]
        return ExpressionError(f'unexpected "{shown}" {where}. {remedy}')
