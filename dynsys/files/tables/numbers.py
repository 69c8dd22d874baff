"""Numbers in cells: decimal commas, thousands separators, per cent signs and typographic minus signs."""

import re
from collections.abc import Iterable

from symbolic.errors import InputError

_MISSING = frozenset({"", "-", "--", ".", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "<na>"})
# Dashes, and the full-width forms that East Asian keyboards type. NFKC would also turn 10² into 102.
_PLAIN = dict.fromkeys(map(ord, "−–—‐‑‒"), ord("-")) | {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_SPACED_THOUSANDS = re.compile(r"[+-]?[0-9]{1,3}(?:[ '’][0-9]{3})+(?:[.,][0-9]+)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
OTHER_MARK = {".": ",", ",": "."}


def _grammar(decimal: str) -> re.Pattern[str]:
    mark, group = re.escape(decimal), re.escape(OTHER_MARK[decimal])
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?")


_GRAMMARS = {decimal: _grammar(decimal) for decimal in OTHER_MARK}


def tidy(cell: str) -> str:
    """A cell without its padding, and without the guards that make a spreadsheet keep it as text."""
    text = " ".join(cell.replace("\u200b", "").replace("\ufeff", "").split()).translate(_PLAIN)
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text.removeprefix("'")


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def _digits(cell: str) -> str:
    text = cell.removesuffix("%").rstrip()
    return re.sub("[ '’]", "", text) if _SPACED_THOUSANDS.fullmatch(text) else text


def to_number(cell: str, decimal: str) -> float | None:
    """The value of a cell, given the decimal mark; None if it is no number. A per cent sign is ignored."""
    text = _digits(cell)
    if not _GRAMMARS[decimal].fullmatch(text):
        return None
    return float(text.replace(OTHER_MARK[decimal], "").replace(decimal, "."))


def is_number(cell: str) -> bool:
    return any(to_number(cell, decimal) is not None for decimal in OTHER_MARK)


def doubtful_mark(cell: str) -> str | None:
    """The mark in a cell such as 1,234, which is a thousand times larger under one reading than the other."""
    match = _EITHER.fullmatch(_digits(cell))
    return match[1] if match else None


def ambiguous(cell: str, place: str) -> InputError:
    """The error for a cell whose doubtful mark nothing settles."""
    mark = doubtful_mark(cell) or "."
    return InputError(
        f'{place}: "{cell}" is ambiguous: "{mark}" may mark decimals or thousands. '
        f"Write {cell}0 for the one, or {cell.replace(mark, '')} for the other."
    )


def proven_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some of these cells cannot be read without."""
    proven = set()
    for cell in cells:
        if "." in cell or "," in cell:
            readable = [decimal for decimal in OTHER_MARK if to_number(cell, decimal) is not None]
            if len(readable) == 1:
                proven.add(readable[0])
    return proven
