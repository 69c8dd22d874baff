"""The grey parts of a bifurcation diagram, for what was only simulated. Each returns its key for a legend."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from figures.parts.style import Array

_EDGE = "#9A9A9A"
# The fill, the hatching and the marker of each kind.
_LOOKS = {
    "chaotic": ("#C8C8C8", None, "o"),
    "quasiperiodic": ("#E2E2E2", "....", "D"),
    "periodic": ("#EFEFEF", "////", "+"),
    "equilibrium": ("#EFEFEF", "----", "_"),
    "unbounded": ("#707070", None, "^"),
    "undecided": ("#FFFFFF", "xxxxxx", "x"),
}


def _filled(kind: str) -> dict[str, Any]:
    colour, hatch, _ = _LOOKS[kind]
    return {"facecolor": colour, "hatch": hatch, "edgecolor": _EDGE, "linewidth": 0.4}


def band(ax: Axes, x: Array, low: Array, high: Array, kind: str, name: str) -> Artist:
    ax.fill_between(x, low, high, zorder=0.6 if kind == "chaotic" else 0.7, **_filled(kind))
    return Patch(label=name, **_filled(kind))


def strip(ax: Axes, first: float, last: float, kind: str, name: str) -> Artist:
    top = 1 - 0.02 * (kind != "unbounded")
    ax.axvspan(first, last, top - 0.02, top, zorder=0.75, **_filled(kind))
    return Patch(label=name, **_filled(kind))


def sightings(ax: Axes, x: Array, y: Array, kind: str, name: str) -> Artist:
    look: dict[str, Any] = {"marker": _LOOKS[kind][2], "color": _EDGE, "ms": 4, "mew": 0.8, "ls": ""}
    return ax.plot(x, y, zorder=0.7, label=name, **look)[0]
