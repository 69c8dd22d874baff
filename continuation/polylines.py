"""The distance from a point to a line of chords."""

import numpy as np

from symbolic.system import Array


def nearest_chord(gaps: Array, chords: Array) -> tuple[int, float]:
    """Its index and distance, given the vectors from each chord's start to the point and to its end."""
    shares = np.clip((gaps * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300), 0, 1)
    distances = np.linalg.norm(gaps - shares[:, None] * chords, axis=1)
    return int(distances.argmin()), float(distances.min())
