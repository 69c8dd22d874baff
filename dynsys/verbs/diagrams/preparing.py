"""Making a model ready for continuation, or saying why it has no diagram."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from continuation.space.box import Axis
from dynsys.engines.fates.stimulus import carried
from dynsys.model.model import Model
from dynsys.model.ranges import Vary, checked_ranges, scale_of
from symbolic.errors import ComputationError, InputError
from symbolic.forcing import forcing_period
from symbolic.forcing.angles import angles
from symbolic.forcing.values import driving_parts
from symbolic.parser.numbers import as_floats, evaluate, exact
from symbolic.system import symbol
from symbolic.transformations import conservation
from symbolic.transformations.corners import bounds_of
from symbolic.transformations.counters import changes
from symbolic.transformations.pipeline import (
    FOR_DIAGRAMS,
    IN_THE_LONG_RUN,
    Prepared,
    without_conservation_laws,
)
from symbolic.transformations.rewriting import with_time_held, without_states
from symbolic.transformations.stimuli import stages


def checked_axes(model: Model, vary: Vary) -> tuple[Axis, ...]:
    """The ranges may name a conserved total, which is a parameter only of the prepared system."""
    try:
        ranges = checked_ranges(model, vary, counted=False)
    except InputError:
        final = Prepared(model.system, "a diagram", turns=model.angles).through(*IN_THE_LONG_RUN)
        whole = conservation.reduce(final.system, np.nan_to_num(final.initial, nan=1.0))
        ranges = checked_ranges(
            replace(model, system=replace(model.system, parameters=whole.parameters)), vary, counted=False
        )
    return tuple(
        along if scale_of(given) else Axis.spanning(along.name, along.low, along.high)
        for along, given in zip(ranges, vary.values(), strict=True)
    )


def prepared_for(model: Model, axes: Sequence[Axis]) -> Prepared:
    """What an engine is given for a diagram along these axes."""
    spans = {axis.name: (axis.low, axis.high) for axis in axes}
    whole = Prepared(model.system, "a diagram", spans, turns=model.angles).through(*FOR_DIAGRAMS)
    prepared = without_conservation_laws(_with_final_totals(model, whole))
    for name in spans:
        if not any(part.has(symbol(name)) for _, part in driving_parts(prepared.system)):
            raise InputError(f"vary {name}: {_why_idle(model, prepared, name)}")
    _refuse_ramps(prepared)
    return prepared


def _with_final_totals(model: Model, prepared: Prepared) -> Prepared:
    """A stimulus may change a total that is conserved afterwards. The start is then where it ends."""
    given, system = model.system, prepared.system
    laws = conservation.conservation_laws(system, prepared.initial) if prepared.since else []
    if not laws:
        return prepared
    throughout = without_states(given, set(given.states) - set(system.states))
    if len(conservation.conservation_laws(throughout, prepared.initial)) == len(laws):
        return prepared
    spans = {name: span for name, span in prepared.varied.items() if name in given.parameters}
    trials = [model, *(model.with_values({name: end}) for name, span in spans.items() for end in span)]
    period = forcing_period(system, spans)
    step = np.array([abs(evaluate(period, as_floats(t.parameters))) if period else 1.0 for t in trials])
    ends = carried(
        given,
        np.array([trial.system.parameter_vector() for trial in trials]),
        np.array([trial.initial_state() for trial in trials]),
        step * np.ceil(prepared.since / step),
    )
    if not np.isfinite(ends).all():
        raise ComputationError(
            f"{model.name}: the stimulus sets a conserved total, but the solution could not be followed "
            f"to its end. `dynsys simulate --until {prepared.since:.6g}` says why."
        )
    states = [dict(zip(model.states, end.tolist(), strict=True)) for end in ends]
    for law in laws:
        totals = [
            evaluate(law.expression, as_floats({**t.parameters, **x}))
            for t, x in zip(trials, states, strict=True)
        ]
        if law.total.name not in prepared.varied and np.ptp(totals) > 1e-6 * np.abs(totals).max():
            raise InputError(
                f"{model.name}: the stimulus leaves {law.expression} at a value that is then conserved, "
                f"and that depends on {' or '.join(spans)}. `dynsys sweep` follows each orbit through it."
            )
    return prepared.changed(replace(system, initial={x: exact(states[0][x]) for x in system.state_names}))


def _why_idle(model: Model, prepared: Prepared, name: str) -> str:
    """Why a varied parameter is not in the prepared equations, and how to keep it there."""
    system, parameter = model.system, symbol(name)
    cause = f'the equations of {model.name} do not depend on "{name}"'
    pairs = zip(system.states, system.equations, strict=True)
    driven = [state.name for state, equation in pairs if equation.has(parameter)]
    if prepared.since and (driven or system.events):
        cause += " once the stimulus is over. `dynsys sweep` shows where the stimulus leaves the model."
        for moment in stages(system):
            if any(equation.has(parameter) for equation in with_time_held(system, moment).equations):
                return (
                    f"{cause} To keep the stimulus on, hold time within it: --set {system.time}={moment:.6g}."
                )
        return cause
    left = {*prepared.system.state_names, *prepared.system.observables}
    if driven and left.isdisjoint(driven):
        return f"{cause}, except those of the counters {', '.join(driven)}. Vary another parameter."
    if driven:
        beside = {
            s.name for equation in system.equations if equation.has(parameter) for s in equation.free_symbols
        }
        zeros = " or ".join(key for key, v in model.parameters.items() if v == 0 and key in beside - {name})
        return f"{cause} at these values." + f" Is its term switched off by {zeros} = 0?" * bool(zeros)
    if any(value.has(parameter) for value in system.initial.values()):
        return f"{cause} at these values: it only sets the start. `dynsys sweep` shows where each start ends."
    return f"{cause} at these values. Vary another parameter."


def _refuse_ramps(prepared: Prepared) -> None:
    system = prepared.system
    bounds, turning = bounds_of(system, prepared.varied, {}), angles(system, prepared.varied)
    for state, change in changes(system).items():
        low, high = bounds.of(change)
        is_reset = any(state in event.assignments for event in system.events)
        if (low > 0 or high < 0) and state not in turning and not is_reset and len(system.states) > 1:
            raise InputError(
                f"{system.name}: {state} {'rises' if low > 0 else 'falls'} for ever, so there is no "
                f"equilibrium or cycle. For the diagram that it passes through, use --vary {state}=LO:HI. "
                f"To hold it still, use --freeze {state}."
            )
