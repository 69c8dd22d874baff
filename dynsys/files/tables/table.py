"""A table whose header has been found: its columns by name, and their cells as numbers."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dynsys.files.tables.numbers import (
    OTHER_MARK,
    ambiguous,
    doubtful_mark,
    is_missing,
    proven_marks,
    to_number,
)
from symbolic.errors import InputError, suggestion
from symbolic.system import Array

_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\]|%)$")
_LARGEST_COUNT = 1e12


def without_unit(heading: str) -> str:
    """'age (years)' as 'age'."""
    return _UNIT.sub("", heading) or heading


def heading_key(heading: str) -> str:
    """What is left of a heading when its unit, letter case, spaces and punctuation are set aside."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", without_unit(heading)).casefold())


@dataclass
class Table:
    """Cells as text. Rows are numbered as a spreadsheet shows them, so that a message can point at one."""

    source: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    row_numbers: Sequence[int]
    header_row: int | None = None
    """None for columns given in Python, whose decimal mark is never in doubt."""
    delimiter: str = ","
    notes: list[str] = field(default_factory=list)
    """What was skipped or assumed in reading, to be shown with the result."""

    def place(self, row: int | np.integer, column: int | None = None) -> str:
        where = f"{self.source}, row {self.row_numbers[int(row)]}"
        return where if column is None else f'{where}, column "{self.header[column]}"'

    @property
    def header_place(self) -> str:
        return self.source if self.header_row is None else f"{self.source}, row {self.header_row}"

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def matching(self, names: Iterable[str]) -> list[int]:
        """The columns headed by any of these names."""
        keys = {heading_key(name) for name in names}
        return [i for i, heading in enumerate(self.header) if heading and heading_key(heading) in keys]

    def only(self, columns: Sequence[int], role: str, remedy: str) -> int | None:
        """The one column among these, or None. Of several, none is guessed at."""
        if len(columns) > 1:
            listed = " and ".join(f'"{self.header[i]}" (column {i + 1})' for i in columns)
            raise InputError(f"{self.header_place}: {role} is ambiguous: it could be {listed}. {remedy}")
        return columns[0] if columns else None

    def named(self, heading: str) -> int:
        """The column that the user asked for by its heading."""
        exact = [i for i, text in enumerate(self.header) if text == heading]
        column = self.only(exact or self.matching([heading]), f'"{heading}"', "Rename one of them.")
        if column is None:
            known = suggestion(heading, filter(None, self.header))
            raise InputError(f'{self.header_place}: no column is headed "{heading}". {known}')
        return column

    def numbers(self, column: int) -> Array:
        """A column's values, NaN where missing. A per cent sign in a cell or the heading divides by 100."""
        in_per_cent = bool(re.search(r"%|per ?cent", self.header[column], re.IGNORECASE))
        per_cent = [in_per_cent or cell.endswith("%") for cell in self.cells(column)]
        return self._values(column, whole=False) / np.where(per_cent, 100, 1)

    def counts(self, column: int) -> Array:
        """A column of whole numbers from 0 up, NaN where missing."""
        values = self._values(column, whole=True)
        for row, (cell, value) in enumerate(zip(self.cells(column), values, strict=True)):
            is_count = 0 <= value <= _LARGEST_COUNT and value == int(value) and not cell.endswith("%")
            if not is_count and not math.isnan(value):
                raise InputError(
                    f'{self.place(row, column)}: "{cell}" is not a count. Give a whole number, 0 or more.'
                )
        return values

    def counts_among(self, part: int, whole: int) -> tuple[Array, Array]:
        """Two columns of counts, of which the first counts some of those in the second."""
        some, among = self.counts(part), self.counts(whole)
        if (some > among).any():
            row = np.argmax(some > among)
            raise InputError(
                f'{self.place(row)}: "{self.header[part]}" ({some[row]:.0f}) is above "{self.header[whole]}" '
                f"({among[row]:.0f}). Correct the row, or check whether the two columns are swapped."
            )
        return some, among

    def note_rows(self, chosen: Iterable[bool], what: str) -> None:
        """Record what became of some rows."""
        numbers = [str(number) for number, flag in zip(self.row_numbers, chosen, strict=True) if flag]
        if numbers:
            more = f" and {len(numbers) - 8} more" if len(numbers) > 8 else ""
            self.notes.append(f"Row{'s' * (len(numbers) > 1)} {', '.join(numbers[:8])}{more}: {what}.")

    def _values(self, column: int, whole: bool) -> Array:
        decimal = self._decimal_mark(column, whole)
        values = np.full(len(self.rows), np.nan)
        for row, cell in enumerate(self.cells(column)):
            if is_missing(cell):
                continue
            value = to_number(cell, decimal)
            if value is None or not math.isfinite(value):
                mixed = value is None and to_number(cell, OTHER_MARK[decimal]) is not None
                cause = (
                    f'does not use the decimal mark "{decimal}" of the rows above. Use one mark throughout'
                    if mixed
                    else "is not a number. Correct it, or leave the cell empty"
                )
                raise InputError(f'{self.place(row, column)}: "{cell[:40]}" {cause}.')
            values[row] = value
        return values

    @cached_property
    def _marks_in_table(self) -> set[str]:
        return proven_marks(cell for row in self.rows for cell in row)

    def _decimal_mark(self, column: int, whole: bool) -> str:
        """The mark that the column proves, else the one that the table proves, else the only sensible one."""
        cells = [cell for cell in self.cells(column) if not is_missing(cell)]
        for cell in cells:
            if proven := proven_marks([cell]):
                return proven.pop()
        doubtful = [cell for cell in cells if doubtful_mark(cell)]
        if not doubtful or self.header_row is None:
            return "."
        if len(self._marks_in_table) == 1:
            return next(iter(self._marks_in_table))
        mark = doubtful_mark(doubtful[0]) or "."
        if mark == "." and self.delimiter == ",":
            return mark
        # Counts have no decimals, unless a spreadsheet has padded every one of them, as in 12.000.
        uniform = all(mark in cell for cell in cells)
        if whole and not (uniform and all(cell.endswith("000") for cell in cells)):
            return OTHER_MARK[mark]
        # Files with semicolons come from countries that write decimal commas.
        if uniform and (mark == ",") == (self.delimiter == ";"):
            return mark
        raise ambiguous(doubtful[0], self.place(self.cells(column).index(doubtful[0]), column))
