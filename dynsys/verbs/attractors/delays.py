"""The attractor of a delay equation: that of an ODE with ever more nodes, until two agree."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dynsys.engines.fates.memory import MOST_SAMPLES, UNRESOLVED, first_rung, stays_bounded
from dynsys.model.memory import ladder, ordinary, own, own_notes
from dynsys.model.model import Model
from dynsys.verbs.attractors.result import Attractor
from symbolic.delays.spectrum import Linearizer
from symbolic.errors import ComputationError

_CLOSE, _FAR = 1e-5, 1e-2
"""Cycles that differ by less than the first agree. On the most nodes, the second will do."""


def attractor_with_delays(model: Model, find: Callable[[Model], Attractor]) -> Attractor:
    """`find` gives the attractor of an ODE."""
    rungs = ladder(model, {}, MOST_SAMPLES)
    if not rungs:
        return _own(find(ordinary(model, 0, {})), model)
    rung = min(first_rung(model, rungs, {}, np.zeros((1, 0))), len(rungs) - 2)
    fine: Attractor | None = None
    pairs: list[tuple[Attractor, float]] = []
    for nodes in rungs[rung:]:
        coarse, fine = fine, _unless_failed(find, ordinary(model, nodes, {}), model)
        if fine:
            pairs = [
                _nearest(each, coarse) if coarse and _is_possible(each, model) else (each, np.inf)
                for each in fine.coexisting or (fine,)
            ]
            if max(gap for _, gap in pairs) < _CLOSE:
                break
    if fine is None:
        raise ComputationError(f"{model.name}: no attractor was found. {UNRESOLVED}")
    fates = [
        _confirmed(_own(each, model), *pair, nodes)
        for each, pair in zip(fine.coexisting or (fine,), pairs, strict=True)
    ]
    if not fine.coexisting or fine.basins is None:
        return fates[0]
    main = next(new for new, old in zip(fates, fine.coexisting, strict=True) if old.mean is fine.mean)
    basins = fine.basins._replace(starts=fine.basins.starts[:, : len(model.states)])
    notes = tuple(dict.fromkeys((*main.notes, *_notes(fine))))
    return replace(main, coexisting=tuple(fates), basins=basins, notes=notes)


def _unless_failed(find: Callable[[Model], Attractor], plain: Model, model: Model) -> Attractor | None:
    """None for a failure that is the nodes' and not the model's."""
    try:
        return find(plain)
    except ComputationError as error:
        if stays_bounded(model, model.system.parameter_vector()):
            return None
        raise ComputationError(own_notes([str(error)])[0]) from None


def _is_possible(found: Attractor, model: Model) -> bool:
    """Two discretisations may agree on an escape, or on negative populations, that the model lacks."""
    if found.kind == "unbounded":
        return not stays_bounded(_own(found, model).model, model.system.parameter_vector())
    start = found.model.initial_state()[: len(model.states)]
    is_negative = (found.minimum[x] < -1e-9 * abs(found.maximum[x]) - 1e-12 for x in model.states)
    return not (found.model.system.domain == "nonnegative" and any(is_negative) and min(start) >= 0)


def _nearest(found: Attractor, others: Attractor) -> tuple[Attractor, float]:
    return min(
        ((each, _gap(found, each)) for each in others.coexisting or (others,)), key=lambda pair: pair[1]
    )


def _gap(fine: Attractor, coarse: Attractor) -> float:
    """On the scale of a cycle's relative error. The averages of an irregular orbit are far less sharp."""
    if fine.kind != coarse.kind:
        return np.inf
    if not (len(fine.lyapunov) and len(coarse.lyapunov)):
        return 0.0
    names = [name for name in own(fine.mean) if np.isfinite(fine.mean[name])]
    mean, low, high = (np.array([t[x] for x in names]) for t in (fine.mean, fine.minimum, fine.maximum))
    other_mean, other_low = (np.array([t[x] for x in names]) for t in (coarse.mean, coarse.minimum))
    sizes = np.fmax(np.abs(low), np.abs(high))
    sizes = sizes + 1e-9 * sizes.max(initial=0) + 1e-12
    shift = float(np.max(np.abs(mean - other_mean) / sizes, initial=0))
    if not _same_exponents(fine, coarse)[0]:
        return _FAR
    if fine.kind not in ("equilibrium", "periodic"):
        return shift * _CLOSE / 0.02
    # The depth of a trough decides how soon a population comes back.
    depths = np.where(low > 0, np.abs(other_low / np.where(low > 0, low, 1) - 1), 0) * (
        high - low > 1e-6 * sizes
    )
    periods = abs((fine.period or 1) / (coarse.period or 1) - 1)
    return max(0.1 * shift, 1e-3 * float(depths.max(initial=0)), periods)


def _same_exponents(fine: Attractor, coarse: Attractor) -> np.ndarray:
    count = min(len(fine.lyapunov), len(coarse.lyapunov))
    values, errors = (
        fine.lyapunov[:count],
        np.hypot(fine.lyapunov_error[:count], coarse.lyapunov_error[:count]),
    )
    return np.abs(values - coarse.lyapunov[:count]) <= 4 * errors + 2e-3 * np.abs(values) + 1e-5 * np.abs(
        values[:4]
    ).max(initial=0)


def _confirmed(found: Attractor, coarse: Attractor, gap: float, nodes: int) -> Attractor:
    """With only the exponents that do not change with the nodes. There are infinitely many more."""
    found = replace(found, settings={**found.settings, "nodes": nodes})
    state = np.array([found.mean.get(x, np.nan) for x in found.model.states])
    if found.kind == "equilibrium" and np.isfinite(state).all():
        linear = Linearizer(found.model.system).at(state, found.model.system.parameter_vector())
        # Both discretisations may be blind to a fast oscillation that grows.
        if linear.nodes(1e-2) > nodes:
            roots = linear.leading_roots()
            gap = (
                gap if roots and roots[0].real <= max(found.lyapunov[0], 0) + 1e-9 * abs(roots[0]) else np.inf
            )
    if gap >= _FAR:
        nothing = np.zeros(0)
        return replace(
            found, kind="undecided", period=None, returns=None, lyapunov=nothing, lyapunov_error=nothing,
            converged=False, notes=(UNRESOLVED,),
        )  # fmt: skip
    count = int(np.cumprod(_same_exponents(found, coarse)).sum())
    note = f"The past is sampled at {nodes} nodes, and the result is the same on fewer"
    note += "." if gap < _CLOSE else f", but only to {gap:.1g}."
    note += " Only the largest exponents are given." * bool(count)
    return replace(
        found,
        lyapunov=found.lyapunov[:count],
        lyapunov_error=np.fmax(
            found.lyapunov_error[:count], 0.1 * np.abs(found.lyapunov[:count] - coarse.lyapunov[:count])
        ),
        notes=(*found.notes, note),
    )


def _notes(found: Attractor) -> tuple[str, ...]:
    return own_notes(note for note in found.notes if "largest exponents are computed" not in note)


def _own(found: Attractor, model: Model) -> Attractor:
    tables = {name: own(getattr(found, name)) for name in ("mean", "minimum", "maximum", "values", "section")}
    if found.basin_fraction is not None:
        model = model.with_values(dict(zip(model.states, found.model.initial_state().tolist(), strict=False)))
    fates = tuple(_own(each, model) for each in found.coexisting)
    return replace(found, model=model, notes=_notes(found), coexisting=fates, **tables)  # type: ignore[arg-type]
