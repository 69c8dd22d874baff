"""The Lyapunov chart of the seasonal model, alone and under the curves of Fig. 6b."""

from typing import Any

import numpy as np

import dynsys
from dynsys.model.model import Model
from dynsys.studies.ciddio2015.paper import YEAR
from dynsys.studies.ciddio2015.sections import windows
from dynsys.studies.report import Report
from dynsys.verbs.diagrams import Diagram
from dynsys.verbs.sweeps import Sweep
from figures.diagrams import backdrop, blend, frame
from figures.parts.axes import Axis
from figures.parts.style import PAGE_WIDTH, panels, styled
from figures.sweeps import lyapunov_chart

# The bands of chaos lie nearly level, so rows resolve more than columns do.
_GRIDS = ((windows.WHOLE, (56, 112)), (windows.CENTRE, (72, 136)))
_EFFORT = 0.25
_EXPONENT = "Largest Lyapunov exponent (1/year)"


def compute(snail: Model) -> list[Sweep]:
    def sweep(window: windows.Window, counts: tuple[int, int]) -> Sweep:
        vary = {name: (*ends, count) for (name, ends), count in zip(window.items(), counts, strict=True)}
        return dynsys.sweep(snail, vary=vary, effort=_EFFORT)

    return [sweep(*grid) for grid in _GRIDS]


def run(report: Report, plane: Diagram, sweeps: list[Sweep]) -> None:
    report.section(
        "Where the chaos lies",
        "Each cell of a chart is one orbit, from the model's initial state. Where attractors coexist, it "
        "shows the one that this orbit reaches.",
    )
    _chart(report, sweeps[0])
    _curves_over_chart(report, plane, sweeps)


def _chart_axes(sweep: Sweep) -> tuple[Axis, Axis]:
    x, y = (Axis(values, sweep.model.label(name)) for name, values in sweep.axes.items())
    return x, y


def _cells(sweep: Sweep) -> dict[str, Any]:
    grid = dict(zip(sweep.axes, np.meshgrid(*sweep.axes.values(), indexing="ij"), strict=True))
    return grid | {
        "exponent per year": sweep.lyapunov * YEAR,
        "kind": sweep.kind,
        "years": sweep.period / YEAR,
    }


@styled
def _chart(report: Report, sweep: Sweep) -> None:
    figure, (exponents, kinds) = panels(1, 2, size=(1.25 * PAGE_WIDTH, 3.7))
    lyapunov_chart(*_chart_axes(sweep), sweep.lyapunov * YEAR, _EXPONENT, ax=exponents)
    sweep.plot("kind", ax=kinds)
    report.figure(
        "lyapunov-chart",
        figure,
        "The largest Lyapunov exponent, and the kind of attractor with its period in years. Of the cells, "
        f"{np.mean(sweep.kind == 'chaotic'):.0%} are chaotic, and {np.mean(sweep.kind == 'undecided'):.0%} "
        "are undecided after runs of this length.",
        _cells(sweep),
    )


@styled
def _curves_over_chart(report: Report, plane: Diagram, sweeps: list[Sweep]) -> None:
    figure, (whole, centre) = panels(1, 2, size=(1.25 * PAGE_WIDTH, 4.9))
    wide, close = ((*_chart_axes(sweep), sweep.lyapunov * YEAR) for sweep in sweeps)
    colours = backdrop(centre, *close, _EXPONENT)
    backdrop(whole, *wide, None).set_norm(colours.norm)
    blend(whole, *wide, colours)
    blend(centre, *close, colours)
    windows.draw(whole, plane, windows.WHOLE)
    windows.draw(centre, plane, windows.CENTRE)
    windows.legend(figure)
    frame(whole, *windows.CENTRE.values())
    for ax in (whole, centre):
        ax.set_xlabel(r"Strength of the seasons, $\varepsilon$")
    whole.set_ylabel(r"Mean birth rate of snails, $\nu_0$ (1/day)")
    centre.set_ylabel("")
    report.figure(
        "fig6b-over-chart",
        figure,
        "Fig. 6b over the Lyapunov chart, with the box enlarged on the right. Chaos (amber) fills the "
        "regions inside the period doublings. The curves come from continuation and the colours from "
        "simulation, so each checks the other: the exponent rises to zero (white) where a stable orbit "
        "meets a curve. Colours are blended between the cells.",
        {"whole": _cells(sweeps[0]), "box": _cells(sweeps[1])},
    )
