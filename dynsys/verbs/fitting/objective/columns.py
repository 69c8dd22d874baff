"""Which column of a table is which: the time, the counts, or the measurements of a quantity."""

import re
from collections.abc import Collection, Mapping, Sequence

from dynsys.files.tables import Table
from dynsys.files.tables.numbers import is_missing
from dynsys.files.tables.table import without_unit
from dynsys.model.model import Model
from symbolic.errors import InputError, suggestion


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


def _exact_columns(table: Table, quantities: Collection[str]) -> list[int]:
    """A state called T or N keeps its column, though these are also headings for time and for the tested."""
    return [i for i, heading in enumerate(table.header) if without_unit(heading) in quantities]


def time_column(table: Table, quantities: Collection[str], chosen: Mapping[str, int]) -> int:
    found = find_roles(table, {"time": ROLES["time"]}, chosen, _exact_columns(table, quantities))
    if not found:
        raise InputError(
            f'{table.header_place}: no column gives the time or age. Head it "time" or "age", or choose it '
            f"with --column time=HEADING. The headings are: {', '.join(table.header)[:200]}."
        )
    return found["time"]


def check_time_unit(table: Table, column: int, role: str, model: Model) -> None:
    """Rates fitted to times in another unit would be wrong by a factor, with nothing to show it."""
    unit = re.compile(rf"(?<![a-z])({'|'.join(_UNITS)})s?(?![a-z])")
    given, own = (unit.findall(text.lower()) for text in (table.header[column], model.system.time_unit))
    if given and own and own[0] not in given:
        raise InputError(
            f'{table.header_place}: the column "{table.header[column]}" is in {given[-1]}s, but the model '
            f'is in {own[0]}s. Convert the times to {own[0]}s and head the column "{role}".'
        )


def count_columns(table: Table, quantities: Collection[str], chosen: Mapping[str, int]) -> dict[str, int]:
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
    contested = set(found.values()) & set(_exact_columns(table, quantities))
    if contested and not is_plain:
        heading = table.header[min(contested)]
        raise InputError(
            f'{table.header_place}: the column "{heading}" is ambiguous: it could be a count from a survey, '
            f"or a measurement of {without_unit(heading)}. Choose with --column "
            f'tested="{table.header[found["tested"]]}" or --column {without_unit(heading)}="{heading}".'
        )
    return found if len(found) == 2 else {}


def measured_columns(
    table: Table, quantities: Collection[str], chosen: Mapping[str, int], time: int
) -> dict[str, int]:
    """The column of each quantity that was measured, in the model's order."""
    candidates: dict[str, list[int]] = {}
    for column, heading in enumerate(table.header):
        name = without_unit(heading)
        names = [name] if name in quantities else [q for q in quantities if q.casefold() == name.casefold()]
        if not names or column in (time, *chosen.values()) or all(map(is_missing, table.cells(column))):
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
