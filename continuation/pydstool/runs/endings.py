"""The ways in which a run of PyCont ends."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from continuation.following.follower import End, Reason
from continuation.problems.problem import Breakdown
from continuation.pydstool.problems.dynamics import ReturnMap
from continuation.pydstool.runs.pycont import Curve
from continuation.pydstool.runs.tracks import Arc, Vertex, distance_to_line, unwound
from symbolic.system import Array

MERGED = End(Reason.JOINED, "its two halves become the same")
MET = End(Reason.JOINED)
CLOSED = End(Reason.CLOSED)
_SLACK = 1e-9
_HUGE, _VANISHED = 1e7, 1e-6


def _margins(vertex: Vertex) -> Array:
    """Positive inside the box and the domain: q, then 1 - q, then the states that may not be negative."""
    dynamics = vertex.dynamics
    is_bounded = dynamics.family.nonnegative & ~dynamics.log
    return np.concatenate([vertex.q, 1 - vertex.q, np.where(is_bounded, vertex.x[: dynamics.size], 1.0)])


def is_inside(vertex: Vertex) -> bool:
    return bool(_margins(vertex).min() > -_SLACK)


def _boundary(vertex: Vertex, margin: int) -> End:
    state = margin - 2 * len(vertex.q)
    names = vertex.dynamics.family.system.state_names
    return End(Reason.BOUNDARY, f"{names[state]} turns negative" if state >= 0 else "")


def at_start(start: Vertex) -> End | None:
    """The boundary, for a start that lies on it and heads out."""
    ahead = _margins(replace(start, x=start.x + 1e-6 * start.tangent))
    return _boundary(start, int(ahead.argmin())) if ahead.min() < -2 * _SLACK else None


def within_step(
    arc: Arc, curve: Curve, points: Sequence[Vertex], steps: Sequence[Vertex]
) -> Iterator[tuple[Vertex, End]]:
    """Where a step leaves the box or the domain, and where it passes the start of its run."""
    for margin in np.flatnonzero(_margins(arc.end) < -_SLACK).tolist():
        yield _exit(arc, curve, points, margin), _boundary(arc.end, margin)
    dynamics = arc.start.dynamics
    if len(steps) > 4 and np.abs(steps[0].q - arc.end.q).max() < 2 * arc.length:
        line, turn = arc.at(np.linspace(0, 1, 9)), dynamics.padded(dynamics.chart.turn)
        for phase, x in enumerate(steps[0].phases):
            is_onward = phase > 0 or steps[0].tangent @ arc.end.tangent > 0
            if is_onward and distance_to_line(line, x, turn) < min(1e-4, 0.02 * arc.length):
                yield arc.through(arc.end.x - unwound(arc.end.x - x, turn)), CLOSED


def _exit(arc: Arc, curve: Curve, points: Sequence[Vertex], margin: int) -> Vertex:
    """Equations are often singular just at a boundary. If the corrector fails there, the cubic serves."""

    def test(vertex: Vertex) -> float:
        return float(_margins(vertex)[margin])

    if test(arc.start) <= 0:
        return arc.start
    estimate = arc.vertex(brentq(lambda fraction: test(arc.vertex(fraction)), 0, 1, xtol=1e-15))
    for point in points:
        if abs(test(point)) < 1e-7:
            return point
    found = curve.zero_of(test, arc)
    if found is None or np.linalg.norm(found.x - estimate.x) > 0.01 * arc.length or abs(test(found)) > _SLACK:
        return estimate
    return arc.through(found.x)


def at_standstill(last: Vertex) -> End:
    """The equations may be undefined beyond a boundary, so that no step can cross it."""
    ahead = _margins(replace(last, x=last.x + 1e-5 * last.tangent))
    if ahead.min() < -_SLACK:
        return _boundary(last, int(ahead.argmin()))
    if last.dynamics.discrete and np.abs(last.dynamics.matrix(last.x)).max() > _HUGE:
        return End(Reason.FAILED, "the orbit is too unstable to be a fixed point of a computed return map")
    return End(Reason.FAILED, "PyCont's corrector does not converge at the shortest step")


def far_out(vertex: Vertex) -> End | None:
    """The end of a branch on which a state grows without bound, or a logarithm falls without bound."""
    dynamics, names = vertex.dynamics, vertex.dynamics.family.system.state_names
    sizes = np.abs(dynamics.scaled_state(vertex.x))
    # Along a line of solutions the parameters stand still too, but then an eigenvalue stays critical.
    is_still = np.abs(vertex.heading).max() < 1e-8 and not vertex.others.is_neutral
    is_growing = sizes * (vertex.x * vertex.tangent)[: dynamics.size] > 0
    if np.any(is_growing & (sizes > (3 if is_still else _HUGE))):
        return End(Reason.UNBOUNDED, f"{names[(sizes * is_growing).argmax()]} grows without bound")
    fading = dynamics.log & (sizes < _VANISHED) & (vertex.tangent[: dynamics.size] < 0)
    if fading.any() and np.abs(vertex.heading).max() < 1e-4:
        peaks = dynamics.measure(vertex.x).maximum[: dynamics.size] / dynamics.family.scales.states
        for state in np.flatnonzero(fading & (peaks < _VANISHED)):
            return End(Reason.JOINED, f"{names[state]} vanishes")
    return None


@lru_cache(maxsize=4)
def distance_to_merger(vertex: Vertex) -> float:
    """The arclength after which an orbit's two halves would be the same, if it is heading for that."""
    dynamics = vertex.dynamics
    if not isinstance(dynamics, ReturnMap) or dynamics.multiple % 2:
        return math.inf
    half = dynamics.with_multiple(dynamics.multiple // 2)
    try:
        gap, rate = half.residual(vertex.x), half.residual_jacobian(vertex.x) @ vertex.tangent
    except Breakdown:
        return math.inf
    distance = -float(gap @ rate / (rate @ rate))
    is_aimed = distance > 0 and np.linalg.norm(gap + distance * rate) < 0.3 * np.linalg.norm(gap)
    return distance if is_aimed else math.inf


def merging_distance(vertex: Vertex) -> float:
    """How near a run comes to its parent. The equations are singular there, those of a curve the more so."""
    return 4e-3 if vertex.locus.condition else 1e-3


def merger(vertex: Vertex, within: float) -> Vertex | None:
    """The point at which the halves become the same, if it is near. The parameters are even about it."""
    distance = distance_to_merger(vertex)
    if not distance < within:
        return None
    size = vertex.dynamics.size
    x = vertex.x + distance * np.concatenate([vertex.tangent[:size], vertex.heading / 2])
    tangent = vertex.dynamics.padded(vertex.tangent[:size])
    return Vertex(vertex.locus, x, tangent / np.linalg.norm(tangent), is_estimate=True)
