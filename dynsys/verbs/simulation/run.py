"""The public `simulate`: check the request, integrate, and put the result in the user's terms."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from numbers import Real
from typing import Any, cast

import numpy as np

from dynsys.engines.integration import Trajectory, integrate
from dynsys.engines.integration.solve import MAX_STEPS, RTOL
from dynsys.model.contents import Measure
from dynsys.model.formats import Source, load
from dynsys.model.model import Model
from dynsys.verbs.simulation.jumps import checked_jumps, described
from dynsys.verbs.simulation.notes import notes_on
from dynsys.verbs.simulation.result import Simulation
from symbolic.codegen import Field
from symbolic.errors import ComputationError, InputError
from symbolic.system import Array

MOST_VALUES = 100_000_000
_USUAL_SAMPLES = 1_001
_MOST_DEFAULT_VALUES = 200_000


class SimulationError(ComputationError):
    """The solution ends early. `partial` is the simulation up to there, with NaN after."""

    partial: Simulation


def simulate(
    model: Source,
    *,
    until: float | None = None,
    samples: int | None = None,
    start: float = 0.0,
    jumps: Iterable[tuple[Any, Any]] = (),
    measure: Measure | None = None,
    rtol: float = RTOL,
    max_steps: int = MAX_STEPS,
    seed: int = 0,
) -> Simulation:
    """Follow a model from its initial state at time `start` to time `until`.

    Args:
        model: A `Model`, a built-in name or a file.
        until: The last time; by default the one in the model's file.
        samples: How many evenly spaced times to report, both ends included. It does not affect the accuracy.
            By default, enough for smooth curves; for a map, every step.
        start: The time at which the initial values hold.
        jumps: Pairs `(times, change)`. At each time, states or parameters get new values: `change` maps their
            names to numbers or formulas in the old values, or is a function `change(t, state)` that returns
            such numbers. A sample at that time shows the state after the jump.
        measure: "amount" or "concentration", for the species of an SBML model.
        rtol: The error allowed in each step, relative to each state's own size.
        max_steps: Give up after this many steps.
        seed: Decides the order of simultaneous events of equal priority, which is drawn at random.

    Raises:
        ComputationError: The solution blows up or is not defined. Its `partial` holds the part before.
    """
    model = load(model)
    first, last = _span(model, start, until)
    if not 1e-14 <= _number("rtol", rtol) <= 1e-2:
        raise InputError(f"rtol: {rtol:g} is out of range. Give a value from 1e-14 to 1e-2.")
    limit = min(_count("max_steps", max_steps, least=1), 2**62)
    seed = _count("seed", seed, least=0)
    outputs, scheduled = model.outputs(measure), checked_jumps(model, jumps, first)
    field, p, x0 = Field(model.system), model.system.parameter_vector(), model.initial_state()

    def solve(count: int) -> Trajectory:
        times = _times(model, first, last, count, len(outputs))
        return integrate(field, p, x0, times, rtol=rtol, max_steps=limit, jumps=scheduled, seed=seed)

    if samples is not None:
        path = solve(_count("samples", samples, least=2))
    elif model.system.kind == "map":
        path = solve(round(last - first) + 1)
    else:
        path = solve(_USUAL_SAMPLES)
        # A function of the user's may count its calls or draw random numbers, so it is not called twice.
        repeatable = all(isinstance(jump.change, Mapping) for jump in scheduled)
        if repeatable and (count := _smooth_count(path, len(outputs))) > _USUAL_SAMPLES:
            path = solve(count)
    settings = {"start": first, "until": last, "samples": len(path.times), "measure": measure, "rtol": rtol}
    result = _result(model, path, outputs, settings | {"jumps": described(scheduled), "seed": seed})
    if path.failure:
        error = SimulationError(f"{model.name}: {path.failure}")
        error.partial = result
        raise error
    return result


def _number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not -1e300 < cast(float, value) < 1e300:
        raise InputError(f"{name}: {value!r} is not a finite number. Give one like 100 or 2.5e3.")
    return float(value)


def _count(name: str, value: Any, least: int) -> int:
    if _number(name, value) != int(value) or int(value) < least:
        raise InputError(f"{name}: {value:g} will not do. Give a whole number, {least} or more.")
    return int(value)


def _span(model: Model, start: Any, until: Any) -> tuple[float, float]:
    if until is None and model.until is None:
        raise InputError(f"{model.name}: say how long to simulate, with --until T (in Python, until=T).")
    first, last = _number("start", start), _number("until", model.until if until is None else until)
    if last <= first:
        raise InputError(f"until: {last:g} is not after the start, {first:g}. Give a later time.")
    if model.system.kind == "map" and not (first.is_integer() and last.is_integer()):
        raise InputError(f"until: a map moves in whole steps, so it cannot run from {first:g} to {last:g}.")
    return first, last


def _times(model: Model, first: float, last: float, count: int, width: int) -> Array:
    """Even times, each the nearest float to its decimal, so that 0.3 is not just before an event at 0.3."""
    if count * max(width, 1) > MOST_VALUES:
        raise InputError(
            f"samples: {count:,} samples of {width} quantities exceed the limit of {MOST_VALUES:,} values. "
            "Ask for fewer with --samples."
        )
    origin = Fraction(repr(first))
    gap = (Fraction(repr(last)) - origin) / (count - 1)
    if model.system.kind == "map" and gap.denominator != 1:
        steps = round(last - first)
        raise InputError(
            f"samples: {count} even samples do not fall on the map's {steps} whole steps. "
            f"Give {steps + 1}, or one more than another divisor of {steps}."
        )
    scale = math.lcm(origin.denominator, gap.denominator)
    if max(abs(first), abs(last), 1) * min(scale, 2**53) >= 2**53:
        return np.linspace(first, last, count)
    return (int(origin * scale) + int(gap * scale) * np.arange(count)) / scale


def _smooth_count(path: Trajectory, width: int) -> int:
    """About four samples to a step, as a round number."""
    wanted = min(4 * path.steps, _MOST_DEFAULT_VALUES // max(width, 4))
    return max((count for count in (2_000, 5_000, 10_000, 20_000, 50_000) if count <= wanted), default=0) + 1


def _result(
    model: Model, path: Trajectory, outputs: Mapping[str, Any], settings: dict[str, Any]
) -> Simulation:
    values = dict(zip(outputs, np.ascontiguousarray(path.evaluate(outputs.values()).T), strict=True))
    logs = path.logarithms()
    lost = (logs < math.log(1e-300)) & np.isfinite(logs)
    explicit = path.steps - path.stiff_steps
    steps = {"iteration": explicit} if model.system.kind == "map" else {"DOP853": explicit}
    return Simulation(
        model=model,
        t=path.times,
        values=values,
        log_values={name: logs[:, i] for i, name in enumerate(model.states) if lost[:, i].any()},
        events=tuple(entry._asdict() for entry in path.occurrences),
        notes=notes_on(model, path, values),
        steps=steps | ({"Radau IIA": path.stiff_steps} if path.stiff_steps else {}),
        settings=settings,
        failure=path.failure,
    )
