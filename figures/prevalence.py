"""Figures of simple prevalence models: orbits in a triangle, a map of the limit, and curves by age."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm

from figures.parts.style import BLACK, BLUE, GREY, SHADE, VERMILION, Array, styled

_ARROW = {"arrowstyle": "-|>", "color": BLUE, "lw": 0, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 11}


@styled
def invariant_triangle(ax: Axes, orbits: Array, attractor: Array) -> None:
    """Orbits (orbit, coordinate, time) in the unit triangle, with the saddle at the origin."""
    ax.fill(
        [0, 1, 0], [0, 0, 1], facecolor=SHADE, edgecolor=GREY, lw=0.8, label=r"$\Delta$: $p_0 + p_1 \leq n$"
    )
    for x, y in orbits:
        ax.plot(x, y, color=BLUE, lw=0.9)
        travelled = np.cumsum(np.hypot(np.diff(x), np.diff(y)))
        at = int(np.searchsorted(travelled, min(0.2, 0.12 * travelled[-1])))
        ax.annotate("", (x[at + 1], y[at + 1]), (x[at], y[at]), arrowprops=_ARROW)
    ax.plot(*attractor, "o", color=BLACK, ms=6, label=r"attractor $(p_0^*, p_1^*)$")
    ax.plot(0, 0, "o", color=BLACK, mfc="white", ms=6, label="saddle")
    ax.set(xlabel="Uninfected, $p_0/n$", ylabel="Infected, $p_1/n$", aspect="equal")
    ax.legend()


@styled
def limit_map(ax: Axes, x: Array, y: Array, prevalence: Array, estimate: Array) -> None:
    """Level sets of a prevalence. The rows of `estimate` are (value, low, high) in x and in y."""
    levels = [0, 2, 5, 10, 15, 20, 30, 50, 75, 100]
    filled = ax.contourf(x, y, 100 * prevalence, levels, cmap="cividis_r", norm=BoundaryNorm(levels, 256))
    ax.contour(x, y, 100 * prevalence, levels[1:-1], colors="white", linewidths=0.5)
    ax.figure.colorbar(filled, ax=ax, label="Limit prevalence (%)", ticks=levels)
    across, up = np.abs(estimate[:, 1:] - estimate[:, :1])[..., None]
    ax.errorbar(estimate[0, 0], estimate[1, 0], xerr=across, yerr=up, color=BLACK, capsize=2, lw=1)


@styled
def age_curves(
    ax: Axes, ages: Array, curves: Mapping[str, Array], label: str, peak: tuple[float, float] | None
) -> None:
    for (name, values), colour, dashes in zip(curves.items(), (BLUE, VERMILION), ("-", "-."), strict=False):
        ax.plot(ages, values, color=colour, ls=dashes, label=name)
    if peak is not None:
        ax.plot(*peak, "o", color=BLUE, ms=4, label=f"peak: {peak[1]:.4f} at age {peak[0]:.2f}")
    ax.set(xlabel="Age (year)", ylabel=label, xlim=(0, ages[-1]), ylim=(0, 1.03))
    ax.legend(loc="lower right")
