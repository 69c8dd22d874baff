"""How closely paths are followed, which depends on what they are for."""

from typing import NamedTuple


class Precision(NamedTuple):
    defect: float
    """What a mesh aims at. Errors in the parameters are about its square."""
    tolerance: float
    """On the last Newton step to a point of a path. That step is still taken, and leaves about its square."""
    stride: float
    """Scales the usual step."""
    first_step: float = 0.01
    is_rough: bool = False
    """Whether the interpolant of a wider bracket will do for a special point."""

    @property
    def stale_defect(self) -> float:
        """Beyond this a mesh is chosen again."""
        return 20 * self.defect


BRANCH = Precision(5e-6, 1e-5, 1.0)
CURVE = Precision(2e-5, 1e-5, 1.35)
SCOUTING = Precision(6e-5, 2e-4, 1.7, first_step=0.03, is_rough=True)
"""On a line through a box of two parameters, which only supplies starts."""
