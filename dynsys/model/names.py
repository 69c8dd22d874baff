"""Choosing names that do not clash or that another format allows, and restoring the originals."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import sympy

from dynsys.model.contents import Contents
from symbolic.notation import greek_name
from symbolic.system import System, symbol
from symbolic.transformations.rewriting import substituted


def unused_name(wanted: str, taken: Collection[str]) -> str:
    while wanted in taken:
        wanted += "_"
    return wanted


def time_symbol(taken: Collection[str]) -> sympy.Symbol:
    """Time is t, unless the user has given that name to something else."""
    return symbol(unused_name("time", taken) if "t" in taken else "t")


_Model = TypeVar("_Model", bound=Contents)


def renamed(model: _Model, originals: Mapping[str, str]) -> _Model:
    """A model that was exported under other names, with its own again. A clash leaves it as it is."""
    system = model.system
    names = all_names(system)
    restored = {originals.get(name, name) for name in names}
    if not originals or len(restored) < len(names):
        return model

    def keys(table: Mapping[str, Any]) -> dict[str, Any]:
        return {originals.get(name, name): value for name, value in table.items()}

    time = time_symbol(restored)
    symbols = {symbol(name): symbol(originals[name]) for name in names if name in originals}
    system = substituted(system, symbols | {system.time: time})
    tables: dict[str, Any] = {
        table: keys(getattr(system, table))
        for table in ("parameters", "initial", "history", "observables", "definitions", "annotations")
    }
    return replace(
        model,
        system=replace(system, time=time, **tables),
        sets={title: keys(values) for title, values in model.sets.items()},
        reported=tuple(originals.get(name, name) for name in model.reported),
        plotted=model.plotted and originals.get(model.plotted, model.plotted),
        ranges=keys(model.ranges),
        angles=keys(model.angles),
        pinned=keys(model.pinned),
    )


def all_names(system: System) -> list[str]:
    return list(
        dict.fromkeys((*system.state_names, *system.parameters, *system.observables, *system.definitions))
    )


def ascii_names(
    names: Collection[str],
    reserved: Collection[str] = (),
    width: int | None = None,
    fold: Callable[[str], str] = str,
) -> dict[str, str]:
    """For each name, one that another format allows: ASCII, no longer than `width`, distinct under `fold`."""
    taken = set(reserved)
    chosen = {}
    wanted = {name: _transliterated(name)[:width] for name in names}
    for name in sorted(names, key=lambda name: wanted[name] != name):
        candidate, number = wanted[name], 1
        while fold(candidate) in taken:
            number += 1
            candidate = f"{wanted[name][: width and width - len(str(number)) - 1]}_{number}"
        taken.add(fold(candidate))
        chosen[name] = candidate
    return chosen


def _transliterated(name: str) -> str:
    letters = "".join(greek_name(letter) or letter for letter in unicodedata.normalize("NFKD", name))
    plain = re.sub(r"\W", "", letters, flags=re.ASCII)
    return plain if plain[:1].isalpha() else f"x{plain}"


def proper_definitions(system: System) -> dict[str, sympy.Expr]:
    """The definitions whose names stand for nothing else."""
    symbols = {*system.state_names, *system.parameters}
    return {
        name: value
        for name, value in system.definitions.items()
        if name not in symbols and system.observables.get(name, value) == value
    }
