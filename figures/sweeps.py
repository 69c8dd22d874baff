"""Charts over two parameters, and orbit diagrams over one. Grids of values are by x and then y."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, LogNorm, Normalize, TwoSlopeNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from figures.parts.axes import COLOURS, Axis, label_axes, legend_above, legend_beside
from figures.parts.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SHADE,
    SKY,
    VERMILION,
    Array,
    axes_or_new,
    styled,
)

# In the order of the kinds' codes in a sweep.
KIND_COLOURS = {
    "equilibrium": SHADE,
    "periodic": SKY,
    "quasiperiodic": GREEN,
    "chaotic": VERMILION,
    "unbounded": BLACK,
    "undecided": "#F0E442",
    "failed": PURPLE,
}
STILL_COLOURS = (SHADE, "#B5B5B5", "#D9CFB4", "#B4CFC0", "#8C8C8C", "#CDB9CF")
_PERIOD_COLOURS = (SKY, BLUE, ORANGE, "#332288", "#999933", "#882255", "#44AA99", "#DDCC77", GREY)
_EXPONENT_COLOURS = LinearSegmentedColormap.from_list(
    "exponent", ["#2C6FA8", "#9CC3DF", "#FFFFFF", "#F0A35E", "#9E2A00"]
).with_extremes(bad=GREY)


def _mesh(ax: Axes, x: Axis, y: Axis, values: Array, **look: Any) -> Any:
    label_axes(ax, x, y)
    return ax.pcolormesh(x.edges(), y.edges(), np.ma.masked_invalid(values).T, rasterized=True, **look)


def exponent_limits(exponents: Array) -> tuple[float, float]:
    """The ends of a colour scale, one on each side of zero, that a few extreme cells do not stretch."""
    known = exponents[np.isfinite(exponents)]
    below, above = (
        np.percentile(side, 98) if len(side) else 0.0 for side in (-known[known < 0], known[known > 0])
    )
    # Rounding noise about zero must not be stretched over a whole half of the scale.
    least = 0.05 * max(below, above) or 1.0
    return -max(below, least), max(above, least)


@styled
def lyapunov_chart(x: Axis, y: Axis, exponents: Array, label: str | None, *, ax: Axes | None = None) -> Axes:
    """Blue where the exponent is negative, white at zero, red where positive, grey where there is none.

    Each sign has its own scale. There is a colour bar unless its `label` is None.
    """
    ax = axes_or_new(ax)
    low, high = exponent_limits(exponents)
    mesh = _mesh(ax, x, y, exponents, cmap=_EXPONENT_COLOURS, norm=TwoSlopeNorm(0, low, high))
    if label is not None:
        ticks = [float(f"{tick:.2g}") for tick in (0.9 * low, 0.45 * low, 0, 0.45 * high, 0.9 * high)]
        ax.figure.colorbar(mesh, ax=ax, label=label, extend="both", ticks=ticks)
    return ax


@styled
def value_chart(x: Axis, y: Axis, values: Array, label: str, *, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    known = values[np.isfinite(values)]
    is_wide = len(known) > 0 and known.min() > 0 and known.max() > 300 * known.min()
    colours = colormaps["viridis"].with_extremes(bad=SHADE)
    mesh = _mesh(ax, x, y, values, cmap=colours, norm=LogNorm() if is_wide else Normalize())
    ax.figure.colorbar(mesh, ax=ax, label=label)
    return ax


@styled
def class_chart(
    x: Axis, y: Axis, classes: Array, colours: Mapping[str, str], *, ax: Axes | None = None
) -> Axes:
    """`classes` are places in `colours`. The legend names those that occur."""
    ax = axes_or_new(ax)
    _mesh(ax, x, y, classes, cmap=ListedColormap(list(colours.values())), vmin=-0.5, vmax=len(colours) - 0.5)
    present = [item for place, item in enumerate(colours.items()) if (classes == place).any()]
    handles = [Patch(color=colour, label=name) for name, colour in present]
    legend_beside(ax, handles)
    return ax


def period_classes(kinds: Array, returns: Array, word: str) -> tuple[Array, dict[str, str]]:
    """Classes and their colours: the kinds, as places in `KIND_COLOURS`, with periods told apart."""
    last = len(_PERIOD_COLOURS)
    periods = {f"{word} {k}{'+' * (k == last)}": colour for k, colour in enumerate(_PERIOD_COLOURS, 1)}
    first, _, *rest = KIND_COLOURS.items()
    classes = np.where(kinds > 1, kinds + last - 1, np.minimum(returns, last))
    return classes, dict([first, *periods.items(), *rest])


def count_chart(x: Axis, y: Axis, counts: Array, word: str, *, ax: Axes | None = None) -> Axes:
    colours = (SHADE, SKY, *COLOURS[1:5], *COLOURS[6:])[: int(counts.max()) + 1]
    names = {f"{k} {word}{'s' * (k != 1)}": colour for k, colour in enumerate(colours)}
    return class_chart(x, y, np.minimum(counts, len(colours) - 1), names, ax=ax)


@styled
def orbit_diagram(
    x: Axis, branches: Sequence[Array], ylabel: str, *, names: Sequence[str] = (), ax: Axes | None = None
) -> Axes:
    """Each branch holds samples by parameter value. The first gets larger dots, to show beneath the rest."""
    ax = axes_or_new(ax)
    size = float(np.clip(300 / len(x.values), 0.6, 3.0))
    for index, samples in enumerate(branches):
        place = np.broadcast_to(x.values[:, None], samples.shape)
        look: dict[str, Any] = {
            "color": COLOURS[index],
            "markersize": size * (1.8 if names and not index else 1),
        }
        ax.plot(place.ravel(), samples.ravel(), "o", markeredgewidth=0, rasterized=True, **look)
    if names:
        keys = zip(COLOURS, names, strict=False)
        legend_above(
            ax, [Line2D([], [], color=colour, marker="o", ls="", label=name) for colour, name in keys]
        )
    ax.margins(x=0.01)
    return label_axes(ax, x, Axis(x.values, ylabel))


@styled
def curves(
    x: Axis,
    branches: Sequence[Array],
    ylabel: str,
    *,
    names: Sequence[str] = (),
    about_zero: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """One value for each parameter value and branch. `about_zero` draws the zero line and crops deep dips."""
    ax = axes_or_new(ax)
    style, size = "o-" if len(branches) == 1 else "o", 1.5 if names or len(x.values) < 150 else 0.4
    for index, values in enumerate(branches):
        label, markersize = names[index] if names else None, 3 if names and not index else size
        ax.plot(x.values, values, style, label=label, markersize=markersize, linewidth=0.6)
    known = np.concatenate([values[np.isfinite(values)] for values in branches])
    if about_zero and len(known):
        ax.axhline(0, color=GREY, linewidth=0.5, zorder=1)
        if known.min() < (floor := 2 * min(np.percentile(known, 5), -known.max())) < 0:
            ax.set_ylim(floor, max(known.max(), 0) - 0.05 * floor)
    if names:
        legend_above(ax)
    ax.margins(x=0.01)
    return label_axes(ax, x, Axis(x.values, ylabel))
