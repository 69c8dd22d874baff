"""Hopf bifurcations: two eigenvalues that sum to zero, for as long as they are imaginary."""

from collections.abc import Mapping

from continuation.curves.curve import zeros
from continuation.curves.pair import PairCurve
from continuation.following.crossings import Mode
from continuation.following.follower import Event
from continuation.following.segment import Segment
from continuation.normal_forms.coefficients import expansion_at, frequency
from continuation.normal_forms.multilinear import Coefficient
from continuation.problems.problem import Solution


class HopfCurve(PairCurve):
    degeneracy = "GH"

    @property
    def type(self) -> str:
        return "H"

    def meetings(self) -> Mapping[Mode, str]:
        return {Mode.FOLD: "ZH", Mode.PAIR: "HH"}

    def coefficient(self, solution: Solution) -> Coefficient | None:
        omega = frequency(solution, self.pair(solution.spectrum)[0])
        return expansion_at(solution).hopf(omega)[0] if omega > 0 else None

    def limits(self, segment: Segment) -> list[Event]:
        def squared_frequency(solution: Solution) -> float:
            first, second = self.pair(solution.spectrum)
            return (first * second).real

        return zeros(segment, squared_frequency, "BT")
