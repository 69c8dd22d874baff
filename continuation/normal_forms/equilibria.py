"""Normal forms at bifurcations of equilibria (Kuznetsov, SIAM J. Numer. Anal. 36, 1999).

A is the Jacobian, B and C the second and third derivatives, q a critical eigenvector of unit length in the
user's variables, and p the adjoint one with <p, q> = 1. The linear algebra is done in scaled variables.
"""

from collections import Counter
from collections.abc import Iterator
from math import factorial, prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from continuation.normal_forms.multilinear import Coefficient
from continuation.numerics.forms import derivative
from continuation.problems.equilibria import Equilibria
from symbolic.system import Array

_Power = tuple[int, int]


class Expansion:
    """The Taylor expansion of the field about an equilibrium."""

    def __init__(self, problem: Equilibria, u: Array) -> None:
        family = problem.family
        self._field, self._state, self._scale = problem.field, problem.state(u), family.scales.states
        self._parameters = family.parameters(problem.q(u))
        self.jacobian = problem.jacobian(u) * family.scales.rate
        self._own = family.own
        self._identity = np.eye(family.size)

    def _form(self, *vectors: Array) -> Array:
        scaled = (vector * self._scale for vector in vectors)
        return derivative(self._field, 0.0, self._state, self._parameters, *scaled) / self._scale

    def _null_vectors(self, eigenvalue: complex) -> tuple[Array, Array]:
        """q, and the adjoint as a row that is not yet normalised."""
        left, _, right = np.linalg.svd(self.jacobian - eigenvalue * self._identity)
        q = right[-1].conj()
        q = (
            q * np.exp(-1j * np.angle(q[np.abs(q * self._own).argmax()]))
            if eigenvalue
            else q * np.sign(q[self._own].sum() or 1)
        )
        return q / np.linalg.norm((q * self._scale)[self._own]), left[:, -1].conj()

    def _bordered(self, eigenvalue: complex, column: Array, row: Array, right: Array) -> Array:
        """The h with (A - eigenvalue) h = right up to a multiple of `column`, and row . h = 0."""
        matrix = np.block([[self.jacobian - eigenvalue * self._identity, column[:, None]], [row, 0]])
        return np.linalg.solve(matrix, np.append(right, 0))[:-1]

    def fold(self) -> dict[str, float]:
        """x' = a x^2, with a = <p, B(q, q)> / 2."""
        q, p = self._null_vectors(0)
        return {"a": float(p @ self._form(q, q) / (p @ q)) / 2}

    def cusp(self) -> dict[str, float]:
        """x' = c x^3, with c = <p, C(q, q, q) + 3 B(q, h)> / 6 and A h = -B(q, q)."""
        q, p = self._null_vectors(0)
        h = self._bordered(0, q, p, -self._form(q, q))
        return {"c": float(p @ (self._form(q, q, q) + 3 * self._form(q, h)) / (p @ q)) / 6}

    def has_jordan_block(self) -> bool:
        """Whether a double zero eigenvalue has a single eigenvector, as at a Bogdanov-Takens point."""
        values = np.linalg.svd(self.jacobian, compute_uv=False)
        return len(values) > 1 and bool(values[-2] > 1e3 * values[-1] + 1e-9 * values[0])

    def bogdanov_takens(self) -> dict[str, float]:
        """x' = y, y' = a x^2 + b x y, with A q1 = q0, A^T p0 = p1 and <p_i, q_j> = 1 when i = j, else 0."""
        q0, p1 = self._null_vectors(0)
        q1 = self._bordered(0, p1, q0, q0)
        p1 = p1 / (p1 @ q1)
        p0 = np.linalg.solve(np.block([[self.jacobian.T, q0[:, None]], [q1, 0]]), np.append(p1, 0))[:-1]
        square = self._form(q0, q0)
        return {"a": float(p1 @ square) / 2, "b": float(p0 @ square + p1 @ self._form(q0, q1))}

    def hopf(self, frequency: float, order: int = 1) -> list[Coefficient]:
        """Re c_1 to Re c_order in w' = i omega w + c_1 w |w|^2 + c_2 w |w|^4 + ...

        The centre manifold is x = sum of h[j, k] w^j conj(w)^k. Each power gives a linear equation for its
        h, which at a resonant power is solvable only for the right c.
        """
        q, p = self._null_vectors(1j * frequency)
        p = p / (p @ q)
        h: dict[_Power, NDArray[Any]] = {(1, 0): q, (0, 1): q.conj()}
        c: list[complex] = []
        coefficients = []
        for j, k in _powers(order):
            terms = [
                weight * self._form(*(h[power] for power in powers)) for weight, powers in _products(j, k, h)
            ]
            terms += [
                -((j - n) * c_n + (k - n) * c_n.conjugate()) * h[j - n, k - n]
                for n, c_n in enumerate(c, start=1)
                if (j - n, k - n) in h
            ]
            total = np.sum(terms, axis=0)
            if j == k + 1:
                parts = [complex(p @ term) for term in terms]
                c.append(sum(parts))
                coefficients.append(Coefficient(c[-1].real, sum(map(abs, parts))))
                if len(c) == order:
                    break
                h[j, k] = self._bordered(1j * frequency, q, p, -total)
            else:
                h[j, k] = np.linalg.solve(1j * frequency * (j - k) * self._identity - self.jacobian, total)
            h[k, j] = h[j, k].conj()
        return coefficients


def _powers(order: int) -> list[_Power]:
    """The powers (j, k) with j >= k on which c_order depends, by degree."""
    return [
        (degree - k, k)
        for degree in range(2, 2 * order + 2)
        for k in range(degree // 2 + 1)
        if degree - k <= order + 1
    ]


def _products(j: int, k: int, known: dict[_Power, Array]) -> Iterator[tuple[float, tuple[_Power, ...]]]:
    """Each way to make w^j conj(w)^k from two or more known powers, with its weight in the Taylor series."""

    def ways(j: int, k: int, choices: list[_Power]) -> Iterator[tuple[_Power, ...]]:
        if j == k == 0:
            yield ()
        for index, (a, b) in enumerate(choices):
            if a <= j and b <= k:
                yield from (((a, b), *rest) for rest in ways(j - a, k - b, choices[index:]))

    for powers in ways(j, k, list(known)):
        yield 1 / prod(map(factorial, Counter(powers).values())), powers
