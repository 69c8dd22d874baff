"""Computing any part of a sweep. A cell's numbers depend only on the plan and on its own parameter values."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dynsys.engines.fates.coexistence import distinct_fates
from dynsys.engines.fates.memory import are_resolved
from dynsys.engines.fates.outcome import Kind, Outcome, Reason
from dynsys.engines.fates.runs import Group
from dynsys.engines.fates.settings import BUDGET
from dynsys.engines.fates.settling import settle_all, settle_several
from dynsys.verbs.attractors.sampling import returns
from dynsys.verbs.sweeps.grid.plan import Plan
from symbolic.codegen import compile_kernel
from symbolic.delays.terms import lags_of
from symbolic.system import Array, Mask

Cells = dict[str, NDArray[Any]]
"""Arrays by name. The first axis is the cell, and `extra_dimensions` names the others."""

_DIMENSIONS = dict.fromkeys(("mean", "minimum", "maximum"), ("quantity",)) | {
    "samples": ("quantity", "sample")
}
_BY_BRANCH = ("kind", "lyapunov", "period", "returns", *_DIMENSIONS)


def extra_dimensions(name: str) -> tuple[str, ...]:
    own = name.removeprefix("branch_")
    branch = ("branch",) if own != name or name == "basin_fraction" else ()
    return branch + _DIMENSIONS.get(own, ())


def compute(plan: Plan, values: Array) -> Cells:
    """The cells at these rows of values of the varied parameters, which must lie within the plan's ranges.

    With hysteresis the rows are a whole grid, in row-major order.
    """
    if not plan.nodes:
        return _on_given_nodes(plan, values)
    system = plan.model.system
    lags = compile_kernel(system, lags_of(system))
    is_timely = np.array([not lags(0.0, np.zeros(lags.width), p).any() for p in plan.runs.parameters(values)])
    if plan.hysteresis or not is_timely.any():
        return _resolved(plan, values, _on_given_nodes(plan, values))
    # With no delay the model is an ODE, and far less stiff than with a very short one.
    cells = compute(replace(plan, nodes=0), values[is_timely])
    if is_timely.all():
        return cells
    others, order = compute(plan, values[~is_timely]), np.argsort(np.argsort(~is_timely, kind="stable"))
    return {name: np.concatenate([cells[name], others[name]])[order] for name in cells}


def _resolved(plan: Plan, values: Array, cells: Cells) -> Cells:
    """The cells of a delay equation in its own quantities. Those that need more nodes are computed again."""
    runs, prefix = plan.runs, "branch_" * bool(plan.branches)
    kinds, low, high = (cells[prefix + name] for name in ("kind", "minimum", "maximum"))
    parameters = np.repeat(runs.parameters(values), kinds.size // len(values), axis=0)
    signed = any((value or 0) < 0 for start in plan.starts for value in start)
    least, most = (each.reshape(kinds.size, -1) for each in (low, high))
    with np.errstate(all="ignore"):
        is_resolved = are_resolved(
            plan.model, runs, plan.nodes, parameters, kinds.ravel(), least, most, signed
        )
    again = ~is_resolved.reshape(len(values), -1).all(axis=1)
    columns = [runs.names.index(name) for name in plan.names]
    for name, array in cells.items():
        if "quantity" in (dimensions := extra_dimensions(name)):
            cells[name] = array.take(columns, axis=1 + dimensions.index("quantity"))
    if again.any() and (finer := plan.finer()):
        again |= plan.hysteresis
        for name, array in compute(finer, values[again]).items():
            cells[name][again] = array
    else:
        blanks = {"kind": Kind.UNDECIDED, "branch_kind": -1, "reason": Reason.UNRESOLVED}
        for name, array in cells.items():
            array[again] = blanks.get(name, np.nan if array.dtype == float else 0)
    return cells


def _on_given_nodes(plan: Plan, values: Array) -> Cells:
    parameters = plan.runs.parameters(values)
    with np.errstate(all="ignore"):
        if plan.hysteresis:
            return _up_and_down(plan, parameters.reshape(plan.shape[0], -1, parameters.shape[1]))
        if plan.starts:
            return _from_each_start(plan, parameters)
        return _arrays(plan, *_settled(plan, parameters, _own_starts(plan, parameters)))


def _own_starts(plan: Plan, parameters: Array) -> Array:
    return plan.runs.begun(parameters, plan.runs.initial_states(parameters))


def _settled(plan: Plan, parameters: Array, starts: Array) -> tuple[Outcome, list[Group]]:
    budget = int(BUDGET * plan.effort)
    return settle_all(plan.runs, parameters, starts, budget, plan.tolerance, stop_early=plan.stop_early)


def _arrays(plan: Plan, outcome: Outcome, groups: list[Group]) -> Cells:
    cells: Cells = {
        "kind": outcome.kind.astype(np.int8),
        "reason": outcome.reason.astype(np.int8),
        "lyapunov": outcome.lyapunov,
        "lyapunov_error": outcome.lyapunov_error,
        "period": outcome.period,
        "returns": outcome.returns.astype(np.int32),
        "mean": outcome.mean,
        "minimum": outcome.lowest,
        "maximum": outcome.highest,
    }
    if plan.samples:
        cells["samples"] = _samples(outcome, groups, plan.samples, np.isin(plan.runs.names, plan.names))
    return cells


def _samples(outcome: Outcome, groups: list[Group], count: int, reported: Mask) -> Array:
    """For an orbit diagram: each quantity at the ticks of the orbit's clock, or else at its peaks."""
    samples = np.full((*outcome.mean.shape, count), np.nan)
    varies = outcome.highest - outcome.lowest > 1e-9 * np.nan_to_num(np.abs(outcome.mean))
    samples[:] = np.where(varies, np.nan, outcome.mean)[:, :, None]
    for group in groups:
        for quantity, wanted in enumerate((varies & reported)[group.rows].T):
            if wanted.any():
                orbits = group.orbits.take(wanted)
                samples[group.rows[wanted], quantity] = returns(group.engine, orbits, count, quantity)
    return samples


def _with_branches(main: Cells, branches: Cells) -> Cells:
    return main | {f"branch_{name}": branches[name] for name in _BY_BRANCH if name in branches}


def _from_each_start(plan: Plan, parameters: Array) -> Cells:
    """The branches are each cell's distinct fates; its own numbers are those of the commonest attractor."""
    count, each = len(parameters), len(plan.starts)
    repeated = np.repeat(parameters, each, axis=0)
    starts = plan.runs.initial_states(repeated, np.tile(np.array(plan.starts, float), (count, 1)))
    starts, budget = plan.runs.begun(repeated, starts), int(BUDGET * plan.effort)
    outcome, groups, _ = settle_several(
        plan.runs, repeated, starts, budget, plan.tolerance, stop_early=plan.stop_early
    )
    by_start = outcome.take(np.arange(count * each).reshape(count, each))
    sizes = plan.runs.sizes(starts.reshape(count, each, -1))
    fates = distinct_fates(by_start, sizes, plan.branches, counted=plan.counted, keep_last=plan.has_own_start)
    examples, is_unused = np.arange(count)[:, None] * each + fates.example, fates.example < 0
    kept = [group.take(np.flatnonzero(np.isin(group.rows, examples[~is_unused]))) for group in groups]
    branches = {name: array[examples] for name, array in _arrays(plan, outcome, kept).items()}
    for array in branches.values():
        array[is_unused] = np.nan if array.dtype == float else -1
    is_attractor = ~is_unused & (branches["kind"] < Kind.UNBOUNDED)
    main = {name: array[np.arange(count), is_attractor.argmax(axis=1)] for name, array in branches.items()}
    counts: Cells = {
        "attractors": np.minimum(fates.attractors, 127).astype(np.int8),
        "basin_fraction": fates.fraction,
    }
    return _with_branches(main, branches) | counts


def _up_and_down(plan: Plan, parameters: Array) -> Cells:
    """The first parameter rises and then falls, each cell starting where the last ended."""
    steps, starts = len(parameters), _own_starts(plan, parameters[0])
    visits, outcomes, sizes = [], [], plan.runs.sizes(starts[:, None])
    for step in (*range(steps), *reversed(range(steps))):
        outcome, groups = _settled(plan, parameters[step], starts)
        visits.append(_arrays(plan, outcome, groups))
        outcomes.append(outcome)
        starts = _carried(_own_starts(plan, parameters[step]), outcome, groups)

    def both_ways(visited: list[Any]) -> Any:
        return np.stack([np.concatenate(visited[:steps]), np.concatenate(visited[: steps - 1 : -1])], axis=1)

    branches = {name: both_ways([visit[name] for visit in visits]) for name in visits[0]}
    pairs = Outcome(*(both_ways(list(field)) for field in zip(*outcomes, strict=True)))
    differ = distinct_fates(pairs, np.tile(sizes, (steps, 1)), 2).example[:, 1] >= 0
    is_attractor = branches["kind"] < Kind.UNBOUNDED
    attractors = np.where(differ, is_attractor.sum(axis=1), is_attractor[:, 0]).astype(np.int8)
    way_up = {name: array[:, 0] for name, array in branches.items()}
    return _with_branches(way_up, branches) | {"attractors": attractors}


def _carried(fresh: Array, outcome: Outcome, groups: list[Group]) -> Array:
    """Where orbits ended, as starts. A population that died out keeps a trace, to invade from."""
    starts = fresh.copy()
    for group in groups:
        ended, log = group.engine.field.to_user(group.orbits.state), group.engine.log
        trace = np.where(outcome.faded[group.rows], 1e-12 * np.abs(fresh[group.rows]), 0.0)
        starts[group.rows] = np.where(log, np.maximum(ended, np.maximum(trace, 1e-300)), ended)
    return np.where(np.isin(outcome.kind, (Kind.UNBOUNDED, Kind.FAILED))[:, None], fresh, starts)
