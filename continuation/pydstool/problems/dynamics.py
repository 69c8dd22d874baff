"""A model as PyCont sees it: a vector field whose zeros are wanted, or a map whose fixed points are."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np

from continuation.numerics.spectrum import Spectrum
from continuation.problems.equilibria import with_observables
from continuation.problems.orbits.maps import steps_per_period
from continuation.problems.problem import Breakdown, Measures, eigenvalues
from continuation.pydstool.problems.chart import Chart
from continuation.pydstool.problems.variational import OFFSET, variational_field, variational_parameters
from continuation.search.starts.simulated import Integrator
from continuation.space.family import Family
from symbolic.system import Array, Mask

_SAMPLES_PER_PERIOD = 1024
_MOST_GROWTH = 1e11
"""Among states that drive each other. Beyond it, rounding would hide their multipliers near 1."""


class Dynamics(ABC):
    discrete: bool
    multiple: int
    """An orbit's period in forcing periods or iterations; 0 for an equilibrium of a flow."""

    def __init__(self, family: Family, log: Mask) -> None:
        self.family, self.log, self.size = family, log, family.size
        self.field, self.chart = family.field(log), Chart(family, log)
        # PyCont asks for the value and for the Jacobian at one point several times each.
        self.evaluate = lru_cache(maxsize=8)(self._checked)

    @abstractmethod
    def _evaluate(self, z: Array, q: Array) -> tuple[Array, Array]: ...

    @abstractmethod
    def on(self, family: Family, integrate: Integrator) -> Dynamics:
        """The same in a family that differs only in its axes, perhaps at another accuracy."""

    @abstractmethod
    def phases(self, x: Array) -> Array:
        """All the points, one a row, that stand for the same solution as x."""

    @abstractmethod
    def measure(self, x: Array) -> Measures: ...

    def _checked(self, packed: bytes) -> tuple[Array, Array]:
        x = np.frombuffer(packed)
        if not np.abs(x).max() < 1e3:
            raise Breakdown("the corrector diverges")
        value, jacobian = self._evaluate(x[: self.size], x[self.size :])
        if not (np.isfinite(value).all() and np.isfinite(jacobian).all()):
            raise Breakdown("the equations are not finite")
        return value, jacobian

    def value(self, x: Array) -> Array:
        return self.evaluate(x.tobytes())[0].copy()

    def jacobian(self, x: Array) -> Array:
        """By the state and then by q."""
        return self.evaluate(x.tobytes())[1].copy()

    def matrix(self, x: Array) -> Array:
        """By the state alone."""
        return self.jacobian(x)[:, : self.size]

    def residual(self, x: Array) -> Array:
        return self.value(x) - self.discrete * x[: self.size]

    def residual_jacobian(self, x: Array) -> Array:
        return self.jacobian(x) - self.discrete * np.eye(self.size, len(x))

    def spectrum(self, x: Array) -> Spectrum:
        return eigenvalues(self.matrix(x), discrete=self.discrete)

    def padded(self, direction: Array) -> Array:
        """A change of the state as a change of x."""
        return np.append(direction, np.zeros(len(self.family.axes)))

    def jacobian_slope(self, x: Array, direction: Array, step: float = 1e-5) -> Array:
        """The derivative of the Jacobian along a unit vector, by a central difference."""
        return (self.jacobian(x + step * direction) - self.jacobian(x - step * direction)) / (2 * step)

    def working(self, x: Array) -> Array:
        return self.chart.working(x[: self.size])

    def point(self, working: Array, q: Array) -> Array:
        return np.concatenate([self.chart.coordinates(working), q])

    def scaled_state(self, x: Array) -> Array:
        return self.field.to_user(self.working(x)) / self.family.scales.states


class VectorField(Dynamics):
    """An autonomous flow in the chart, in units of its typical rate."""

    discrete, multiple = False, 0

    def __init__(self, family: Family) -> None:
        super().__init__(family, np.zeros(family.size, dtype=bool))
        self._kernel = self.field.linearization(family.names)

    def on(self, family: Family, integrate: Integrator) -> VectorField:
        return VectorField(family)

    def _evaluate(self, z: Array, q: Array) -> tuple[Array, Array]:
        size, stretch, (rows, columns) = self.size, self.chart.stretch(z), self.field.pattern
        out = self._kernel(0.0, self.chart.working(z), self.family.parameters(q)) / self.family.scales.rate
        jacobian = np.zeros((size, size + len(q)))
        jacobian[rows, columns] = out[size : size + len(rows)] * stretch[columns]
        jacobian[:, size:] = out[size + len(rows) : -size].reshape(size, -1) * self.family.slopes(q)
        jacobian[range(size), range(size)] -= out[:size] * self.chart.bend(z)
        return out[:size] / stretch, jacobian / stretch[:, None]

    def phases(self, x: Array) -> Array:
        return x[None]

    def measure(self, x: Array) -> Measures:
        scaled = self.scaled_state(x)
        is_zero = (np.abs(scaled) < 1e-14) | (self.family.nonnegative & (scaled < 0))
        state = np.where(is_zero, 0.0, self.working(x))
        values = with_observables(self.family, 0.0, state, self.family.parameters(x[self.size :]))
        return Measures(values, values, values, values, None)


class ReturnMap(Dynamics):
    """The state after some forcing periods, or iterations of a map. Its Jacobian is the monodromy matrix."""

    discrete = True

    def __init__(self, family: Family, log: Mask, multiple: int, integrate: Integrator) -> None:
        super().__init__(family, log)
        self.multiple, self.integrate = multiple, integrate
        self._variational = variational_field(family, log)
        self._units = np.where(log, 1.0, family.scales.states)
        self._times = np.array([0.0, multiple * (steps_per_period(family) if family.is_map else 1)])
        self._identity = OFFSET + np.eye(family.size, family.size + len(family.axes)).ravel()

    def on(self, family: Family, integrate: Integrator) -> ReturnMap:
        return ReturnMap(family, self.log, self.multiple, integrate)

    def with_multiple(self, multiple: int) -> ReturnMap:
        return ReturnMap(self.family, self.log, multiple, self.integrate)

    def _evaluate(self, z: Array, q: Array) -> tuple[Array, Array]:
        start = np.concatenate([self.chart.working(z), self._identity])
        parameters = variational_parameters(self.family, q, self._units)
        end = self._advanced(start, parameters)
        image, jacobian = self.chart.coordinates(end[: self.size]), end[self.size :] - OFFSET
        jacobian = jacobian.reshape(self.size, -1) * (self._units / self.chart.stretch(image))[:, None]
        jacobian[:, : self.size] *= self.chart.stretch(z) / self._units
        sizes = np.sqrt(np.abs(jacobian[:, : self.size]))
        if np.triu(sizes * sizes.T, 1).max() > _MOST_GROWTH:
            raise Breakdown("the orbit is too unstable")
        return image, jacobian

    def _advanced(self, state: Array, parameters: Array) -> Array:
        if not self.family.is_map:
            return self.integrate(self._variational, parameters, state, self._times)[-1]
        # Setting up the integrator would take far longer than these few iterations.
        for time in range(int(self._times[1])):
            state = self._variational.rhs(time, state, parameters)
        return state

    def period(self, x: Array) -> float:
        if self.family.is_map:
            return float(self._times[1])
        return self.multiple * self.family.forcing_period(x[self.size :])[0]

    def orbit(self, x: Array, times: Array) -> Array:
        """In working coordinates, at times that start from 0."""
        return self.integrate(self.field, self.family.parameters(x[self.size :]), self.working(x), times)

    def phases(self, x: Array) -> Array:
        later = self.orbit(x, np.linspace(0, self.period(x), self.multiple + 1))[1:-1]
        return np.array([x, *(self.point(working, x[self.size :]) for working in later)])

    def measure(self, x: Array) -> Measures:
        """From even samples, which give the mean of a periodic function far better than its extremes."""
        period = self.period(x)
        count = round(period) if self.family.is_map else _SAMPLES_PER_PERIOD * self.multiple
        times = np.linspace(0, period, count, endpoint=False, dtype=np.float64)
        states = self.field.to_user(self.orbit(x, times))
        states = np.where(self.family.nonnegative, np.maximum(states, 0), states)
        values = with_observables(self.family, times, states, self.family.parameters(x[self.size :]))
        return Measures(values[0], values.min(axis=0), values.max(axis=0), values.mean(axis=0), period)
