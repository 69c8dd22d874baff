"""From a rough orbit between two equilibria to a connection that a finer computation confirms."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from continuation.connections.orbit import NEAR, Connections, Layout
from continuation.connections.watcher import connections_of
from continuation.following.corrector import along_axis, correct
from continuation.following.endings import is_in_domain
from continuation.numerics.linear import norm
from continuation.problems.equilibria import Equilibria
from continuation.problems.orbits.mesh import graded_mesh
from continuation.problems.problem import BREAKDOWNS, Breakdown, Solution
from continuation.space.family import Family
from continuation.space.precision import BRANCH
from symbolic.system import Array

_CONFIRMED = 1e-6
"""The most, as a share of the range, that a connection may move on a finer mesh with longer tails."""


class Sketch(NamedTuple):
    """A rough connection, in the user's variables."""

    q: Array
    source: Array
    target: Array
    times: Array
    states: Array
    """One row for each time."""


def jacobian_at(family: Family, state: Array, q: Array) -> Array:
    still = Equilibria(family)
    return still.jacobian(still.unknowns(state, q))


def equilibrium_near(family: Family, state: Array, q: Array) -> Array | None:
    """By Newton's method at fixed parameters. States that vanish there are exactly zero."""
    still, size = Equilibria(family), family.size
    u = still.unknowns(state, q)
    with suppress(*BREAKDOWNS):
        for _ in range(25):
            matrix = still.matrix(u)
            step = np.linalg.solve(matrix[:, :size], matrix[:, -1])
            u[:size] -= step
            if np.abs(step).max() < 1e-11 * (1 + np.abs(u[:size]).max()):
                return np.where(np.abs(u[:size]) < 1e-13, 0.0, still.state(u))
    return None


def layout_of(family: Family, sketch: Sketch) -> Layout | None:
    """None unless it takes just one parameter to make such a connection, and one can break it."""
    source, target = sketch.source, sketch.target
    early, late = (jacobian_at(family, state, sketch.q) for state in (source, target))
    is_alone = [~(matrix - np.diag(matrix.diagonal())).any(axis=1) for matrix in (early, late)]
    # A species comes from nothing only where it can invade, and dies out only where it cannot.
    is_barred = family.invariant & (
        (is_alone[0] & (source == 0) & (early.diagonal() < 0))
        | (is_alone[1] & (target == 0) & (late.diagonal() > 0))
    )
    absent = is_barred | (np.abs(sketch.states).max(axis=0) < 1e-12 * family.scales.states)
    if np.any(absent & ((source != 0) | (target != 0))):
        return None
    counts = [int((np.linalg.eigvals(m[~absent][:, ~absent]).real > 0).sum()) for m in (early, late)]
    if counts[0] != counts[1] or not 0 < counts[0] < (~absent).sum():
        return None
    turn = family.whole_turns(target - source)
    is_loop = np.abs((target - source - turn) / family.scales.states).max() < 1e-7
    log = family.invariant & (source > 0) & (target > 0) & (sketch.states.min(axis=0) > 0)
    return Layout(log, absent, counts[0], turn if is_loop else None)


def discretised(family: Family, sketch: Sketch, layout: Layout) -> tuple[Connections, Array]:
    """The sketch as unknowns, on a mesh that suits it and with its tails added."""
    from scipy.interpolate import CubicSpline

    field, times = family.field(layout.log), sketch.times - sketch.times[0]
    turns = family.whole_turns(sketch.source)
    states = np.where(layout.absent, 0.0, sketch.states - turns)
    spline = CubicSpline(times / times[-1], field.to_working(states))
    ends = field.to_working([sketch.source - turns, sketch.target - turns][: 1 + (layout.turn is None)])
    mesh = np.interp(np.linspace(0, len(times) - 1, 25), range(len(times)), spline.x)
    for _ in range(4):
        problem = Connections(family, layout, mesh, times[-1])
        working = np.vstack([spline(problem.phases.ravel()), spline(0.0), ends])
        u = np.concatenate([(working / problem.scale).ravel(), [0.0], sketch.q])
        mesh = graded_mesh(mesh, problem.demand(u, 2e-3).clip(None, 4), 12)
    fitted, carry = problem.refitted(u)
    return fitted, carry(u)


def _window(problem: Connections, u: Array) -> Array:
    normal = np.zeros(len(u))
    problem.stretch(normal)[:] = 1.0
    return normal


def converged(problem: Connections, u: Array, normal: Array | None = None) -> Solution | None:
    """The connection near a guess: across `normal` on a curve, and with one axis the only one."""
    with suppress(*BREAKDOWNS):
        for attempt in range(7):
            across = _window(problem, u) if normal is None else normal
            solution = correct(problem, u, across, tolerance=1e-7, iterations=25, reach=0.3).solution
            if attempt > 1 and problem.is_resolved(solution.u):
                is_sound = solution.asymmetry.size > 1e-6 and _has_saddles(solution)
                return solution if is_sound and confirmed(solution)[1] < _CONFIRMED else None
            problem, carry = problem.refitted(solution.u)
            u, normal = carry(solution.u), None if normal is None else carry(normal)
    return None


def _has_saddles(solution: Solution) -> bool:
    """Whether it leaves one and reaches one. A tail may stop short of its saddle, but must head for it."""
    problem, u = connections_of(solution), solution.u
    course, sizes = problem.course(u)[1], problem.sizes(u)
    is_near = np.abs((course[[0, -1]] - problem.ends(u)) / sizes).max() < NEAR
    # Newton's method may have moved two saddles onto one.
    is_apart = problem.type == "HOM" or np.abs(np.diff(problem.ends(u), axis=0) / sizes).max() > 1e-6
    return bool(is_near and is_apart) and all(min(s.leaving, s.arriving) > 0 for s in problem.saddles(u))


def confirmed(solution: Solution) -> tuple[Solution, float]:
    """On a mesh twice as fine and with longer tails, and how far that has moved it in the ranges."""
    with suppress(*BREAKDOWNS):
        problem, carry = connections_of(solution).refined(solution.u)
        u = carry(solution.u)
        normal = _window(problem, u) if len(solution.q) == 1 else carry(solution.tangent)
        finer = correct(problem, u, normal, tolerance=1e-8, iterations=12, reach=0.3).solution
        return finer, float(np.abs(finer.q - solution.q).max())
    return solution, math.inf


def connection_from(family: Family, sketch: Sketch, layout: Layout) -> Solution | None:
    """With one axis. It may lie outside the range."""
    with suppress(*BREAKDOWNS, ValueError):
        return converged(*discretised(replace(family, precision=BRANCH), sketch, layout))
    return None


def on_curve(found: Solution, family: Family, fixed: int, coordinate: float) -> Solution | None:
    """A connection on a line through a box of two parameters, as a start on its curve."""
    problem = connections_of(found).on(family)
    u = np.insert(found.u, len(found.u) - 1 + fixed, coordinate)
    with suppress(*BREAKDOWNS):
        start = correct(problem, u, along_axis(problem, u, fixed), tolerance=1e-7).solution
        start.q[fixed] = coordinate
        return start
    return None


def beside(family: Family, sketch: Sketch, direction: Array) -> Solution | None:
    """A start on a curve of loops, with the saddle held in one direction and both parameters free."""
    with suppress(*BREAKDOWNS, ValueError):
        if layout := layout_of(family, sketch):
            problem, u = discretised(family, sketch, layout)
            normal = np.zeros(len(u))
            problem.equilibria(normal)[0] = direction / np.where(layout.log, sketch.source, problem.scale)
            return converged(problem, u, normal)
    return None


class BogdanovTakens:
    """On its centre manifold, with z measured from the saddle, z'' = r^2 z + a z^2 + (s + b z) z'.

    To first order the loop is z = -3 r^2 / (2 a) sech^2(r t / 2), and Melnikov's integral vanishes for
    s = 6 b r^2 / (7 a). The saddle with that r and s is found numerically, and its parameters with it.
    """

    def __init__(self, point: Solution) -> None:
        self._family, self._u = point.problem.family, point.u
        self._still = Equilibria(self._family)
        self._direction = np.linalg.svd(self._still.jacobian(point.u))[2][-1]
        step = np.append(self._direction, [0.0, 0.0])
        self._unit = 1 / norm(step, self._still.weights(point.u))
        step *= 1e-5 * self._unit
        slopes = (self._invariants(point.u + step) - self._invariants(point.u - step)) / (2e-5 * self._unit)
        self._b, self._a = slopes[0], -slopes[1] / 2

    def _invariants(self, u: Array) -> Array:
        """The sum and the product of the two eigenvalues nearest to zero."""
        first, second = sorted(np.linalg.eigvals(self._still.jacobian(u)), key=abs)[:2]
        return np.array([first + second, first * second]).real

    @property
    def is_generic(self) -> bool:
        """With symmetry a and b vanish, and no such loop need exist."""
        size = np.abs(self._still.jacobian(self._u)).max()
        return bool(min(abs(self._a) / size**2, abs(self._b) / size) * self._unit > 1e-8)

    def starts(self) -> list[Solution]:
        """The first loop that is found, even outside the box, and any smaller one needed to be inside."""
        found: list[Solution] = []
        # The expansion needs s to be small beside r.
        widest = min(0.02 * self._unit, 0.05 * abs(self._a) / self._b**2)
        for height in widest * 0.25 ** np.arange(4):
            with suppress(*BREAKDOWNS):
                direction = self._direction * self._family.scales.states
                if start := beside(self._family, self._sketch(height), direction):
                    found.append(start)
                    if is_in_domain(start):
                        break
        return found

    def _saddle(self, invariants: Array) -> Array:
        u, size = self._u.copy(), self._family.size
        for _ in range(12):
            nudges = np.diag(1e-7 / self._still.weights(u))
            here, matrix = self._invariants(u), self._still.matrix(u)
            slopes = np.array([self._invariants(u + nudge) - here for nudge in nudges]).T / nudges.diagonal()
            step = np.linalg.lstsq(
                np.vstack([matrix[:, :-1], slopes]), np.append(matrix[:, -1], here - invariants)
            )[0]
            u -= step
            if np.abs(step[:size]).max() < 1e-9 * self._unit:
                return u
        raise Breakdown("there is no saddle beside the point")

    def _sketch(self, height: float) -> Sketch:
        rate, family = math.sqrt(2 * abs(self._a) * height / 3), self._family
        u = self._saddle(np.array([6 * self._b * rate**2 / (7 * self._a), -(rate**2)]))
        values, vectors = np.linalg.eig(self._still.jacobian(u))
        pair = np.abs(values).argsort()[:2]
        values, vectors = values[pair].real, (vectors[:, pair] / (self._direction @ vectors[:, pair])).real.T
        across = (vectors[0] - vectors[1]) / (values[0] - values[1])
        times = np.linspace(-9, 9, 200)[:, None] / rate
        z = -math.copysign(height, self._a) / np.cosh(rate * times / 2) ** 2
        loop = z * (vectors[0] - values[0] * across) - rate * z * np.tanh(rate * times / 2) * across
        saddle = self._still.state(u)
        states = saddle + loop * family.scales.states
        return Sketch(self._still.q(u), saddle, saddle, times[:, 0] / family.scales.rate, states)
