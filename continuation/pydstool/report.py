"""PyCont's tracks and points as results, in the user's variables."""

import math
from collections.abc import Sequence

import numpy as np

from continuation.following.follower import End, Reason
from continuation.problems.equilibria import Equilibria
from continuation.problems.orbits.cycles import Cycles
from continuation.problems.orbits.maps import MapCycles
from continuation.problems.orbits.mesh import MOST_INTERVALS
from continuation.problems.problem import Solution, Solutions
from continuation.pydstool.problems import criticality
from continuation.pydstool.problems.dynamics import ReturnMap
from continuation.pydstool.runs import endings
from continuation.pydstool.runs.tracks import Arc, Track, Vertex
from continuation.pydstool.search import Search
from continuation.report.assembly import (
    Rows,
    assembled_branch,
    assembled_point,
    end_text,
    packed,
    reads_backward,
)
from continuation.report.labels import labelled
from continuation.results import Branch, Branches, Findings, Point, Points
from continuation.worker.channel import channel
from symbolic.system import Array

_MOST_REFITS = 10
_SAG = 4e-7
"""How far, as a share of the ranges, the chords of a bifurcation curve may lie from its cubics."""
_Located = Sequence[tuple[Point, Vertex]]


def findings(search: Search, states: Sequence[str]) -> Findings:
    vertices = sorted(search.points, key=lambda v: (v.dynamics.multiple, *np.round(v.q, 8), *v.x))
    points = labelled(_point(vertex, states) for vertex in vertices)
    located = list(zip(points, vertices, strict=True))
    branches = labelled(_branch(track, located) for track in search.tracks)
    return Findings(Points(points), Branches(branches), gaps=tuple(search.gaps))


def _point(vertex: Vertex, states: Sequence[str]) -> Point:
    channel.report_progress()
    problem, u = _discretised(vertex)
    return assembled_point(str(vertex.type), Solution(problem, u, u), vertex.spectrum, states)


def _discretised(vertex: Vertex) -> tuple[Solutions, Array]:
    """PyCont's solution, uncorrected, as the native problem and unknowns that the normal forms take."""
    dynamics, x = vertex.dynamics, vertex.x
    if not isinstance(dynamics, ReturnMap):
        equilibria = Equilibria(dynamics.family)
        return equilibria, equilibria.unknowns(dynamics.working(x), vertex.q)
    period = dynamics.period(x)
    if dynamics.family.is_map:
        maps = MapCycles(dynamics.family, dynamics.multiple)
        return maps, maps.unknowns(dynamics.orbit(x, np.arange(period + 1))[1:], vertex.q)

    def sampled(cycles: Cycles) -> Array:
        states = dynamics.orbit(x, np.append(0, period * cycles.phases.ravel()))[1:]
        return cycles.unknowns(states.reshape(cycles.shape), period, vertex.q)

    cycles = Cycles.uniform(dynamics.family, dynamics.log, dynamics.multiple)
    u = sampled(cycles)
    for _ in range(_MOST_REFITS):
        cycles = cycles.refitted(u)
        u = sampled(cycles)
        if (
            cycles.defects(u).max() < cycles.family.precision.stale_defect
            or cycles.shape[0] >= MOST_INTERVALS
        ):
            break
    return cycles, u


def _branch(track: Track, located: _Located) -> Branch:
    if reads_backward(*track.endings, track.vertices[0].q, track.vertices[-1].q):
        track = track.reversed()
    locus, dynamics = track.locus, track.locus.dynamics
    rows = _curve_rows(track) if locus.condition else _branch_rows(track)
    texts = []
    for side in (0, -1):
        vertex, end = track.vertices[side], track.endings[side]
        junction = _junction(vertex, end, located)
        if junction and end.reason == Reason.JOINED:
            rows[side] = Rows.single(junction[1].q, rows[side].measures[0], False, *rows[side].flags[0, 1:])
        texts.append(end_text(end, vertex.place, junction and junction[0]))
    rows = [row._replace(q=_on_edges(row.q)) for row in rows]
    curve_type = locus.type if locus.condition else None
    return assembled_branch(rows, dynamics.family, texts, curve_type, dynamics.multiple or None)


def _on_edges(q: Array) -> Array:
    """An end on the boundary is there exactly, not to within PyCont's tolerance."""
    return np.where(np.abs(q - 0.5) > 0.5 - 1e-9, np.clip(np.round(q), 0, 1), q)


def _measures(vertex: Vertex) -> Array:
    channel.report_progress()
    return packed(vertex.dynamics.measure(vertex.x))


def _inner(arc: Arc) -> Vertex:
    """A vertex that stands for a whole arc: an end that is no special point, or else the middle."""
    ends = [v for v in (arc.start, arc.end) if v.type is None and not v.is_estimate]
    return ends[0] if ends else arc.vertex(0.5)


def _is_stable(vertex: Vertex) -> bool:
    return all(rate + vertex.others.noise < 0 for rate in vertex.others.rates)


def _branch_rows(track: Track) -> list[Rows]:
    """Each step in three parts."""
    rows: list[Rows] = []
    for arc in track.arcs:
        stable = _is_stable(_inner(arc))
        for v in [arc.start] * (not rows) + [arc.vertex(1 / 3), arc.vertex(2 / 3), arc.end]:
            rows.append(Rows.single(v.q, _measures(v), stable and v.type is None, not v.is_estimate, False))
    return rows


def _sag(arc: Arc) -> float:
    """How far an arc strays from its chord in the parameters. Where it turns back, it also overshoots."""
    fractions, chord = np.array([0.25, 0.5, 0.75]), arc.end.q - arc.start.q
    strays = arc.at(fractions)[:, -2:] - arc.start.q - fractions[:, None] * chord
    if arc.start.heading @ arc.end.heading > -1e-9:
        strays -= np.outer(strays @ chord, chord) / (chord @ chord + 1e-300)
    return float(np.linalg.norm(strays, axis=1).max())


def _curve_rows(track: Track) -> list[Rows]:
    """The parameters follow the cubics, so closely that straight lines may join them; the rest is linear."""
    rows: list[Rows] = []
    last = _measures(track.vertices[0])
    for arc in track.arcs:
        first, last, inner = last, _measures(arc.end), _inner(arc)
        fractions = np.linspace(0, 1, 2 + int(math.sqrt(1.5 * _sag(arc) / _SAG)))
        computed = [not arc.start.is_estimate, *[False] * (len(fractions) - 2), not arc.end.is_estimate]
        stable, subcritical = _is_stable(inner), inner.criticality > criticality.NOISE
        vertices = list(zip(fractions, arc.at(fractions)[:, -2:], computed, strict=True))[bool(rows) :]
        rows += [
            Rows.single(q, first + f * (last - first), stable, own, subcritical) for f, q, own in vertices
        ]
    return rows


def _junction(last: Vertex, end: End, located: _Located) -> tuple[Point, Vertex] | None:
    """The special point at which a track ends, or for which it was heading."""
    if last.type:
        return next(((p, v) for p, v in located if v.type == last.type and v.coincides(last)), None)
    if end.reason != Reason.JOINED:
        return None
    is_merger = end == endings.MERGED
    types = ("PD", "GPD", "R2", "LPPD") if is_merger else ("BP", "BPC")
    multiple = last.dynamics.multiple // (2 if is_merger else 1)
    near = [
        (point, vertex)
        for point, vertex in located
        if vertex.type in types and vertex.dynamics.multiple == multiple
        if np.abs(vertex.q - last.q).max() < 1e-4
    ]
    return min(near, key=lambda entry: np.abs(entry[1].phases - last.x).max(axis=1).min(), default=None)
