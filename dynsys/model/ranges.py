"""Checking the `vary` argument of diagrams, sweeps and the explorer."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from continuation.space.box import Axis
from dynsys.model.model import Model
from symbolic.delays.terms import at_rest, lags_of
from symbolic.errors import InputError
from symbolic.transformations.pipeline import IN_THE_LONG_RUN, Prepared

Vary = Mapping[str, Sequence[Any]]
_MOST_SUGGESTED = 12


def checked_ranges(model: Model, vary: Vary, *, counted: bool) -> tuple[Axis, ...]:
    """One or two ranges, each `(low, high)` or, when counted, `(low, high, count)`. A scale may follow."""
    if not isinstance(vary, Mapping) or len(vary) not in (1, 2):
        raise InputError(f"vary: give one or two parameters, each with its range {_form(counted)}.")
    ranges = tuple(checked_range(model.parameter_name(name), given, counted) for name, given in vary.items())
    if len({r.name for r in ranges}) < len(ranges):
        raise InputError(f'vary: "{ranges[0].name}" is varied twice. Give each parameter once.')
    return ranges


def scale_of(given: Sequence[Any]) -> str | None:
    """The "log" or "linear" that ends a range, if one does."""
    return next((f for f in list(given)[-1:] if isinstance(f, str) and f in ("log", "linear")), None)


def parameters_by_interest(model: Model) -> list[str]:
    """Those with a range in the file; those of the forcing, the nearest to time first; then all in use."""
    # A forcing that is off is of interest, but a stimulus that ends is not.
    off = {name: (0.0, 1.0) for name, value in model.parameters.items() if value == 0}
    lags = [name.name for lag in lags_of(model.system) for name in sorted(lag.free_symbols, key=str)]
    system = Prepared(at_rest(model.system), "", off, turns=model.angles).through(*IN_THE_LONG_RUN).system
    names = [*model.ranges, *lags]
    for equation in system.equations:
        enclosing, inner = [], equation
        while inner.has(system.time) and inner.args:
            enclosing.append(inner)
            inner = next(part for part in inner.args if part.has(system.time))
        # The outermost is the whole equation, most of which has nothing to do with the forcing.
        for term in reversed(enclosing[equation.is_Add :]):
            names += (part.name for part in term.args if part.is_Symbol)
    used = {s.name for formula in (*system.equations, *system.initial.values()) for s in formula.free_symbols}
    sizes = {s.name for species in model.species.values() for s in species.size.free_symbols}
    names += sorted(filter(used.__contains__, model.parameters), key=sizes.__contains__)
    return [name for name in dict.fromkeys(names) if name in model.parameters]


def range_around(value: float) -> tuple[float, float]:
    low, high = sorted(float(f"{factor * value:.2g}") for factor in (0.1, 1.5))
    return (low, high) if value else (0.0, 1.0)


def nothing_varied(model: Model, counted: bool) -> InputError:
    """The refusal of a request without ranges, with some to choose from."""
    if not (names := parameters_by_interest(model)):
        return InputError(
            f"{model.name}: the equations have no parameter to vary. Vary a state, or try `dynsys attractor`."
        )
    low, high = model.ranges.get(names[0]) or range_around(model.parameters[names[0]])
    listed = ", ".join(f"{name} = {model.parameters[name]:g}" for name in names[:_MOST_SUGGESTED])
    example = f"{names[0]}={low:g}:{high:g}{':200' * counted}"
    return InputError(
        f"{model.name}: say which parameter to vary, as in --vary {example}. "
        f"The equations depend on {listed}{', ...' if len(names) > _MOST_SUGGESTED else '.'}"
    )


def _form(counted: bool) -> str:
    return "(low, high, count)" if counted else "(low, high)"


def checked_range(name: str, given: Sequence[Any], counted: bool, option: str = "vary") -> Axis:
    place = f"{option} {name}"
    fields = list(given) if hasattr(given, "__iter__") else []
    scale = scale_of(fields)
    log, numbers = scale == "log", fields[:-1] if scale else fields
    if len(numbers) != (3 if counted else 2) or not all(isinstance(number, Real) for number in numbers):
        raise InputError(
            f'{place}: give {_form(counted)} as numbers, followed by "log" or "linear" if you wish.'
        )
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
