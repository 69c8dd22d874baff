"""Advancing many villages from one treatment round to the next."""

import numpy as np

from symbolic.codegen import call_kernel, jit
from symbolic.system import Array

# The top strata decay without end, and arithmetic on subnormal numbers is very slow.
_NEGLIGIBLE = 1e-100


@jit
def advance_rows(rhs: int, states: Array, parameters: Array, start: float, end: float, steps: Array) -> None:
    """Advance each row of `states` in place, in `steps[row]` steps of the classical Runge-Kutta method.

    The step is fixed because the strata are shares. With a step below the reciprocal of the fastest rate the
    method keeps a linear chain non-negative, which an adaptive step does not; and logarithms cannot serve
    when treatment empties a stratum.
    """
    size = states.shape[1]
    slope, stage, total = np.empty(size), np.empty(size), np.empty(size)
    for row in range(len(states)):
        state, values = states[row], parameters[row]
        step = (end - start) / steps[row]
        for index in range(int(steps[row])):
            t = start + index * step
            call_kernel(rhs, t, state, values, total)
            for i in range(size):
                stage[i] = state[i] + step / 2 * total[i]
            for reach in (step / 2, step):
                call_kernel(rhs, t + step / 2, stage, values, slope)
                for i in range(size):
                    total[i] += 2 * slope[i]
                    stage[i] = state[i] + reach * slope[i]
            call_kernel(rhs, t + step, stage, values, slope)
            for i in range(size):
                value = state[i] + step / 6 * (total[i] + slope[i])
                state[i] = 0.0 if abs(value) < _NEGLIGIBLE else value
