"""Finding the table in a file: its delimiter, its header, and which rows are data."""

import csv
import io
import os
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from dynsys.files.tables.numbers import is_missing, is_number, tidy
from dynsys.files.tables.table import Table, heading_key
from dynsys.files.text import read_text
from symbolic.errors import InputError

TableSource = str | os.PathLike[str] | Mapping[str, Iterable[Any]]
"""A file of delimited text, or columns by heading: a dict or a pandas DataFrame."""

_DELIMITERS = ",;\t|"
_WORKBOOKS = (".xls", ".xlsx", ".xlsm", ".ods", ".numbers")
_ROWS_SEARCHED = 100
_TOTALS = frozenset({"total", "totals", "grandtotal", "sum", "all", "allages", "overall"})


class _Row(NamedTuple):
    number: int
    cells: list[str]


class _Header(NamedTuple):
    """A candidate for the header row, under one delimiter."""

    delimiter: str
    row_number: int = 1
    matches: int = 0
    """How many of its cells are expected headings."""
    width: int = 0
    """How many of its cells have a filled one below, if there is a number among those."""


def read_table(source: TableSource, headings: Collection[str]) -> Table:
    """Read a table whose header is the row that holds the most of the expected `headings`."""
    if hasattr(source, "items"):
        return _from_columns(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError("data: give the path of a CSV file, or a dict of columns by heading.")
    name = os.fspath(source)
    if Path(name).suffix.lower() in _WORKBOOKS:
        raise InputError(f"{name}: a workbook cannot be read. Save the sheet as CSV.")
    text = read_text(name)
    header = _find_header(text, {heading_key(heading) for heading in headings})
    try:
        rows = [row for row in _split(text, header.delimiter) if row.number >= header.row_number]
    except csv.Error as error:
        raise InputError(f"{name}: not a table ({error}). Look for a quote that is not closed.") from None
    if not rows:
        raise InputError(f"{name}: the file is empty. Give a header row and a row for each observation.")
    return _from_rows(name, header.delimiter, rows[0], rows[1:])


def _from_columns(columns: Any) -> Table:
    try:
        cells = {str(heading): [tidy(str(value)) for value in values] for heading, values in columns.items()}
        rows = list(zip(*cells.values(), strict=True))
    except (TypeError, ValueError):
        raise InputError("data: each column must be a list of values, and all of the same length.") from None
    if not rows:
        raise InputError("data: there are no rows. Give at least one observation.")
    return Table("data", list(cells), rows, range(1, len(rows) + 1))


def _split(text: str, delimiter: str) -> Iterable[_Row]:
    """The rows that are not empty, each with its number."""
    if delimiter == " ":
        text = re.sub(r"^[ \t]+|[ \t]+$", "", text, flags=re.MULTILINE).replace("\t", " ")
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    for number, raw in enumerate(reader, start=1):
        cells = [tidy(cell) for cell in raw]
        # A cell that swallows whole rows comes from a stray quote; dropping them unseen would be worse.
        if any(re.search(rf"\n[^\n]*[0-9]{re.escape(delimiter)}[0-9]", cell) for cell in raw):
            raise csv.Error(f"a cell in row {number} runs on over the rows below it")
        if any(cells):
            yield _Row(number, cells)


def _find_header(text: str, keys: set[str]) -> _Header:
    """The likeliest delimiter and header row. Spaces delimit only where nothing else does."""
    head = "".join(text.splitlines(keepends=True)[:_ROWS_SEARCHED])
    candidates = (_best_header(head, delimiter, keys) for delimiter in _DELIMITERS)
    best = max(candidates, key=lambda header: (header.matches, header.width))
    if best.width > 1:
        return best
    spaced = _best_header(head, " ", keys)
    return spaced if spaced.width > 1 and spaced.matches >= best.matches else best


def _best_header(head: str, delimiter: str, keys: set[str]) -> _Header:
    """The row with the most expected headings; of several, the first that has numbers below it."""
    rows: list[_Row] = []
    # The rows before a fault are enough to judge by. If this delimiter wins, the fault is reported later.
    with suppress(csv.Error):
        rows.extend(_split(head, delimiter))
    best = _Header(delimiter)
    for row, below in pairwise([*rows, _Row(0, [])]):
        matches = sum(heading_key(cell) in keys for cell in row.cells if cell)
        has_numbers = any(map(is_number, below.cells))
        width = sum(bool(above and under) for above, under in zip(row.cells, below.cells, strict=False))
        if matches > best.matches or (matches == best.matches and not best.width and has_numbers):
            best = _Header(delimiter, row.number, matches, width if has_numbers else 0)
    return best


def _from_rows(name: str, delimiter: str, header_row: _Row, below: list[_Row]) -> Table:
    number, header = header_row
    if all(is_number(cell) for cell in header if cell):
        raise InputError(f"{name}, row {number}: there is no header. Add a row that names each column.")
    width = max(i for i, cell in enumerate(header) if cell) + 1
    header = [cell.lstrip("# ") for cell in header[:width]]
    first, last = _data_span(below, width)
    kept, notes = [], []
    for index, (row_number, cells) in enumerate(below):
        lead = next(filter(None, cells))
        if lead.startswith("#") and lead[1:2] in " #":
            continue
        if not first <= index <= last or _is_total(cells):
            notes.append(f'Row {row_number} ("{lead[:30]}") is not data, and is left out.')
        elif any(cells[width:]):
            raise InputError(
                f"{name}, row {row_number}: there are more cells than the {width} headings in row {number}. "
                "Give every column a heading; if the numbers have decimal commas, separate cells by "
                "semicolons."
            )
        else:
            kept.append((row_number, (cells + [""] * width)[:width]))
    if not kept:
        raise InputError(f"{name}: there is no data below the header in row {number}.")
    row_numbers, rows = zip(*kept, strict=True)
    return Table(name, header, rows, row_numbers, number, delimiter, notes)


def _data_span(rows: list[_Row], width: int) -> tuple[int, int]:
    """The first and last rows of data: a row of units may come before them, and remarks after."""
    if width == 1:
        # In a single column, a remark cannot be told from a mistyped value.
        return 0, len(rows) - 1

    def is_data(cells: list[str]) -> bool:
        filled = [cell for cell in cells if not is_missing(cell)]
        if len(filled) == 1:
            return is_number(filled[0]) or filled[0][0].isdigit()
        return any(is_number(cell) or cell[0].isdigit() for cell in filled)

    found = [index for index, (_, cells) in enumerate(rows) if is_data(cells)]
    full = [index for index, (_, cells) in enumerate(rows) if sum(map(bool, cells)) >= width]
    return (found[0], max(found + full)) if found else (0, -1)


def _is_total(cells: list[str]) -> bool:
    """Whether a row sums the others: its label says so, and it has no age band of its own."""
    filled = [cell for cell in cells if cell]
    return heading_key(filled[0]) in _TOTALS and all(map(is_number, filled[1:]))
