"""Observations beside a fitted curve."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from figures.style import BLACK, BLUE, axes_or_new, styled

_Array = NDArray[np.float64]


@styled
def data_and_curve(
    times: _Array,
    observed: _Array,
    interval: tuple[_Array, _Array],
    t: _Array,
    curve: _Array,
    ax: Axes | None,
) -> Axes:
    """Points with their intervals, which are NaN where there are none, and the model's line."""
    ax = axes_or_new(ax)
    ax.plot(t, curve, color=BLUE, label="estimate")
    ax.vlines(times, *interval, color=BLACK, lw=0.7)
    ax.plot(times, observed, "o", color=BLACK, ms=3.2 if len(times) < 100 else 1.6, label="data")
    ax.legend()
    return ax
