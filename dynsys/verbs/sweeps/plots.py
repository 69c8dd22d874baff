"""Choosing what of a sweep goes on which axes."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dynsys.engines.fates.outcome import KIND_NAMES
from dynsys.engines.fates.settings import moving_quantity, quantity_name
from dynsys.model.model import Model
from dynsys.verbs.attractors.naming import equilibrium_names
from dynsys.verbs.attractors.plots import rate_label
from dynsys.verbs.sweeps.data import SweepData
from figures import sweeps as draw
from figures.parts.axes import Axis
from figures.parts.style import literal, panels
from symbolic.errors import InputError, suggestion
from symbolic.system import Array
from symbolic.transformations.pipeline import is_forced

_STATISTICS = ("mean", "minimum", "maximum")
_NEW_BRANCH = 0.3
"""The jump, as a share of the sizes, beyond which an attractor takes an unused colour."""


def plot(sweep: SweepData, what: str | None, y: str | None, ax: Axes | None) -> Axes:
    data, model = sweep.dataset, sweep.model
    axes = [
        Axis(v, model.label(name), "log" in sweep.settings["vary"][name]) for name, v in sweep.axes.items()
    ]
    known = ["orbits"] * (len(axes) == 1) + ["lyapunov", "kind", "period", *_STATISTICS]
    known += ["attractors"] * ("attractors" in data)
    what = what or known[0]
    if what not in known:
        raise InputError(f'plot: this sweep has no plot "{what}". {suggestion(what, known)}')
    y = _moving(sweep) if y is None else quantity_name(y, data["quantity"].values.tolist())
    if len(axes) == 1:
        return _along_one(sweep, axes[0], what, y, ax)
    first, second = axes
    values = _values(sweep, what, y)
    if what == "lyapunov":
        return draw.lyapunov_chart(first, second, values, _label(sweep, what, y), ax=ax)
    if what == "kind":
        means = {x: _values(sweep, "mean", x) for x in model.states if x in data["quantity"].values}
        found = kind_classes(model, sweep.axes, values, data["returns"].values, means)
        return draw.class_chart(first, second, *found, ax=ax)
    if what == "attractors":
        return draw.count_chart(first, second, values, "attractor", ax=ax)
    return draw.value_chart(first, second, values, _label(sweep, what, y), ax=ax)


def kind_classes(
    model: Model, axes: Mapping[str, Any], kinds: Array, returns: Array, means: Mapping[str, Array]
) -> tuple[Array, dict[str, str]]:
    """Each cell's place among some named colours. Equilibria are told apart by who is present."""
    classes, colours = draw.period_classes(kinds, returns, returns_word(model, axes))
    is_still = kinds == KIND_NAMES.index("equilibrium")
    names = equilibrium_names(model, {x: mean[is_still] for x, mean in means.items()}) if means else []
    if not set(names) - {"equilibrium"}:
        return classes, colours
    distinct, places = np.unique(names, return_inverse=True)
    classes = classes + len(distinct)
    classes[is_still] = places
    return classes, dict(zip(distinct.tolist(), cycle(draw.STILL_COLOURS))) | colours


def _moving(sweep: SweepData) -> str:
    """An angle that goes round has neither a mean nor peaks, so its rate is shown instead."""
    names = sweep.dataset["quantity"].values.tolist()
    spans = {name: (_values(sweep, "minimum", name), _values(sweep, "maximum", name)) for name in names}
    y = moving_quantity(sweep.model, spans)
    goes_round = np.any(np.isnan(_values(sweep, "mean", y)) & np.isfinite(spans[y][0]))
    return f"rate({y})" if goes_round and f"rate({y})" in names else y


def _values(sweep: SweepData, name: str, y: str) -> Any:
    array = sweep.dataset[name]
    return (array.sel(quantity=y) if "quantity" in array.dims else array).values


def _is_autonomous_flow(model: Model, axes: Mapping[str, Any]) -> bool:
    varied = {name: (min(values), max(values)) for name, values in axes.items()}
    return model.system.kind == "ode" and not is_forced(model.system, varied)


def returns_word(model: Model, axes: Mapping[str, Any]) -> str:
    """What goes before the number of returns in a legend."""
    return "peaks:" if _is_autonomous_flow(model, axes) else "period"


def _label(sweep: SweepData, what: str, y: str) -> str:
    model, unit = sweep.model, sweep.model.system.time_unit
    if what == "orbits":
        if model.system.kind == "map":
            return model.label(y)
        if _is_autonomous_flow(model, sweep.axes):
            return f"Peaks of {model.label(y)}"
        return f"{model.label(y)}, once a period"
    if what in _STATISTICS:
        return f"{what.capitalize()} {model.label(y)}"
    if what == "lyapunov":
        return rate_label(model, r"Largest exponent $\lambda_1$")
    return f"Period ({literal(unit)})" if what == "period" and unit else what.capitalize()


def _along_one(sweep: SweepData, x: Axis, what: str, y: str, ax: Axes | None) -> Axes:
    name = "samples" if what == "orbits" else what
    branches, names = [_values(sweep, name, y)], []
    if f"branch_{name}" in sweep.dataset:
        values = _values(sweep, f"branch_{name}", y)
        if sweep.settings["hysteresis"]:
            branches, names = list(np.moveaxis(values, 1, 0)), ["going up", "going down"]
        else:
            branches, names = _followed(sweep, values)
    if what == "orbits":
        return draw.orbit_diagram(x, branches, _label(sweep, what, y), names=names, ax=ax)
    if what == "kind":
        branches = [np.where(kinds < 0, np.nan, kinds) for kinds in branches]
    ax = draw.curves(x, branches, _label(sweep, what, y), names=names, about_zero=what == "lyapunov", ax=ax)
    if what == "kind":
        ax.set_yticks(range(len(KIND_NAMES)), KIND_NAMES)
    return ax


def _followed(sweep: SweepData, values: Array) -> tuple[list[Array], list[str]]:
    """The attractors are stored by the size of their basins. Here each keeps its place, and so its colour."""
    from scipy.optimize import linear_sum_assignment

    data = sweep.dataset
    kinds, means = data["branch_kind"].values, data["branch_mean"].transpose(..., "quantity").values
    places = np.nan_to_num(means / (np.fmax.reduce(np.abs(means), axis=(0, 1)) + 1e-300))
    count = int((kinds >= 0).any(axis=0).sum())
    slots, last = np.full((len(kinds), count), -1), np.full((count, places.shape[2]), np.nan)
    for cell, row in enumerate(kinds):
        found = np.flatnonzero(row >= 0)
        gaps = np.nan_to_num(np.abs(places[cell, found, None] - last).max(axis=2), nan=_NEW_BRANCH)
        own, slot = linear_sum_assignment(gaps)
        slots[cell, slot], last[slot] = found[own], places[cell, found[own]]
    is_still = kinds == KIND_NAMES.index("equilibrium")
    words = np.array(KIND_NAMES, object)[kinds]
    levels = {x: means[..., k][is_still] for k, x in enumerate(data["quantity"].values.tolist())}
    words[is_still] = equilibrium_names(sweep.model, levels)
    cells, branches, names = np.arange(len(kinds)), [], []
    for number, slot in enumerate(slots.T, 1):
        branches.append(np.where(slot >= 0, values[cells, slot].T, np.nan).T)
        usual = [word for word, _ in Counter(words[cells, slot][slot >= 0]).most_common(2)]
        names.append(literal(f"{number}: {', '.join(usual)}"))
    return branches, names


def whole_figures(sweep: SweepData) -> Iterator[tuple[str, Figure]]:
    """The figures that `save` writes, by name."""
    if len(sweep.axes) == 1:
        figure, (top, bottom) = panels(2, size=(6.0, 5.2), sharex=True, height_ratios=(2, 1))
        plot(sweep, "orbits", None, top).set_xlabel("")
        if legend := plot(sweep, "lyapunov", None, bottom).get_legend():
            legend.remove()
        yield "orbit-diagram", figure
        return
    for what in ("lyapunov", "kind", "mean", *["attractors"] * ("attractors" in sweep.dataset)):
        figure, ax = panels(size=(5.6, 4.0))
        plot(sweep, what, None, ax)
        yield what, figure
