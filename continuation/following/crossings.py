"""Finding every place on a segment where eigenvalues cross the stability boundary.

The unstable eigenvalues are counted at each step, so a neutral saddle is never an event, and several
crossings within one step are told apart by searching on either side of each one found.
"""

from enum import Enum
from typing import NamedTuple

from continuation.following.segment import Located, Segment, Test, locate
from continuation.numerics.spectrum import Signature, Spectrum
from continuation.problems.problem import Solution

_ON_BOUNDARY = 1e-4


class Mode(Enum):
    FOLD = "a real eigenvalue at 0, or a multiplier at 1"
    FLIP = "a multiplier at -1"
    PAIR = "a complex pair"
    UNRESOLVED = "the count changes, but no eigenvalue is found on the boundary"


class Crossing(NamedTuple):
    mode: Mode
    located: Located


def crossings(segment: Segment, depth: int = 12) -> list[Crossing]:
    before, after = segment.start.others.signature, segment.end.others.signature
    if before == after or depth == 0:
        return []
    if before.unstable != after.unstable:
        # Growth that only fades into the noise, as on a cycle that shrinks to a point, has not crossed.
        calmer = segment.start if before.unstable < after.unstable else segment.end
        spectrum, index = calmer.others, min(before.unstable, after.unstable)
        if index >= len(spectrum.rates) or spectrum.rates[index] > -spectrum.noise:
            return []

    def is_single(bracket: Segment) -> bool:
        first, last = bracket.start.others.signature, bracket.end.others.signature
        parities = (first.fold_parity != last.fold_parity) + (first.flip_parity != last.flip_parity)
        return (abs(first.unstable - last.unstable), parities) in ((1, 1), (2, 0), (0, 0))

    located = locate(segment, _test_for(before, after), is_single)
    found = [Crossing(_mode(located.solution.others, segment.start.others, before, after), located)]
    for side in (Segment(segment.start, located.bracket.start), Segment(located.bracket.end, segment.end)):
        found += crossings(side, depth - 1)
    return found


def _test_for(before: Signature, after: Signature) -> Test:
    def test(solution: Solution) -> float:
        spectrum = solution.others
        if before.fold_parity != after.fold_parity:
            return spectrum.determinant(spectrum.fold_value)
        if before.flip_parity != after.flip_parity:
            return spectrum.determinant(-1.0)
        return spectrum.rates[min(before.unstable, after.unstable)]

    return test


def _mode(spectrum: Spectrum, nearby: Spectrum, before: Signature, after: Signature) -> Mode:
    """What lies on the boundary at the located point. A jump through infinity leaves nothing there."""
    if before.fold_parity != after.fold_parity:
        value, mode = spectrum.nearest(spectrum.fold_value), Mode.FOLD
    elif before.flip_parity != after.flip_parity:
        value, mode = spectrum.nearest(-1.0), Mode.FLIP
    else:
        rate = spectrum.rates[min(before.unstable, after.unstable)]
        value = next(value for value in spectrum.values if spectrum.growth(value) == rate)
        mode = Mode.FLIP if spectrum.discrete and value.real < 0 else Mode.FOLD
        if abs(value.imag) > 1e3 * spectrum.noise + 10 * abs(rate):
            mode = Mode.PAIR
    scale = 1.0 if spectrum.discrete else max(1.0, min(map(abs, nearby.rates)))
    return mode if abs(spectrum.growth(value)) < _ON_BOUNDARY * scale + spectrum.noise else Mode.UNRESOLVED
