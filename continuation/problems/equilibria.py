"""Equilibria of an autonomous ODE: f(x, p) = 0, in the user's variables divided by their scales."""

from __future__ import annotations

from typing import Any

import numpy as np

from continuation.numerics.linear import solution_space
from continuation.numerics.spectrum import Spectrum
from continuation.problems.problem import Breakdown, Linearization, Measures, Solutions, eigenvalues
from continuation.space.family import Family
from symbolic.system import Array

MANY_STATES = 120
"""From this many states on, the Jacobian is treated as a sparse matrix."""


def state_weights(family: Family, sizes: Array) -> Array:
    """Changes in a state count relative to its size."""
    return 0.5 / np.sqrt(family.size) / (sizes + family.floors)


def state_features(family: Family, states: Array) -> Array:
    return 0.3 * np.arcsinh(states / family.floors)


class Equilibria(Solutions):
    def __init__(self, family: Family) -> None:
        self.family = family
        self.field = family.field()
        self._kernel = self.field.linearization(family.names)
        self._rows, self._columns = self.field.pattern
        scale = family.scales.states
        self._row_scale = 1 / (scale * family.scales.rate)
        self._entry_scale = self._row_scale[self._rows] * scale[self._columns]

    def __reduce__(self) -> tuple[Any, ...]:
        return Equilibria, (self.family,)

    def on(self, family: Family) -> Equilibria:
        return Equilibria(family)

    def unknowns(self, state: Array, q: Array) -> Array:
        return np.concatenate([state / self.family.scales.states, q])

    def state(self, u: Array) -> Array:
        return u[: self.family.size] * self.family.scales.states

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
        space = solution_space(matrix, size, True)[:, :-1]
        return Linearization(space.copy(), lambda: eigenvalues(matrix[:, :size], discrete=False))

    def spectrum(self, u: Array) -> Spectrum:
        if self.family.size >= MANY_STATES:
            from continuation.problems.sparse import leading_eigenvalues

            entries = self._evaluate(u)[0]
            if not np.isfinite(entries).all():
                raise Breakdown("the derivatives are not finite")
            leading = leading_eigenvalues(entries, self._rows, self._columns, self.family.size)
            if leading is not None:
                return Spectrum(leading, discrete=False)
        return eigenvalues(self.jacobian(u), discrete=False)

    def branching_space(self, u: Array) -> tuple[Array, Array]:
        space = solution_space(self.matrix(u), self.family.size - 1, False)
        return space[:, :-1].copy(), space

    def weights(self, u: Array) -> Array:
        weights = np.ones(len(u))
        weights[: self.family.size] = state_weights(self.family, np.abs(u[: self.family.size]))
        return weights

    def features(self, u: Array) -> Array:
        is_angle = self.family.angles
        states, angles = state_features(self.family, u[: self.family.size]), self.state(u)[is_angle]
        states = np.concatenate([states[~is_angle], 0.2 * np.cos(angles), 0.2 * np.sin(angles)])
        return np.concatenate([self.q(u), states / np.sqrt(self.family.size)])

    def extent(self, u: Array) -> Array:
        return np.array([u[: self.family.size]] * 2)

    def measure(self, u: Array) -> Measures:
        scaled = u[: self.family.size]
        is_zero = (np.abs(scaled) < 1e-14) | (self.family.nonnegative & (scaled < 0))
        state = np.where(is_zero, 0.0, self.state(u))
        values = with_observables(self.family, 0.0, state, self.family.parameters(self.q(u)))
        return Measures(values, values, values, values, None)


def with_observables(family: Family, times: Array | float, states: Array, parameters: Array) -> Array:
    """States in the user's variables, followed along the last axis by the observables."""
    if not family.system.observables:
        return states
    return np.concatenate([states, family.field().observables(times, states, parameters)], axis=-1)
