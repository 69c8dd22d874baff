"""The parts of a phase portrait. Those that need a key in the legend return it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from figures.parts.regions import shade_key, tint
from figures.parts.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    UNSTABLE,
    VERMILION,
    Array,
    styled,
)

# The marker and its fill. What attracts is black, and what repels is white.
MARKS = {
    "stable": ("o", BLACK),
    "stable node": ("s", BLACK),
    "stable focus": ("o", BLACK),
    "unstable node": ("s", "white"),
    "unstable focus": ("o", "white"),
    "saddle": ("X", "white"),
    "saddle-focus": ("P", "white"),
    "non-hyperbolic": ("D", GREY),
}
# The colour, the width, and whether it is dashed.
LINES = {
    "stable cycle": (BLACK, 1.6, False),
    "unstable cycle": (PURPLE, 1.5, True),
    "chaotic": (GREY, 0.25, False),
    "quasiperiodic": (GREY, 0.25, False),
    "stable manifold": (BLUE, 1.1, False),
    "unstable manifold": (VERMILION, 0.8, False),
    "orbit": ("#444444", 0.6, False),
}
NULLCLINES = (GREEN, ORANGE)
BASINS = tuple(
    tint(colour, 0.16) for colour in (SKY, ORANGE, GREEN, PURPLE, GREY, BLUE, VERMILION, "#999933")
)


def equilibrium(ax: Axes, x: float, y: float, kind: str) -> Artist:
    marker, fill = MARKS[kind]
    look: dict[str, Any] = {"mfc": fill, "mec": BLACK, "mew": 0.8, "ms": 7 if marker in "XP" else 5.5}
    return ax.plot(x, y, marker, label=kind, zorder=6, clip_on=False, in_layout=False, **look)[0]


def curve(ax: Axes, x: Array, y: Array, kind: str, *, discrete: bool) -> Artist:
    colour, width, is_dashed = LINES[kind]
    if discrete:
        look: dict[str, Any] = {"mfc": "white"} if is_dashed else {"mew": 0}
        ax.plot(x, y, "o", color=colour, ms=4 if len(x) < 40 else 1, rasterized=len(x) > 3000, **look)
        return Line2D([], [], marker="o", ls="", color=colour, ms=4, label=kind, **look)
    style = UNSTABLE if is_dashed else "-"
    ax.plot(x, y, color=colour, lw=width, ls=style, zorder=2 + width, rasterized=len(x) > 20_000)
    if kind.endswith(("manifold", "orbit")):
        _arrow(ax, x, y, colour, backwards=kind == "stable manifold")
    return Line2D([], [], color=colour, lw=max(width, 0.6), ls=style, label=kind)


def _shares(ax: Axes, places: Array) -> Array:
    return np.asarray((ax.transScale + ax.transLimits).transform(places))


def _arrow(ax: Axes, x: Array, y: Array, colour: str, *, backwards: bool) -> None:
    """A little way from the start."""
    places = _shares(ax, np.column_stack([x, y]))
    is_far = np.hypot(*(places - places[:1]).T) > 0.12
    if (k := int(is_far.argmax()) if is_far.any() else 0) and np.all((places[k] > 0) & (places[k] < 1)):
        tail, head = (places[k], places[k - 1]) if backwards else (places[k - 1], places[k])
        look = {
            "arrowstyle": "-|>",
            "color": colour,
            "lw": 0,
            "shrinkA": 0,
            "shrinkB": 0,
            "mutation_scale": 10,
        }
        ax.annotate("", tuple(head), tuple(tail), "axes fraction", arrowprops=look, in_layout=False)


def nullcline(ax: Axes, x: Array, y: Array, rank: int, name: str) -> Artist:
    return ax.plot(x, y, color=NULLCLINES[rank], lw=0.9, ls=(0, (5, 1.5)), zorder=1.5, label=name)[0]


def directions(ax: Axes, places: Array, rates: Array) -> None:
    """Arrows of one length."""
    shares = _shares(ax, places)
    nudge = 1e-6 * np.where(places == 0, np.ptp(places, axis=0), np.abs(places))
    slopes = (_shares(ax, places + nudge) - shares) / nudge
    steps = rates * slopes
    with np.errstate(invalid="ignore"):
        steps /= np.hypot(*steps.T)[:, None]
    look: dict[str, Any] = {
        "scale": 36,
        "width": 0.0022,
        "headwidth": 4.5,
        "color": "#AAAAAA",
        "pivot": "mid",
    }
    ax.quiver(*shares.T, *steps.T, transform=ax.transAxes, zorder=1, **look)


def basins(ax: Axes, x: Array, y: Array, fates: Array, names: Sequence[str]) -> list[Artist]:
    """`fates` are by x and y, at the centres of cells that fill the axes."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    x, y, fates = np.r_[left, x, right], np.r_[bottom, y, top], np.pad(fates, 1, "edge")
    keys: list[Artist] = []
    for k, name in enumerate(names):
        if (fates == k).any():
            colour = BASINS[k % len(BASINS)]
            ax.contourf(x, y, (fates == k).T.astype(float), [0.5, 2], colors=[colour], zorder=0.5)
            keys.append(shade_key(name, colour))
    return keys


def graph(ax: Axes, x: Array, y: Array, *, discrete: bool) -> None:
    """Of a rate, with the zero line; or of a map, with the diagonal."""
    ax.plot(x, y, color=BLUE)
    ax.plot(x, x * discrete, color=GREY, lw=0.6, zorder=1)
    if discrete:
        ax.set_ylim(ax.get_xlim())


@styled
def titled(ax: Axes, title: str) -> None:
    ax.set_title(title, fontsize=7.5)
    ax.tick_params(labelsize=7)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(8)
        axis.get_offset_text().set_fontsize(7)


@styled
def finish_sheet(figure: Figure, spare: Sequence[Axes], keys: Sequence[Artist]) -> None:
    for ax in spare:
        ax.remove()
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=int(figure.get_figwidth() / 1.4))
