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

    RUNNING = 0
    ARRIVED = 1
    CROSSED = 2
    CHANGE_METHOD = 3
    DEEP = 4
    PAUSED = 5
    STALLED = 6
    OVERFLOW = 7


def _record(**fields: str) -> np.dtype[Any]:
    return np.dtype([(name, kind) for kind, names in fields.items() for name in names.split()], align=True)


CLOCK = _record(
    # The time is t + carry, which lets a step be far shorter than the spacing of floats near t.
    # `restarted` is when the equations last changed; `anchor` is where `stalled` began counting.
    float64="t carry h end rtol restarted anchor",
    # `row` is the next sample. `culprit` is the last state whose rate was not finite, or -1.
    # `suspicion` counts steps that would have suited the other method, up to `patience`.
    int64="row steps pause_at stalled culprit suspicion patience "
    # The addresses of the model's kernels, or 0.
    "rhs unswitched rounding switches landmarks barriers",
    bool="rejected",
)
LEDGER = _record(
    # `peak` is the largest magnitude so far. `low` is the least logarithm; it becomes `trough` on recovery.
    float64="peak low low_time trough trough_time",
    # A `watched` state is reported when it falls far below its peak. One that changes sign no longer is.
    bool="log watched",
)


class Workspace(NamedTuple):
    clock: NDArray[Any]
    """One CLOCK record."""
    ledger: NDArray[Any]
    """A LEDGER record for each state."""
    p: Array
    """The parameters, then the modes."""
    y: Array
    f: Array
    y_new: Array
    f_new: Array
    probe: Array
    noise: Array
    """The rounding error in f."""
    stages: Array
    dense: Array
    """The last step's interpolant; see `stepping.increment`."""
    modes: Array
    whole: NDArray[np.bool_]
    """Which switches hold a floor rather than a sign."""
    arguments: Array
    """The switches' arguments at each scan point, and a spare row."""
    landmark_whole: NDArray[np.bool_]
    landmark_values: Array
    barriers: Array
    """Each barrier before and after the step, and its largest size so far, or infinity once it is passed."""
    times: Array
    samples: Array


def allocate(
    p: Array, y: Array, times: Array, switches: int = 0, landmarks: int = 0, barriers: int = 0
) -> Workspace:
    n = len(y)
    extended = np.concatenate([p, np.zeros(switches)])
    return Workspace(
        np.zeros(1, CLOCK),
        np.zeros(n, LEDGER),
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
        whole=np.zeros(switches, bool),
        arguments=np.zeros((SCAN_POINTS + 2, switches)),
        landmark_whole=np.zeros(landmarks, bool),
        landmark_values=np.zeros((2, landmarks)),
        barriers=np.zeros((3, barriers)),
        times=times,
        samples=np.full((len(times), n), np.nan),
    )
