"""PyCont's tracks and points as results, in the user's variables."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from continuation.equilibria import Equilibria
from continuation.normal_forms.coefficients import coefficients
from continuation.orbits.cycles import Cycles
from continuation.orbits.maps import MapCycles
from continuation.orbits.mesh import MOST_INTERVALS
from continuation.problem import Breakdown, Solution
from continuation.pydstool import limits
from continuation.pydstool.problems import criticality
from continuation.pydstool.problems.dynamics import ReturnMap
from continuation.pydstool.search import Search
from continuation.pydstool.tracks import Arc, Ending, Track, Vertex
from continuation.pydstool.worker.channel import channel
from continuation.report.labels import labelled
from continuation.report.points import quantity_names
from continuation.results import Branch, Branches, Findings, Point, Points
from symbolic.system import Array

_EIGENVALUES_KEPT = 12
_SAG = 4e-7
"""How far, as a share of the ranges, the chords of a bifurcation curve may lie from its cubics."""
_NOTABLE = ("boundary", "joined another", "closed", "unbounded", "failed")
_Located = Sequence[tuple[Point, Vertex]]


class _Row(NamedTuple):
    q: Array
    measures: Array
    """The means, the minima, the maxima and the period, end to end."""
    stable: bool
    computed: bool
    subcritical: bool = False


def findings(search: Search, states: Sequence[str]) -> Findings:
    vertices = sorted(search.points, key=lambda v: (v.dynamics.multiple, *np.round(v.q, 8), *v.x))
    points = labelled(_point(vertex, states) for vertex in vertices)
    located = list(zip(points, vertices, strict=True))
    branches = labelled(_branch(track, located) for track in search.tracks)
    return Findings(Points(points), Branches(branches), gaps=tuple(search.gaps))


def _discretised(vertex: Vertex) -> Solution:
    """PyCont's solution, unchanged, in the form that the normal forms take."""
    dynamics, x = vertex.dynamics, vertex.x
    problem: Any
    if not isinstance(dynamics, ReturnMap):
        problem = Equilibria(dynamics.family)
        u = problem.unknowns(dynamics.working(x), vertex.q)
    elif dynamics.family.is_map:
        problem = MapCycles(dynamics.family, dynamics.multiple)
        u = problem.unknowns(dynamics.orbit(x, np.arange(dynamics.period(x) + 1))[1:], vertex.q)
    else:
        problem, period = Cycles.uniform(dynamics.family, dynamics.log, dynamics.multiple), dynamics.period(x)
        for attempt in range(10, -1, -1):
            states = dynamics.orbit(x, np.append(0, period * problem.phases.ravel()))[1:]
            u = problem.unknowns(states.reshape(problem.shape), period, vertex.q)
            is_fine = attempt < 10 and problem.defects(u).max() < problem.family.stale_defect
            if is_fine or not attempt or problem.shape[0] >= MOST_INTERVALS:
                break
            problem = problem.refitted(u)
    return Solution(problem, u, u)


def _point(vertex: Vertex, states: Sequence[str]) -> Point:
    channel.report_progress()
    dynamics, spectrum = vertex.dynamics, vertex.spectrum
    family, is_orbit = dynamics.family, dynamics.discrete
    solution = _discretised(vertex)
    problem: Any = solution.problem
    measures = problem.measure(solution.u)
    found: dict[str, float] = {}
    side = None
    with suppress(Breakdown):
        found, side = coefficients(str(vertex.type), solution)

    def named(values: Array) -> dict[str, float]:
        return dict(zip(quantity_names(family), values.tolist(), strict=True))

    orbit = None
    if is_orbit:
        orbit = {"log": problem.log.tolist(), "values": (problem.values(solution.u) * problem.scale).tolist()}
        orbit |= {} if family.is_map else {"mesh": problem.mesh.tolist()}
    values, leading = named(measures.state), sorted(spectrum.values, key=spectrum.growth, reverse=True)
    return Point(
        str(vertex.type),
        family.values(vertex.q),
        {name: values[name] for name in states},
        observables={name: value for name, value in values.items() if name not in states},
        period=2 * math.pi / found["omega"] if "omega" in found else measures.period,
        multiple=dynamics.multiple or None,
        minimum=named(measures.minimum) if is_orbit else None,
        maximum=named(measures.maximum) if is_orbit else None,
        coefficients=found,
        criticality=side,
        eigenvalues=tuple(v * (1 if is_orbit else family.scales.rate) for v in leading[:_EIGENVALUES_KEPT]),
        orbit=orbit,
    )


def _branch(track: Track, located: _Located) -> Branch:
    track = _oriented(track)
    locus, dynamics = track.locus, track.locus.dynamics
    rows = _curve_rows(track) if locus.condition else _branch_rows(track)
    texts = []
    for side in (0, -1):
        end, ending = track.vertices[side], track.endings[side]
        junction = _junction(end, ending, located)
        if junction and ending.reason == "joined another":
            rows[side] = rows[side]._replace(q=junction[1].q, stable=False)
        texts.append(_wording(end, ending, junction and junction[0]))
    q, measures, stable, computed, subcritical = map(np.array, zip(*rows, strict=True))
    mean, minimum, maximum = (
        dict(zip(quantity_names(dynamics.family), part, strict=True)) for part in np.split(measures.T[:-1], 3)
    )
    is_still = not dynamics.discrete or (dynamics.family.is_map and measures[0, -1] == 1)
    axes = zip(dynamics.family.axes, _on_edges(q).T, strict=True)
    return Branch(
        locus.type if locus.condition else "equilibrium" if is_still else "cycle",
        {axis.name: np.array([axis.value(c) for c in column]) for axis, column in axes},
        mean,
        stable,
        computed,
        texts[0],
        texts[1],
        multiple=dynamics.multiple or None,
        period=measures[:, -1] if dynamics.discrete else None,
        minimum=None if is_still else minimum,
        maximum=None if is_still else maximum,
        subcritical=subcritical if locus.condition in ("flip", "pair") else None,
    )


def _on_edges(q: Array) -> Array:
    """An end on the boundary is there exactly, not to within PyCont's tolerance."""
    return np.where(np.abs(q - 0.5) > 0.5 - 1e-9, np.clip(np.round(q), 0, 1), q)


def _oriented(track: Track) -> Track:
    """With the more notable end last, except that a branch born from another reads from its birth."""
    ranks = [_NOTABLE.index(ending.reason) for ending in track.endings]
    if sorted(ranks) == [0, 1]:
        ranks.reverse()
    first, last = (ranks[0], *track.vertices[0].q), (ranks[1], *track.vertices[-1].q)
    return track.reversed() if first > last else track


def _measures(vertex: Vertex) -> Array:
    channel.report_progress()
    found = vertex.dynamics.measure(vertex.x)
    return np.concatenate([found.mean, found.minimum, found.maximum, [found.period or math.nan]])


def _inner(arc: Arc) -> Vertex:
    """A vertex that stands for a whole arc: an end that is no special point, or else the middle."""
    ends = [v for v in (arc.start, arc.end) if v.type is None and not v.is_estimate]
    return ends[0] if ends else arc.vertex(0.5)


def _is_stable(vertex: Vertex) -> bool:
    return all(rate + vertex.others.noise < 0 for rate in vertex.others.rates)


def _branch_rows(track: Track) -> list[_Row]:
    """Each step in three parts."""
    rows: list[_Row] = []
    for arc in track.arcs:
        stable = _is_stable(_inner(arc))
        for v in [arc.start] * (not rows) + [arc.vertex(1 / 3), arc.vertex(2 / 3), arc.end]:
            rows.append(_Row(v.q, _measures(v), stable and v.type is None, not v.is_estimate))
    return rows


def _sag(arc: Arc) -> float:
    """How far an arc strays from its chord in the parameters. Where it turns back, it also overshoots."""
    fractions, chord = np.array([0.25, 0.5, 0.75]), arc.end.q - arc.start.q
    strays = arc.at(fractions)[:, -2:] - arc.start.q - fractions[:, None] * chord
    if arc.start.heading @ arc.end.heading > -1e-9:
        strays -= np.outer(strays @ chord, chord) / (chord @ chord + 1e-300)
    return float(np.linalg.norm(strays, axis=1).max())


def _curve_rows(track: Track) -> list[_Row]:
    """The parameters follow the cubics, so closely that straight lines may join them; the rest is linear."""
    rows: list[_Row] = []
    last = _measures(track.vertices[0])
    for arc in track.arcs:
        first, last, inner = last, _measures(arc.end), _inner(arc)
        fractions = np.linspace(0, 1, 2 + int(math.sqrt(1.5 * _sag(arc) / _SAG)))
        computed = [not arc.start.is_estimate, *[False] * (len(fractions) - 2), not arc.end.is_estimate]
        stable, subcritical = _is_stable(inner), inner.criticality > criticality.NOISE
        vertices = list(zip(fractions, arc.at(fractions)[:, -2:], computed, strict=True))[bool(rows) :]
        rows += [_Row(q, first + f * (last - first), stable, own, subcritical) for f, q, own in vertices]
    return rows


def _junction(end: Vertex, ending: Ending, located: _Located) -> tuple[Point, Vertex] | None:
    """The special point at which a track ends, or for which it was heading."""
    if end.type:
        return next(
            (entry for entry in located if entry[1].type == end.type and entry[1].coincides(end)), None
        )
    if ending.reason != "joined another":
        return None
    is_merger = ending == limits.MERGED
    types = ("PD", "GPD", "R2", "LPPD") if is_merger else ("BP", "BPC")
    multiple = end.dynamics.multiple // (1 + is_merger)
    near = [e for e in located if e[1].type in types and e[1].dynamics.multiple == multiple]
    near = [e for e in near if np.abs(e[1].q - end.q).max() < 1e-4]
    return min(near, key=lambda e: np.abs(e[1].phases - end.x).max(axis=1).min(), default=None)


def _wording(end: Vertex, ending: Ending, junction: Point | None) -> str:
    if junction and (ending.detail or ending.reason == "joined another"):
        return f"joined another at {junction.label}"
    reason = ending.reason + (f" at {end.place}" if ending.reason in ("unbounded", "failed") else "")
    return f"{reason}: {ending.detail}" if ending.detail else reason
