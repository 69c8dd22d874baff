"""The exact characteristic equation at an equilibrium, in numbers.

It is det(lambda - A - sum of B_k exp(-lambda tau_k)) = 0, where A holds the derivatives by the present state
and B_k those by the k-th delayed value.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from symbolic.codegen import Field
from symbolic.delays.memory import nodes_for, slopes_of
from symbolic.delays.terms import delays_in
from symbolic.system import Array, System, symbol

_LONG_RUN = 1e9
"""The time at which the equations are taken, so that any stimulus is over."""
_MOST_ROWS = 900


class Linear(NamedTuple):
    """The equations about one state."""

    rates: Array
    present: Array
    past: Array
    """By delayed value, a matrix."""
    lags: Array

    def matrix(self, root: complex) -> NDArray[Any]:
        past = np.tensordot(np.exp(-root * self.lags), self.past, 1)
        return root * np.eye(len(self.rates)) - self.present - past

    def polished(self, guess: complex) -> complex | None:
        """The root that Newton's method finds from a guess, unless it is not near."""
        root, size = complex(guess), abs(guess) + 1e-3 / (self.lags.max(initial=0) or 1)
        with np.errstate(all="ignore"):
            for _ in range(60):
                slope = np.eye(len(self.rates)) + np.tensordot(
                    self.lags * np.exp(-root * self.lags), self.past, 1
                )
                try:
                    step = 1 / np.trace(np.linalg.solve(self.matrix(root), slope))
                except np.linalg.LinAlgError:
                    return root
                root -= step
                if not abs(root - guess) < 0.02 * size:
                    return None
                if abs(step) < 1e-13 * size:
                    break
        return complex(root) if abs(step) < 1e-7 * size else None

    def true_roots(self, guesses: Iterable[complex]) -> list[complex]:
        """Those of a discretisation's eigenvalues that are roots, rightmost first, up to one that is not."""
        roots = []
        for guess in sorted(guesses, key=lambda value: -value.real):
            if (root := self.polished(guess)) is None:
                break
            roots.append(root if guess.imag else complex(root.real))
        return roots

    def bandwidth(self) -> float:
        """Above this frequency the loop through the delays damps a wave, so no root can cross there."""
        if not (np.isfinite(self.present).all() and np.isfinite(self.past).all() and self.lags.any()):
            return 0.0
        own = np.abs(np.linalg.eigvals(self.present).imag)
        waves = np.concatenate([np.geomspace(0.5, 2000, 60) / self.lags.max(), own[own > 0] * (1 + 1e-9)])
        with suppress(np.linalg.LinAlgError):
            response = np.linalg.inv(1j * waves[:, None, None] * np.eye(len(own)) - self.present)
            loops = (response @ self.past[self.lags == lag].sum(axis=0) for lag in np.unique(self.lags))
            parts = list(loops)
            loop = parts[0] if len(parts) == 1 else np.abs(parts).sum(axis=0)
            return 1.15 * float(waves[np.abs(np.linalg.eigvals(loop)).max(axis=1) >= 1].max(initial=0))
        return 0.0

    def nodes(self, error: float) -> int:
        """How many a discretisation needs for every root that can cross."""
        return nodes_for(self.bandwidth() * self.lags.max(initial=0), error)

    def leading_roots(self) -> list[complex] | None:
        """The rightmost roots, with all the unstable ones; None if the delays are too long to find them."""
        n, nodes = len(self.rates), max(self.nodes(1e-6) + 4, 16)
        is_timely = self.lags == 0
        past, lags = self.past[~is_timely], self.lags[~is_timely]
        if (size := n + nodes * len(lags)) > _MOST_ROWS:
            return None
        matrix, slopes = np.zeros((size, size)), slopes_of(nodes)
        matrix[:n, :n] = self.present + self.past[is_timely].sum(axis=0)
        for k, (effect, lag) in enumerate(zip(past, lags, strict=True)):
            source, rows = np.abs(effect).sum(axis=0).argmax(), slice(n + k * nodes, n + (k + 1) * nodes)
            matrix[:n, rows.stop - 1] = effect[:, source]
            matrix[rows, source], matrix[rows, rows] = -slopes[:, 0] / lag, -slopes[:, 1:] / lag
        values = np.linalg.eigvals(matrix).astype(complex).tolist()
        roots = self.true_roots(values)
        return roots if len(roots) >= max(sum(value.real > 0 for value in values), 1) else None


class Linearizer:
    def __init__(self, system: System) -> None:
        terms = delays_in(system.equations)
        names = {term: symbol(str(term)) for term in terms}
        equations = (*(e.xreplace(names) for e in system.equations), *[sympy.S.Zero] * len(terms))
        self._field = Field(replace(system, states=(*system.states, *names.values()), equations=equations))
        self._lags = self._field.kernel([term.args[1] for term in terms])
        self._sources = np.array([system.states.index(term.args[0]) for term in terms], int)

    def at(self, state: Array, parameters: Array) -> Linear:
        n, count = len(state), len(self._sources)
        whole = np.concatenate([state, state[self._sources]])
        out, (rows, columns) = self._field.linearization()(_LONG_RUN, whole, parameters), self._field.pattern
        jacobian, past = np.zeros((n, n + count)), np.zeros((count, n, n))
        jacobian[rows, columns] = out[n + count : n + count + len(rows)]
        past[np.arange(count), :, self._sources] = jacobian[:, n:].T
        return Linear(out[:n], jacobian[:, :n], past, self._lags(0.0, whole, parameters))

    def settled(self, state: Array, parameters: Array) -> Array:
        """The equilibrium next to a state that is nearly one. A state that is zero stays so."""
        for _ in range(3):
            linear = self.at(state, parameters)
            matrix = linear.matrix(0.0).real * state
            sizes = np.abs(matrix).max(axis=1) + 1e-300
            state = state * (
                1 + np.linalg.lstsq(matrix / sizes[:, None], linear.rates / sizes, rcond=1e-11)[0]
            )
        return state
