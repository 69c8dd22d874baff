"""Choosing what of a sweep goes on which axes."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dynsys.engines.fates.outcome import KIND_NAMES
from dynsys.engines.fates.settings import moving_quantity, quantity_name
from dynsys.model.model import Model
from dynsys.verbs.attractors.plots import rate_label
from dynsys.verbs.sweeps.data import SweepData
from figures import sweeps as draw
from figures.parts.axes import Axis
from figures.parts.style import literal, panels
from symbolic.errors import InputError, suggestion
from symbolic.transformations.pipeline import is_forced

_STATISTICS = ("mean", "minimum", "maximum")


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
        word = returns_word(model, sweep.axes)
        return draw.period_chart(first, second, values, data["returns"].values, word, ax=ax)
    if what == "attractors":
        return draw.count_chart(first, second, values, "attractor", ax=ax)
    return draw.value_chart(first, second, values, _label(sweep, what, y), ax=ax)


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
        used = (sweep.dataset["branch_kind"].values >= 0).any(axis=0)
        branches = list(np.moveaxis(_values(sweep, f"branch_{name}", y), 1, 0)[used])
        ranks = ["largest basin", *(f"basin {rank}" for rank in range(2, len(branches) + 1))]
        names = ["going up", "going down"] if sweep.settings["hysteresis"] else ranks
    if what == "orbits":
        return draw.orbit_diagram(x, branches, _label(sweep, what, y), names=names, ax=ax)
    if what == "kind":
        branches = [np.where(kinds < 0, np.nan, kinds) for kinds in branches]
    ax = draw.curves(x, branches, _label(sweep, what, y), names=names, about_zero=what == "lyapunov", ax=ax)
    if what == "kind":
        ax.set_yticks(range(len(KIND_NAMES)), KIND_NAMES)
    return ax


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
