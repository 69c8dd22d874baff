"""What charts share: a labelled axis of values, colours for many classes, and the places of legends."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from figures.parts.style import PALETTE, Array

# After the house palette come colours from Tol's muted scheme, which is also safe for colour-blind readers.
COLOURS = (*PALETTE, "#882255", "#999933", "#332288", "#44AA99", "#DDCC77")


class Axis(NamedTuple):
    values: Array
    label: str
    log: bool = False

    def edges(self) -> Array:
        """The boundaries of the cells that have the values at their centres."""
        place = np.log(self.values) if self.log else np.asarray(self.values, float)
        half = (place[-1] - place[0]) / (2 * len(place) - 2) if len(place) > 1 else abs(place[0]) / 20 or 0.5
        edges = np.linspace(place[0] - half, place[-1] + half, len(place) + 1)
        return np.exp(edges) if self.log else edges


def label_axes(ax: Axes, x: Axis, y: Axis) -> Axes:
    ax.set(xlabel=x.label, ylabel=y.label)
    for axis, set_scale in ((x, ax.set_xscale), (y, ax.set_yscale)):
        if axis.log:
            set_scale("log")
    return ax


def legend_above(ax: Axes, handles: Sequence[Any] | None = None) -> None:
    ax.legend(handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.2)


def legend_beside(ax: Axes, handles: Sequence[Any] | None = None) -> None:
    ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1))
