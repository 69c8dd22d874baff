"""Choosing what of a portrait goes on the axes."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from dynsys.verbs.portraits.data import Curve, PortraitData
from figures.diagrams import legend, legend_at_the_side
from figures.parts import portraits as parts
from figures.parts.style import panels, styled
from symbolic.errors import InputError
from symbolic.notation import latex_name
from symbolic.system import Array


@styled
def plot(portrait: PortraitData, ax: Axes | None) -> Axes:
    own = panels()[1] if ax is None else ax
    keys = list(draw(portrait, own).values())
    if ax is None:
        legend_at_the_side(own, keys, np.array([290.0, 270.0]))
    else:
        legend(own, keys, outside=True)
    return own


def path_of(portrait: PortraitData, curve: Curve) -> tuple[Array, Array]:
    """On the axes, with a gap wherever an angle leaves one side and comes in at the other."""
    columns = np.array([curve[axis.name] for axis in portrait.axes])
    jumps = np.abs(np.diff(columns)) > np.array(
        [[np.inf if a.log else 0.8 * (a.high - a.low)] for a in portrait.axes]
    )
    if portrait.model.system.kind == "map":
        return columns[0], columns[-1]
    columns = np.insert(columns, np.flatnonzero(jumps.any(axis=0)) + 1, np.nan, axis=1)
    return columns[0], columns[-1]


@styled
def draw(portrait: PortraitData, ax: Axes, *, is_small: bool = False) -> dict[str, Artist]:
    """Returns the legend's keys, by name."""
    if len(portrait.axes) == 1:
        return _graph(portrait, ax)
    model, (across, up) = portrait.model, portrait.axes
    ax.set(xscale="log" if across.log else "linear", yscale="log" if up.log else "linear")
    ax.set(xlim=(across.low, across.high), ylim=(up.low, up.high))
    ax.set(xlabel=model.label(across.name), ylabel=model.label(up.name))
    keys = []
    for each in sorted(portrait.equilibria, key=lambda each: each.type):
        x, y = each.state[across.name], each.state[up.name]
        if across.low <= x <= across.high and up.low <= y <= up.high:
            keys.append(parts.equilibrium(ax, x, y, each.type))
    for curve in (*portrait.cycles, *portrait.attractors, *portrait.separatrices, *portrait.orbits):
        keys.append(
            parts.curve(ax, *path_of(portrait, curve), curve.kind, discrete=model.system.kind == "map")
        )
    for k, (name, rows) in enumerate(portrait.nullclines.items()):
        keys.append(
            parts.nullcline(ax, rows[:, 0], rows[:, 1], k, f"${latex_name(model.system, name)}$ nullcline")
        )
    if len(portrait.directions) and not is_small:
        parts.directions(ax, portrait.directions[:, :2], portrait.directions[:, 2:])
    if grid := portrait.basins:
        shades = parts.basins(ax, grid.x, grid.y, grid.fates, grid.names)
        keys += [] if is_small else shades
    return {str(key.get_label()): key for key in keys}


def _graph(portrait: PortraitData, ax: Axes) -> dict[str, Artist]:
    """With one state: its rate, or its next value."""
    model, (axis,) = portrait.model, portrait.axes
    if not len(portrait.directions):
        raise InputError(f"{model.name}: one forced state has no portrait to draw. Try `dynsys attractor`.")
    is_map, name = model.system.kind == "map", latex_name(model.system, axis.name)
    ax.set(xscale="log" if axis.log else "linear", xlim=(axis.low, axis.high), xlabel=model.label(axis.name))
    ax.set_ylabel(f"Next ${name}$" if is_map else f"$d{name}/dt$")
    parts.graph(ax, portrait.directions[:, 0], portrait.directions[:, 1], discrete=is_map)
    places = [(each.state[axis.name], each.type) for each in portrait.equilibria]
    keys = [parts.equilibrium(ax, x, x * is_map, kind) for x, kind in places if axis.low <= x <= axis.high]
    for curve in (*portrait.cycles, *portrait.attractors, *portrait.orbits) if is_map else ():
        steps = np.repeat(curve[axis.name][:150], 2)
        keys.append(parts.curve(ax, steps[:-1], steps[1:], curve.kind, discrete=False))
    return {str(key.get_label()): key for key in keys}
