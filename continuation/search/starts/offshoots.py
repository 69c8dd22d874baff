"""The solutions that leave a special point.

No asymptotic formula is needed for the parameters. The new solution is pushed a little way along the critical
eigenfunction and held there, and Newton's method moves the parameters to suit it.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from continuation.curves.branching import BranchingCurve
from continuation.curves.curve import Curve
from continuation.curves.flip import FlipCurve
from continuation.curves.fold import FoldCurve, SingularCurve
from continuation.curves.hopf import HopfCurve
from continuation.curves.pair import PairCurve
from continuation.curves.torus import TorusCurve
from continuation.normal_forms.coefficients import frequency, variation_at
from continuation.numerics.linear import inner, orthonormalize
from continuation.problems.equilibria import Equilibria
from continuation.problems.orbits.cycles import Cycles
from continuation.problems.orbits.periodic import Orbits
from continuation.problems.problem import Breakdown, Solution, Solutions
from continuation.search.starts.guesses import (
    at_fixed_parameter,
    displaced,
    first_found,
    in_logarithms,
    on_face,
)
from symbolic.system import Array

Departure = tuple[Solutions, Array, Array]
"""A problem, the special point as one of its solutions, and the direction in which the new ones leave."""


def cycle_at_hopf(solution: Solution, eigenvalue: complex) -> Departure:
    equilibria = solution.problem.base
    assert isinstance(equilibria, Equilibria)
    family, state = equilibria.family, equilibria.state(solution.u)
    values, vectors = np.linalg.eig(equilibria.jacobian(solution.u))
    mode = vectors[:, np.abs(values - eigenvalue).argmin()] * family.scales.states
    cycles = Cycles.uniform(family, family.invariant & (solution.u[: family.size] > 1e-11))
    origin = cycles.unknowns(
        cycles.field.to_working(state), 2 * np.pi / frequency(solution, eigenvalue), solution.q
    )
    direction = np.zeros(len(origin))
    mode = mode / np.where(cycles.log, state, cycles.scale)
    cycles.values(direction)[...] = (np.exp(2j * np.pi * cycles.phases)[..., None] * mode).real
    return cycles, origin, direction


def doubled_at_flip(solution: Solution) -> Departure:
    orbits = solution.problem.base
    assert isinstance(orbits, Orbits)
    twice, origin = orbits.doubled(solution.u)
    mode, direction = variation_at(solution).eigenfunction(-1.0), np.zeros(len(origin))
    twice.values(direction)[...] = np.concatenate([mode, -mode])
    return twice, origin, direction


def crossing_at_branch_point(solution: Solution) -> Departure:
    problem = solution.problem.base
    space = problem.branching_space(solution.u)[0]
    orthonormalize(space, solution.weights)
    first, second = (inner(vector, solution.tangent, solution.weights) for vector in space[:2])
    return problem, solution.u, second * space[0] - first * space[1]


def new_branch(type_name: str, solution: Solution) -> Solution | None:
    """A start on the branch that leaves an H, PD, BP or BPC point."""
    if type_name in ("BP", "BPC"):
        departure = crossing_at_branch_point(solution)
        start = first_found(displaced(*departure, distance) for distance in (3e-3, -3e-3, 3e-4, -3e-4))
        if start and isinstance(start.problem, Equilibria):
            return on_face(start.problem, start.u) or start
        return start and in_logarithms(start)
    pair = solution.spectrum.critical_pair()
    departure = cycle_at_hopf(solution, pair) if type_name == "H" and pair else doubled_at_flip(solution)
    # Near enough that nothing has happened on the new branch yet, and far enough to tell its stability.
    attempts = (displaced(*departure, distance) for distance in (2e-3, 4e-4, 8e-5, 1e-2))
    starts = []
    for start in filter(None, attempts):
        if abs(start.spectrum.nearest(1.0) - 1) < 0.1:
            return start
        starts.append(start)
    return min(starts, key=lambda start: abs(start.spectrum.nearest(1.0) - 1), default=None)


def curve_for(type_name: str, base: Solutions, pair: complex | None = None) -> Curve:
    """The defining system of the curve through a point of codimension one."""
    if type_name in ("H", "NS"):
        assert pair is not None
        return (HopfCurve if type_name == "H" else TorusCurve)(base, pair)
    kinds: dict[str, Callable[[Solutions], Curve]] = {
        "LP": FoldCurve,
        "LPC": FoldCurve,
        "PD": FlipCurve,
        "BP": BranchingCurve,
        "BPC": BranchingCurve,
    }
    return kinds[type_name](base)


def _is_genuine(solution: Solution | None) -> bool:
    """Whether a solution exists, and is not the neutral saddle that also satisfies a pair's condition."""
    return solution is not None and (
        not isinstance(solution.problem, PairCurve) or solution.problem.is_complex(solution)
    )


def _beside(curve: Curve, u: Array) -> Solution | None:
    """A start on another curve of the same solutions, a little way from the point where the curves meet."""
    try:
        tangent = curve.linearize(u).space[0]
    except Breakdown:
        return None
    if not np.isfinite(tangent).all():
        return None
    return next(
        filter(_is_genuine, (displaced(curve, u, tangent, d) for d in (4e-3, -4e-3, 4e-4, -4e-4))), None
    )


def _born(make: Callable[[Solutions], Curve], departure: Departure) -> Solution | None:
    base, origin, direction = departure
    attempts = (displaced(make(base), origin, direction, distance) for distance in (1.4e-2, 4e-3))
    return next(filter(_is_genuine, attempts), None)


def new_curves(type_name: str, solution: Solution, may_double: bool) -> Iterator[Solution | None]:
    """Starts on the curves that leave a point of codimension two; None for each that is not there."""
    base, u, spectrum = solution.problem.base, solution.u, solution.spectrum
    pairs = [v for v in spectrum.values if v.imag > 1e-4 and abs(spectrum.growth(v)) < 1e-6]
    oscillation = "NS" if spectrum.discrete else "H"
    has_no_fold = not isinstance(solution.problem, SingularCurve)
    if has_no_fold and type_name in ("BT", "ZH", "R1", "LPPD", "LPNS"):
        values = np.linalg.svd(base.matrix(u)[:, :-1], compute_uv=False)
        yield _beside((FoldCurve if values[-1] > 1e-7 * values[0] else BranchingCurve)(base), u)
    if type_name in ("R2", "LPPD", "PDNS"):
        yield _beside(FlipCurve(base), u)
    if type_name in ("BT", "R1", "R2"):
        yield _beside(curve_for(oscillation, base, -1.0 if type_name == "R2" else spectrum.fold_value), u)
    if type_name in ("ZH", "HH", "LPNS", "PDNS", "NSNS"):
        yield from (_beside(curve_for(oscillation, base, pair), u) for pair in pairs)
    if type_name == "GH":
        yield from (_born(FoldCurve, cycle_at_hopf(solution, pair)) for pair in pairs)
    for pair in pairs if type_name in ("ZH", "HH") else ():
        other = next((p for p in pairs if p != pair), 0j)
        turn = np.exp(2j * np.pi * other.imag / pair.imag)
        near = complex(turn.real, abs(turn.imag))
        yield _born(partial(TorusCurve, reference=near), cycle_at_hopf(solution, pair))
    if may_double and type_name == "GPD":
        yield _born(FoldCurve, doubled_at_flip(solution))
    if may_double and type_name in ("R2", "LPPD"):
        yield _born(partial(TorusCurve, reference=1.0), doubled_at_flip(solution))


def parent_of(solution: Solution) -> Solution | None:
    """A start on what an orbit whose halves have become the same merges into: equilibria, or its half."""
    orbits = solution.problem.base
    assert isinstance(orbits, Orbits)
    is_curve = isinstance(solution.problem, Curve)
    if orbits.is_free and orbits.swing(solution.u) < 3 * solution.asymmetry.size:
        equilibria = Equilibria(orbits.family)
        u = equilibria.unknowns(orbits.average(orbits.states(solution.u)), solution.q)
        pair = 2j * np.pi / orbits.period(solution.u) / orbits.family.scales.rate
        return _beside(HopfCurve(equilibria, pair), u) if is_curve else _off_the_point(equilibria, u)
    half, u = orbits.halved(solution.u)
    return _beside(FlipCurve(half), u) if is_curve else _off_the_point(half, u)


def _off_the_point(problem: Solutions, u: Array) -> Solution | None:
    problem.q(u)[0] += 1e-4 if problem.q(u)[0] < 0.5 else -1e-4
    return at_fixed_parameter(problem, u)
