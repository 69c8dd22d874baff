"""What orbits were seen to end on but no branch follows, in grey."""

from collections.abc import Iterator

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from continuation.results import Unfollowed
from dynsys.verbs.diagrams.data import DiagramData
from figures import unfollowed as parts
from symbolic.system import Array

_NAMES = {
    "chaotic": "chaos",
    "quasiperiodic": "torus",
    "periodic": "cycle, not followed",
    "equilibrium": "equilibria, not followed",
}


def levels(diagram: DiagramData, y: str) -> Iterator[tuple[Unfollowed, Array, Array]]:
    """Each attractor that has values of `y`, with their lowest and highest at each sighting."""
    for seen in diagram.unfollowed:
        if seen.kind in _NAMES and np.isfinite(seen.samples["maximum"].get(y, np.nan)).any():
            yield seen, seen.samples["minimum"][y], seen.samples["maximum"][y]


def draw_bands(diagram: DiagramData, y: str, ax: Axes) -> list[Artist]:
    """For one parameter. What has no values of `y` is a strip along the top. Returns the legend's keys."""
    name, keys = diagram.axes[0].name, {}
    spans = {id(seen): ends for seen, *ends in levels(diagram, y)}
    for seen in diagram.unfollowed:
        label, (first, last) = _NAMES.get(seen.kind, seen.kind), seen.parameters[name]
        if id(seen) not in spans:
            keys[label] = parts.strip(ax, first, last, seen.kind, label)
            continue
        # Several starts may have reached it at one value.
        x, place = np.unique(seen.samples["parameters"][name], return_inverse=True)
        low, high = np.full((2, len(x)), np.nan)
        np.fmin.at(low, place, spans[id(seen)][0])
        np.fmax.at(high, place, spans[id(seen)][1])
        low, high = np.pad([low, high], ((0, 0), (1, 1)), "edge")
        keys[label] = parts.band(ax, np.array([first, *x, last]), low, high, seen.kind, label)
    return list(keys.values())


def draw_sightings(diagram: DiagramData, ax: Axes) -> list[Artist]:
    """For two parameters. Returns the legend's keys."""
    keys = {}
    for seen in diagram.unfollowed:
        x, y = (seen.samples["parameters"][axis.name] for axis in diagram.axes)
        keys[seen.kind] = parts.sightings(ax, x, y, seen.kind, _NAMES.get(seen.kind, seen.kind))
    return list(keys.values())
