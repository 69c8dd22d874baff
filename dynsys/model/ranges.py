"""Checking the `vary` argument of diagrams, sweeps and the explorer."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from continuation.space.box import Axis
from dynsys.model.model import Model
from symbolic.errors import InputError

Vary = Mapping[str, Sequence[Any]]


def checked_ranges(model: Model, vary: Vary, *, counted: bool) -> tuple[Axis, ...]:
    """One or two ranges, each `(low, high)` or, when counted, `(low, high, count)`; "log" may follow."""
    if not isinstance(vary, Mapping) or len(vary) not in (1, 2):
        raise InputError(f"vary: give one or two parameters, each with its range {_form(counted)}.")
    ranges = tuple(checked_range(model.parameter_name(name), given, counted) for name, given in vary.items())
    if len({r.name for r in ranges}) < len(ranges):
        raise InputError(f'vary: "{ranges[0].name}" is varied twice. Give each parameter once.')
    return ranges


def _form(counted: bool) -> str:
    return "(low, high, count)" if counted else "(low, high)"


def checked_range(name: str, given: Sequence[Any], counted: bool, option: str = "vary") -> Axis:
    place = f"{option} {name}"
    fields = list(given) if hasattr(given, "__iter__") else []
    log = bool(fields) and isinstance(fields[-1], str) and fields[-1] == "log"
    numbers = fields[:-1] if log else fields
    if len(numbers) != (3 if counted else 2) or not all(isinstance(number, Real) for number in numbers):
        raise InputError(f'{place}: give {_form(counted)} as numbers, followed by "log" if you wish.')
    low, high = float(numbers[0]), float(numbers[1])
    if not math.isfinite(high - low):
        raise InputError(f"{place}: the range {low:g}:{high:g} is not finite. Give two finite numbers.")
    if low > high:
        raise InputError(f"{place}: the range {low:g}:{high:g} is reversed. Write {high:g}:{low:g}.")
    if low == high:
        raise InputError(f"{place}: the range {low:g}:{high:g} is empty. To fix a parameter, set it instead.")
    if log and low <= 0:
        raise InputError(f"{place}: a log range must be positive, but this one starts at {low:g}.")
    if not counted:
        return Axis(name, low, high, log)
    if not (math.isfinite(numbers[2]) and numbers[2] == int(numbers[2]) and numbers[2] >= 1):
        raise InputError(f"{place}: the number of values is {numbers[2]:g}. Give a whole number, 1 or more.")
    return Axis(name, low, high, log, int(numbers[2]))
