"""A model with delays as the ODE that the engines for long runs take, and the way back to its own names."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import TypeVar

import sympy

from dynsys.files.notices import note
from dynsys.model.model import Model
from symbolic.delays.memory import (
    NAMES,
    count_of_histories,
    is_memory,
    roughness,
    with_memory,
    without_transit,
)
from symbolic.delays.terms import Spans, delays_in
from symbolic.parser.numbers import as_floats, evaluate
from symbolic.system import System, symbol
from symbolic.transformations.positivity import nonnegative_states

_Value = TypeVar("_Value")
_LADDER = (4, 6, 9, 13, 18, 25, 34, 46)
_FEWEST_RUNGS = 4


_note_once = cache(note)


def ladder(model: Model, varied: Spans, most: int) -> tuple[int, ...]:
    """The numbers of nodes to try in turn, with about `most` in all. It is empty if no delay acts."""
    count = count_of_histories(model.system, varied)
    return tuple(n for k, n in enumerate(_LADDER) if count and (k < _FEWEST_RUNGS or n * count <= most))


def ordinary(model: Model, nodes: int, varied: Spans, *, gauged: bool = False) -> Model:
    """With `gauged`, further observables show how well each history is resolved."""
    system = with_memory(model.system, nodes, varied)
    if lost := [
        k for k, f in system.observables.items() if f is sympy.nan and f != model.system.observables[k]
    ]:
        _note_once(model.name, f"{', '.join(lost)}: only simulate reports an output with a delay of its own.")
    outputs = {**system.observables, **(roughness(system) if gauged else {})}
    domain = "nonnegative" if system.memory and has_populations(model.system, varied) else system.domain
    return replace(model, system=replace(system, observables=outputs, domain=domain))


def has_populations(system: System, varied: Spans) -> bool:
    """Whether the model says that no state is negative, or its start and its equations show it."""
    if system.domain is not None:
        return system.domain == "nonnegative"
    values = as_floats({**system.parameters, system.time.name: 0.0})
    if any(evaluate(value, values) < 0 for value in (*system.initial.values(), *system.history.values())):
        return False
    system = without_transit(system)
    # A state that its source feeds is proved non-negative exactly when the source is.
    past = {term: symbol(str(term)) for term in delays_in(system.equations)}
    equations = (*(e.xreplace(past) for e in system.equations), *(term.args[0] for term in past))
    larger = replace(system, states=(*system.states, *past.values()), equations=equations)
    return all(nonnegative_states(larger, {k: span for k, span in varied.items() if k in system.parameters}))


def own(named: Mapping[str, _Value]) -> dict[str, _Value]:
    return {name: value for name, value in named.items() if not is_memory(name)}


def own_notes(notes: Iterable[str]) -> tuple[str, ...]:
    """Notes on the ODE, without its further states."""
    return tuple(dict.fromkeys(filter(None, map(_own_note, notes))))


def _own_note(text: str) -> str:
    if not NAMES.search(text):
        return text
    if "is conserved" in text:
        return "A total that counts what is within a delay is conserved. The start and its past set it."
    return NAMES.sub("the past", re.sub(rf", {NAMES.pattern}( = [^,]*[^,.])?", "", text))
