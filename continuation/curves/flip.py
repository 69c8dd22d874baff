"""Period doublings: a multiplier -1."""

from collections.abc import Mapping

from continuation.curves.curve import Curve, criticality_changes
from continuation.following.crossings import Mode
from continuation.following.follower import Event
from continuation.following.segment import Segment
from continuation.normal_forms.coefficients import variation_at
from continuation.normal_forms.multilinear import Coefficient
from continuation.numerics.spectrum import Spectrum
from continuation.problems.problem import Solution


class FlipCurve(Curve):
    @property
    def type(self) -> str:
        return "PD"

    def defect(self, spectrum: Spectrum) -> float:
        return spectrum.characteristic(-1.0)

    def others(self, spectrum: Spectrum) -> Spectrum:
        return spectrum.without_real(-1.0)

    def meetings(self) -> Mapping[Mode, str]:
        return {Mode.FOLD: "LPPD", Mode.FLIP: "R2", Mode.PAIR: "PDNS"}

    def coefficient(self, solution: Solution) -> Coefficient | None:
        return variation_at(solution).flip()

    def own_points(self, segment: Segment) -> list[Event]:
        def poles(solution: Solution) -> float:
            others = solution.others
            return others.determinant(1.0) * others.determinant(-1.0)

        return criticality_changes(segment, poles, "GPD")
