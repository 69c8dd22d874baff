"""A column of times or ages, in which a cell may be a band such as 5-9, <5 or 50+."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from dynsys.files.tables.numbers import ambiguous, doubtful_mark, is_missing, is_number, to_number
from dynsys.files.tables.table import Table
from symbolic.errors import InputError
from symbolic.system import Array

_NUMBER = r"([0-9]+(?:[.,][0-9]+)?)"
_YEARS = re.compile(r"(?<=[0-9+ ])(years?( old)?|yrs?|y)\b\.?")
_CLOSED = re.compile(rf"{_NUMBER} ?(?:-|to|\.\.) ?{_NUMBER}")
_HALF_OPEN = re.compile(rf"{_NUMBER} ?(?:-|to) ?< ?{_NUMBER}|[\[(]{_NUMBER}[,;] ?{_NUMBER}[)\]]")
_BELOW = re.compile(rf"(<=|≤|<|under|below) ?{_NUMBER}")
_ABOVE = re.compile(rf"(>=|≥|>|over|above) ?{_NUMBER}|{_NUMBER} ?(?:\+|(?:and|or|&) (?:over|above|older))")
_STRICTLY_ABOVE = (">", "over", "above")
_DATE = re.compile(
    r"[0-9]+[-/.][0-9]+[-/.][0-9]+.*|.*\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b.*"
)


@dataclass(frozen=True)
class Times:
    """Each row's span of time. A plain number has `low` equal to `high`; a missing one is NaN."""

    low: Array
    high: Array

    @property
    def middle(self) -> Array:
        return (self.low + self.high) / 2


@dataclass(frozen=True)
class _Band:
    low: float
    high: float
    in_completed_years: bool = False
    """Whether the upper limit may be the last whole year inside the band, as 9 is in 5-9."""
    excludes_low: bool = False
    """Whether the lower limit lies outside the band, as 14 does in >14."""


def read_times(table: Table, column: int) -> Times:
    """Times, with bands read as demographers write them.

    Ages are in completed years, so 5-9 runs from 5 up to 10, unless another band starts at 9, as in 5-9,
    9-13. An open band such as 50+ is given the width of the band below it.
    """
    cells = table.cells(column)
    if all(is_missing(cell) or is_number(cell) for cell in cells):
        values = table.numbers(column)
        return Times(values, values)
    bands = _with_last_years([_band(cell, table.place(row, column)) for row, cell in enumerate(cells)])
    bands = [_closed(band, bands, table.place(row, column)) for row, band in enumerate(bands)]
    times = Times(np.array([band.low for band in bands]), np.array([band.high for band in bands]))
    read_as = {
        cell: f'"{cell}" at {middle:g}'
        for cell, middle in zip(cells, times.middle, strict=True)
        if not is_missing(cell) and not is_number(cell)
    }
    table.notes.append(f"Each band stands at its middle: {', '.join(read_as.values())}.")
    return times


def _band(cell: str, place: str) -> _Band:
    if is_missing(cell):
        return _Band(math.nan, math.nan)
    text = " ".join(_YEARS.sub("", cell.casefold()).split())
    if is_number(text):
        value = _value(text, place)
        return _Band(value, value)
    if match := _BELOW.fullmatch(text):
        high = _value(match[2], place)
        return _Band(0, high, match[1] in ("<=", "≤") and high.is_integer())
    if match := _ABOVE.fullmatch(text):
        return _Band(_value(match[3] or match[2], place), math.inf, excludes_low=match[1] in _STRICTLY_ABOVE)
    if match := _CLOSED.fullmatch(text) or _HALF_OPEN.fullmatch(text):
        low, high = (_value(number, place) for number in match.groups() if number)
        if low > high:
            raise InputError(f'{place}: the band "{cell}" is reversed. Write {high:g}-{low:g}.')
        return _Band(low, high, match.re is _CLOSED and low.is_integer() and high.is_integer())
    if _DATE.fullmatch(text):
        raise InputError(
            f'{place}: "{cell}" is a date. Give times as numbers in the model\'s unit. If a spreadsheet '
            "turned a band such as 5-9 into this date, format the column as text and type the band again."
        )
    raise InputError(f'{place}: "{cell[:40]}" is not a number or a band. Write it like 7.5, 5-9 or 50+.')


def _value(text: str, place: str) -> float:
    if doubtful_mark(text) == ",":
        raise ambiguous(text, place)
    value = to_number(text, "," if "," in text else ".")
    return math.nan if value is None else value


def _with_last_years(bands: list[_Band]) -> list[_Band]:
    """The bands, those in completed years made to end a year after their upper limit.

    The start of the next band tells which they are, since tables mix both styles, as in 0-1, 1-4, 5-9. A band
    that no other follows directly has the style of the one below it.
    """
    starts = {band.low for band in bands if not band.excludes_low}
    doubtful = sorted(
        {band for band in bands if band.in_completed_years}, key=lambda band: (band.low, band.high)
    )
    shares_limit = {band for band in doubtful if band.high in starts and band.high > band.low}
    extended, is_completed = {}, not shares_limit
    for band in doubtful:
        is_completed = band not in shares_limit and (is_completed or band.high + 1 in starts)
        extended[band] = replace(band, high=band.high + is_completed)
    return [extended.get(band, band) for band in bands]


def _closed(band: _Band, bands: list[_Band], place: str) -> _Band:
    if band.high != math.inf:
        return band
    below = [other for other in bands if other.low < other.high < math.inf and other.low < band.low]
    if not below:
        raise InputError(f"{place}: an open band needs a closed one below it. Give its mean age instead.")
    last = max(below, key=lambda other: other.low)
    low = max(band.low, last.high)
    return _Band(low, low + last.high - last.low)
