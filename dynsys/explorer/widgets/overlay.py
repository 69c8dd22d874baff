"""The bifurcations as rows for the chart to draw: points, pieces of curves, and the labels that fit."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dynsys.explorer.view import View
from figures.diagrams import curve_looks, readable, runs
from figures.parts.style import BLACK
from symbolic.system import Array

if TYPE_CHECKING:
    from dynsys.verbs.diagrams import Diagram

# The room that a label takes, as shares of the chart's width for each letter, and of its height.
_LETTER_WIDTH, _LINE_HEIGHT = 0.016, 0.035


class Mark(NamedTuple):
    x: float
    y: float
    label: str
    colour: str = BLACK


class Piece(NamedTuple):
    """A solid or a dashed part of a curve."""

    xs: Array
    ys: Array
    colour: str
    width: float
    dash: str
    label: str


def points(view: View, diagram: Diagram, top: float) -> list[Mark]:
    """Along one parameter, a point is drawn as a line, and labelled at the `top` of the orbit diagram."""
    across, *up = view.names
    return [
        Mark(point.parameters[across], point.parameters[up[0]] if up else top, point.label)
        for point in (*diagram.points, *diagram.landmarks)
    ]


def pieces(view: View, diagram: Diagram) -> list[Piece]:
    """With the colours and dashes of a figure. Branches in one parameter are not drawn."""
    # Not at the top, since the first picture must not wait for the continuation code to be imported.
    from dynsys.verbs.diagrams.display.plane import family_of, solid_pieces

    curves = diagram.branches if len(diagram.axes) == 2 else ()
    looks, found = curve_looks(map(family_of, curves)), []
    for curve in curves:
        x, y = (curve.parameters[name] for name in view.names)
        colour, width = looks[family_of(curve)]
        for run, is_solid in runs(solid_pieces(curve)):
            dash = "solid" if is_solid else "dashed"
            found.append(Piece(x[run], y[run], colour, 1.3 * width, dash, curve.label))
    return found


def labels(view: View, marks: Sequence[Mark], curves: Sequence[Piece]) -> list[Mark]:
    """Those that fit in the window without touching; hovering shows the rest."""
    placed, boxes = [], np.zeros((0, 4))

    def place(spots: Array, label: str, colour: str) -> None:
        """At the free spot that is nearest to the middle of those in view."""
        nonlocal boxes
        size = np.array([_LETTER_WIDTH * (len(label) + 1), _LINE_HEIGHT])
        corners = np.zeros((len(spots), 2))
        for column, axis in enumerate(view.axes):
            corners[:, column] = [axis.coordinate(value) for value in spots[:, column]]
        inside = np.flatnonzero(((corners >= 0) & (corners + size <= 1)).all(axis=1))
        for spot in inside[np.argsort(np.abs(np.arange(len(inside)) - len(inside) / 2))]:
            low, high = corners[spot], corners[spot] + size
            if not ((low < boxes[:, 2:]) & (high > boxes[:, :2])).all(axis=1).any():
                boxes = np.vstack([boxes, [*low, *high]])
                placed.append(Mark(spots[spot, 0], spots[spot, 1], label, colour))
                return

    for mark in marks:
        place(np.array([[mark.x, mark.y]]), mark.label, mark.colour)
    for (label, colour), parts in groupby(curves, key=lambda piece: (piece.label, piece.colour)):
        place(np.vstack([np.column_stack([part.xs, part.ys]) for part in parts]), label, readable(colour))
    return placed
