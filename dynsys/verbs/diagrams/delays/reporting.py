"""From the diagram of the ODE to that of the delay equation: only what is confirmed, in the model's names."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from continuation.report.labels import labelled
from continuation.results import Branch, Branches, Point, Points, Unfollowed
from dynsys.model.memory import own, own_notes
from dynsys.model.model import Model
from dynsys.verbs.diagrams.delays.agreement import Agreement
from dynsys.verbs.diagrams.result import Diagram
from symbolic.delays.spectrum import Linearizer
from symbolic.system import Array, Mask, System

_Item = TypeVar("_Item")
_UNCERTAIN = 1e-3
"""A point that moves by more with the nodes is reported as doubtful."""
_UNRESOLVED = "failed: the history cannot be resolved beyond here"


def reported(
    found: Diagram, model: Model, system: System, agreement: Agreement, nodes: Sequence[int]
) -> Diagram:
    """`system` is the prepared ODE, and `nodes` are those of the diagram that confirms it and its own."""
    exact, points, gaps = Linearizer(model.system), [], []
    for point, partner, move in zip(found.points, agreement.partners, agreement.moves, strict=True):
        where = ", ".join(f"{name} = {value:.6g}" for name, value in point.parameters.items())
        if partner is None:
            gaps.append(f"A possible {point.type} at {where} is left out: it is not found on fewer nodes.")
            continue
        if point.orbit:
            point = replace(
                point, orbit=point.orbit | {"nodes": nodes[1], "states": list(system.state_names)}
            )
        point = in_own_names(
            replace(point, eigenvalues=shared_values(point.eigenvalues, partner.eigenvalues))
        )
        polished = _polished(point, model, exact) if point.multiple is None else None
        if move > _UNCERTAIN and not (polished and len(found.axes) == 1):
            gaps.append(f"{point.label} is uncertain: on fewer nodes it moves by {move:.1g} of its value.")
        points.append(polished or point)
    branches = [
        in_own_names(part)
        for branch, resolved in zip(found.branches, agreement.resolved, strict=True)
        for part in _resolved_parts(branch, resolved)
    ]
    for branch, resolved in zip(found.branches, agreement.resolved, strict=True):
        if not resolved.all():
            spans = (
                f"{k} from {v[~resolved].min():.4g} to {v[~resolved].max():.4g}"
                for k, v in branch.parameters.items()
            )
            gaps.append(
                f"The history of {branch.label} cannot be resolved with {nodes[1]} nodes for "
                f"{' and '.join(spans)}, so that part is left out. Deep troughs and sharp spikes do this; "
                "`dynsys simulate` follows them."
            )
    if _UNCERTAIN < agreement.error < math.inf and agreement.error not in agreement.moves:
        gaps.append(
            f"A cycle's period is uncertain: on fewer nodes it changes by {agreement.error:.1g} of itself."
        )
    note = f"The past is sampled at {nodes[1]} nodes. All that is shown was also found with {nodes[0]}."
    return replace(
        found,
        model=model,
        points=Points(points),
        branches=Branches(branches if len(branches) == len(found.branches) else labelled(branches)),
        unfollowed=tuple(map(_own_sightings, found.unfollowed)),
        gaps=(*own_notes(found.gaps), *gaps),
        notes=(*own_notes(found.notes), note),
        settings={**found.settings, "nodes": nodes[1]},
    )


def in_own_names(item: _Item) -> _Item:
    """A point, a branch or an orbit without the states that sample the past."""
    tables = {
        name: getattr(item, name, None) for name in ("state", "observables", "values", "minimum", "maximum")
    }
    texts = {name: own_notes([getattr(item, name)])[0] for name in ("start", "end") if hasattr(item, name)}
    return replace(item, **texts, **{name: own(table) for name, table in tables.items() if table})  # type: ignore[type-var]


def _own_sightings(seen: Unfollowed) -> Unfollowed:
    return replace(in_own_names(seen), samples={key: own(columns) for key, columns in seen.samples.items()})


def shared_values(values: Sequence[complex], others: Sequence[complex]) -> tuple[complex, ...]:
    """The leading eigenvalues or multipliers, up to the first that changes with the nodes."""
    size = 1e-3 * max(map(abs, values[:2]), default=0.0) + 1e-6 * max(map(abs, values), default=0.0)
    kept: list[complex] = []
    for value in values:
        if min((abs(value - other) for other in others), default=math.inf) > 0.01 * (abs(value) + size):
            break
        kept.append(value)
    return tuple(kept or values[:1])


def _resolved_parts(branch: Branch, resolved: Mask) -> Iterator[Branch]:
    edges = np.flatnonzero(np.diff(np.concatenate([[0], resolved, [0]])))
    for first, last in edges.reshape(-1, 2).tolist():
        if last - first > 2 or resolved.all():
            cut = {f.name: _rows(getattr(branch, f.name), slice(first, last)) for f in fields(branch)}
            cut |= {"start": _UNRESOLVED} if first else {}
            cut |= {"end": _UNRESOLVED} if last < len(resolved) else {}
            yield Branch(**cut)


def _rows(value: Any, rows: slice) -> Any:
    if isinstance(value, dict):
        return {name: column[rows] for name, column in value.items()}
    return value[rows] if isinstance(value, np.ndarray) else value


def _polished(point: Point, model: Model, exact: Linearizer) -> Point | None:
    """With the exact characteristic roots. A Hopf point is moved to where one is imaginary."""
    if set(point.state) != set(model.states):
        return None
    state = np.array([point.state[x] for x in model.states])
    values = {k: v for k, v in point.parameters.items() if k in model.parameters}

    def vector(changes: dict[str, float]) -> Array:
        return model.system.with_parameters(values | changes).parameter_vector()

    if point.type == "H" and len(point.parameters) == len(values) == 1 and "omega" in point.coefficients:
        ((name, value),), omega = values.items(), point.coefficients["omega"]

        def root_at(trial: float) -> complex:
            parameters = vector({name: trial})
            return exact.at(exact.settled(state, parameters), parameters).polished(1j * omega) or complex(
                "nan"
            )

        step = 1e-6 * (abs(value) or 1.0)
        slope = (root_at(value + step) - root_at(value - step)).real / (2 * step)
        for _ in range(3):
            value -= root_at(value).real / slope if slope and math.isfinite(value) else math.nan
        if not abs(value - values[name]) < 1e4 * step or not math.isfinite(frequency := root_at(value).imag):
            return None
        values, state = {name: value}, exact.settled(state, vector({name: value}))
        point = replace(
            point,
            parameters=values,
            state=dict(zip(model.states, state.tolist(), strict=True)),
            period=2 * math.pi / frequency,
            coefficients=point.coefficients | {"omega": float(frequency)},
        )
    roots = exact.at(state, vector({})).true_roots(point.eigenvalues)
    return replace(point, eigenvalues=tuple(roots)) if roots else None
