"""The solution inside the last step, as a function of the fraction θ of the step."""

from dynsys.engines.integration.scalar.compilation import compiled
from dynsys.engines.integration.scalar.workspace import Workspace
from symbolic.system import Array


@compiled
def increment(dense: Array, theta: float, i: int) -> float:
    """y_i(θ) - y_i(0) = θ(d0 + (1 - θ)(d1 + θ(d2 + (1 - θ)(d3 + ...)))), where d are the rows of `dense`."""
    total = 0.0
    for row in range(6, -1, -1):
        total = (total + dense[row, i]) * (1.0 - theta if row % 2 else theta)
    return total


@compiled
def interpolate(w: Workspace, theta: float, out: Array) -> None:
    for i in range(w.y.size):
        out[i] = w.y[i] + increment(w.dense, theta, i)
