"""The initial states from which coexisting attractors are sought."""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import sympy

from continuation.space.box import Axis
from dynsys.engines.fates.runs import Runs
from dynsys.engines.fates.settling import settle
from dynsys.model.model import Model
from dynsys.model.ranges import Vary, checked_range
from symbolic.delays.memory import is_memory
from symbolic.errors import InputError, suggestion
from symbolic.parser.numbers import as_floats, evaluate
from symbolic.system import Array
from symbolic.transformations.positivity import nonnegative_states

StartsOption = int | Sequence[Mapping[str, float]] | None
_DEFAULT_COUNT, _MOST_STARTS = 64, 10**7


class Starts(NamedTuple):
    states: Array
    """By start and state; NaN where the model's own initial value is to be used."""
    grid: dict[str, Array]
    """The values along each axis, if the starts are a grid."""
    box: tuple[Axis, ...]
    counted: int = 0
    """Basins are shares of this many. One more may follow: the model's own start, if it was not asked for."""
    has_own: bool = False
    """Whether the last start is the model's own."""


def grid_values(along: Axis) -> Array:
    return (np.geomspace if along.log else np.linspace)(along.low, along.high, along.count or 1)


def chosen_starts(runs: Runs, starts: StartsOption, box: Vary | None) -> Starts | None:
    """The `starts` and `box` arguments of `attractor` and `sweep`, checked; None if neither is given.

    The model's own start is among them if it has one: one of a number of starts, or else one more.
    """
    if starts is None and box is None:
        return None
    asked = _asked(runs, starts, box)
    _refuse_replaced_states(runs, asked.states)
    count = len(asked.states)
    if not set(runs.system.state_names) <= set(runs.model.system.initial):
        return asked._replace(counted=count)
    is_spread = bool(asked.box) and not asked.grid and count > 1
    states = np.vstack([asked.states[: count - is_spread], np.full(len(runs.model.states), np.nan)])
    return asked._replace(states=states, counted=count, has_own=True)


def _refuse_replaced_states(runs: Runs, states: Array) -> None:
    """A clock, or a constant that timed events set, is built into the system with the model's own start."""
    given = runs.model.system
    for column, state in enumerate(given.states):
        drives = any(given.equations[kept].has(state) for kept in runs.kept)
        own = evaluate(given.initial.get(state.name, sympy.S.Zero), as_floats(given.parameters))
        if column not in runs.kept and drives and np.any(np.abs(states[:, column] - own) > 0):
            raise InputError(
                f"starts: {state} depends on time alone, so it cannot differ among the starts. "
                f"Give it one initial value, with --set {state}=VALUE."
            )


def _asked(runs: Runs, starts: StartsOption, box: Vary | None) -> Starts:
    model = runs.model
    ranges = _checked_box(model, box or {})
    if isinstance(starts, Sequence) and not isinstance(starts, str) and starts and not ranges:
        return Starts(np.array([_listed(model, start) for start in starts]), {}, ())
    if starts is None and ranges and all(r.count for r in ranges):
        axes = {r.name: grid_values(r) for r in ranges}
        _check_count(math.prod(map(len, axes.values())))
        columns = [values.ravel() for values in np.meshgrid(*axes.values(), indexing="ij")]
        return Starts(_placed(model, ranges, columns), axes, ranges)
    count = _DEFAULT_COUNT if starts is None else starts
    if not isinstance(count, Integral) or isinstance(count, bool) or any(r.count for r in ranges):
        raise InputError(
            "starts: give a number of starts (with a box of ranges, if you wish), a list of initial states, "
            "or only a box in which every range has a count."
        )
    _check_count(int(count))
    ranges = ranges or _box_around_attractor(runs)
    return Starts(_placed(model, ranges, _spread(ranges, int(count))), {}, ranges)


def _check_count(count: int) -> None:
    if not 1 <= count <= _MOST_STARTS:
        raise InputError(f"starts: there are {count}. Give between 1 and {_MOST_STARTS:,}.")


def _state_name(model: Model, name: str, place: str) -> str:
    own = [state for state in model.states if not is_memory(state)]
    if name not in own:
        raise InputError(f'{place}: "{name}" is not a state. {suggestion(str(name), own)}')
    return name


def _checked_box(model: Model, box: Vary) -> tuple[Axis, ...]:
    if not isinstance(box, Mapping):
        raise InputError('box: give states with their ranges, as in {"x": (-2, 2)} or {"x": (-2, 2, 50)}.')

    def is_counted(given: Any) -> bool:
        return hasattr(given, "__iter__") and sum(isinstance(field, Real) for field in given) > 2

    return tuple(
        checked_range(_state_name(model, name, "box"), given, is_counted(given), "box")
        for name, given in box.items()
    )


def _listed(model: Model, start: Mapping[str, float]) -> Array:
    if not isinstance(start, Mapping):
        raise InputError('starts: write each start as states with their values, as in {"x": 1, "y": 0}.')
    row = np.full(len(model.states), np.nan)
    for name, value in start.items():
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"starts: {name} = {value} is not a finite number.")
        row[model.states.index(_state_name(model, name, "starts"))] = value
    return row


def _placed(model: Model, ranges: Sequence[Axis], columns: Sequence[Array]) -> Array:
    states = np.full((len(columns[0]), len(model.states)), np.nan)
    states[:, [model.states.index(r.name) for r in ranges]] = np.column_stack(columns)
    return states


def _spread(ranges: Sequence[Axis], count: int) -> list[Array]:
    """A Halton sequence over the box, which is the same on every run and more even than random points."""
    from scipy.stats.qmc import Halton

    places = Halton(len(ranges), seed=0).random(count).T
    return [
        r.low * (r.high / r.low) ** place if r.log else r.low + (r.high - r.low) * place
        for r, place in zip(ranges, places, strict=True)
    ]


def _box_around_attractor(runs: Runs) -> tuple[Axis, ...]:
    """Twice the size of the model's own start and attractor; for a population, four decades up to that."""
    parameters, system = runs.system.parameter_vector()[None], runs.system
    start = runs.begun(parameters, runs.initial_states(parameters))
    (group,) = runs.groups(parameters, start, 1e-8)
    outcome, n = settle(group, 2**12), len(system.states)
    sizes = np.nanmax(np.abs([start[0], outcome.lowest[0, :n], outcome.highest[0, :n]]), axis=0)
    sizes = 2 * np.where(sizes > 1e-9 * sizes.max(), sizes, sizes.max() or 1.0)
    return tuple(
        Axis(name, -turn / 2, turn / 2)
        if turn
        else Axis(name, 1e-4 * size, size, log=True)
        if is_population or (system.memory and system.domain == "nonnegative")
        else Axis(name, -size, size)
        for name, size, turn, is_population in zip(
            system.state_names, sizes.tolist(), runs.turns.tolist(), nonnegative_states(system), strict=True
        )
        if not is_memory(name)
    )
