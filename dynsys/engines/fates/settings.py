"""The few options that `attractor` and `sweep` share, checked."""

import math
from collections.abc import Collection, Mapping
from numbers import Real

import numpy as np

from dynsys.model.model import Model
from symbolic.delays.memory import is_memory
from symbolic.errors import InputError, suggestion
from symbolic.system import Array

TOLERANCE = 1e-9
"""The error allowed in a step: absolute in a logarithm, and otherwise relative to the state's recent size."""
AVERAGING_TOLERANCE = 1e-7
"""The same for a sweep's transients and long averages. Its periods are still found at `TOLERANCE`."""
BUDGET = 2**15
"""The steps after which an orbit may be called chaotic or quasiperiodic, at effort 1."""
# The share of its size by which a quantity must change to be seen in a figure, and a change that is none.
_VISIBLE, _ROUNDING = 1e-3, 1e-20


def checked_effort(effort: float) -> float:
    if not (isinstance(effort, Real) and math.isfinite(effort) and 1 / 16 <= effort <= 1e4):
        raise InputError(
            f"effort: {effort} is out of range. Give a number from 0.0625 to 10000; 1 is the default."
        )
    return float(effort)


def by_interest(model: Model) -> list[str]:
    """What a figure might show, best first: the file's choice, the outputs of the states, and the states."""
    system = model.system
    outputs = [name for name, formula in system.observables.items() if formula.has(*system.states)]
    names = [name for name in (*outputs, *model.states) if not is_memory(name)]
    return sorted(names, key=lambda name: name != model.plotted)


def quantity_name(name: str, names: Collection[str]) -> str:
    names = [each for each in names if not is_memory(each)]
    if name not in names:
        raise InputError(f'"{name}" is not a state or an observable. {suggestion(str(name), names)}')
    return name


def moving_quantity(model: Model, spans: Mapping[str, tuple[Array, Array]]) -> str:
    """Of the quantities with these lowest and highest values, the most interesting one that is not flat.

    Where any oscillates, it is one that does.
    """
    swings, changes = {}, {}
    for name in filter(spans.__contains__, by_interest(model)):
        low, high = (np.ravel(values) for values in spans[name])
        if (known := np.isfinite(low) & np.isfinite(high)).any():
            low, high = low[known], high[known]
            size = max(abs(low.min()), abs(high.max()), _ROUNDING / _VISIBLE)
            swings[name], changes[name] = (high - low).max() / size, (high.max() - low.min()) / size
    visible = (name for sizes in (swings, changes) for name, size in sizes.items() if size > _VISIBLE)
    return next(visible, None) or max(
        changes, key=lambda name: round(changes[name], 7), default=next(iter(spans))
    )
