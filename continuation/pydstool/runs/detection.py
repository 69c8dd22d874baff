"""The test functions that PyCont lacks or gets wrong. It locates their zeros as it does those of its own."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from continuation.numerics.spectrum import Spectrum
from continuation.pydstool.problems import criticality
from continuation.pydstool.problems.loci import point_type
from continuation.pydstool.runs.tracks import Arc, Vertex

VANISHED = 1e-4
"""The share of its change over a step that may remain of a test function at a located point."""
TURNED = 1e-2
"""The same at a fold or a cusp. The tangent is less exact, but the parameters move by its error squared."""
_TWO_EVENTS = {
    ("fold", "fold"): ("BT", "R1"),
    ("fold", "flip"): ("", "LPPD"),
    ("fold", "pair"): ("ZH", "LPNS"),
    ("flip", "flip"): ("", "R2"),
    ("flip", "fold"): ("", "LPPD"),
    ("flip", "pair"): ("", "PDNS"),
    ("pair", "fold"): ("ZH", "LPNS"),
    ("pair", "flip"): ("", "PDNS"),
    ("pair", "pair"): ("HH", "NSNS"),
}
"""By a curve's condition and what its other eigenvalues do: the point's type in a flow, and in a map."""


class Detector(NamedTuple):
    type: str
    test: Callable[[Vertex], float]
    confirms: Callable[[Vertex], bool] = lambda vertex: True
    """Whether a zero of the test is really a point of this type."""
    ends_curve: bool = False
    has_poles: bool = False
    """Whether the test also changes sign through infinity, so that finding no zero is no failure."""
    noise: float = 1e-9
    tolerance: float = VANISHED


def pair_test(spectrum: Spectrum) -> float:
    """With the sign and zeros of the determinant of the bialternate product, but not its size or cost."""
    values = np.array(spectrum.values)
    first, second = (values[indices] for indices in np.triu_indices(len(values), 1))
    defects = first * second - 1 if spectrum.discrete else first + second
    is_real = (first == second.conj()) | ((first.imag == 0) & (second.imag == 0))
    return (-1.0) ** np.count_nonzero(defects.real[is_real] < 0) * float(np.abs(defects).min(initial=1.0))


def _oscillates(spectrum: Spectrum) -> bool:
    """False at a neutral saddle, where the pair test vanishes too."""
    pair = spectrum.critical_pair()
    return pair is not None and abs(spectrum.growth(pair)) < 1e-3 * min(pair.imag, 1e-3)


def _has_jordan_block(vertex: Vertex) -> bool:
    """Two zero eigenvalues with two eigenvectors, as where two species invade at once, are no BT point."""
    matrix = vertex.dynamics.matrix(vertex.x) - vertex.locus.target * np.eye(vertex.dynamics.size)
    return bool(np.linalg.svd(matrix, compute_uv=False)[-2] > 1e-7)


def detectors(arc: Arc) -> Iterator[Detector]:
    """Those that apply to one step."""
    locus, dynamics = arc.start.locus, arc.start.dynamics
    if locus.condition is None:
        yield from _pair_crossing(arc, point_type(dynamics, "pair"))
        return
    yield from _second_events(arc)
    if locus.condition == "fold":
        yield Detector(
            point_type(dynamics, "cusp"),
            lambda v: float(v.heading @ arc.start.heading / np.linalg.norm(arc.start.heading)),
            lambda v: bool(np.linalg.norm(v.heading) < 1e-3),
            tolerance=TURNED,
        )
        return
    degenerate = "GPD" if locus.condition == "flip" else "CH" if dynamics.discrete else "GH"
    yield Detector(degenerate, lambda v: v.criticality, has_poles=True, noise=criticality.NOISE)
    if locus.condition == "pair" and not dynamics.discrete:
        yield Detector("BT", lambda v: (v.pair[0] * v.pair[1]).real, ends_curve=True)
    elif locus.condition == "pair":
        for name, cosine in (("R1", 1.0), ("R2", -1.0), ("R3", -0.5), ("R4", 0.0)):
            yield Detector(name, _resonance(cosine), ends_curve=abs(cosine) == 1)


def _pair_crossing(arc: Arc, name: str) -> Iterator[Detector]:
    """A neutral saddle changes no stability, and is not worth locating."""
    if arc.start.others.signature.unstable != arc.end.others.signature.unstable:
        yield Detector(name, lambda v: pair_test(v.others), lambda v: _oscillates(v.others))


def _resonance(cosine: float) -> Callable[[Vertex], float]:
    return lambda vertex: sum(vertex.pair).real / 2 - cosine


def _second_events(arc: Arc) -> Iterator[Detector]:
    condition, discrete = str(arc.start.locus.condition), arc.start.dynamics.discrete

    def named(event: str) -> str:
        return _TWO_EVENTS[condition, event][discrete]

    def real(event: str, target: float) -> Detector:
        confirms = _has_jordan_block if event == condition else lambda vertex: True
        return Detector(named(event), lambda v: v.others.determinant(target), confirms)

    yield real("fold", float(discrete))
    if discrete:
        yield real("flip", -1.0)
    yield from _pair_crossing(arc, named("pair"))


def is_one_event(arc: Arc) -> bool:
    """Whether the number of unstable eigenvalues changes as by at most one bifurcation, and gently.

    Test functions alone would miss two events that undo each other's change of sign.
    """
    before, after = arc.start.others, arc.end.others
    if before.is_neutral or after.is_neutral:
        return True
    change, folds, flips = (abs(a - b) for a, b in zip(before.signature, after.signature, strict=True))
    # PyCont's secant search stalls on a multiplier that leaps by orders of magnitude.
    if change and before.discrete and np.abs(np.subtract(before.rates, after.rates)).max() > 0.5:
        return False
    if change == 2 and not folds + flips:
        return pair_test(before) * pair_test(after) < 0
    return change == folds + flips < 2
