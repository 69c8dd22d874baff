"""A limit on the work of a search. It counts Newton steps, so that no result depends on the machine."""

from dataclasses import dataclass

ALLOWANCE = 1.1e7


@dataclass
class Effort:
    """The unit is that of `Problem.cost`: the linearisation of one mesh interval.

    A model with a cascade of homoclinic orbits has infinitely many branches, so a search must stop somewhere.
    Each point that is kept is charged for its size too, which bounds the memory. The allowance is about
    three times what the curves of the seasonal snail model take.
    """

    left: float = ALLOWANCE
    is_cancelled: bool = False

    @property
    def is_spent(self) -> bool:
        return self.left <= 0 or self.is_cancelled

    @property
    def is_overdrawn(self) -> bool:
        """Even the path under way must stop."""
        return self.left < -1e6 or self.is_cancelled

    def charge(self, work: float) -> None:
        self.left -= work
