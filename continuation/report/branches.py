"""A trace as a result: vertices close enough to be joined by straight lines, and why it ends."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from continuation.corrector import along_axis, correct, newton_step
from continuation.curves.curve import Curve, relative_criticality
from continuation.endings import MERGED
from continuation.follower import Path, Reason
from continuation.orbits.cycles import Cycles
from continuation.orbits.periodic import Orbits
from continuation.problem import BREAKDOWNS, Solution
from continuation.report.assembly import Rows, assembled_branch, end_text, packed, reads_backward
from continuation.results import Branch, Point
from continuation.search.survey import Trace, place
from continuation.segment import Segment
from symbolic.system import Array

_SAG = 2.5e-7
"""How far, as a share of the ranges, the chords of a bifurcation curve may lie from its interpolant."""


def branch_of(trace: Trace, points: Sequence[tuple[Point, Solution]]) -> Branch:
    """`points` are the diagram's labelled points, at which a branch may end."""
    if reads_backward(trace.backward.end, trace.forward.end, trace.backward.last.q, trace.forward.last.q):
        trace = Trace(trace.forward, trace.backward)
    segments, problem = trace.segments, trace.forward.start.problem
    special = {id(event.solution.u) for path in (trace.backward, trace.forward) for event in path.events}
    rows = _curve_rows(segments, special) if isinstance(problem, Curve) else _branch_rows(segments, special)
    texts = []
    for path, side in ((trace.backward, 0), (trace.forward, -1)):
        junction = _junction(path, points)
        if junction and path.end == MERGED:
            measures = np.append(_measures(junction[1])[:-1], rows[side].measures[side, -1])
            row = Rows.single(junction[1].q, measures, False, True, rows[side].flags[side, 2])
            rows = [*rows, row] if side else [row, *rows]
        texts.append(end_text(path.end, place(path.last), junction and junction[0]))
    curve_type = problem.type if isinstance(problem, Curve) else None
    multiple = problem.base.multiple if isinstance(problem.base, Orbits) else None
    return assembled_branch(rows, problem.family, texts, curve_type, multiple)


def _measures(solution: Solution) -> Array:
    return packed(solution.problem.base.measure(solution.u))


def _leading_rate(solution: Solution) -> float:
    spectrum = solution.others
    return spectrum.rates[0] + spectrum.noise if spectrum.rates else -1.0


def _branch_rows(segments: list[Segment], special: set[int]) -> list[Rows]:
    """Each step in three parts, with one more exact vertex where it passes the model's own parameter
    value."""
    family = segments[0].start.problem.family
    own = family.coordinates({})[0]
    rows: list[Rows] = []
    for segment in segments:
        start, end = segment.start, segment.end
        is_between_points = id(start.u) in special and id(end.u) in special
        probes = [segment.interpolate(0.5)] if is_between_points else [start, end]
        stable = sum(map(_leading_rate, probes)) < 0
        inner = [(fraction, _between(segment, fraction), False) for fraction in (1 / 3, 2 / 3)]
        if (start.q[0] - own) * (end.q[0] - own) < 0:
            fraction, near = segment.root(lambda solution: float(solution.q[0] - own))
            with suppress(*BREAKDOWNS):
                guess = np.append(near.u[:-1], own)
                exact = correct(
                    near.problem, guess, along_axis(near.problem, guess, 0), iterations=3
                ).solution
                inner = sorted([*inner, (fraction, exact, True)], key=lambda entry: entry[0])
        vertices = [(start, True)] * (not rows) + [entry[1:] for entry in inner] + [(end, True)]
        rows += [
            Rows.single(v.q, _measures(v), stable and id(v.u) not in special, computed, False)
            for v, computed in vertices
        ]
    return rows


def _between(segment: Segment, fraction: float) -> Solution:
    """Interpolating across a moving front overshoots, so a cycle of a flow is corrected as well."""
    guess = segment.interpolate(fraction)
    if isinstance(guess.problem, Cycles):
        with suppress(*BREAKDOWNS):
            return newton_step(guess)
    return guess


def _curve_rows(segments: list[Segment], special: set[int]) -> list[Rows]:
    """The parameters follow the cubic interpolant; the other columns are linear between the steps."""
    rows: list[Rows] = []
    last = _measures(segments[0].start)
    for segment in segments:
        start, end = segment.start, segment.end
        first, last = last, _measures(end)
        probe = next((s for s in (start, end) if id(s.u) not in special), None) or segment.interpolate(0.5)
        s, q = (np.concatenate(parts)[1 if rows else 0 :] for parts in zip(*_polyline(segment), strict=True))
        flags = np.tile([_leading_rate(probe) < 0, False, relative_criticality(probe) > 0], (len(s), 1))
        flags[:, 1] = s[:, 0] % 1 == 0
        rows.append(Rows(q, first + s * (last - first), flags))
    return rows


def _polyline(segment: Segment, low: float = 0.0, high: float = 1.0) -> list[tuple[Array, Array]]:
    """Fractions and coordinates along a step. One Newton step at the midpoint measures the cubic's error:
    a small one is taken out, since it has the shape s^2 (1 - s)^2, and a larger one splits the step."""
    start, end = segment.start, segment.end
    chord, ahead, behind = (start.problem.q(vector) for vector in segment.cubic)
    across, error = np.array([chord[1], -chord[0]]) / (math.hypot(*chord) + 1e-300), np.zeros(2)
    sag = max(abs((2 * ahead + behind) @ across), abs((ahead + 2 * behind) @ across)) / 4
    if sag > 10 * _SAG:
        guess, half = segment.interpolate(0.5), (low + high) / 2
        with suppress(*BREAKDOWNS):
            middle = newton_step(guess)
            is_bent = sag > 0.05 * math.hypot(*chord)
            if is_bent or abs((middle.q - guess.q) @ across) > 2 * _SAG:
                # An error of this size may be only what one step of Newton's method has left.
                middle = correct(middle.problem, middle.u, guess.tangent).solution
            if (is_bent or abs((middle.q - guess.q) @ across) > 9 * _SAG) and high - low > 0.1:
                return _polyline(Segment(start, middle), low, half) + _polyline(
                    Segment(middle, end), half, high
                )
            error = middle.q - guess.q
    s = np.linspace(0, 1, min(2 + int(math.sqrt(sag / _SAG)), 400))[1 if low else 0 :, None]
    bulge = (1 - s) * ahead - s * behind + 16 * s * (1 - s) * error
    return [(low + s * (high - low), (1 - s) * start.q + s * end.q + s * (1 - s) * bulge)]


def _junction(path: Path, points: Sequence[tuple[Point, Solution]]) -> tuple[Point, Solution] | None:
    """The labelled point at which a path ends, or towards which it was heading when it merged."""
    if path.end.reason not in (Reason.JOINED, Reason.BOUNDARY):
        return None
    last, is_near = path.last, path.end.reason == Reason.JOINED and bool(path.end.detail)
    family = last.problem.family

    def mean(solution: Solution) -> Array:
        return np.arcsinh(
            solution.problem.base.measure(solution.u).mean[: family.size] / family.scales.states
        )

    def distance(entry: tuple[Point, Solution]) -> float:
        return max(np.abs(entry[1].q - last.q).max(), 0.1 * np.abs(mean(entry[1]) - mean(last)).max())

    reach = 2e-3 if is_near else 1e-6
    parents = ("H", "PD", "GH", "GPD", "R2", "R4", "LPPD", "ZH", "HH")
    near = [
        e
        for e in points
        if np.abs(e[1].q - last.q).max() < reach and (path.end != MERGED or e[0].type in parents)
    ]
    nearest = min(near, key=distance, default=None)
    return nearest if nearest and distance(nearest) < reach else None
