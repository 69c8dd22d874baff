"""Reading the egg counts of a scenario, from files beside it or from lists in it."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dynsys.files.tables import TableSource, read_table
from symbolic.errors import InputError
from symbolic.system import Array

_HEADINGS = ("eggs", "egg count", "egg counts", "egg", "eggs per 10 mL", "eggs/10 mL", "intensity")
_HOSTS = ("hosts", "people", "frequency")


def read_egg_counts(by_group: Mapping[str, Any], folder: Path) -> tuple[dict[str, Array], list[str]]:
    """Each group's counts, one for each host, and notes on how they were read."""
    counts, notes = {}, []
    for name, given in by_group.items():
        if isinstance(given, str | os.PathLike):
            counts[name], remarks = _read(folder / given)
        elif isinstance(given, Collection):
            counts[name], remarks = _read({"eggs": given})
        else:
            raise InputError(f"egg_counts.{name}: give the name of a CSV file, or a list of counts.")
        notes += [f"Egg counts of {name}: {remark}" for remark in remarks]
    return counts, notes


def _read(source: TableSource) -> tuple[Array, list[str]]:
    """A row is one host, or as many as a column `hosts` says."""
    table = read_table(source, (*_HEADINGS, *_HOSTS, "count"))
    eggs = table.only(table.matching(_HEADINGS), "the egg count", 'Head one column "eggs".')
    hosts = table.only(table.matching(_HOSTS), "the number of hosts", 'Head one column "hosts".')
    if eggs is None:
        eggs = 0 if len(table.header) == 1 else table.named("eggs")
    if hosts is None:
        # A column "count" or "n" could hold either eggs or hosts, so it is refused beside "eggs".
        rivals = sorted({eggs, *table.matching(["count", "n"])})
        table.only(rivals, "the egg count", 'Use "eggs" and "hosts".')
    counts = table.counts(eggs)
    repeats = np.ones(len(counts)) if hosts is None else table.counts(hosts)
    missing = np.isnan(counts + repeats)
    table.note_rows(missing, "left out, since a count is missing")
    if not (counts * repeats > 0).any() or np.nansum(repeats) > 1e7:
        raise InputError(f"{table.source}: give up to 10 million hosts, of whom at least one passes eggs.")
    return np.repeat(counts[~missing], repeats[~missing].astype(int)), table.notes
