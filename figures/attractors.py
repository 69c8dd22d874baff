"""Pictures of attractors and of their basins."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from figures.parts.axes import COLOURS, Axis, label_axes, legend_beside
from figures.parts.style import BLUE, GREY, SHADE, Array, axes_or_new, styled


def _dots(count: int) -> dict[str, Any]:
    size = 5.0 if count < 20 else 2.5 if count < 300 else 1.3
    return {
        "linestyle": "",
        "marker": "o",
        "markersize": size,
        "markeredgewidth": 0,
        "rasterized": count > 3000,
    }


@styled
def titled(ax: Axes, title: str) -> None:
    ax.set_title(title)


@styled
def finish_panels(figure: Figure, title: str) -> None:
    """Give a figure its title, and move the legend that its panels share to its foot."""
    figure.suptitle(title, fontsize=9)
    keyed = [ax for ax in figure.axes if ax.get_legend()]
    for ax in keyed:
        ax.legend().remove()
    if keyed:
        figure.legend(*keyed[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)


@styled
def phase_portrait(
    orbits: Sequence[tuple[Array, Array]],
    xlabel: str,
    ylabel: str,
    *,
    names: Sequence[str] = (),
    discrete: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Orbits as lines or, if they are discrete or single points, as dots."""
    ax = axes_or_new(ax)
    for index, (x, y) in enumerate(orbits):
        look = _dots(len(x)) if discrete or len(x) == 1 else {"linewidth": 0.3 if len(x) > 4000 else 1.1}
        label = names[index] if names and len(x) else None
        ax.plot(x, y, color=COLOURS[index % len(COLOURS)], label=label, **look)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if ax.get_legend_handles_labels()[0] and names:
        legend_beside(ax)
    return ax


@styled
def time_series(
    time: Array, values: Array, xlabel: str, ylabel: str, *, discrete: bool = False, ax: Axes | None = None
) -> Axes:
    ax = axes_or_new(ax)
    marker = "o" if discrete or len(time) == 1 else ""
    ax.plot(time, values, color=BLUE, linewidth=0.5 if discrete else 0.8, marker=marker, markersize=2.5)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.margins(x=0)
    return ax


@styled
def return_map(pairs: Array, xlabel: str, ylabel: str, *, ax: Axes | None = None) -> Axes:
    """Each value against the one before, with the diagonal on which a repeated value lies."""
    ax = axes_or_new(ax)
    ax.plot(*pairs.T, color=BLUE, **_dots(len(pairs)))
    if len(pairs):
        margin = 0.06 * max(np.ptp(pairs), 0.2 * np.abs(pairs).max() * (len(pairs) < 2)) or 1.0
        ends = (pairs.min() - margin, pairs.max() + margin)
        ax.plot(ends, ends, color=GREY, linewidth=0.5, zorder=1)
        ax.set(xlim=ends, ylim=ends)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


@styled
def power_spectrum(
    frequency: Array, power: Array, xlabel: str, ylabel: str, *, ax: Axes | None = None
) -> Axes:
    """The spectrum on a logarithmic scale, up to where it has fallen by six decades for good."""
    ax = axes_or_new(ax)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if len(power) and (top := power.max()) > 0:
        faded_by = frequency[power > 1e-6 * top].max()
        reach = min(1.15 * faded_by, 25 * frequency[power.argmax()] + frequency[-1] / 8)
        shown = frequency <= reach
        ax.semilogy(frequency[shown], np.maximum(power[shown], 1e-9 * top), color=BLUE, linewidth=0.7)
        ax.set(xlim=(0, min(reach, frequency[-1])), ylim=(max(power[shown].min() / 2, 1e-8 * top), 3 * top))
    return ax


@styled
def basins(x: Axis, y: Axis, fates: Array, names: Sequence[str], *, ax: Axes | None = None) -> Axes:
    """Each start in the colour of its fate: a place in `names`, or -1. A grid's fates are by x and y."""
    ax = axes_or_new(ax)
    colours = [SHADE, *COLOURS[: len(names)]]
    look: dict[str, Any] = {"cmap": ListedColormap(colours), "vmin": -1.5, "vmax": len(names) - 0.5}
    if fates.ndim == 2:
        ax.pcolormesh(x.edges(), y.edges(), fates.T, rasterized=True, **look)
    else:
        ax.scatter(x.values, y.values, c=fates, s=14, linewidths=0, **look)
    handles = [Patch(color=colour, label=name) for colour, name in zip(colours[1:], names, strict=True)]
    others = [Patch(color=SHADE, label="other")] if (fates < 0).any() else []
    legend_beside(ax, handles + others)
    return label_axes(ax, x, y)
