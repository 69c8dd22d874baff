"""The collocation equations of a flow, linearised at each node."""

import numpy as np

from continuation.orbits.radau import DERIVATIVE, NODES, STAGES
from symbolic.codegen import call_kernel, jit
from symbolic.system import Array


@jit
def linearized_field(
    address: int,
    values: Array,
    mesh: Array,
    period: float,
    parameters: Array,
    scale: Array,
    entry_scale: Array,
    slopes: Array,
    stretches: Array,
    entries: Array,
    terms: Array,
) -> None:
    """Fill in the Jacobian's `entries`, and the `terms`: one for each scalar unknown, then the residual.

    A scalar unknown acts through a parameter, with the given slope, and by stretching the logarithm of the
    period. The period of a free cycle comes first and has no slope. `address` is the field's linearization.
    """
    count, _, size = values.shape
    first, by_parameter = len(stretches) - len(slopes), size + len(entry_scale)
    by_time = by_parameter + size * len(slopes)
    state, out = np.empty(size), np.empty(by_time + size)
    factors, entry_factors = period / scale, period * entry_scale
    for i in range(count):
        width = mesh[i + 1] - mesh[i]
        for j in range(STAGES):
            time = period * (mesh[i] + width * NODES[j])
            for c in range(size):
                state[c] = values[i, j, c] * scale[c]
            call_kernel(address, time, state, parameters, out)
            for e in range(len(entry_scale)):
                entries[i, j, e] = out[size + e] * entry_factors[e]
            for c in range(size):
                stretched = factors[c] * (out[c] + time * out[by_time + c])
                for k in range(len(stretches)):
                    terms[i, j, c, k] = stretches[k] * stretched
                for k in range(len(slopes)):
                    terms[i, j, c, first + k] += (
                        factors[c] * slopes[k] * out[by_parameter + c * len(slopes) + k]
                    )
                slope, left = 0.0, values[i - 1, STAGES - 1, c]
                for stage in range(STAGES):
                    slope += DERIVATIVE[j + 1, stage + 1] * (values[i, stage, c] - left)
                terms[i, j, c, len(stretches)] = factors[c] * out[c] - slope / width
