"""The distance from a point to a line of chords."""

import numpy as np

from symbolic.system import Array


def chord_distances(gaps: Array, chords: Array) -> Array:
    """To each chord, given the vectors from its start to the point and to its end."""
    shares = np.vecdot(gaps, chords) / (np.vecdot(chords, chords) + 1e-300)
    across = gaps - np.minimum(np.maximum(shares, 0), 1)[:, None] * chords
    return np.sqrt(np.vecdot(across, across))


def nearest_chord(gaps: Array, chords: Array) -> tuple[int, float]:
    """Its index and distance."""
    distances = chord_distances(gaps, chords)
    return int(distances.argmin()), float(distances.min())
