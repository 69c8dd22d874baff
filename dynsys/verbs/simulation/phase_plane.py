"""The nullclines and the direction field of a planar flow."""

import numpy as np
from contourpy import LineType, contour_generator

from symbolic.codegen import Field
from symbolic.system import Array, System

Window = tuple[tuple[float, float], tuple[float, float]]
_GRID, _ARROWS = 300, 16


def window_around(x: Array, y: Array) -> Window:
    """A view with room around a trajectory. It reaches just past zero if zero is near."""

    def limits(values: Array) -> tuple[float, float]:
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        margin = 0.2 * (high - low) if high - low > 1e-9 * abs(high) else 0.5 * abs(high) or 1.0
        return (-0.1 * margin if 0 <= low < 2 * margin else low - margin), high + margin

    return limits(x), limits(y)


def _rates(system: System, points: Array) -> Array:
    return Field(system).rhs(0.0, points, system.parameter_vector())


def _grid(x: Array, y: Array) -> Array:
    return np.stack(np.meshgrid(x, y), axis=-1)


def nullclines(system: System, window: Window) -> list[Array]:
    """For each state, the points at which its rate is zero, with NaN between separate curves."""
    x, y = (np.linspace(*limits, _GRID) for limits in window)
    rates = np.ma.masked_invalid(_rates(system, _grid(x, y)))
    curves = []
    for i in range(2):
        lines = contour_generator(x, y, rates[..., i], line_type=LineType.ChunkCombinedNan).lines(0.0)[0][0]
        points = np.empty((0, 2)) if lines is None else np.array(lines)
        # A rate also changes sign across a pole, where it is larger than at a typical point, not smaller.
        typical = np.ma.median(abs(rates[..., i]))
        points[abs(_rates(system, points)[:, i]) > typical] = np.nan
        curves.append(points)
    return curves


def directions(system: System, window: Window) -> tuple[Array, Array]:
    """Points on a coarse grid, and the flow at each as an arrow of one length in the window."""
    points = _grid(*(np.linspace(*limits, 2 * _ARROWS + 1)[1::2] for limits in window))
    rates, sizes = _rates(system, points), np.ptp(window, axis=1)
    with np.errstate(all="ignore"):
        return points, rates / np.linalg.norm(rates / sizes, axis=-1, keepdims=True) / (2.2 * _ARROWS)
