"""Higher derivatives of a field, applied to real or complex vectors."""

from itertools import product
from typing import NamedTuple

import numpy as np

from symbolic.codegen import Field
from symbolic.system import Array


class Coefficient(NamedTuple):
    """A coefficient that is a sum of terms, and the sum of their sizes."""

    value: float
    size: float

    @property
    def is_degenerate(self) -> bool:
        """Whether the terms cancel to within the error, as they do everywhere in a conservative system."""
        return not abs(self.value) > 1e-7 * self.size


def derivative(
    field: Field, times: Array | float, points: Array, parameters: Array, *vectors: Array
) -> Array:
    """The derivative of the order of the number of vectors, at points along any leading axes."""
    kernel = field.derivative(len(vectors))
    parts = [((1, v.real), (1j, v.imag)) if np.iscomplexobj(v) else ((1, v),) for v in vectors]
    choices = list(product(*parts))
    arguments = np.array([np.concatenate([points, *(v for _, v in choice)], axis=-1) for choice in choices])
    factors = np.array([np.prod([factor for factor, _ in choice]) for choice in choices])
    out = kernel(times, arguments, parameters)
    return (factors @ out.reshape(len(choices), -1)).reshape(out.shape[1:])
