"""A piece of a claims file, with the place to name if it is wrong."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from symbolic.errors import InputError, suggestion
from symbolic.parser import tree
from symbolic.parser.syntax import Node, is_name, plain_signs


@dataclass(frozen=True)
class Written:
    value: Any
    place: str

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, list | tuple)

    @property
    def is_table(self) -> bool:
        return isinstance(self.value, Mapping)

    def items(self) -> list["Written"]:
        """A list's entries. A lone entry stands for a list of one."""
        if not self.is_list:
            return [self]
        return [Written(item, f"{self.place}[{k}]") for k, item in enumerate(self.value, 1)]

    def some_items(self) -> list["Written"]:
        if not (items := self.items()):
            raise self.error("the list is empty, so it states nothing. Fill it or remove it.")
        return items

    def table(self, example: str) -> dict[str, "Written"]:
        if not self.is_table:
            raise self.error(f"this is not a table. Write it like {example}.")
        return {str(key): Written(item, f"{self.place}.{key}") for key, item in self.value.items()}

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.error("this is not text. Put it in quotes.")
        return self.value.strip()

    def name(self) -> str:
        if not isinstance(self.value, str) or not is_name(self.text()):
            raise self.error('this is not a name. Write one in quotes, such as "beta".')
        return self.text()

    def choice(self, words: Iterable[str]) -> str:
        if (word := self.text().lower()) not in (known := list(words)):
            raise self.error(f'"{self.text()}" is not one of the choices. {suggestion(word, known)}')
        return word

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            raise self.error("write true or false, with no quotes.")
        return self.value

    def bounds(self) -> tuple[int, int | None]:
        """The least and the greatest count that a whole number, or a bound such as ">= 1", allows."""
        if type(self.value) is int and self.value >= 0:
            return self.value, self.value
        match = re.fullmatch(r"([<>]=?)\s*([0-9]{1,6})", plain_signs(str(self.value)).strip())
        if not match or (match[1], int(match[2])) == ("<", 0):
            raise self.error('give a whole number, a bound such as ">= 1", or a list such as ["X0", "X1"].')
        sign, number = match[1], int(match[2])
        return (number + (sign == ">"), None) if ">" in sign else (0, number - (sign == "<"))

    def syntax(self) -> Node:
        if isinstance(self.value, Node):
            return self.value
        if isinstance(self.value, bool) or not isinstance(self.value, str | int | float):
            raise self.error("this is not a formula. Write a number, or a formula in quotes.")
        if isinstance(self.value, float) and not math.isfinite(self.value):
            raise self.error("this number is not finite. Give a finite one.")
        return tree(str(self.value), self.place)


@dataclass(frozen=True)
class Entry:
    """One claim. `kind` is the key that says what is claimed, and `subject` is its value."""

    kind: str
    keys: Mapping[str, Written]

    @property
    def subject(self) -> Written:
        return self.keys[self.kind]

    def needs(self, key: str, example: str) -> Written:
        if key not in self.keys:
            raise self.subject.error(f'this kind of claim needs "{key}" as well. Add {key} = {example}.')
        return self.keys[key]
