"""Figures of the stratified worm burden model: its curves, its strata and its loop gain."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from figures.parts.style import BLUE, GREEN, GREY, VERMILION, Array, styled

_LINES = ((BLUE, "-"), (VERMILION, "-."), (GREEN, ":"))


@styled
def labelled_curves(ax: Axes, x: Array, curves: Mapping[str, Array], xlabel: str, ylabel: str) -> None:
    """Up to three curves, which differ in both colour and dashes."""
    for (name, values), (colour, dashes) in zip(curves.items(), _LINES, strict=False):
        ax.plot(x, values, color=colour, ls=dashes, label=name)
    ax.set(xlabel=xlabel, ylabel=ylabel, xlim=(0, x[-1]))
    ax.set_ylim(bottom=0)
    ax.legend()


@styled
def strata_bars(ax: Axes, strata: Mapping[str, Array], title: str) -> None:
    """Three distributions over the strata, side by side."""
    for place, ((name, shares), colour) in enumerate(
        zip(strata.items(), (GREY, BLUE, VERMILION), strict=True)
    ):
        ax.bar(np.arange(len(shares)) + 0.28 * (place - 1), shares, 0.28, color=colour, label=name)
    ax.set(xlabel="Stratum $k$ (10 worms each)", ylabel="Share of children $h_k$", title=title)
    ax.set_xticks(range(len(shares)))
    ax.legend()


@styled
def loop_gains(ax: Axes, curves: Mapping[str, tuple[Array, Array]]) -> None:
    """Each village's gain (columns) against its egg prevalence, for each variant of the model."""
    for (name, (prevalence, gain)), (colour, dashes) in zip(curves.items(), _LINES, strict=False):
        ax.plot(100 * prevalence, gain, color=colour, ls=dashes, lw=0.6, alpha=0.45)
        ax.plot([], [], color=colour, ls=dashes, label=name)
    ax.axhline(1, color=GREY, lw=0.7)
    ax.set(
        xscale="log",
        xlim=(0.1, 100),
        xlabel="Egg prevalence in children $p_E$ (%)",
        ylabel="Loop gain $z'/z$",
    )
    ax.set_ylim(0, 1.15 * ax.get_ylim()[1])
    ax.legend(ncols=2, loc="upper left")
