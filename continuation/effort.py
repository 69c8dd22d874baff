"""A limit on the work of a search. It counts evaluations, so that no result depends on the machine's speed."""

from dataclasses import dataclass

_OVERHEAD = 100


@dataclass
class Effort:
    """The unit is the linearisation of one mesh interval.

    A model with a cascade of homoclinic orbits has infinitely many branches, so a search must stop somewhere.
    The allowance is about twice what the seasonal snail model's two-parameter diagram takes.
    """

    left: float = 1.2e7

    @property
    def is_spent(self) -> bool:
        return self.left <= 0

    @property
    def is_overdrawn(self) -> bool:
        """Even the path under way must stop."""
        return self.left < -2e6

    def charge(self, intervals: int, times: int = 1) -> None:
        self.left -= times * (_OVERHEAD + intervals)
