"""A limit on the work of a search. It counts Newton steps, so that no result depends on the machine."""

from dataclasses import dataclass


@dataclass
class Effort:
    """The unit is that of `Problem.cost`: the linearisation of one mesh interval.

    A model with a cascade of homoclinic orbits has infinitely many branches, so a search must stop somewhere.
    The allowance is about four times what the curves of the seasonal snail model take.
    """

    left: float = 9e6
    is_cancelled: bool = False

    @property
    def is_spent(self) -> bool:
        return self.left <= 0 or self.is_cancelled

    @property
    def is_overdrawn(self) -> bool:
        """Even the path under way must stop."""
        return self.left < -1.5e6 or self.is_cancelled

    def charge(self, work: float) -> None:
        self.left -= work
