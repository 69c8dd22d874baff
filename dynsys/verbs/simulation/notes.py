"""What a reader should know about a solution before trusting it as biology."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from dynsys.engines.integration import Trajectory
from dynsys.engines.integration.scalar.extremes import DEEP_FRACTION
from dynsys.model.model import Model
from symbolic.delays.terms import at_rest
from symbolic.system import Array
from symbolic.transformations.positivity import self_sustained


def notes_on(model: Model, path: Trajectory, values: Mapping[str, Array]) -> tuple[str, ...]:
    return (*_trough(model, path), *_negative(model, path), *_undefined(path, values), *_accumulated(path))


def _accumulated(path: Trajectory) -> Iterator[str]:
    for name, moment in () if path.failure else path.accumulations.items():
        yield (
            f'The event "{name}" fires at ever shorter intervals up to t = {moment:.6g}, and its jumps '
            "shrink to nothing. Its condition then stays true, and the solution passes the threshold."
        )


def _trough(model: Model, path: Trajectory) -> Iterator[str]:
    """Mollison's atto-fox: a population that grows back from far less than one individual.

    One that is refilled from outside, as a drug is by the next dose, needs no survivors and gets no note.
    """
    deep = {
        name: low
        for name, low in path.troughs.items()
        if low.log_value - low.log_peak < math.log(DEEP_FRACTION)
    }
    if not deep or model.system.domain == "real":
        return
    if names := self_sustained(at_rest(model.system), path.troughs) & deep.keys():
        name = min(names, key=lambda name: deep[name].log_value - deep[name].log_peak)
        decade = math.floor(deep[name].log_value / math.log(10))
        yield (
            f"{name} falls to about 1e{decade} near t = {deep[name].t:.6g} "
            "and then grows back. The equations are solved correctly, but the trough is too deep for a real "
            "population, which would have died out."
        )


def _negative(model: Model, path: Trajectory) -> Iterator[str]:
    if model.system.domain == "nonnegative":
        largest = np.nan_to_num(abs(path.states)).max(axis=0)
        for row, i in np.argwhere(path.states < -DEEP_FRACTION * largest)[:1]:
            yield (
                f"{model.states[i]} is negative at t = {path.times[row]:.6g}, although the model's domain is "
                '"nonnegative": at these values the equations do not keep it so.'
            )


def _undefined(path: Trajectory, values: Mapping[str, Array]) -> Iterator[str]:
    undefined = [name for name, series in values.items() if not np.isfinite(series).all()]
    if undefined and not path.failure:
        first = path.times[np.argmin(np.isfinite(values[undefined[0]]))]
        others = f" So are {', '.join(undefined[1:9])} at some times." if len(undefined) > 1 else ""
        yield f"{undefined[0]} is NaN or infinite at t = {first:.6g}: check its formula.{others}"
