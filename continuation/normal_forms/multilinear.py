"""Higher derivatives of a field, applied to real or complex vectors."""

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
    for place, vector in enumerate(vectors):
        if vector.dtype.kind == "c":
            real, imaginary = (
                derivative(field, times, points, parameters, *vectors[:place], part, *vectors[place + 1 :])
                for part in (vector.real, vector.imag)
            )
            return real + 1j * imaginary
    return field.derivative(len(vectors))(times, np.concatenate([points, *vectors], axis=-1), parameters)
