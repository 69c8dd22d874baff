"""What a table says about a model: which column is which, and the series to be fitted."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from dynsys.model import Model
from dynsys.tables import Table, Times, read_times
from dynsys.tables.numbers import is_missing
from dynsys.tables.table import without_unit
from symbolic.errors import InputError, suggestion
from symbolic.parser import parse
from symbolic.system import Array, symbol


def counting(*words: str) -> tuple[str, ...]:
    """The headings that a column of counts goes by: tested, n tested, no. tested and so on."""
    return tuple(
        f"{prefix}{word}" for word in words for prefix in ("", "n ", "no ", "num ", "number ", "number of ")
    )


_AGES = ("age", "ages", "age group", "age band", "age class", "age range", "age years", "mid age")
_UNITS = ("year", "month", "week", "day", "hour", "generation")
_TESTED = (*counting("tested", "examined", "sampled", "screened"), "sample size", "trials")
ROLES = {
    "time": ("time", "t", *_AGES, *_UNITS, *(f"{unit}s" for unit in _UNITS)),
    "tested": (*_TESTED, "n", "total"),
    "positive": (*counting("positive", "positives", "pos", "infected", "seropositive"), "cases", "successes"),
}


@dataclass(frozen=True)
class Series:
    """Observations of one quantity. For counts, `values` is the share positive among those `tested`."""

    name: str
    expression: sympy.Expr
    times: Times
    values: Array
    tested: Array | None
    places: tuple[str, ...]
    time_heading: str


def quantities_of(model: Model) -> dict[str, sympy.Expr]:
    """All that can be observed, by name."""
    return {name: value for name, value in model.outputs().items() if name not in model.parameters}


def observed_share(model: Model, observe: str | None) -> tuple[str, sympy.Expr]:
    """The quantity that the share of positives estimates."""
    quantities = quantities_of(model)
    if observe is not None:
        names = {name: symbol(name) for name in (*model.parameters, model.system.time.name)}
        return observe, parse(observe, {**names, **model.system.definitions, **quantities}, "observe")
    named = [name for name in quantities if name.lower() == "prevalence"]
    for candidates in (named, list(model.system.observables), list(quantities)):
        if len(candidates) == 1:
            return candidates[0], quantities[candidates[0]]
    raise InputError(
        f"{model.name}: say which quantity the share of positives estimates, with --observe NAME or a "
        f'formula such as "I/(S + I)". {suggestion("", quantities)}'
    )


def find_roles(
    table: Table, roles: Mapping[str, Sequence[str]], chosen: Mapping[str, int], taken: Sequence[int] = ()
) -> dict[str, int]:
    """The column of each role that has one: the one chosen, or else the only one with a fitting heading."""
    found = {}
    for role, headings in roles.items():
        free = [i for i in table.matching(headings) if i not in (*taken, *chosen.values())]
        remedy = f"Choose with --column {role}=HEADING, or rename one."
        column = chosen[role] if role in chosen else table.only(free, f'the column "{role}"', remedy)
        if column is not None:
            found[role] = column
    return found


def chosen_columns(table: Table, columns: Mapping[str, str], known: Sequence[str]) -> dict[str, int]:
    """The columns that the user assigned, by role or quantity."""
    for name in columns:
        if name not in known:
            raise InputError(f'columns: "{name}" is neither a role nor a quantity. {suggestion(name, known)}')
    return {name: table.named(heading) for name, heading in columns.items()}


def read_observations(
    table: Table, model: Model, columns: Mapping[str, str], observe: str | None, start: float
) -> list[Series]:
    """Counts if the table has tested and positive; otherwise every column that names a quantity."""
    quantities = quantities_of(model)
    columns = {"time" if name == "age" and name not in quantities else name: h for name, h in columns.items()}
    chosen = chosen_columns(table, columns, [*ROLES, *quantities])
    # A state called T or N keeps its column, though these are also headings for time and for those tested.
    exact = [i for i, heading in enumerate(table.header) if without_unit(heading) in quantities]
    time = find_roles(table, {"time": ROLES["time"]}, chosen, exact).get("time")
    if time is None:
        raise InputError(
            f'{table.header_place}: no column gives the time or age. Head it "time" or "age", or choose it '
            f"with --column time=HEADING. The headings are: {', '.join(table.header)[:200]}."
        )
    _check_time_unit(table, time, model)
    times = read_times(table, time)
    counts = _count_columns(table, chosen, exact, quantities)
    if counts:
        positive, tested = table.counts_among(counts["positive"], counts["tested"])
        shares = positive / np.where(tested > 0, tested, np.nan)
        found = [_series(table, *observed_share(model, observe), time, times, shares, tested, start)]
        used = [time, *counts.values()]
    else:
        if observe is not None:
            raise InputError("observe: this applies to counts. For measurements, use --column NAME=HEADING.")
        measured = _measured_columns(table, quantities, chosen, time)
        found = [
            _series(
                table, name, quantities[name], time, times, _measurements(table, name, column), None, start
            )
            for name, column in measured.items()
        ]
        used = [time, *measured.values()]
    table.note_rows(times.middle < start, f"left out, since the model starts at {start:g}")
    table.notes.append(f"The model has its initial state at {table.header[time]} = {start:g}.")
    if unused := [f'"{heading}"' for i, heading in enumerate(table.header) if heading and i not in used]:
        table.notes.append(f"Not used: column{'s' * (len(unused) > 1)} {', '.join(unused)}.")
    return found


def _check_time_unit(table: Table, time: int, model: Model) -> None:
    """Rates fitted to times in another unit would be wrong by a factor, with nothing to show it."""
    unit = re.compile(rf"(?<![a-z])({'|'.join(_UNITS)})s?(?![a-z])")
    given, own = (unit.findall(text.lower()) for text in (table.header[time], model.system.time_unit))
    if given and own and own[0] not in given:
        raise InputError(
            f'{table.header_place}: the column "{table.header[time]}" is in {given[-1]}s, but the model '
            f'is in {own[0]}s. Convert the times to {own[0]}s and head the column "time".'
        )


def _count_columns(
    table: Table, chosen: Mapping[str, int], exact: Sequence[int], quantities: Mapping[str, sympy.Expr]
) -> dict[str, int]:
    """The columns of tested and positive, or nothing if the table holds measurements."""
    if any(name in quantities and name not in ROLES for name in chosen):
        return {}
    # A heading such as "% positive" marks a share worked out from the counts, not a count.
    shares = [i for i, heading in enumerate(table.header) if "%" in heading]
    roles = {role: ROLES[role] for role in ("tested", "positive")}
    if not all(role in chosen or set(table.matching(names)) - set(shares) for role, names in roles.items()):
        return {}
    found = find_roles(table, roles, chosen, shares)
    is_plain = "tested" in chosen or found.get("tested") in table.matching(_TESTED)
    for column in set() if is_plain else set(found.values()) & set(exact):
        heading = table.header[column]
        raise InputError(
            f'{table.header_place}: the column "{heading}" is ambiguous: it could be a count from a survey, '
            f"or a measurement of {without_unit(heading)}. Choose with --column "
            f'tested="{table.header[found["tested"]]}" or --column {without_unit(heading)}="{heading}".'
        )
    return found if len(found) == 2 else {}


def _measured_columns(
    table: Table, quantities: Mapping[str, sympy.Expr], chosen: Mapping[str, int], time: int
) -> dict[str, int]:
    candidates: dict[str, list[int]] = {}
    for column, heading in enumerate(table.header):
        name = without_unit(heading)
        names = [name] if name in quantities else [q for q in quantities if q.casefold() == name.casefold()]
        if (
            column == time
            or column in chosen.values()
            or not names
            or all(map(is_missing, table.cells(column)))
        ):
            continue
        if len(names) > 1:
            raise InputError(
                f'{table.header_place}: the column "{heading}" is ambiguous: it could be '
                f"{' or '.join(names)}. Head it with the exact name."
            )
        candidates.setdefault(names[0], []).append(column)
    measured = {name: column for name, column in chosen.items() if name in quantities}
    for name, columns in candidates.items():
        if name not in measured:
            table.only(columns, f'the column of "{name}"', f"Choose with --column {name}=HEADING.")
            measured[name] = columns[0]
    if not measured:
        raise InputError(
            f'{table.header_place}: nothing to fit. Give the columns "tested" and "positive", or one headed '
            f"by a quantity of the model ({', '.join(list(quantities)[:12])}); or assign them with --column "
            f"NAME=HEADING. The headings are: {', '.join(table.header)[:200]}."
        )
    return {name: measured[name] for name in quantities if name in measured}


def _measurements(table: Table, name: str, column: int) -> Array:
    values = table.numbers(column)
    if name.lower() == "prevalence" and np.nanmax(values, initial=0) > 1.5:
        table.notes.append(
            f'"{table.header[column]}" exceeds 1. If it is in per cent, add (%) to its heading.'
        )
    return values


def _series(
    table: Table,
    name: str,
    expression: sympy.Expr,
    time: int,
    times: Times,
    values: Array,
    tested: Array | None,
    start: float,
) -> Series:
    missing = np.isnan(values + times.middle)
    table.note_rows(missing, f"left out, for want of a time or a value of {name}")
    kept = np.flatnonzero(~missing & (times.middle >= start))
    if not (times.middle[kept] > start).any():
        raise InputError(
            f"{table.source}: no value of {name} is later than the start, {start:g}. Check --start."
        )
    kept = kept[np.argsort(times.middle[kept], kind="stable")]
    return Series(
        name,
        expression,
        Times(times.low[kept], times.high[kept]),
        values[kept],
        None if tested is None else tested[kept],
        tuple(table.place(row) for row in kept),
        table.header[time],
    )
