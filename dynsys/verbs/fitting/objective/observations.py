"""The series to be fitted, as a table gives them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import sympy

from dynsys.files.tables import Table, Times, read_times
from dynsys.model.model import Model
from dynsys.verbs.fitting.objective.columns import (
    ROLES,
    check_time_unit,
    chosen_columns,
    count_columns,
    measured_columns,
    time_column,
)
from symbolic.errors import InputError, suggestion
from symbolic.parser import parse
from symbolic.system import Array, symbol


@dataclass(frozen=True)
class Series:
    """Observations of one quantity. For counts, `values` is the share positive among those `tested`."""

    name: str
    expression: sympy.Expr
    times: Times
    values: Array
    tested: Array | None
    places: tuple[str, ...]
    """Where each row stands in the table, for messages."""
    time_heading: str

    def take(self, rows: np.ndarray) -> "Series":
        return replace(
            self,
            times=Times(self.times.low[rows], self.times.high[rows]),
            values=self.values[rows],
            tested=None if self.tested is None else self.tested[rows],
            places=tuple(self.places[row] for row in rows),
        )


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


def read_observations(
    table: Table, model: Model, columns: Mapping[str, str], observe: str | None, start: float
) -> list[Series]:
    """Counts if the table has tested and positive; otherwise every column that names a quantity."""
    quantities = quantities_of(model)
    columns = {"time" if name == "age" and name not in quantities else name: h for name, h in columns.items()}
    chosen = chosen_columns(table, columns, [*ROLES, *quantities])
    time = time_column(table, quantities, chosen)
    check_time_unit(table, time, "time", model)
    times = read_times(table, time)
    places = tuple(table.place(row) for row in range(len(table.rows)))

    def series(name: str, expression: sympy.Expr, values: Array, tested: Array | None = None) -> Series:
        whole = Series(name, expression, times, values, tested, places, table.header[time])
        return _usable(whole, table, start)

    if used := count_columns(table, quantities, chosen):
        positive, tested = table.counts_among(used["positive"], used["tested"])
        found = [
            series(*observed_share(model, observe), positive / np.where(tested > 0, tested, np.nan), tested)
        ]
    elif observe is not None:
        raise InputError("observe: this applies to counts. For measurements, use --column NAME=HEADING.")
    else:
        used = measured_columns(table, quantities, chosen, time)
        found = [series(name, quantities[name], _measurements(table, name, i)) for name, i in used.items()]
    table.note_rows(times.middle < start, f"left out, since the model starts at {start:g}")
    table.notes.append(f"The model has its initial state at {table.header[time]} = {start:g}.")
    read = (time, *used.values())
    if unused := [f'"{heading}"' for i, heading in enumerate(table.header) if heading and i not in read]:
        table.notes.append(f"Not used: column{'s' * (len(unused) > 1)} {', '.join(unused)}.")
    return found


def _measurements(table: Table, name: str, column: int) -> Array:
    values = table.numbers(column)
    if name.lower() == "prevalence" and np.nanmax(values, initial=0) > 1.5:
        table.notes.append(
            f'"{table.header[column]}" exceeds 1. If it is in per cent, add (%) to its heading.'
        )
    return values


def _usable(series: Series, table: Table, start: float) -> Series:
    """The rows that are complete and not before the start, in the order of time."""
    times = series.times.middle
    missing = np.isnan(series.values + times)
    if missing.all():
        raise InputError(
            f'{table.source}: no row has a value both of "{series.time_heading}" and of {series.name}. '
            "Fill them in, or choose other columns with --column."
        )
    table.note_rows(missing, f"left out, for want of a time or a value of {series.name}")
    kept = np.flatnonzero(~missing & (times >= start))
    if not (times[kept] > start).any():
        raise InputError(
            f"{table.source}: no value of {series.name} is later than the start, {start:g}. Check --start."
        )
    return series.take(kept[np.argsort(times[kept], kind="stable")])
