"""A normal-form coefficient, with what it takes to tell it from zero."""

from typing import NamedTuple


class Coefficient(NamedTuple):
    """A coefficient that is a sum of terms, and the sum of their sizes."""

    value: float
    size: float

    @property
    def is_degenerate(self) -> bool:
        """Whether the terms cancel to within the error, as they do everywhere in a conservative system."""
        return not abs(self.value) > 1e-7 * self.size
