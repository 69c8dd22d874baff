"""The few options that `attractor` and `sweep` share, checked."""

import math
from numbers import Real

from symbolic.errors import InputError, suggestion

TOLERANCE = 1e-9
"""The error allowed in a step: absolute in a logarithm, and otherwise relative to the state's recent size."""
AVERAGING_TOLERANCE = 1e-7
"""The same for a sweep's transients and long averages. Its periods are still found at `TOLERANCE`."""
BUDGET = 2**15
"""The steps after which an orbit may be called chaotic or quasiperiodic, at effort 1."""


def checked_effort(effort: float) -> float:
    if not (isinstance(effort, Real) and math.isfinite(effort) and 1 / 16 <= effort <= 1e4):
        raise InputError(
            f"effort: {effort} is out of range. Give a number from 0.0625 to 10000; 1 is the default."
        )
    return float(effort)


def quantity_name(name: str | None, states: tuple[str, ...], names: tuple[str, ...]) -> str:
    """A state or observable; by default the first observable, or else the first state."""
    if name is None:
        return names[len(states)] if len(names) > len(states) else names[0]
    if name not in names:
        raise InputError(f'"{name}" is not a state or an observable. {suggestion(str(name), names)}')
    return name
