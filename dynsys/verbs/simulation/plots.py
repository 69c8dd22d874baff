"""Choosing what to draw of a simulation."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dynsys.engines.integration.scalar.extremes import DEEP_FRACTION
from dynsys.verbs.simulation import phase_plane
from dynsys.verbs.simulation.data import SimulationData
from figures import trajectories
from figures.parts.style import axes_or_new, panels
from figures.trajectories import Plane, Series
from symbolic import forcing, notation
from symbolic.errors import InputError

_MOST_PANELS = 12


def _series(result: SimulationData, name: str, log: bool = False) -> Series:
    values, label = result[name], result.model.label(name)
    if not log:
        return Series(label, values)
    with np.errstate(all="ignore"):
        logs = result.log_values[name] if name in result.log_values else np.log(values)
    return Series(rf"$\log_{{10}}$ {label}", logs / math.log(10))


def _time(result: SimulationData) -> Series:
    return Series(result.model.label("t"), result.t)


def _plane(result: SimulationData, x: str, y: str) -> Plane | None:
    """What lies behind a phase portrait, if the two quantities are the whole state of an unchanging flow."""
    system = result.model.system
    changed = {name for event in result.events for name in event["after"]}
    if system.kind == "map" or sorted((x, y)) != sorted(system.state_names) or result.settings["measure"]:
        return None
    if changed - {x, y} or system.has_delays or not forcing.is_autonomous(system):
        return None
    order = slice(None, None, 1 if x == system.state_names[0] else -1)
    window = phase_plane.window_around(*(result[name] for name in system.state_names))
    points, arrows = phase_plane.directions(system, window)
    curves = [
        Series(rf"${notation.latex_name(system, name)}$ nullcline", curve[:, order])
        for name, curve in zip(system.state_names, phase_plane.nullclines(system, window), strict=True)
    ]
    return Plane(list(window)[order], curves, points[..., order], arrows[..., order])


def draw(result: SimulationData, x: str, names: Sequence[str] | None, log: bool, ax: Axes | None) -> Axes:
    states, is_map = result.model.states, result.model.system.kind == "map"
    if x == "t" and "t" not in result.values:
        series = [_series(result, name, log) for name in names or states or result.values]
        return trajectories.time_series(axes_or_new(ax), _time(result), series, discrete=is_map)
    names = names or [name for name in states if name != x][:1]
    if len(names) != 1:
        raise InputError(f'A phase portrait shows one quantity against "{x}". Name it: plot("y", x="{x}").')
    across, up = _series(result, x, log), _series(result, names[0], log)
    behind = None if log else _plane(result, x, names[0])
    return trajectories.phase_portrait(axes_or_new(ax), across, up, behind, discrete=is_map)


def _spans_many_decades(result: SimulationData, name: str) -> bool:
    """Whether a positive quantity falls so far below an earlier peak that a linear axis shows only zero."""
    values = result[name][np.isfinite(result[name])]
    fallen = (values > 0) & (values < DEEP_FRACTION * np.maximum.accumulate(values))
    return name in result.log_values or bool(values.min() >= 0 and fallen.any())


def figures(result: SimulationData) -> Iterator[tuple[str, Figure]]:
    """The figures that are saved, each with the stem of its files."""
    model, is_map = result.model, result.model.system.kind == "map"
    moving = [name for name, v in result.values.items() if np.fmax.reduce(v) > np.fmin.reduce(v)]
    states = [name for name in model.states if name in moving]
    names = (moving if len(moving) <= _MOST_PANELS else states) or list(result.values)
    if 0 < len(names) <= _MOST_PANELS:
        series = [_series(result, name) for name in names]
        yield "time-series", trajectories.stacked(_time(result), series, discrete=is_map)
    elif names:
        figure, ax = panels()
        draw(result, "t", names, False, ax).set_ylabel("state")
        yield "time-series", figure
    if deep := [name for name in states if _spans_many_decades(result, name)]:
        series = [_series(result, name, log=True) for name in deep[:_MOST_PANELS]]
        yield "logarithms", trajectories.stacked(_time(result), series, discrete=is_map)
    pair = model.states if len(model.states) == 2 and states else states[:2]
    if len(pair) == 2:
        figure, ax = panels()
        draw(result, pair[0], pair[1:], False, ax)
        yield "phase-portrait", figure
