"""Prevalence under treatment, and the years that a programme takes."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from figures.parts.style import (
    BLUE,
    PAGE_WIDTH,
    UNSTABLE,
    VERMILION,
    Array,
    axes_or_new,
    literal,
    panels,
    styled,
)


@styled
def prevalence_bands(
    t: Array, bands: Mapping[str, Array], diagnostic: str, group: str, target: float | None, ax: Axes | None
) -> Axes:
    """A median with its bands, whose keys are p5, p25, median, p75 and p95."""
    ax = axes_or_new(ax)
    ax.plot(t, 100 * bands["median"], color=BLUE, label="median")
    for low, high, alpha, label in (("p25", "p75", 0.3, "25–75%"), ("p5", "p95", 0.14, "5–95%")):
        ax.fill_between(t, 100 * bands[low], 100 * bands[high], color=BLUE, alpha=alpha, lw=0, label=label)
    if target is not None:
        ax.axhline(100 * target, color=VERMILION, ls=UNSTABLE, lw=0.9, label="target")
    # The band above the data is kept free for the legend.
    top = max(100 * bands["p95"].max(), 100 * (target or 0), 1)
    ax.set_ylim(0, 1.22 * top)
    ax.set_yticks([tick for tick in ax.get_yticks() if tick <= min(100, 1.22 * top)])
    ax.legend(
        ncols=4, loc="upper center", columnspacing=0.8, handlelength=1.2, handletextpad=0.4, borderpad=0
    )
    ax.set_xlim(-0.01 * t[-1], t[-1])
    ax.set_xlabel("$t$ (year)")
    ax.set_ylabel(f"{diagnostic.capitalize()} prevalence $p_{diagnostic[0].upper()}$ (%)")
    ax.set_title(literal(group.replace("_", " ").capitalize()))
    return ax


@styled
def duration_maps(
    coverage: Array, interval: Array, rows: Sequence[Mapping[str, Array]], limit: float
) -> Figure:
    """A grid of titled maps of the years to a target, by interval and coverage, each cell with its value."""
    size = (min(PAGE_WIDTH, 1 + 2.4 * len(rows[0])), 2.6 * len(rows))
    figure, axes = panels(len(rows), len(rows[0]), size=size, sharex=True, sharey=True, squeeze=False)
    for ax, (title, years) in zip(axes.flat, (item for row in rows for item in row.items()), strict=True):
        mesh = ax.pcolormesh(100 * coverage, interval, years, vmin=0, vmax=limit, cmap="cividis_r")
        for (row, column), value in np.ndenumerate(years):
            colour = "white" if value > 0.42 * limit else "black"
            place = (100 * coverage[column], interval[row])
            ax.text(*place, f"{value:.0f}", ha="center", va="center_baseline", fontsize=7, color=colour)
        ax.set(
            title=title, xticks=100 * coverage, xlabel="Coverage $f_C$ (%)", ylabel=r"Interval $\tau$ (year)"
        )
        ax.label_outer()
    figure.colorbar(mesh, ax=axes, label="Time to target $T$ (year)", aspect=35)
    return figure
