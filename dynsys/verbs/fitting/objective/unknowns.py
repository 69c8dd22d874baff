"""The values to be estimated, and the coordinates in which they are searched for."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy

from dynsys.model.model import Model
from symbolic.errors import InputError

Wanted = str | Sequence[str] | Mapping[str, tuple[float, float] | None]

_MOST_BY_DEFAULT = 8
_FARTHEST = 1e10
_NEAREST_TO_ZERO = 1e-8


@dataclass(frozen=True)
class Unknown:
    """A parameter or an initial value, searched for as u = asinh(value/scale).

    The coordinate is logarithmic down to a hundredth of the first guess, so the search does not depend on
    units. Below that it is linear, so an estimate can reach zero and leave it again.
    """

    name: str
    guess: float
    low: float
    high: float

    @property
    def scale(self) -> float:
        width = self.high - self.low
        return (abs(self.guess) or (width / 10 if math.isfinite(width) else 1.0)) / 100

    def coordinate(self, value: float) -> float:
        return math.asinh(value / self.scale)

    def value(self, coordinate: float) -> float:
        return self.scale * math.sinh(coordinate)

    @property
    def box(self) -> tuple[float, float]:
        """The coordinate's limits. They stop short of a bound at zero, where a model may divide by it."""
        low, high = (self.coordinate(bound) for bound in (self.low, self.high))
        limit = math.asinh(_FARTHEST)
        return max(low or _NEAREST_TO_ZERO, -limit), min(high or -_NEAREST_TO_ZERO, limit)


def choose_unknowns(model: Model, wanted: Wanted | None, observed: Iterable[sympy.Expr]) -> list[Unknown]:
    if wanted is None:
        wanted = _every_parameter(model, observed)
    if isinstance(wanted, str):
        wanted = [name.strip() for name in wanted.split(",")]
    if not isinstance(wanted, Iterable):
        raise InputError(f"parameters: {wanted!r} is no name. Give names, or {{name: (low, high)}}.")
    bounds = wanted.items() if isinstance(wanted, Mapping) else [(name, None) for name in wanted]
    unknowns = [_unknown(model, name, given) for name, given in bounds]
    names = [unknown.name for unknown in unknowns]
    if not names:
        raise InputError(
            f"{model.name}: there is nothing to estimate. Name a parameter or a state with --fit."
        )
    for name in names:
        if names.count(name) > 1:
            raise InputError(f'parameters: "{name}" is given twice. Give each once.')
    return unknowns


def _every_parameter(model: Model, observed: Iterable[sympy.Expr]) -> list[str]:
    """Those that the equations use, except any at 0, which switches a term off."""
    system = model.system
    expressions = [*system.equations, *system.initial.values(), *system.history.values(), *observed]
    used = {
        str(name)
        for expression in expressions
        for name in sympy.sympify(expression, strict=True).free_symbols
    }
    names = [name for name, value in model.parameters.items() if value and name in used]
    if len(names) > _MOST_BY_DEFAULT:
        raise InputError(
            f"{model.name} has {len(names)} parameters. Say which to estimate, as in --fit "
            f"{','.join(names[:2])}."
        )
    return names


def _unknown(model: Model, given: str, bounds: tuple[float, float] | None) -> Unknown:
    if given in model.states:
        name, guess = given, float(model.initial_state()[model.states.index(given)])
    else:
        name = model.parameter_name(given)
        guess = model.parameters[name]
    if bounds is None:
        return Unknown(name, guess, 0 if guess > 0 else -math.inf, 0 if guess < 0 else math.inf)
    try:
        low, high = map(float, bounds)
    except (TypeError, ValueError):
        raise InputError(f"parameters, {name}: give its bounds as two numbers, (low, high).") from None
    if not low < high:
        raise InputError(
            f"parameters, {name}: the bounds {low:g}:{high:g} hold no values. Put the lower first."
        )
    if not low <= guess <= high:
        guess = (low + high) / 2 if math.isfinite(high - low) else min(max(guess, low), high)
    return Unknown(name, guess, low, high)
