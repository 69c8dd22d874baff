"""The one entry to the integrators."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from dynsys.engines.integration.delays.flow import DelayedFlow
from dynsys.engines.integration.flow import Flow
from dynsys.engines.integration.jumps import Jump
from dynsys.engines.integration.maps import Iteration
from dynsys.engines.integration.scalar.workspace import allocate
from dynsys.engines.integration.trajectory import Trajectory
from symbolic.codegen import Field

RTOL = 1e-10
MAX_STEPS = 20_000_000


def integrate(
    field: Field,
    p: ArrayLike,
    y0: ArrayLike,
    times: ArrayLike,
    *,
    rtol: float = RTOL,
    max_steps: int = MAX_STEPS,
    jumps: Sequence[Jump] = (),
    seed: int = 0,
) -> Trajectory:
    """The solution at `times`, from `y0` at the first of them, in the field's working coordinates.

    The error of each step is at most `rtol` relative to each state's own size. The system's events fire, and
    a sample at the time of an event or a jump shows the state after it. A logarithm may start at -inf. On the
    way, states take and give up logarithms as they need, whatever the field's own choice. A solution that
    cannot be continued raises nothing: its `failure` says why. For a map, times are a whole number apart.
    `seed` decides the order of simultaneous events of equal priority.
    """
    p, y0, times = (np.array(values, dtype=float) for values in (p, y0, times))
    if y0.shape != field.log.shape or p.shape != (len(field.system.parameters),):
        raise ValueError(f"the shapes {y0.shape} and {p.shape} do not fit the model's states and parameters")
    if times.ndim != 1 or not len(times) or not np.isfinite(times).all() or (times[1:] < times[:-1]).any():
        raise ValueError("times must be one or more finite numbers that do not decrease")
    if field.system.kind == "map":
        return Iteration(field, allocate(p, y0, times), max_steps).solve(jumps, seed)
    kind = DelayedFlow if field.system.delays else Flow
    return kind(field, p, y0, times, rtol, max_steps).solve(jumps, seed)
