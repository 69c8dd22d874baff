"""What all bifurcation curves share: solutions of a base problem, held to one more condition."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from copy import copy
from typing import Self

import numpy as np

from continuation.following.branches import UNRESOLVED
from continuation.following.corrector import correct, polished
from continuation.following.crossings import Mode, crossings
from continuation.following.endings import Endings
from continuation.following.follower import Event
from continuation.following.segment import Segment, Test, locate
from continuation.normal_forms.multilinear import Coefficient
from continuation.numerics.compiled import jit
from continuation.numerics.linear import norm, orthonormalize, restricted
from continuation.numerics.spectrum import Spectrum
from continuation.problems.orbits.periodic import Orbits
from continuation.problems.problem import Breakdown, Linearization, Problem, Solution, Solutions
from symbolic.system import Array

_NUDGE = 1e-7
_NUDGE_NEAR_PARENT = 3e-6


class Curve(Problem):
    """The condition is a function of the spectrum, and is evaluated exactly.

    Newton's method needs its derivative only within the base problem's solution space, which has three
    directions however fine the mesh. Differences give those; they affect the speed of convergence, not the
    point converged to.
    """

    def __init__(self, base: Solutions) -> None:
        self._base, self.family = base, base.family
        # The length of central differences, or None for one-sided ones at half the cost. Near its parent an
        # orbit needs central ones, because the condition then hardly changes within the solution space.
        self._nudge: float | None = _NUDGE_NEAR_PARENT if isinstance(base, Orbits) else _NUDGE

    @property
    @abstractmethod
    def type(self) -> str: ...

    @abstractmethod
    def defect(self, spectrum: Spectrum) -> float:
        """Zero on the curve, and smooth near it."""

    @abstractmethod
    def others(self, spectrum: Spectrum) -> Spectrum:
        """The spectrum without the values that the curve holds critical."""

    @abstractmethod
    def meetings(self) -> Mapping[Mode, str]:
        """The type of the point at which one of the other values crosses the stability boundary."""

    def own_points(self, segment: Segment) -> list[Event]:
        """The special points that the other values do not reveal."""
        return []

    def coefficient(self, solution: Solution) -> Coefficient | None:
        """The coefficient that is negative where the bifurcation is supercritical, if there is one."""
        return None

    def criticality(self, solution: Solution) -> Coefficient | None:
        """The same, remembered, and None at a point where it is not defined."""
        if "criticality" not in solution.memo:
            try:
                found = self.coefficient(solution)
            except np.linalg.LinAlgError:
                found = None
            solution.memo["criticality"] = found if found and np.isfinite(found.value) else None
        return solution.memo["criticality"]

    @property
    def base(self) -> Solutions:
        return self._base

    @property
    def cost(self) -> int:
        return 4 * self.base.cost

    def linearize(self, u: Array) -> Linearization:
        space, spectrum_here = self.base.linearize(u)
        spectrum, nudge = spectrum_here(), self._nudge or _NUDGE
        points, length = _probes(u, space, self.base.weights(u), nudge, self._nudge is not None)
        here, found = self.defect(spectrum), list(map(self.defect, self.base.spectra(points)))
        ahead, behind = found[: len(space)], found[len(space) :]
        if behind:
            slopes = [(one - other) / (2 * nudge) for one, other in zip(ahead, behind, strict=True)]
        else:
            slopes = [(one - here) / nudge for one in ahead]
        effects = np.array([*slopes[:-1], here + length * slopes[-1]])
        return Linearization(restricted(space, effects), lambda: spectrum)

    def is_flat(self, u: Array) -> bool:
        points, _ = _probes(u, self.base.linearize(u).space, self.base.weights(u), 1e-3, True)
        changes = np.abs(list(map(self.defect, self.base.spectra(points[:3]))))
        return bool(np.sort(changes)[1] < 1e-6)

    def margin(self, spectrum: Spectrum) -> float:
        return super().margin(spectrum) if _is_critical(spectrum) else 0.0

    def spectrum(self, u: Array) -> Spectrum:
        return self.base.spectrum(u)

    def weights(self, u: Array) -> Array:
        return self.base.weights(u)

    def features(self, u: Array) -> Array:
        return self.base.features(u)

    def is_resolved(self, u: Array) -> bool:
        return self.base.is_resolved(u)

    def with_base(self, base: Problem) -> Self:
        curve = copy(self)
        curve._base = base.base
        return curve

    def adapted(self, solution: Solution) -> tuple[Self, Callable[[Array], Array] | None]:
        base, carry = self.base.adapted(solution)
        nudge = self._nudge
        if isinstance(base, Orbits):
            nudge = _NUDGE_NEAR_PARENT if solution.asymmetry.is_near_parent else None
        if base is self.base and nudge == self._nudge:
            return self, None
        curve = self.with_base(base)
        curve._nudge = nudge
        return curve, carry

    def refined(self, u: Array) -> tuple[Self, Callable[[Array], Array]] | None:
        finer = self.base.refined(u)
        return None if finer is None else (self.with_base(finer[0]), finer[1])


@jit
def _probes(u: Array, space: Array, weights: Array, nudge: float, is_central: bool) -> tuple[Array, float]:
    """Orthonormalise a solution space. Returns the points a nudge away from u along each of its vectors,
    then back along each for central differences; and the length of its Newton step."""
    orthonormalize(space, weights)
    count, length = len(space), norm(space[-1], weights)
    points = np.empty((count + count * is_central, len(u)))
    for v in range(len(points)):
        factor = (nudge if v < count else -nudge) / (max(length, 1e-30) if v % count == count - 1 else 1.0)
        for j in range(len(u)):
            points[v, j] = u[j] + factor * space[v % count, j]
    return points, length


def _is_critical(spectrum: Spectrum) -> bool:
    return min(map(abs, spectrum.rates)) < 1e-3


def curve_of(solution: Solution) -> Curve:
    assert isinstance(solution.problem, Curve)
    return solution.problem


def relative_criticality(solution: Solution) -> float:
    """The coefficient relative to the size of its terms; zero where it has no sign."""
    coefficient = curve_of(solution).criticality(solution)
    return 0.0 if coefficient is None or coefficient.is_degenerate else coefficient.value / coefficient.size


def zeros(segment: Segment, test: Test, type_name: str) -> list[Event]:
    """The point where a test changes sign on a segment, unless it does so by a jump or a pole."""
    before, after = test(segment.start), test(segment.end)
    if not before * after < 0:
        return []
    located = locate(segment, test)
    return (
        [Event(type_name, located)]
        if abs(test(located.solution)) < 1e-3 * max(abs(before), abs(after))
        else []
    )


def criticality_changes(segment: Segment, poles: Test, type_name: str) -> list[Event]:
    """Where the criticality coefficient passes through zero. It has a pole wherever `poles` changes sign."""
    curve = curve_of(segment.start)
    ends = [segment.start, segment.end]
    before, after = (relative_criticality(end) * poles(end) for end in ends)
    if not before * after < 0:
        return []
    # Where the coefficient vanishes all along the curve, the error left by the corrector gives it a sign.
    if any(abs(relative_criticality(end)) < 1e-3 for end in ends):
        exact = (polished(correct(curve, end.u, end.tangent, tolerance=1e-9).solution) for end in ends)
        if not all(map(relative_criticality, exact)):
            return []

    def test(solution: Solution) -> float:
        coefficient = curve.criticality(solution)
        return coefficient.value * poles(solution) if coefficient else 0.0

    # With symmetry or an invariant plane the pole can be absent, and the product then vanishes where the
    # coefficient does not.
    least = 1e-3 * min(abs(poles(end)) for end in ends) + 1e-7
    return [event for event in zeros(segment, test, type_name) if abs(poles(event.solution)) > least]


class CurveWatcher(Endings):
    merge_distance = 8e-3

    def margins(self, solution: Solution) -> list[float]:
        return [relative_criticality(solution), *super().margins(solution)]

    def special_points(self, segment: Segment) -> list[Event]:
        curve = curve_of(segment.start)
        events = curve.own_points(segment)
        if not _is_critical(segment.end.spectrum) and not any(event.ends for event in events):
            raise Breakdown("the multipliers are too sensitive to the orbit for double precision")
        # Past its end a curve goes on as neutral saddles, where the other values mean nothing.
        for event in events:
            if event.ends:
                segment = Segment(segment.start, event.located.bracket.start)
        meetings = {**curve.meetings(), Mode.UNRESOLVED: UNRESOLVED}
        return events + [Event(meetings[mode], located) for mode, located in crossings(segment)]
