"""A limit on the work of a search. It counts steps, not seconds, so no result depends on the machine."""

from dataclasses import dataclass

from continuation.curves.curve import Curve
from continuation.follower import Path
from continuation.orbits.periodic import Orbits

_STEP_OVERHEAD = 60
_CURVE_FACTOR = 5


@dataclass
class Effort:
    """The unit is one mesh interval in one step along a branch. A model with a cascade of homoclinic orbits
    has infinitely many branches; the default is about twice what the seasonal snail model's diagram takes."""

    left: float = 2.0e6

    @property
    def is_spent(self) -> bool:
        return self.left <= 0

    def charge(self, path: Path) -> None:
        for segment in path.segments:
            problem = segment.end.problem
            links = problem.base.shape[0] if isinstance(problem.base, Orbits) else 0
            self.left -= (_STEP_OVERHEAD + links) * (_CURVE_FACTOR if isinstance(problem, Curve) else 1)
