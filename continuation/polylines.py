"""The distance from a point to a line of chords."""

import numpy as np

from symbolic.system import Array


def chord_distances(gaps: Array, chords: Array) -> Array:
    """To each chord, given the vectors from its start to the point and to its end."""
    shares = np.clip((gaps * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300), 0, 1)
    return np.linalg.norm(gaps - shares[:, None] * chords, axis=1)


def nearest_chord(gaps: Array, chords: Array) -> tuple[int, float]:
    """Its index and distance."""
    distances = chord_distances(gaps, chords)
    return int(distances.argmin()), float(distances.min())
