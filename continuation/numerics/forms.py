"""Higher derivatives of a field, applied to real or complex vectors."""

import numpy as np

from symbolic.codegen import Field
from symbolic.system import Array


def derivative(
    field: Field, times: Array | float, points: Array, parameters: Array, *vectors: Array
) -> Array:
    """The derivative of the order of the number of vectors, at points along any leading axes."""
    for place, vector in enumerate(vectors):
        if vector.dtype.kind == "c":
            real, imaginary = (
                derivative(field, times, points, parameters, *vectors[:place], part, *vectors[place + 1 :])
                for part in (vector.real, vector.imag)
            )
            return real + 1j * imaginary
    return field.derivative(len(vectors))(times, np.concatenate([points, *vectors], axis=-1), parameters)
