"""The colours of a chart's cells, which are those of the exported figure."""

from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap

from dynsys.explorer.view import View
from dynsys.explorer.widgets import text
from dynsys.verbs.sweeps.grid.cells import Cells
from dynsys.verbs.sweeps.plots import kind_classes
from figures.diagrams import BACKDROP_COLOURS
from figures.parts.style import GREY, SHADE
from figures.sweeps import exponent_limits
from symbolic.system import Array


class Colouring(NamedTuple):
    shades: Array
    """Each cell's place on the palette, from 0 to 1; NaN for the colour `missing`."""
    palette: list[str]
    missing: str
    ticks: dict[float, str]
    title: str


def colouring(view: View, cells: Cells) -> Colouring:
    if view.chart == "kind":
        spans, names = {r.name: (r.low, r.high) for r in view.ranges}, view.plan().names
        means = {name: cells["mean"][..., k] for k, name in enumerate(names)}
        return _by_class(*kind_classes(view.model, spans, cells["kind"].astype(int), cells["returns"], means))
    if view.chart == "period":
        return _by_period(cells["period"], text.in_time(view.model, "Period"))
    return _by_exponent(cells["lyapunov"], text.per_time(view.model, "Largest exponent"))


def _by_exponent(exponents: Array, title: str) -> Colouring:
    """Each sign has half of the palette."""
    low, high = exponent_limits(exponents)
    shade = partial(np.interp, xp=[low, 0, high], fp=[0, 0.5, 1])
    labels = (f"{value:.2g}" for value in (0.9 * low, 0.45 * low, 0, 0.45 * high, 0.9 * high))
    ticks = {float(shade(float(label))): label for label in labels}
    return Colouring(np.asarray(shade(exponents)), _palette(BACKDROP_COLOURS), GREY, ticks, title)


def _by_period(periods: Array, title: str) -> Colouring:
    known, palette = periods[np.isfinite(periods)], _palette(colormaps["viridis"])
    if not len(known):
        return Colouring(periods, palette, SHADE, {}, f"{title}: no cell is periodic")
    low, high = known.min(), max(known.max(), 1.1 * known.min())
    scale, spaced = (np.log, np.geomspace) if high > 300 * low else (np.positive, np.linspace)
    ticks = {place / 4: f"{value:.4g}" for place, value in enumerate(spaced(low, high, 5))}
    return Colouring(np.interp(scale(periods), scale([low, high]), [0, 1]), palette, SHADE, ticks, title)


def _by_class(classes: Array, colours: dict[str, str]) -> Colouring:
    present, places = np.unique(classes, return_inverse=True)
    names, palette = zip(*(list(colours.items())[code] for code in present), strict=True)
    centres = (np.arange(len(present)) + 0.5) / len(present)
    ticks = dict(zip(centres.tolist(), names, strict=True))
    return Colouring(centres[places].reshape(classes.shape), list(palette), SHADE, ticks, "")


def _palette(colours: Colormap) -> list[str]:
    return [f"#{bytes(shade[:3]).hex()}" for shade in colours(np.linspace(0, 1, 255), bytes=True)]
