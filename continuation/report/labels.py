"""Short names for points and branches: H1, H2 in order; PD4, PD4b by the multiple of the period."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from string import ascii_lowercase
from typing import TypeVar

from continuation.results import Branch, Point

_Item = TypeVar("_Item", Point, Branch)
_OF_ORBITS = ("LP", "BP", "LPC", "BPC", "PD", "NS", "cycle")


def labelled(items: Iterable[_Item]) -> list[_Item]:
    counts: Counter[str] = Counter()
    result = []
    for item in items:
        stem = item.type if isinstance(item, Point) else item.kind
        if item.multiple and stem in _OF_ORBITS:
            stem += str(item.multiple)
        counts[stem] += 1
        result.append(
            replace(item, label=stem + (_letters(counts[stem]) if stem[-1].isdigit() else str(counts[stem])))
        )
    return result


def _letters(count: int) -> str:
    """Nothing for the first, then b to z, then za and so on."""
    laps, letter = divmod(count - 1, 26)
    return "z" * laps + ascii_lowercase[letter] if count > 1 else ""
