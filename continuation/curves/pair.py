"""What Hopf and Neimark-Sacker curves share: a complex pair, which must be told from any other pair."""

from abc import abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Self

from continuation.curves.curve import Curve, criticality_changes
from continuation.following.follower import End, Event, Reason
from continuation.following.segment import Segment
from continuation.numerics.spectrum import Spectrum
from continuation.problems.problem import Breakdown, Solution, Solutions
from symbolic.system import Array

_NEUTRAL_SADDLES = End(Reason.JOINED, "beyond it the pair is real, a neutral saddle")


class PairCurve(Curve):
    degeneracy: str
    """The type of the point at which the criticality changes."""

    def __init__(self, base: Solutions, reference: complex) -> None:
        """`reference` is about where the upper value of the critical pair lies."""
        super().__init__(base)
        self._reference = reference

    @abstractmethod
    def limits(self, segment: Segment) -> list[Event]:
        """The points on a segment at which the pair turns real."""

    def resonances(self, segment: Segment) -> list[Event]:
        return []

    def pair(self, spectrum: Spectrum) -> tuple[complex, complex]:
        pair = spectrum.pair_near(self._reference)
        if pair is None:
            raise Breakdown("the critical pair is lost")
        return pair

    def is_complex(self, solution: Solution) -> bool:
        return self.pair(solution.spectrum)[0].imag > 0

    def defect(self, spectrum: Spectrum) -> float:
        return spectrum.pair_defect(self.pair(spectrum))

    def others(self, spectrum: Spectrum) -> Spectrum:
        return spectrum.without(self.pair(spectrum))

    def adapted(self, solution: Solution) -> tuple[Self, Callable[[Array], Array] | None]:
        curve, carry = super().adapted(solution)
        curve = copy(curve)
        curve._reference = self.pair(solution.spectrum)[0]
        return curve, carry

    def own_points(self, segment: Segment) -> list[Event]:
        def poles(solution: Solution) -> float:
            others = solution.others
            return others.determinant(others.fold_value)

        events = [replace(event, ends=_NEUTRAL_SADDLES) for event in self.limits(segment)] + self.resonances(
            segment
        )
        for event in events:
            if event.ends:
                segment = Segment(segment.start, event.located.bracket.start)
        if not self.is_complex(segment.end):
            raise Breakdown("the critical pair turns real")
        return events + criticality_changes(segment, poles, self.degeneracy)
