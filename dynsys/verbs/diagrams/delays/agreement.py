"""How far the points and branches found with some nodes lie from those found with fewer."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from continuation.numerics.polylines import nearest_chord
from continuation.results import Branch, Branches, Point, Points
from continuation.space.box import Axis
from symbolic.system import Array, Mask

_APART = 4e-3
"""Branches are lines of chords, so no less can be asked of them. It is a share of a range or of a size."""
_LOOSE_VERTICES = 2
"""The last steps of a branch that ends by itself, as at a homoclinic orbit, differ from run to run."""
_TROUGHS = 0.02
"""The weight of a trough's logarithm: one that is wrong by a fifth counts as apart."""
_DEEPEST = 1e-6
"""A deeper trough is judged by the period that it makes. It may be only the rounding of a difference."""


class Found(NamedTuple):
    points: Points
    branches: Branches


class Agreement(NamedTuple):
    partners: list[Point | None]
    """For each point, its like among the others."""
    moves: list[float]
    """How far it is from that one, relative to its own parameters."""
    resolved: list[Mask]
    """For each branch, its vertices that lie on one of the others."""
    error: float
    """The largest move of a point, or change of a period where a cycle leaves the range."""

    @property
    def is_whole(self) -> bool:
        return self.error < math.inf and all(mask.all() for mask in self.resolved)


def compared(
    fine: Found, coarse: Found, axes: Sequence[Axis], states: Sequence[str], are_populations: bool
) -> Agreement:
    pairs = [_nearest(point, coarse.points, axes) for point in fine.points]
    sizes = {
        x: max((np.nanmax(np.abs((b.maximum or b.values)[x])) for b in fine.branches), default=0) + 1e-300
        for x in states
        if all(x in branch.values for branch in fine.branches)
    }

    def line(branch: Branch) -> Array:
        return _line(branch, axes, sizes, are_populations)

    resolved, errors = [], [move for _, move in pairs]
    for branch in fine.branches:
        others = [b for b in coarse.branches if b.kind == branch.kind and b.multiple == branch.multiple]
        # Equilibria, and their folds and branch points, are exact with any nodes.
        is_exact = branch.period is None and branch.kind != "H"
        is_near = (
            np.full(len(branch.stable), True) if is_exact else _near(line(branch), list(map(line, others)))
        )
        is_loose = np.sum(~is_near & branch.computed) <= _LOOSE_VERTICES and is_near.any()
        leaves_apart = any(
            text == "boundary" and not is_near[k] for k, text in ((0, branch.start), (-1, branch.end))
        )
        resolved.append(is_near | (is_loose and not leaves_apart))
        errors += _changes_at_ends(branch, others, axes) if len(axes) == 1 and resolved[-1].all() else []
    return Agreement([p for p, _ in pairs], [move for _, move in pairs], resolved, max(errors, default=0.0))


def _nearest(point: Point, others: Points, axes: Sequence[Axis]) -> tuple[Point | None, float]:
    def move(other: Point) -> float:
        shifts = (
            abs(point.parameters[a.name] - other.parameters[a.name])
            / max(abs(point.parameters[a.name]), 0 if a.log else 1e-3 * (a.high - a.low))
            for a in axes
        )
        return max(shifts)

    alike = [other for other in others if (other.type, other.multiple) == (point.type, point.multiple)]
    best = min(alike, key=move, default=None)
    return (best, move(best)) if best and move(best) < 0.02 else (None, math.inf)


def _line(branch: Branch, axes: Sequence[Axis], sizes: dict[str, float], are_populations: bool) -> Array:
    columns = [np.array([axis.coordinate(v) for v in branch.parameters[axis.name].tolist()]) for axis in axes]
    if branch.period is not None and branch.minimum and branch.maximum:
        columns.append(0.2 * np.log(branch.period))
        for x, size in sizes.items():
            low, high = branch.minimum[x], branch.maximum[x]
            columns += [0.3 * low / size, 0.3 * high / size]
            if are_populations:
                floor = _DEEPEST * np.fmax(high, 1e-6 * size)
                columns.append(_TROUGHS * np.log(np.fmax(low, floor) / np.fmax(high, floor)))
    return np.nan_to_num(np.column_stack(columns))


def _near(line: Array, others: list[Array]) -> Mask:
    others = [other for other in others if len(other) > 1 and other.shape[1] == line.shape[1]]
    if not others:
        return np.zeros(len(line), bool)
    starts = np.concatenate([other[:-1] for other in others])
    chords = np.concatenate([np.diff(other, axis=0) for other in others])
    return np.array([nearest_chord(vertex - starts, chords)[1] < _APART for vertex in line])


def _changes_at_ends(branch: Branch, others: list[Branch], axes: Sequence[Axis]) -> list[float]:
    def ends(each: Branch) -> list[tuple[int, float]]:
        places = ((axes[0].coordinate(each.parameters[axes[0].name][k]), k) for k in (0, -1))
        periods = each.period
        return [
            (round(q), periods[k])
            for q, k in places
            if periods is not None and min(abs(q), abs(q - 1)) < 1e-9
        ]

    known = [end for other in others for end in ends(other)]
    changes = ([abs(p / period - 1) for s, p in known if s == side] for side, period in ends(branch))
    return [min(each) for each in changes if each]
