"""Keeping angles within one turn. They run freely during a leg, and are wrapped when it ends."""

import numpy as np

from dynsys.engines.integration.ensemble.orbits import Flags, Record
from symbolic.system import Array

# The middle of the window, in turns. Symmetry puts many solutions at half a turn, so the seam is not there.
_MIDDLE = 0.0123
_WHOLE_TURN = 1 - 1e-4


def wrapped(states: Array, turns: Array, middle: float = _MIDDLE) -> Array:
    """`turns` has the length of each state's turn, and 0 for a state that is no angle."""
    return states - _whole_turns(states, turns, middle) if turns.any() else states


def _whole_turns(states: Array, turns: Array, middle: float) -> Array:
    return np.where(turns > 0, turns * np.round(states / np.where(turns > 0, turns, 1) - middle), 0.0)


def goes_round(record: Record, turns: Array) -> Flags:
    """By orbit and state, whether an angle made a whole turn in a tallied leg."""
    return (turns > 0) & ((record.highest - record.lowest)[:, : len(turns)] >= _WHOLE_TURN * turns)


def wrap_record(record: Record, turns: Array) -> None:
    """An angle that swings is moved by whole turns. One that goes round spans a turn, and has no mean."""
    n, rotates = len(turns), goes_round(record, turns)
    shift = np.nan_to_num(_whole_turns((record.lowest + record.highest)[:, :n] / 2, turns, _MIDDLE))
    by_mark = rotates[:, None]
    record.state[:] = np.where(by_mark, wrapped(record.state, turns), record.state - shift[:, None])
    for part in (slice(n), slice(n, 2 * n)):
        record.lowest[:, part] = np.where(rotates, -turns / 2, record.lowest[:, part] - shift)
        record.highest[:, part] = np.where(rotates, turns / 2, record.highest[:, part] - shift)
        record.integral[:, part] -= np.where(rotates, np.nan, shift * record.duration[:, None])
        if (levels := record.levels[:, :, part]).size:
            levels[:] = np.where(by_mark, wrapped(levels, turns, 0.0), levels - shift[:, None])
