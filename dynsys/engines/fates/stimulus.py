"""Where a stimulus leaves orbits. That decides which attractor they reach, and the totals that they keep."""

import numpy as np

from dynsys.engines.integration import integrate
from symbolic.codegen import Field
from symbolic.system import Array, System


def carried(system: System, parameters: Array, starts: Array, until: Array) -> Array:
    """For each row, the state at its time `until`; NaN if the orbit could not be followed that far."""
    field, ends = Field(system), np.full(starts.shape, np.nan)
    for row in np.flatnonzero(np.isfinite(starts).all(axis=1) & np.isfinite(until)):
        path = integrate(
            field, parameters[row], starts[row], [0.0, until[row]], rtol=1e-9, max_steps=2_000_000
        )
        if not path.failure:
            ends[row] = path.evaluate(system.states)[-1]
    return ends
