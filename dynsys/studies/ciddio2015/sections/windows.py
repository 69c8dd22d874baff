"""Three ever closer views of the (epsilon, nu0) plane, with the paper's curves drawn in them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dynsys.studies.ciddio2015 import parts
from dynsys.studies.ciddio2015.paper import SEASON_RANGES, SEASONS
from dynsys.verbs.diagrams import Diagram
from figures.diagrams import curve_look, line_key
from figures.parts.labels import label_point
from figures.parts.style import GREY

Window = Mapping[str, tuple[float, float]]

WHOLE: Window = SEASON_RANGES
CENTRE: Window = {"epsilon": (0.0, 0.26), "nu0": (0.1, 0.7)}
RESONANCES: Window = {"epsilon": (0.0, 0.065), "nu0": (0.23, 0.31)}

_KINDS = {"PD": "period doubling", "LPC": "fold of cycles", "NS": "torus"}
_PAPER_POINTS = {("R2", 1), ("GPD", 1), ("CPC", 2)}


def up_to_two_years(plane: Diagram) -> Diagram:
    """The paper's part of the diagram. The search's gaps, of any period, are shown with the whole of it."""
    curves = [branch for branch in plane.branches if branch.multiple in (1, 2)]
    points = [point for point in plane.points if point.multiple in (1, 2)]
    landmarks = tuple(mark for mark in plane.landmarks if mark.label in ("H", "T2"))
    return replace(parts.part_of(plane, curves, points), landmarks=landmarks, gaps=())


def draw(ax: Axes, plane: Diagram, window: Window) -> None:
    """The closer the view, the more of the points it shows. Names are the paper's: a kind and a period."""
    shown = up_to_two_years(plane)
    named = ("PD",) if window is WHOLE else _KINDS
    curves = [replace(b, label=parts.curve_name(b) if b.kind in named else "") for b in shown.branches]
    points = [
        replace(point, label="cusp" if point.type == "CPC" else point.type)
        for point in shown.points
        if window is RESONANCES or (window is CENTRE and (point.type, point.multiple) in _PAPER_POINTS)
    ]
    shown = replace(
        parts.part_of(shown, curves, points), landmarks=() if window is WHOLE else shown.landmarks
    )
    if window is CENTRE:
        for name, place in SEASONS.items():
            label_point(ax, place["epsilon"], place["nu0"], name, marker="*")
    if own_legend := shown.plot(ax=ax).get_legend():
        own_legend.remove()
    ax.set(xlim=window["epsilon"], ylim=window["nu0"])


def legend(figure: Figure, more: Sequence[Line2D] = ()) -> None:
    keys = [line_key(f"{kind}: {name}", *curve_look(kind)) for kind, name in _KINDS.items()]
    keys += [line_key("subcritical", GREY, 1.0, dashed=True), *more]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), columnspacing=1.5)
