"""What PyCont follows: a branch of solutions, or solutions that also meet a bifurcation condition."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy.linalg

from continuation.numerics.spectrum import Spectrum
from continuation.problems.problem import Breakdown
from continuation.pydstool.problems.dynamics import Dynamics
from symbolic.system import Array

Condition = Literal["fold", "flip", "pair"]
CONDITIONS: dict[str, Condition] = {"LP": "fold", "LPC": "fold", "PD": "flip", "H": "pair", "NS": "pair"}
_Terms = list[tuple[Array, Array]]
"""Pairs (l, r) with |r| = 1: a change dA of the matrix changes the condition by the sum of l dA r."""


@dataclass(frozen=True, eq=False)
class Locus:
    """The conditions are of order one however many states there are, which determinants would not be.

    At a fold or a flip, the least singular value of A - target I vanishes. For a pair of eigenvalues, their
    sum does in a flow, and their product less one in a map.
    """

    dynamics: Dynamics
    condition: Condition | None = None
    near: complex = 0j
    """One of the critical pair at a point close by, which tells it from other pairs."""

    @property
    def type(self) -> str:
        """Of the points that meet the condition."""
        assert self.condition is not None
        return point_type(self.dynamics, self.condition)

    @property
    def target(self) -> float:
        return -1.0 if self.condition == "flip" else float(self.dynamics.discrete)

    def pair(self, spectrum: Spectrum) -> tuple[complex, complex]:
        pair = spectrum.pair_near(self.near)
        if pair is None:
            raise Breakdown("the critical pair of eigenvalues is lost")
        return pair

    def updated(self, spectrum: Spectrum) -> Locus:
        return replace(self, near=self.pair(spectrum)[0]) if self.condition == "pair" else self

    def others(self, spectrum: Spectrum) -> Spectrum:
        """Without the values that the condition holds critical."""
        if self.condition == "pair":
            return spectrum.without(self.pair(spectrum))
        return spectrum.without_real(self.target) if self.condition else spectrum

    def residual(self, x: Array) -> Array:
        residual = self.dynamics.residual(x)
        return np.append(residual, self._condition(x)[0]) if self.condition else residual

    def jacobian(self, x: Array) -> Array:
        """Second derivatives are symmetric, so one difference along r gives l (dA/dx) r for all of x."""
        dynamics = self.dynamics
        jacobian = dynamics.residual_jacobian(x)
        if self.condition is None:
            return jacobian
        terms = self._condition(x)[1]
        gradient = sum(left @ dynamics.jacobian_slope(x, dynamics.padded(right)) for left, right in terms)
        return np.vstack([jacobian, gradient])

    def tangent(self, x: Array) -> Array:
        """Rounding must not lift an absent species off zero, from where it might grow by any factor."""
        tangent = np.linalg.svd(self.jacobian(x))[2][-1]
        return np.where(np.abs(tangent) < 1e-14, 0.0, tangent)

    def _condition(self, x: Array) -> tuple[float, _Terms]:
        matrix = self.dynamics.matrix(x)
        if self.condition == "pair":
            return self._pair_condition(matrix, self.dynamics.spectrum(x))
        left, sizes, right = np.linalg.svd(matrix - self.target * np.eye(len(matrix)))
        return sizes[-1], [(left[:, -1], right[-1])]

    def _pair_condition(self, matrix: Array, spectrum: Spectrum) -> tuple[float, _Terms]:
        """Through the pair's invariant subspace, which stays smooth where the two eigenvalues collide."""
        pair, identity = self.pair(spectrum), np.eye(len(matrix))
        total, product = (pair[0] + pair[1]).real, (pair[0] * pair[1]).real
        right, left = (_invariant_plane(a, pair) for a in (matrix, matrix.T))
        weight = total * identity - matrix if spectrum.discrete else identity
        duals = np.linalg.solve(left.T @ right, left.T) @ weight
        return (product - 1 if spectrum.discrete else total), list(zip(duals, right.T, strict=True))


def _invariant_plane(matrix: Array, pair: tuple[complex, complex]) -> Array:
    """An orthonormal basis, from the real Schur form with the pair first."""
    values = np.linalg.eigvals(matrix)
    gaps = np.sort(np.abs(values[:, None] - np.array(pair)).min(axis=1))
    reach = (gaps[1] + gaps[2]) / 2 if len(gaps) > 2 else np.inf

    def is_critical(real: float, imaginary: float) -> bool:
        return bool(min(abs(complex(real, imaginary) - value) for value in pair) < reach)

    return scipy.linalg.schur(matrix, sort=is_critical)[1][:, :2]


def point_type(dynamics: Dynamics, event: str) -> str:
    """MatCont's name for a fold, a flip, a critical pair, a branch point or a cusp of these solutions."""
    of_cycles = "C" * (dynamics.discrete and not dynamics.family.is_map)
    names = {"fold": "LP" + of_cycles, "branching": "BP" + of_cycles, "cusp": "CP" + of_cycles, "flip": "PD"}
    return names.get(event, "NS" if dynamics.discrete else "H")
