"""What a document is made of. A plain string is always text: each renderer escapes it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Math:
    """A piece of mathematics, spelled for a terminal and for typesetting. Pieces join with `+`."""

    text: str
    latex: str

    def __add__(self, other: Math) -> Math:
        return Math(self.text + other.text, f"{self.latex} {other.latex}")


@dataclass(frozen=True)
class Strong:
    """Emphasis. A tone adds colour in HTML; the words alone must carry the meaning."""

    text: str
    tone: Literal["", "good", "bad"] = ""


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Link:
    """A link to a file beside the document, or to a web page."""

    text: str
    target: str


Inline = str | Math | Strong | Code | Link
Content = Inline | Sequence[Inline]


def listed(items: Iterable[Inline], last: str = " and ") -> list[Inline]:
    """The items with commas between them, and a word before the last."""
    *others, final = items
    parts = [part for item in others for part in (item, ", ")]
    return [*parts[:-1], last, final] if others else [final]


def parts_of(content: Content) -> Sequence[Inline]:
    return [content] if isinstance(content, Inline) else content


@dataclass(frozen=True)
class Heading:
    """Level 1 is a section under the document's title; levels go down to 3."""

    text: Content
    level: int = 1


@dataclass(frozen=True, init=False)
class Paragraph:
    parts: Sequence[Inline]

    def __init__(self, *parts: Inline) -> None:
        object.__setattr__(self, "parts", parts)


@dataclass(frozen=True)
class Formula:
    """Mathematics on a line of its own. A long one is broken between its terms."""

    math: Math


@dataclass(frozen=True)
class Items:
    items: Sequence[Content]


@dataclass(frozen=True)
class Table:
    header: Sequence[Content]
    rows: Sequence[Sequence[Content]]
    caption: Content = ""


@dataclass(frozen=True)
class Figure:
    """A picture file, by its path from the folder that the document is saved in."""

    path: str
    caption: Content = ""


Block = Heading | Paragraph | Formula | Items | Table | Figure
