"""The parts of a bifurcation diagram: branches, envelopes of cycles, curves, their colours and the legend."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, Final

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import LinearSegmentedColormap, to_hex, to_rgb
from matplotlib.lines import Line2D

from figures.parts.axes import Axis
from figures.parts.labels import Ink, box_of, label_point, marker_look
from figures.parts.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    STABLE,
    UNSTABLE,
    VERMILION,
    Array,
)
from figures.sweeps import lyapunov_chart

FAILED, NO_EXPONENT, ORBIT = "#CC0000", "#E6DAEC", "#B8860B"
CYCLE_COLOURS: tuple[str, ...] = (
    BLUE,
    VERMILION,
    GREEN,
    PURPLE,
    ORANGE,
    SKY,
    "#332288",
    "#999933",
    "#882255",
    "#44AA99",
)
CYCLE_COLOURS += ("#661100", "#6699CC", "#117733", "#AA4499", "#CC6677")
_PERIODS = (1, 2, 4, 8, 3, 6, 5, 7, 12, 16)
_CURVE_COLOURS = {
    "LP": "#332288",
    "BP": BLACK,
    "H": VERMILION,
    "LPC": "#AA3377",
    "BPC": ORANGE,
    "PD": BLUE,
    "NS": GREEN,
    "HOM": "#117733",
    "HET": "#8C510A",
    "SNIC": SKY,
}
# Quieter than a chart on its own, and without the curves' hues.
BACKDROP_COLOURS = LinearSegmentedColormap.from_list(
    "backdrop",
    [
        (0, "#B9C4CE"),
        (0.3, "#E2E8ED"),
        (0.5, "#FFFFFF"),
        (0.62, "#FDE3A7"),
        (0.82, "#F8B259"),
        (1, "#E2701F"),
    ],
).with_extremes(bad=NO_EXPONENT)
_CORNERS: Final = ("upper left", "upper right", "lower right", "lower left", "center right", "center left")


def cycle_colour(multiple: int) -> str:
    """A period has the same colour in every figure."""
    return CYCLE_COLOURS[_PERIODS.index(multiple) if multiple in _PERIODS else multiple % 5 - 5]


def curve_look(kind: str, multiple: int = 0) -> tuple[str, float]:
    """The colour and width of a curve. Those of longer periods are paler and thinner."""
    base, share = np.array(to_rgb(_CURVE_COLOURS.get(kind, GREY))), min(np.log2(max(multiple, 1)) / 3, 1)
    return to_hex(tuple(base + 0.45 * share * (1 - base))), 1.4 - 0.7 * share


def curve_looks(families: Iterable[tuple[str, int]]) -> dict[tuple[str, int], tuple[str, float]]:
    return {family: curve_look(*family) for family in sorted(set(families))}


def readable(colour: str) -> str:
    """The colour, darkened if it is too pale for text."""
    shade = np.array(to_rgb(colour))
    return to_hex(tuple(shade * min(1, 0.45 / max(shade @ [0.3, 0.6, 0.1], 0.01))))


def runs(flags: Array) -> Iterator[tuple[slice, bool]]:
    """The vertices of each run of pieces that have the same flag."""
    cuts = [0, *(np.flatnonzero(np.diff(flags)) + 1), len(flags)]
    for first, last in pairwise(cuts) if len(flags) else ():
        yield slice(first, last + 1), bool(flags[first])


def line(
    ax: Axes, x: Array, y: Array, solid: Array, colour: str, width: float = 1.3, gaps: str | None = None
) -> None:
    """`solid` has an entry for each piece between two vertices. `gaps` is the colour between dashes."""
    for run, is_solid in runs(solid):
        if is_solid:
            ax.plot(x[run], y[run], color=colour, linestyle=STABLE, linewidth=width, zorder=3)
        else:
            ax.plot(x[run], y[run], color=colour, linestyle=UNSTABLE, linewidth=0.85 * width, gapcolor=gaps)


def faint_line(ax: Axes, x: Array, y: Array, colour: str) -> None:
    ax.plot(x, y, color=colour, linewidth=0.6, alpha=0.6, zorder=1.9)


def casing(ax: Axes, x: Array, y: Array, colour: str) -> None:
    """A wide line underneath, which shows on both sides of a curve that runs on top of it."""
    ax.plot(x, y, color=colour, linewidth=3.0, solid_capstyle="butt", zorder=1.95)


def mark_failures(ax: Axes, ends: tuple[str, str], x: Array, y: Array) -> None:
    """`ends` say why a branch stops at its first and its last vertex."""
    for text, side in zip(ends, (0, -1), strict=True):
        if text.startswith("failed"):
            label_point(ax, x[side], y[side], "", marker="X", colour=FAILED)


def exceptions(ax: Axes, x: Array, y: Array) -> Line2D:
    """Returns their key."""
    return ax.plot(x, y, "+", color=GREY, ms=3.5, mew=0.6, zorder=0.7, label="other attractors seen here")[0]


def branch(ax: Axes, x: Array, y: Array, stable: Array, colour: str) -> None:
    # Unstable branches often coincide, as at zero. With clear gaps their dashes would add up to a solid line.
    line(ax, x, y, stable, colour, gaps=to_hex(ax.get_facecolor()))


def envelope(ax: Axes, x: Array, low: Array, high: Array, stable: Array, colour: str) -> None:
    """The extremes of a branch of cycles, tinted between where the cycles are stable."""
    for extreme in (low, high):
        branch(ax, x, extreme, stable, colour)
    for run, is_stable in runs(stable):
        if is_stable:
            ax.fill_between(x[run], low[run], high[run], color=colour, alpha=0.09, linewidth=0, zorder=0.8)


def samples(ax: Axes, x: Array, values: Array) -> None:
    """An orbit diagram to go under branches: a row of values for each x."""
    dots = np.column_stack([np.repeat(x, values.shape[1]), values.ravel()]).astype(np.float32)
    size = float(np.clip(280 / len(x), 0.7, 3.0))
    # A periodic orbit gives the same few dots hundreds of times.
    ax.plot(*np.unique(dots, axis=0).T, "o", color="#B0B0B0", ms=size, mew=0, zorder=1, rasterized=True)


def orbit(ax: Axes, x: Array, y: Array, *, discrete: bool) -> None:
    """A path of the full model, to go with the branches of its fast part."""
    look: dict[str, Any] = {"ls": "", "marker": "o", "ms": 2.5} if discrete else {"lw": 0.5}
    ax.plot(x, y, color=ORBIT, zorder=1.8, **look)


def backdrop(ax: Axes, x: Axis, y: Axis, exponents: Array, label: str | None) -> Collection:
    """A Lyapunov chart to go under curves: grey where the exponent is negative, amber where positive."""
    mesh = lyapunov_chart(x, y, exponents, label, ax=ax).collections[-1]
    mesh.set_cmap(BACKDROP_COLOURS)
    return mesh


def blend(ax: Axes, x: Axis, y: Axis, exponents: Array, like: Collection) -> None:
    """Cover a backdrop with the same values shaded smoothly from cell to cell, in the colours of `like`."""
    look: dict[str, Any] = {"cmap": like.get_cmap(), "norm": like.norm, "rasterized": True}
    ax.pcolormesh(x.values, y.values, exponents.T, shading="gouraud", **look)


def frame(ax: Axes, x: tuple[float, float], y: tuple[float, float]) -> None:
    """Outline the window that another panel enlarges."""
    ax.plot(np.take(x, [0, 1, 1, 0, 0]), np.take(y, [0, 0, 1, 1, 0]), color=GREY, linewidth=0.6, zorder=1.5)


def thinned(ax: Axes, x: Array, y: Array, spacing: float = 0.045) -> tuple[Array, Array]:
    """Of the points along a curve, one in each stretch of this share of the axes."""
    places = (ax.transScale + ax.transLimits).transform(np.column_stack([x, y]))
    length = np.hypot(*np.diff(places, axis=0, prepend=places[:1]).T).cumsum()
    kept = np.unique(length // spacing, return_index=True)[1]
    return x[kept], y[kept]


def line_key(name: str, colour: str, width: float = 1.3, *, dashed: bool = False) -> Line2D:
    return Line2D([], [], color=colour, lw=width, ls=UNSTABLE if dashed else STABLE, label=name)


def faint_key(name: str) -> Line2D:
    return line_key(name, GREY, 0.5)


def note_key(text: str) -> Line2D:
    return Line2D([], [], ls="", label=text)


def marker_key(name: str, marker: str, colour: str = BLACK, *, hollow: bool = False) -> Line2D:
    return Line2D([], [], ls="", label=name, **marker_look(marker, colour, hollow))


def legend(ax: Axes, keys: Sequence[Artist], *, warning: str = "", outside: bool = False) -> None:
    """Put the legend in an empty corner, or above the axes if there is none. `warning` is its title."""
    if not keys and not warning:
        return
    look = _legend_look(keys, warning)
    if outside or not _fits_in_a_corner(ax, look):
        room = ax.bbox.width * 72 / ax.figure.dpi
        for columns in range(max(len(keys), 1), 0, -1):
            above = ax.legend(
                loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.1, ncols=columns, **look
            )
            left, _, right, _ = box_of(above, ax)
            if right - left <= room:
                break
    if placed := ax.get_legend():
        placed.get_title().set_color(FAILED)


def legend_at_the_side(ax: Axes, keys: Sequence[Artist], size: Array, *, warning: str = "") -> None:
    """The figure grows, so that the axes keep their `size` in points. A long legend goes underneath."""
    figure, room = ax.get_figure(root=True), np.zeros(2)
    assert figure is not None
    if keys or warning:
        is_long = len(keys) > 20
        texts = [textwrap.fill(str(key.get_label()), 40 if is_long else 28) for key in keys]
        look = _legend_look(keys, warning) | {"labels": texts or [" "], "fontsize": 7.5, "labelspacing": 0.45}
        below = {"loc": "upper center", "bbox_to_anchor": (0.46, -0.1), "ncols": 3}
        placed = ax.legend(**look, **(below if is_long else {"loc": "upper left", "bbox_to_anchor": (1, 1)}))
        placed.get_title().set_color(FAILED)
        left, bottom, right, top = box_of(placed, ax)
        room[:] = (max(right - left - size[0], 0), top - bottom + 8) if is_long else (right - left + 6, 0)
    figure.set_size_inches(*(size + room + (50, 42)) / 72)


def _legend_look(keys: Sequence[Artist], warning: str) -> dict[str, Any]:
    return {
        "handles": keys or [note_key(" ")],
        "title": warning or None,
        "title_fontproperties": {"size": 8, "weight": "bold"},
        "alignment": "left",
        "columnspacing": 1.2,
        "handlelength": 1.8,
        "handletextpad": 0.5,
        "labelspacing": 0.3,
    }


def _fits_in_a_corner(ax: Axes, look: dict[str, Any]) -> bool:
    ax.autoscale_view()
    ink = Ink(ax)
    # The margin leaves room for labels, and for the layout to resize the axes.
    margin = np.array([-12, -12, 12, 12])
    return any(not ink.within(box_of(ax.legend(loc=corner, **look), ax) + margin) for corner in _CORNERS)
