"""How far points lie from a curve that is known by its vertices."""

import numpy as np

from symbolic.system import Array

_PARTS = 16


def distances_to_line(points: Array, line: Array) -> Array:
    """For each point, to the chords between the rows of `line` or to a cubic through them, whichever is nearer.

    The chords alone would add their own sag to the distance; the cubic alone would overshoot at a cusp.
    """
    steps = np.linalg.norm(np.diff(line, axis=0), axis=1)
    line, lengths = line[np.append(True, steps > 1e-12)], np.append(0, np.cumsum(steps[steps > 1e-12]))
    if len(line) < 2:
        return np.linalg.norm(points - line[0], axis=1)
    distances = []
    for point in points:
        nearest, distance = _nearest_chord(point, line)
        around = slice(max(nearest - 1, 0), nearest + 3)
        knots = (lengths[around] - lengths[nearest]) / (lengths[nearest + 1] - lengths[nearest])
        cubic = np.linalg.lstsq(np.vander(knots), line[around])[0]
        arc = np.vander(np.linspace(0, 1, _PARTS + 1), len(knots)) @ cubic
        distances.append(min(distance, _nearest_chord(point, arc)[1]))
    return np.array(distances)


def _nearest_chord(point: Array, line: Array) -> tuple[int, float]:
    chords, gaps = np.diff(line, axis=0), point - line[:-1]
    shares = np.clip((gaps * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300), 0, 1)
    distances = np.linalg.norm(gaps - shares[:, None] * chords, axis=1)
    return int(distances.argmin()), float(distances.min())
