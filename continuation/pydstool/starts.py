"""Guesses for PyCont's corrector: seeds, and the branches and curves that leave a special point."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from continuation.problems.orbits.periodic import Orbits
from continuation.problems.problem import Solutions
from continuation.pydstool.problems.dynamics import Dynamics, ReturnMap, VectorField
from continuation.pydstool.problems.loci import CONDITIONS, Condition, Locus
from continuation.pydstool.runs import endings
from continuation.pydstool.runs.pycont import FAILURES, Curve
from continuation.pydstool.runs.tracks import Vertex
from continuation.search.starts.simulated import Integrator
from symbolic.system import Array

_BESIDE = (2e-3, -2e-3, 2e-4, -2e-4)


def corrected(locus: Locus, guess: Array, tangent: Array | None = None, reach: float = 0.05) -> Vertex | None:
    """The solution near a guess, if there is one inside the box. A neutral saddle is none."""
    with suppress(*FAILURES):
        rough = Vertex(locus, guess, locus.tangent(guess) if tangent is None else tangent)
        found = Curve.through(rough).corrected(rough)
        if found and endings.is_inside(found) and np.linalg.norm(found.x - guess) < reach:
            found = replace(found, locus=locus.updated(found.spectrum))
            return found if locus.condition != "pair" or found.pair[0].imag > 1e-5 else None
    return None


def _displaced(locus: Locus, origin: Array, direction: Array, distances: Iterable[float]) -> Vertex | None:
    direction = direction / np.linalg.norm(direction)
    for distance in distances:
        found = corrected(locus, origin + distance * direction, np.sign(distance) * direction, abs(distance))
        if found and abs((found.x - origin) @ direction) > abs(distance) / 4:
            return found
    return None


def beside(locus: Locus, x: Array) -> Vertex | None:
    """A little way along a locus from a special point, where no test function would show a change of sign."""
    with suppress(*FAILURES):
        return _displaced(locus, x, locus.tangent(x), _BESIDE)
    return None


def is_free_cycle(problem: Solutions) -> bool:
    return isinstance(problem, Orbits) and problem.is_free


def converted(problem: Solutions, u: Array, integrate: Integrator) -> tuple[Dynamics, Array]:
    """An equilibrium or a discretised orbit, as the state at time 0."""
    family = problem.family
    if not isinstance(problem, Orbits):
        field = VectorField(family)
        return field, field.point(problem.measure(u).state[: family.size], problem.q(u))
    returns = ReturnMap(family, problem.log, problem.multiple, integrate)
    return returns, returns.point(problem.values(u)[-1, -1] * problem.scale, problem.q(u))


def locus_through(point_type: str, dynamics: Dynamics, x: Array) -> Locus:
    return Locus(dynamics, CONDITIONS[point_type], dynamics.spectrum(x).critical_pair() or 0j)


def doubled(point: Vertex, condition: Condition | None = None) -> Vertex | None:
    """On the orbits of twice the period, which leave along the eigenvector of the multiplier -1."""
    dynamics = point.dynamics
    assert isinstance(dynamics, ReturnMap)
    mode = np.linalg.svd(dynamics.matrix(point.x) + np.eye(dynamics.size))[2][-1]
    locus = Locus(dynamics.with_multiple(2 * dynamics.multiple), condition, 1.0)
    distances = (6e-3, 2e-2, 2e-3) if condition else (1.5e-3, 3e-4, 6e-5, 6e-3)
    starts = filter(None, (_displaced(locus, point.x, dynamics.padded(mode), [d]) for d in distances))
    # Near enough that nothing has happened on the new branch yet.
    return next((s for s in starts if condition or abs(s.spectrum.nearest(1.0) - 1) < 0.1), None)


def halved(merger: Vertex) -> Vertex | None:
    """On the branch, or the flip curve, into which an orbit merges when its halves become the same."""
    dynamics = merger.dynamics
    assert isinstance(dynamics, ReturnMap)
    half = dynamics.with_multiple(dynamics.multiple // 2)
    return beside(Locus(half, "flip" if merger.locus.condition else None), merger.x)


def crossing(point: Vertex) -> Vertex | None:
    """On the other branch through a branch point: the second root of the algebraic branching equation.

    With the known tangent a, the kernel's other vector b and the left null vector w, the new tangent is
    2 w B(a, b) b - w B(b, b) a.
    """
    dynamics = point.dynamics
    left, _, right = np.linalg.svd(dynamics.residual_jacobian(point.x))
    first, second = right[-2:] @ point.tangent
    known, other = np.array([[first, second], [-second, first]]) @ right[-2:]
    form = left[:, -1] @ dynamics.jacobian_slope(point.x, other)
    direction = 2 * (form @ known) * other - (form @ other) * known
    start = _displaced(point.locus, point.x, direction, _BESIDE)
    return start and _in_logarithms(start)


def _in_logarithms(start: Vertex) -> Vertex | None:
    """The same orbit, with logarithms for the states that have become positive on it."""
    dynamics = start.dynamics
    if not isinstance(dynamics, ReturnMap) or dynamics.family.is_map:
        return start
    log = dynamics.log | (dynamics.family.invariant & (dynamics.scaled_state(start.x) > 1e-12))
    other = ReturnMap(dynamics.family, log, dynamics.multiple, dynamics.integrate)
    working = dynamics.working(start.x)
    working = np.where(dynamics.log, working, other.field.to_working(working))
    return corrected(Locus(other), other.point(working, start.q))


def curves_from(point: Vertex, may_double: bool) -> Iterator[Vertex | None]:
    """On the other curves that meet at a point of codimension two."""
    dynamics, spectrum = point.dynamics, point.spectrum
    loci = []
    if point.type in ("BT", "ZH", "R1", "LPPD", "LPNS"):
        loci.append(Locus(dynamics, "fold"))
    if point.type in ("R2", "LPPD", "PDNS"):
        loci.append(Locus(dynamics, "flip"))
    if point.type in ("BT", "R1", "R2"):
        loci.append(Locus(dynamics, "pair", -1.0 if point.type == "R2" else spectrum.fold_value))
    if point.type in ("ZH", "HH", "LPNS", "PDNS", "NSNS"):
        critical = (v for v in spectrum.values if v.imag > 1e-4 and abs(spectrum.growth(v)) < 1e-6)
        loci += [Locus(dynamics, "pair", value) for value in critical]
    yield from (beside(locus, point.x) for locus in loci)
    if may_double and point.type in ("GPD", "R2", "LPPD"):
        yield doubled(point, "fold" if point.type == "GPD" else "pair")


def on_curve(locus: Locus, x: Array) -> Vertex | None:
    """At a point of a bifurcation curve, or beside it if the corrector takes it over the edge of the box."""
    return corrected(locus, x) or beside(locus, x)
