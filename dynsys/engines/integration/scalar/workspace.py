"""The memory that the compiled steppers work in. They allocate nothing, and can be left and re-entered."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symbolic.system import Array

EPSILON = float(np.finfo(float).eps)
SCAN_POINTS = 8
"""How many times in each step the switches are looked at."""


class Status(IntEnum):
    """Why a stepper returned."""

    RUNNING = 0  # Nothing to report, so it does not return.
    ARRIVED = 1  # At `end`.
    CROSSED = 2  # A switch has left its mode.
    CHANGE_METHOD = 3  # The problem has become stiff, or stopped being so.
    DEEP = 4  # A state has fallen far enough to need a logarithm.
    PAUSED = 5  # At `pause_at` steps, so that Python can see an interrupt or the limit on steps.
    STALLED = 6  # Time no longer advances.
    OVERFLOW = 7  # A state has passed 1e300.


CLOCK = np.dtype(
    [
        ("t", "f8"),
        ("carry", "f8"),  # The time is t + carry, so a step can be far shorter than the spacing of floats.
        ("h", "f8"),  # The next step to try.
        ("end", "f8"),
        ("rtol", "f8"),
        ("restarted", "f8"),  # When the equations last changed.
        ("anchor", "f8"),  # When time last advanced noticeably.
        ("longest", "f8"),  # The shortest delay, which no step may exceed; 0 if there is none.
        ("stored", "i8"),  # The pieces in `past`.
        ("row", "i8"),  # The next sample.
        ("steps", "i8"),
        ("pause_at", "i8"),
        ("stalled", "i8"),  # Steps since `anchor`.
        ("culprit", "i8"),  # The last state whose rate was not finite, or -1.
        ("unsuited_steps", "i8"),  # Recent steps that would have suited the other method.
        ("patience", "i8"),  # How many of those the explicit method puts up with.
        # The addresses of the model's kernels, or 0.
        ("rhs", "i8"),  # With the modes held.
        ("unswitched", "i8"),  # The equations as they were written.
        ("rounding", "i8"),
        ("switches", "i8"),
        ("landmarks", "i8"),
        ("barriers", "i8"),
        ("rejected", "?"),  # Whether the last attempt failed.
    ],
    align=True,
)
EXTREMES = np.dtype(
    [
        ("peak", "f8"),  # The largest magnitude so far.
        ("low", "f8"),  # The least logarithm since the last jump.
        ("low_time", "f8"),
        ("trough", "f8"),  # The least logarithm from which the state has recovered.
        ("trough_time", "f8"),
        ("log", "?"),  # Whether the state is held as a logarithm.
        ("watched", "?"),  # Whether to report a deep fall. One that has changed sign is not watched.
    ],
    align=True,
)


class Workspace(NamedTuple):
    """Called `w` in the steppers, where h is the length of a step and θ a fraction of it."""

    clock: NDArray[Any]
    """One CLOCK record."""
    extremes: NDArray[Any]
    """An EXTREMES record for each state."""
    p: Array
    """The parameters, then the modes."""
    y: Array
    f: Array
    """The rates at y. `y_new` and `f_new` are the same pair at the end of the step being tried."""
    y_new: Array
    f_new: Array
    probe: Array
    """Scratch: a state inside the step."""
    noise: Array
    """The rounding error in f."""
    stages: Array
    dense: Array
    """The last step's interpolant; see `interpolant.increment`."""
    modes: Array
    is_floor: NDArray[np.bool_]
    """Which switches hold a floor rather than a sign."""
    arguments: Array
    """The switches' arguments at each scan point, and a spare row."""
    landmark_is_floor: NDArray[np.bool_]
    landmark_values: Array
    barriers: Array
    """Each barrier before and after the step, and its largest size so far, or infinity once it is passed."""
    times: Array
    samples: Array
    lags: Array
    """The last entries of a state are not solved for: each is the entry `sources` as it was a lag ago."""
    sources: NDArray[np.int64]
    past: Array
    """A row for each step so far; see `interpolant.remember`."""
    cursors: NDArray[np.int64]
    """The row that each lag last read."""


def allocate(
    p: Array, y: Array, times: Array, switches: int = 0, landmarks: int = 0, barriers: int = 0
) -> Workspace:
    n = len(y)
    extended = np.concatenate([p, np.zeros(switches)])
    return Workspace(
        np.zeros(1, CLOCK),
        np.zeros(n, EXTREMES),
        extended,
        np.array(y, dtype=float),
        f=np.zeros(n),
        y_new=np.zeros(n),
        f_new=np.zeros(n),
        probe=np.zeros(n),
        noise=np.zeros(n),
        stages=np.zeros((16, n)),
        dense=np.zeros((7, n)),
        modes=extended[len(p) :],
        is_floor=np.zeros(switches, bool),
        arguments=np.zeros((SCAN_POINTS + 2, switches)),
        landmark_is_floor=np.zeros(landmarks, bool),
        landmark_values=np.zeros((2, landmarks)),
        barriers=np.zeros((3, barriers)),
        times=times,
        samples=np.full((len(times), n), np.nan),
        lags=np.zeros(0),
        sources=np.zeros(0, np.int64),
        past=np.zeros((0, 0)),
        cursors=np.zeros(0, np.int64),
    )
