"""Whether the nodes of a delay equation's ODE resolve the orbits that were run on it."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from dynsys.engines.fates.outcome import REASONS, Kind, Outcome, Reason
from dynsys.engines.fates.runs import Runs
from dynsys.engines.fates.settings import AVERAGING_TOLERANCE
from dynsys.engines.fates.settling import settle_all
from dynsys.engines.integration import integrate
from dynsys.model.memory import ordinary
from dynsys.model.model import Model
from symbolic.codegen import Field
from symbolic.delays.spectrum import Linearizer
from symbolic.delays.terms import Spans
from symbolic.errors import InputError
from symbolic.system import Array, Indices, Mask

MOST_SAMPLES = 46
UNRESOLVED = REASONS[Reason.UNRESOLVED]
_ROUGHEST = 2e-3
"""A history's highest Legendre coefficient, as a share of its swing. The delayed value is far more exact."""
_PILOT_STEPS, _LAGS_FOLLOWED = 2**11, 400


def are_resolved(
    model: Model,
    runs: Runs,
    nodes: int,
    parameters: Array,
    kind: Array | Indices,
    low: Array,
    high: Array,
    signed: bool = False,
) -> Mask:
    """For each orbit of the gauged ODE, given its kind and the extremes of its quantities.

    A negative population counts as unresolved, unless some starts were `signed`.
    """
    is_resolved = np.ones(len(kind), bool)
    for rough in (k for k, name in enumerate(runs.names) if name.endswith(" rough")):
        tail = np.fmax(np.abs(low[:, rough]), np.abs(high[:, rough]))
        least, most = low[:, rough + 1], high[:, rough + 1]
        is_resolved &= ~(tail > _ROUGHEST * (most - least) + 1e-7 * np.abs(most)) | (kind == Kind.EQUILIBRIUM)
    if runs.system.domain == "nonnegative" and not signed:
        own = [runs.names.index(x) for x in model.states if x in runs.names]
        is_resolved &= ~(low[:, own] < -1e-9 * np.nan_to_num(np.abs(high[:, own])) - 1e-12).any(axis=1)
    if set(model.states) <= set(runs.names) - set(runs.blank):
        exact, own = Linearizer(model.system), [runs.names.index(x) for x in model.states]
        for row in np.flatnonzero(is_resolved & (kind == Kind.EQUILIBRIUM)):
            is_resolved[row] = exact.at(high[row, own], parameters[row]).nodes(1e-3) <= nodes
    for row in np.flatnonzero(np.isin(kind, (Kind.UNBOUNDED, Kind.FAILED))):
        is_resolved[row] = not stays_bounded(model, parameters[row])
    return is_resolved


def stays_bounded(model: Model, parameters: Array) -> bool:
    """Whether the delay equation itself shows no growth. With too few nodes, its ODE can escape."""
    with suppress(InputError):
        start = model.with_values(
            dict(zip(model.parameters, parameters.tolist(), strict=True))
        ).initial_state()
        span = _LAGS_FOLLOWED * Linearizer(model.system).at(start, parameters).lags.max()
        path = integrate(
            Field(model.system), parameters, start, np.linspace(0, span, 4000), rtol=1e-6, max_steps=50_000
        )
        _, early, _, late = np.abs(path.states).reshape(4, 1000, -1).max(axis=1)
        return path.failure is None and bool(np.all(late <= 1.2 * early))
    return False


def first_rung(model: Model, rungs: Sequence[int], varied: Spans, values: Array) -> int:
    """The lowest rung that resolves most of some short runs, at these rows of the varied parameters."""
    if not set(model.states) <= set(model.system.initial):
        return 1
    for rung, nodes in enumerate(rungs[:-1]):
        runs = Runs(ordinary(model, nodes, varied, gauged=True), varied, taylor=False)
        parameters = runs.parameters(values)
        with np.errstate(all="ignore"):
            starts = runs.begun(parameters, runs.initial_states(parameters))
            found: Outcome = settle_all(runs, parameters, starts, _PILOT_STEPS, AVERAGING_TOLERANCE)[0]
            is_resolved = are_resolved(
                model, runs, nodes, parameters, found.kind, found.lowest, found.highest
            )
        if np.mean(is_resolved) > 0.6:
            return rung
    return len(rungs) - 1
