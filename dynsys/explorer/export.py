"""Saving what the page shows: figures, data, the model, and the commands that compute it all again."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

import dynsys
from dynsys.explorer import commands
from dynsys.explorer.refinement import Picture
from dynsys.explorer.view import View
from dynsys.output import storage
from dynsys.verbs.attractors import Attractor
from dynsys.verbs.sweeps import Sweep, netcdf
from dynsys.verbs.sweeps.result import FILE_NAME
from figures.parts.style import BLACK, PAGE_WIDTH, literal, styled
from symbolic.errors import InputError

if TYPE_CHECKING:
    from dynsys.verbs.diagrams import Diagram

# Matplotlib's settings are global, and each open page exports in a thread of its own.
_DRAWING = Lock()


@dataclass(frozen=True)
class Shown:
    """What is on the page. A part that is still being computed is None."""

    view: View
    picture: Picture
    diagram: Diagram | None
    diagram_view: View | None
    """The view whose ranges the diagram was computed on, which may be wider."""
    attractor: Attractor | None
    against: str
    """The quantity along the horizontal axis of the attractor's portrait."""


def save(shown: Shown, parent: Path) -> tuple[Path, list[str]]:
    """Write a new folder in `parent`. Return it, and the commands to run in it."""
    folder, view, sweep = _new_folder(parent), shown.view, shown.picture.sweep()
    dynsys.export(view.model, to="toml", path=folder / commands.MODEL_FILE)
    netcdf.write_whole(folder / FILE_NAME, sweep.dataset)
    _write_table(folder / "chart.csv", sweep)
    lines = [commands.explore(view), commands.sweep(view, shown.picture.side)]
    if shown.diagram and shown.diagram_view:
        storage.write_json(folder / "diagram.json", shown.diagram.to_dict())
        lines.append(commands.diagram(shown.diagram_view.ranges))
    if shown.attractor:
        storage.write_json(folder / "attractor.json", shown.attractor.to_dict())
        lines.append(commands.attractor(view))
    storage.write_text(folder / "commands.txt", "\n".join(lines) + "\n")
    with _DRAWING:
        storage.write_figure(_chart_figure(view, sweep, shown.diagram), folder / "chart")
        if shown.attractor and len(shown.attractor.t):
            storage.write_figure(_point_figure(shown.attractor, shown.against), folder / "point")
    return folder, lines


def _new_folder(parent: Path) -> Path:
    try:
        parent.mkdir(parents=True, exist_ok=True)
        folder = next(path for number in count(1) if not (path := parent / f"view-{number}").exists())
        folder.mkdir()
    except OSError as error:
        raise InputError(
            f"{parent}: cannot be written ({error.strerror}). Start the explorer with another --out folder."
        ) from None
    return folder


def _write_table(path: Path, sweep: Sweep) -> None:
    names = ("lyapunov", "lyapunov_error", "period", "returns")
    grid = np.meshgrid(*sweep.axes.values(), indexing="ij")
    columns = [*grid, sweep.kind, *(sweep.dataset[name].values for name in names)]
    rows = zip(*(column.ravel().tolist() for column in columns), strict=True)
    storage.write_csv(path, [*sweep.axes, "kind", *names], rows)


@styled
def _chart_figure(view: View, sweep: Sweep, diagram: Diagram | None) -> Figure:
    # Not through pyplot, whose windows belong to the main thread.
    figure = Figure(figsize=(6.4, 5.0), layout="constrained")
    if diagram:
        diagram = replace(diagram, axes=view.axes)
    chart = "lyapunov" if view.chart == "regions" else view.chart
    if len(view.ranges) == 1:
        ax, below = figure.subplots(2, sharex=True, height_ratios=(2, 1))
        sweep.plot(chart, ax=below)
        if diagram:
            diagram.plot(view.observe, over=sweep, ax=ax)
        else:
            sweep.plot(y=view.observe, ax=ax)
        ax.set_xlabel("")
        return figure
    ax = figure.subplots()
    if diagram and diagram.regions and view.chart == "regions":
        diagram.plot(ax=ax, insets=False)
    elif diagram and chart == "lyapunov":
        diagram.plot(over=sweep, ax=ax)
    else:
        kinds = sweep.plot(chart, ax=ax).get_legend()
        if diagram:
            diagram.plot(ax=ax)
        # The diagram's legend takes the place of the chart's, which is put back.
        if kinds and kinds is not ax.get_legend():
            ax.add_artist(kinds).set_clip_on(False)
    if view.at:
        ax.plot(*view.at, "+", color=BLACK, markersize=9, zorder=5, scalex=False, scaley=False)
    return figure


@styled
def _point_figure(attractor: Attractor, against: str) -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH, 5.6), layout="constrained")
    has_data = {
        "series": True,
        "orbit": against != attractor.settings["observe"],
        "peaks": len(attractor.peak_map),
        "spectrum": len(attractor.power),
    }
    for (what, is_drawn), ax in zip(has_data.items(), figure.subplots(2, 2).flat, strict=True):
        if is_drawn:
            attractor.plot(what, x=against, y=attractor.settings["observe"], ax=ax)
        else:
            ax.remove()
    figure.suptitle(literal(f"{attractor.model.name}: {attractor.headline()}"), fontsize=9)
    return figure
