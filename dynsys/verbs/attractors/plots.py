"""Choosing what of an attractor goes on which axes."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dynsys.engines.fates.settings import quantity_name
from dynsys.model.model import Model
from dynsys.verbs.attractors.data import AttractorData
from dynsys.verbs.attractors.naming import equilibrium_names
from figures import attractors as draw
from figures.parts.axes import Axis
from figures.parts.style import PAGE_WIDTH, literal, panels
from symbolic.errors import InputError, suggestion
from symbolic.notation import latex_name
from symbolic.system import Array

_TITLES = {
    "orbit": "Attractor",
    "series": "Time series",
    "peaks": "Return map",
    "section": "Stroboscopic section",
    "spectrum": "Power spectrum",
}
_PLOTS = (*_TITLES, "basins")


def rate_label(model: Model, what: str) -> str:
    unit = model.system.time_unit
    return f"{what} (1/{literal(unit)})" if unit else what


def plot(attractor: AttractorData, what: str, x: str | None, y: str | None, ax: Axes | None) -> Axes:
    if what not in _PLOTS:
        raise InputError(f'plot: unknown plot "{what}". {suggestion(what, _PLOTS)}')
    if what == "basins":
        return _basins(attractor, x, y, ax)
    model, observed = attractor.model, attractor.settings["observe"]
    names, is_map = tuple(attractor.mean), model.system.kind == "map"
    name = latex_name(model.system, observed)
    if what == "peaks":
        mark = "" if is_map else r"^{\,\max}"
        labels = rf"${{{name}}}_{{n}}{mark}$", rf"${{{name}}}_{{n+1}}{mark}$"
        return draw.return_map(attractor.peak_map, *labels, ax=ax)
    if what == "spectrum":
        labels = rate_label(model, "Frequency"), f"Power density of ${name}$"
        return draw.power_spectrum(attractor.frequency, attractor.power, *labels, ax=ax)
    if (
        what != "series"
        and x is None
        and y is None
        and len(_states(attractor)) == 2
        and not model.system.observables
    ):
        x, y = _states(attractor)
    y = quantity_name(y or observed, names)
    x = quantity_name(x or _partner(attractor, y), names)
    if what == "series" or (x == y and not is_map):
        shown = slice(100 if is_map else 3000 if attractor.period is None else None)
        series = attractor.t[shown], attractor.values[y][shown]
        return draw.time_series(*series, model.label("t"), model.label(y), discrete=is_map, ax=ax)
    if x == y:
        return plot(attractor, "peaks", None, None, ax)
    each = attractor.coexisting or (attractor,)
    points = [one.section if what == "section" else one.values for one in each]
    return draw.phase_portrait(
        [
            (values[x], values[y]) if what == "section" or is_map else _cut_at_wraps(one, x, y)
            for one, values in zip(each, points, strict=True)
        ],
        model.label(x),
        model.label(y),
        names=_legend(attractor),
        discrete=is_map or what == "section",
        ax=ax,
    )


def _cut_at_wraps(attractor: AttractorData, x: str, y: str) -> tuple[Array, Array]:
    """A path with a gap wherever an angle that goes round leaves one side and comes in at the other."""
    wraps = np.zeros(len(attractor.t[1:]), bool)
    for name in (x, y):
        if np.isnan(attractor.mean[name]):
            wraps |= np.abs(np.diff(attractor.values[name])) > attractor.maximum[name]
    across, up = (np.insert(attractor.values[name], np.flatnonzero(wraps) + 1, np.nan) for name in (x, y))
    return across, up


def _states(attractor: AttractorData) -> list[str]:
    """Those that were not set aside."""
    return [name for name in attractor.model.states if not np.isnan(attractor.values[name][:1]).any()]


def _partner(attractor: AttractorData, y: str) -> str:
    """The last state that is neither constant on the attractor nor a mere copy of y."""
    values = attractor.values
    others = [name for name in reversed(_states(attractor)) if name != y]
    for name in others if len(values[y]) > 2 and np.ptp(values[y]) > 0 else ():
        if np.ptp(values[name]) > 0 and abs(np.corrcoef(values[name], values[y])[0, 1]) < 0.999:
            return name
    return others[0] if others else y


def _legend(attractor: AttractorData) -> list[str]:
    fates, model = attractor.coexisting, attractor.model
    still = [each for each in fates if each.kind == "equilibrium"]
    levels = {x: np.array([each.mean.get(x, np.nan) for each in still]) for x in model.states}
    names = dict(zip(still, equilibrium_names(model, levels), strict=True))
    counts = Counter(names.values())
    for each in still:
        if counts[names[each]] > 1:
            # With the same species present, they are told apart by the state in which they differ most.
            x = max(levels, key=lambda x: np.nan_to_num(np.ptp(levels[x]) / (np.abs(levels[x]).max() or 1)))
            names[each] += f", {x} = {each.mean[x]:.3g}"
    return [
        literal(f"{number}: {f'period {each.period:.4g}' if each.period else names.get(each, each.kind)}")
        + f" ({each.basin_fraction:.0%})"
        for number, each in enumerate(fates, 1)
    ]


def _basins(attractor: AttractorData, x: str | None, y: str | None, ax: Axes | None) -> Axes:
    basins, model = attractor.basins, attractor.model
    if basins is None:
        raise InputError(
            'plot: basins need several starts. Give box={"x": (low, high, count), ...} or starts.'
        )
    spread = [name for name, column in zip(model.states, basins.starts.T, strict=True) if np.ptp(column) > 0]
    spread = list(basins.grid) or spread or list(model.states)
    x, y = (quantity_name(name, model.states) for name in (x or spread[0], y or spread[:2][-1]))
    is_grid = [x, y] == list(basins.grid)

    def axis(name: str) -> Axis:
        values = basins.grid[name] if is_grid else basins.starts[:, model.states.index(name)]
        return Axis(values, f"Initial {model.label(name)}", "log" in attractor.settings["box"].get(name, ()))

    across, up = axis(x), axis(y)
    if x == y:
        means = np.array([*(each.mean[y] for each in attractor.coexisting), np.nan], float)
        up = Axis(means[basins.attractor], f"Final mean {model.label(y)}")
    fates = basins.attractor.reshape((len(across.values), len(up.values)) if is_grid else -1)
    return draw.basins(across, up, fates, _legend(attractor), ax=ax)


def whole_figures(attractor: AttractorData) -> Iterator[tuple[str, Figure]]:
    """The figures that `save` writes, by name."""
    if len(attractor.t):
        yield "attractor", _overview(attractor)
    if attractor.basins is not None:
        figure, ax = panels(size=(5.6, 3.9))
        plot(attractor, "basins", None, None, ax)
        yield "basins", figure


def _overview(attractor: AttractorData) -> Figure:
    """A panel for each plot that has something to show."""
    model, is_still = attractor.model, attractor.kind == "equilibrium"
    has_plane, is_flow = len(_states(attractor)) > 1, model.system.kind == "ode"
    shown = {
        "orbit": has_plane or is_still,
        "series": not is_still,
        "peaks": len(attractor.peak_map) > 0,
        "spectrum": len(attractor.power) > 0,
        "section": is_flow and has_plane and len(attractor.section[model.states[0]]) > 0,
    }
    plots = [what for what, is_shown in shown.items() if is_shown]
    columns = {4: 2, 5: 3}.get(len(plots), len(plots))
    lines = math.ceil(len(plots) / columns)
    size = (PAGE_WIDTH * (0.6 if columns == 1 else 1), (3.0 if columns < 3 else 2.5) * lines)
    figure, grid = panels(lines, columns, size=size, squeeze=False)
    for letter, what, ax in zip("abcde", plots, grid.flat, strict=False):
        draw.titled(plot(attractor, what, None, None, ax), f"({letter}) {_TITLES[what]}")
    for ax in grid.flat[len(plots) :]:
        ax.remove()
    draw.finish_panels(figure, literal(f"{model.name}: {attractor.headline()}"))
    return figure
