"""Neimark-Sacker bifurcations: two multipliers whose product is one, for as long as they are complex."""

from collections.abc import Mapping

from continuation.curves.curve import zeros
from continuation.curves.pair import PairCurve
from continuation.following.crossings import Mode
from continuation.following.follower import Event
from continuation.following.segment import Segment
from continuation.normal_forms.coefficients import variation_at
from continuation.normal_forms.multilinear import Coefficient
from continuation.problems.problem import Solution


class TorusCurve(PairCurve):
    degeneracy = "CH"

    @property
    def type(self) -> str:
        return "NS"

    def meetings(self) -> Mapping[Mode, str]:
        return {Mode.FOLD: "LPNS", Mode.FLIP: "PDNS", Mode.PAIR: "NSNS"}

    def coefficient(self, solution: Solution) -> Coefficient | None:
        multiplier = self.pair(solution.spectrum)[0]
        return variation_at(solution).torus(multiplier) if multiplier.imag > 0 else None

    def _angle_passes(self, segment: Segment, cosine: float, type_name: str) -> list[Event]:
        return zeros(segment, lambda solution: sum(self.pair(solution.spectrum)).real / 2 - cosine, type_name)

    def limits(self, segment: Segment) -> list[Event]:
        return self._angle_passes(segment, 1.0, "R1") + self._angle_passes(segment, -1.0, "R2")

    def resonances(self, segment: Segment) -> list[Event]:
        return self._angle_passes(segment, -0.5, "R3") + self._angle_passes(segment, 0.0, "R4")
