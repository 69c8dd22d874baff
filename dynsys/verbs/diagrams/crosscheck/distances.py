"""How far points lie from a curve that is known by its vertices."""

import numpy as np
from numpy.typing import NDArray

from continuation.numerics.polylines import nearest_chord
from symbolic.system import Array

_PARTS = 32
_CLOSE = 0.02


def distances_to_line(points: Array, line: Array) -> tuple[Array, NDArray[np.bool_]]:
    """For each point, its distance from the curve through the rows of `line`, and whether it is past an end.

    Chords would add their own sag to the distance and a cubic may overshoot at a cusp, so the nearer counts.
    """
    steps = np.linalg.norm(np.diff(line, axis=0), axis=1)
    line, lengths = line[np.append(True, steps > 1e-12)], np.append(0, np.cumsum(steps[steps > 1e-12]))
    if len(line) < 2:
        return np.linalg.norm(points - line[0], axis=1), np.ones(len(points), dtype=bool)
    distances = []
    for point in points:
        nearest, distance = nearest_chord(point - line[:-1], np.diff(line, axis=0))
        if distance < _CLOSE:
            around = slice(max(nearest - 1, 0), nearest + 3)
            knots = (lengths[around] - lengths[nearest]) / (lengths[nearest + 1] - lengths[nearest])
            cubic = np.linalg.lstsq(np.vander(knots), line[around])[0]
            arc = np.vander(np.linspace(0, 1, _PARTS + 1), len(knots)) @ cubic
            distance = min(distance, nearest_chord(point - arc[:-1], np.diff(arc, axis=0))[1])
        distances.append(distance)
    to_ends = np.linalg.norm(points[:, None] - line[[0, -1]], axis=2).min(axis=1)
    return np.array(distances), to_ends < np.array(distances) * (1 + 1e-9)
