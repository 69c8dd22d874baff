"""Saying why a diagram has no branch, from where the model's own start ends."""

from dataclasses import replace
from itertools import compress

import numpy as np
import sympy

from continuation.space.box import Axis
from dynsys.engines.fates.outcome import KIND_NAMES, REASONS, Kind, Outcome
from dynsys.engines.fates.runs import Group, Runs
from dynsys.engines.fates.settings import BUDGET, TOLERANCE
from dynsys.engines.fates.settling import settle
from dynsys.model.model import Model
from symbolic.codegen import compile_kernel
from symbolic.system import Array, System, symbol
from symbolic.transformations.counters import changes
from symbolic.transformations.pipeline import Prepared

_NEUTRAL = 1e-8
"""A singular value of the balanced Jacobian that counts as zero."""


def why_nothing(model: Model, prepared: Prepared, axis: Axis) -> str:
    value = prepared.system.parameters[axis.name]
    value = value if axis.low < value < axis.high else axis.value(0.5)
    system = prepared.system.with_parameters({axis.name: value})
    runs = Runs(replace(model, system=system), prepared=True)
    start = np.nan_to_num(prepared.changed(system).initial, nan=1.0)
    (group,) = runs.groups(system.parameter_vector()[None], start[None], TOLERANCE)
    outcome = settle(group, BUDGET // 4)
    with np.errstate(all="ignore"):
        cause = _cause(model, system, group, outcome, start, axis.name)
    return (
        f"{model.name}: no isolated equilibrium or periodic orbit was found for {axis.name} from "
        f"{axis.low:g} to {axis.high:g}. At {axis.name} = {value:.4g} {cause}"
    )


def _cause(model: Model, system: System, group: Group, outcome: Outcome, start: Array, varied: str) -> str:
    kind, names = outcome.kind[0], system.state_names
    end = group.engine.field.to_user(group.orbits.state[0])
    sweep = f"`dynsys sweep` shows where the model's own start ends for each {varied}."
    if kind == Kind.UNBOUNDED:
        size = np.nan_to_num(np.abs(end), nan=np.inf)
        growing = list(compress(names, size > 100 * np.abs(start).max())) or [names[size.argmax()]]
        held = f" To study the rest, use --freeze {growing[0]}." * (len(growing) < len(names))
        return f"the solution is unbounded in {', '.join(growing)}. Look for a missing loss term.{held}"
    if kind == Kind.FAILED:
        return f"the model's own start cannot be followed. {REASONS[outcome.reason[0]]}"
    state = np.where(outcome.faded[0], 0.0, end)
    if kind in (Kind.EQUILIBRIUM, Kind.UNDECIDED) and (free := _free_states(model, system, state, start)):
        empty = [name for name in compress(names, outcome.faded[0] | (state == 0)) if name not in free]
        where = f" with {' = '.join(empty)} = 0" * bool(empty)
        return (
            f"the equilibria{where} form a continuum, along which {', '.join(free)} can take any "
            f"value: nothing restores {'it' if len(free) == 1 else 'them'}, so the start decides where an "
            f"orbit ends. {sweep} For a diagram, add the missing turnover, such as births and deaths"
            + (f", or use --freeze {free[0]}." if len(names) > 1 else ".")
        )
    if kind == Kind.PERIODIC:
        return (
            f"the model's own start lies on a cycle of period {outcome.period[0]:.6g} that could not be "
            f"continued. It may be one of a continuum of cycles, as around a centre. {sweep}"
        )
    return (
        f"the fate of the model's own start is: {KIND_NAMES[kind]}. {sweep} Or give a start near a solution."
    )


def _free_states(model: Model, system: System, state: Array, start: Array) -> list[str]:
    """The states that move along the null space of the Jacobian. Those that drive others come first."""
    formulas = {**system.observables, **dict(zip(system.state_names, system.states, strict=True))}
    names = [name for name in model.states if name in formulas]
    slopes = sympy.Matrix([*changes(system).values(), *map(formulas.get, names)]).jacobian(system.states)
    matrix = compile_kernel(system, list(slopes))(0.0, state, system.parameter_vector()).reshape(slopes.shape)
    if not np.isfinite(matrix).all():
        return []
    sizes = np.fmax(np.abs(state), np.abs(start))
    matrix = matrix * np.where(sizes > 0, sizes, sizes.max() or 1.0)
    rows = np.abs(matrix).max(axis=1, keepdims=True)
    rows[: len(state)][rows[: len(state)] < 1e-12 * rows[: len(state)].max()] = 0.0
    jacobian, of_states = np.split(matrix / np.where(rows > 0, rows, np.inf), [len(state)])
    _, values, vectors = np.linalg.svd(jacobian)
    free = compress(names, np.linalg.norm(of_states @ vectors[values < _NEUTRAL].T, axis=1) > 1e-4)
    return sorted(free, key=lambda name: not any(f.has(symbol(name)) for f in model.system.equations))
