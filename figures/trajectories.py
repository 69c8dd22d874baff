"""Time series and phase portraits."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from figures.parts.style import BLACK, BLUE, GREEN, PAGE_WIDTH, PALETTE, VERMILION, Array, panels, styled

_DASHES = ("-", (0, (5, 1.5)))


class Series(NamedTuple):
    label: str
    values: Array


class Plane(NamedTuple):
    """What is drawn behind the trajectory of a planar flow. A nullcline's values are rows (x, y)."""

    window: Sequence[tuple[float, float]]
    nullclines: Sequence[Series]
    points: Array
    arrows: Array


def _line_style(count: int, discrete: bool) -> dict[str, Any]:
    if discrete and count > 300:
        return {"linestyle": "none", "marker": ".", "markersize": 2, "markeredgewidth": 0, "rasterized": True}
    if discrete:
        return {"linewidth": 0.5, "marker": "o", "markersize": 2.5}
    return {"linewidth": 0.8} if count > 5_001 else {}


@styled
def time_series(ax: Axes, time: Series, series: Sequence[Series], *, discrete: bool = False) -> Axes:
    """Several quantities on one axis: named in a legend, or if too many, coloured in their order."""
    named = len(series) <= len(PALETTE) * len(_DASHES)
    shades = ScalarMappable(Normalize(0, len(series) - 1), colormaps["viridis"])
    for k, (label, values) in enumerate(series):
        own = {"linestyle": _DASHES[k // len(PALETTE)]} if named else {"color": shades.to_rgba(np.array(k))}
        ax.plot(time.values, values, label=label, **(own | _line_style(len(values), discrete)))
    ax.set_xlabel(time.label)
    ax.margins(x=0.01 if discrete else 0)
    if len(series) == 1:
        ax.set_ylabel(series[0].label)
    elif named:
        ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)
    else:
        marked = np.linspace(0, len(series) - 1, 5).round().astype(int)
        bar = ax.figure.colorbar(shades, ax=ax)
        bar.set_ticks(marked.tolist(), labels=[series[k].label for k in marked])
    return ax


@styled
def stacked(time: Series, series: Sequence[Series], *, discrete: bool = False) -> Figure:
    """One panel for each quantity, since their scales may differ by many orders of magnitude."""
    columns = 1 if len(series) <= 6 else 2
    rows = -(-len(series) // columns)
    figure, grid = panels(rows, columns, size=(PAGE_WIDTH, max(3.0, 0.6 + 1.3 * rows)), squeeze=False)
    axes = list(grid.T.flat)
    for k, (ax, one) in enumerate(zip(axes, series, strict=False)):
        # A long label with its unit on one line would run into the next panel's.
        label = one.label.replace(" (", "\n(", 1) if len(one.label) > 20 else one.label
        time_series(ax, time, [Series(label, one.values)], discrete=discrete)
        if k % rows < rows - 1 and k < len(series) - 1:
            ax.set_xlabel("")
            ax.tick_params(labelbottom=False)
            ax.xaxis.offsetText.set_visible(False)
    for ax in axes[len(series) :]:
        ax.remove()
    figure.align_ylabels()
    return figure


@styled
def phase_portrait(
    ax: Axes, x: Series, y: Series, plane: Plane | None = None, *, discrete: bool = False
) -> Axes:
    style = _line_style(len(x.values), discrete)
    if discrete:
        style["linestyle"] = "none"
    ax.plot(x.values, y.values, color=BLUE, zorder=3, label="trajectory", **style)
    ax.plot(x.values[:1], y.values[:1], "o", color=BLACK, markersize=4, zorder=4, label="start")
    if plane is not None:
        points, arrows = plane.points.reshape(-1, 2).T, plane.arrows.reshape(-1, 2).T
        ax.quiver(
            *points, *arrows, angles="xy", scale_units="xy", scale=1, pivot="mid", color="0.75", width=0.003
        )
        looks = ((VERMILION, (0, (6, 1.5, 1, 1.5))), (GREEN, (0, (1, 1.2))))
        for (label, curve), (color, dashes) in zip(plane.nullclines, looks, strict=True):
            ax.plot(*curve.T, color=color, linestyle=dashes, linewidth=1.4, label=label)
        ax.set(xlim=plane.window[0], ylim=plane.window[1])
    ax.set(xlabel=x.label, ylabel=y.label)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0.1, columnspacing=1.2)
    return ax
