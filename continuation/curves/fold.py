"""Folds of equilibria and of orbits: a real eigenvalue 0, or a multiplier 1."""

from collections.abc import Mapping

import numpy as np

from continuation.curves.curve import Curve
from continuation.following.branches import type_name
from continuation.following.crossings import Mode
from continuation.following.follower import Event
from continuation.following.segment import Segment, locate
from continuation.numerics.spectrum import Spectrum
from continuation.problems.equilibria import Equilibria
from continuation.problems.problem import Solution


class SingularCurve(Curve):
    """What folds share with branch points."""

    def defect(self, spectrum: Spectrum) -> float:
        return spectrum.characteristic(spectrum.fold_value)

    def others(self, spectrum: Spectrum) -> Spectrum:
        return spectrum.without_real(spectrum.fold_value)

    def meetings(self) -> Mapping[Mode, str]:
        if isinstance(self.base, Equilibria):
            return {Mode.FOLD: "BT", Mode.PAIR: "ZH"}
        return {Mode.FOLD: "R1", Mode.FLIP: "LPPD", Mode.PAIR: "LPNS"}


class FoldCurve(SingularCurve):
    @property
    def type(self) -> str:
        return type_name(self, "LP")

    def own_points(self, segment: Segment) -> list[Event]:
        """At a cusp the parameters come to a halt and go back: their speed is a multiple of <p, B(q, q)>."""
        before, after = segment.start.heading, segment.end.heading
        # Next to its parent an orbit's parameters barely move, and their direction is noise.
        if before @ after >= 0 or segment.end.asymmetry.size < 0.05:
            return []

        def speed(solution: Solution) -> float:
            return float(solution.heading @ (before - after))

        located = locate(segment, speed)
        fastest = max(segment.start.parameter_speed, segment.end.parameter_speed)
        # On a sensitive orbit the tangents are noisy, so the points themselves must show the halt as well.
        bracket = located.bracket
        moved = np.abs(bracket.end.q - bracket.start.q).max()
        halts = (
            located.solution.parameter_speed < 1e-4 * fastest + 1e-7
            and moved < 0.1 * fastest * bracket.length + 1e-11
        )
        # A species that has all but vanished brings a second multiplier to 1, and the tangent is then noise.
        point, others = located.solution, located.solution.others
        is_vanishing = (
            others.discrete
            and (self.family.nonnegative & (point.extent[1] < 1e-3) & (point.extent[1] > 0)).any()
        )
        is_simple = not (is_vanishing and others.values and abs(others.nearest(1.0) - 1) < 1e-3)
        return [Event(type_name(self, "CP"), located)] if halts and is_simple and fastest > 1e-6 else []
