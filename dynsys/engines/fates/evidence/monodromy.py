"""The derivative of the flow over one period of a cycle."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dynsys.engines.integration.ensemble.engine import Engine
from dynsys.engines.integration.ensemble.orbits import Flags, Integers, Orbits, Record, Status, among
from symbolic.system import Array

# Up to this size one lane carries all the columns. Beyond it that would overflow the cache.
_FEW_STATES = 10

Lap = Callable[[Orbits, Integers], Record]
"""Takes copies of orbits, given with the row of each one's original, once round."""


class Monodromy(NamedTuple):
    """For each orbit the matrix, in units of the states' scales, is exp(growth) times `matrix`."""

    matrix: Array
    growth: Array
    end: Array
    """The state after the lap; NaN if the lap failed."""

    def log_multipliers(self, states: Flags) -> Array:
        """The logarithms of the moduli for the chosen states' block, descending; the rest are far below."""
        moduli = np.abs(np.linalg.eigvals(self.matrix * among(states)))
        return -np.sort(-np.log(np.maximum(moduli, 1e-300))) + self.growth[:, None]


def monodromy(engine: Engine, orbits: Orbits, lap: Lap) -> Monodromy:
    count, n = orbits.state.shape
    copies = 1 if n <= _FEW_STATES else n
    rows = np.repeat(np.arange(count), copies)
    columns = (orbits.scale[:, None, :] * np.eye(n)).reshape(len(rows), -1, n)
    carriers = orbits.take(rows)._replace(tangents=columns)
    growths = lap(carriers, rows).final_growth[:, 0].reshape(count, copies)
    growth = growths.max(axis=1)
    transposed = carriers.tangents.reshape(count, n, n) * np.exp(growths - growth[:, None])[:, :, None]
    matrix = transposed.transpose(0, 2, 1) / orbits.scale[:, :, None]
    is_sound = np.isfinite(matrix).all(axis=(1, 2)) & (carriers.status[::copies] == Status.RUNNING)
    matrix[~is_sound] = 0.0
    return Monodromy(matrix, growth, np.where(is_sound[:, None], carriers.state[::copies], np.nan))


def on_section(engine: Engine, orbits: Orbits, whole: Monodromy, state: Integers) -> Monodromy:
    """For autonomous flows, the derivative of the return to a level of one state.

    The multiplier 1 along the flow becomes 0, and the others stay.
    """
    rows = np.flatnonzero((orbits.clock == 0) & np.isfinite(whole.end[:, 0]))
    ends = orbits._replace(state=whole.end).take(rows)
    flow, matrix = engine.linearize(ends)[0] / ends.scale, whole.matrix.copy()
    slide = flow / flow[np.arange(len(rows)), state[rows], None]
    matrix[rows] -= slide[:, :, None] * matrix[rows, state[rows], None, :]
    is_sound = np.all(np.isfinite(matrix), axis=(1, 2))
    matrix[~is_sound] = 0.0
    return Monodromy(matrix, whole.growth, np.where(np.reshape(is_sound, (-1, 1)), whole.end, np.nan))
