"""Equilibria of an autonomous ODE: f(x, p) = 0, in the user's variables divided by their scales."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from continuation.numerics.linear import solution_space
from continuation.numerics.spectrum import Spectrum
from continuation.problems.problem import Breakdown, Linearization, Measures, Solutions, eigenvalues
from continuation.space.family import Family
from symbolic.system import Array, Mask

MANY_STATES = 120
"""From this many states on, the Jacobian is treated as a sparse matrix."""


def state_features(family: Family, states: Array) -> Array:
    return 0.3 * np.arcsinh(states / family.floors)


def graded(spectrum: Spectrum, jacobian: Array) -> Spectrum:
    """With the small eigenvalues from the inverse, for those of the matrix itself drown in the large ones."""
    rows = np.abs(jacobian).max(axis=1, keepdims=True)
    try:
        inverse = np.linalg.inv(jacobian / rows) / rows.T
        small = sorted(
            (1 / value for value in np.linalg.eigvals(inverse).astype(complex).tolist() if value), key=abs
        )
    except np.linalg.LinAlgError:
        return spectrum
    values = sorted(spectrum.values, key=abs)
    count = sum(abs(value) < np.sqrt(abs(small[0] * values[-1])) for value in small)
    return Spectrum((*small[:count], *values[count:]), discrete=False)


class Equilibria(Solutions):
    def __init__(self, family: Family, absent: Mask | None = None) -> None:
        """States that are `absent` are held at zero, which their own equations fail to do."""
        self.family, self.absent = family, absent
        self._floors = np.where(family.positive, 1e-300, family.floors)
        self.field = family.field()
        self._kernel = self.field.linearization(family.names)
        self._rows, self._columns = self.field.pattern
        scale = family.scales.states
        self._row_scale = 1 / (scale * family.scales.rate)
        self._entry_scale = self._row_scale[self._rows] * scale[self._columns]

    def __reduce__(self) -> tuple[Any, ...]:
        return Equilibria, (self.family, self.absent)

    def on(self, family: Family) -> Equilibria:
        return Equilibria(family, self.absent)

    def unknowns(self, state: Array, q: Array) -> Array:
        return np.concatenate([state / self.family.scales.states, q])

    def state(self, u: Array) -> Array:
        return u[: self.family.size] * self.family.scales.states

    def states(self, u: Array) -> Array:
        return self.state(u)

    def _evaluate(self, u: Array) -> tuple[Array, Array]:
        """The scaled Jacobian's non-zero entries, and the columns [df/dq | f]."""
        size, q = self.family.size, self.q(u)
        out = self._kernel(0.0, self.state(u), self.family.parameters(q))
        end = size + len(self._rows)
        border = np.empty((size, len(q) + 1))
        border[:, :-1] = out[end:-size].reshape(size, -1) * self.family.slopes(q)
        border[:, -1] = out[:size]
        return out[size:end] * self._entry_scale, border * self._row_scale[:, None]

    def matrix(self, u: Array) -> Array:
        entries, border = self._evaluate(u)
        matrix = np.zeros((self.family.size, len(u) + 1))
        matrix[self._rows, self._columns] = entries
        matrix[:, self.family.size :] = border
        return matrix

    def jacobian(self, u: Array) -> Array:
        """In the scaled states, and in units of the typical rate."""
        return self.matrix(u)[:, : self.family.size]

    def linearize(self, u: Array) -> Linearization:
        size = self.family.size
        if size >= MANY_STATES:
            from continuation.problems.sparse import sparse_solution_space

            entries, border = self._evaluate(u)
            space = sparse_solution_space(entries, self._rows, self._columns, border)
            return Linearization(space, lambda: self.spectrum(u))
        matrix = self.matrix(u)
        solved = matrix
        if self.absent is not None:
            held = np.eye(size, len(u) + 1)
            held[:, -1] = u[:size]
            solved = np.where(self.absent[:, None], held, matrix)
        space = solution_space(solved, size, True)[:, :-1]
        return Linearization(space.copy(), lambda: self._spectrum_of(matrix[:, :size]))

    def _spectrum_of(self, jacobian: Array) -> Spectrum:
        spectrum, slowest = eigenvalues(jacobian, discrete=False), self.family.scales.slowest
        return (
            spectrum if slowest is None else replace(graded(spectrum, jacobian), known_noise=1e-6 * slowest)
        )

    def spectrum(self, u: Array) -> Spectrum:
        if self.family.size >= MANY_STATES:
            from continuation.problems.sparse import leading_eigenvalues

            entries = self._evaluate(u)[0]
            if not np.isfinite(entries).all():
                raise Breakdown("the derivatives are not finite")
            leading = leading_eigenvalues(entries, self._rows, self._columns, self.family.size)
            if leading is not None:
                return Spectrum(leading, discrete=False)
        return self._spectrum_of(self.jacobian(u))

    def branching_space(self, u: Array) -> tuple[Array, Array]:
        space = solution_space(self.matrix(u), self.family.size - 1, False)
        return space[:, :-1].copy(), space

    def weights(self, u: Array) -> Array:
        weights = np.ones(len(u))
        weights[: self.family.size] = (
            0.5 / np.sqrt(self.family.size) / (np.abs(u[: self.family.size]) + self._floors)
        )
        return weights

    def features(self, u: Array) -> Array:
        is_angle = self.family.angles
        states, angles = 0.3 * np.arcsinh(u[: self.family.size] / self._floors), self.state(u)[is_angle]
        angles = 2 * np.pi * angles / self.family.turns[is_angle]
        states = np.concatenate([states[~is_angle], 0.2 * np.cos(angles), 0.2 * np.sin(angles)])
        return np.concatenate([self.q(u), states / np.sqrt(self.family.size)])

    def extent(self, u: Array) -> Array:
        return np.array([u[: self.family.size]] * 2)

    def measure(self, u: Array) -> Measures:
        scaled = u[: self.family.size]
        is_zero = ((np.abs(scaled) < 1e-14) & ~self.family.positive) | (
            self.family.nonnegative & (scaled < 0)
        )
        state = np.where(is_zero, 0.0, self.state(u))
        values = with_observables(self.family, 0.0, state, self.family.parameters(self.q(u)))
        return Measures(values, values, values, values, None)


def with_observables(family: Family, times: Array | float, states: Array, parameters: Array) -> Array:
    """States in the user's variables, followed along the last axis by the observables."""
    if not family.system.observables:
        return states
    return np.concatenate([states, family.field().observables(times, states, parameters)], axis=-1)
