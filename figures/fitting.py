"""Observations beside a fitted curve."""

from matplotlib.axes import Axes

from figures.parts.style import BLACK, BLUE, Array, axes_or_new, styled


@styled
def data_and_curve(
    times: Array, observed: Array, interval: tuple[Array, Array], t: Array, curve: Array, ax: Axes | None
) -> Axes:
    """Points with their intervals, which are NaN where there are none, and the model's line."""
    ax = axes_or_new(ax)
    ax.plot(t, curve, color=BLUE, label="estimate")
    ax.vlines(times, *interval, color=BLACK, lw=0.7)
    ax.plot(times, observed, "o", color=BLACK, ms=3.2 if len(times) < 100 else 1.6, label="data")
    ax.legend()
    return ax
