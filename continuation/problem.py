"""The contract between the path follower and the things it follows."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from continuation.family import Family
from continuation.spectrum import Spectrum
from symbolic.system import Array


class Breakdown(ArithmeticError):
    """The equations cannot be evaluated or solved at this point. The follower then takes a shorter step."""


BREAKDOWNS = (ArithmeticError, np.linalg.LinAlgError)
"""Breakdown, and the errors that mean the same when they come from Python or NumPy."""


@dataclass(frozen=True)
class Linearization:
    space: Array
    """All solutions of the linearised equations: kernel vectors, one a row, and then a Newton step."""
    spectrum: Callable[[], Spectrum]


class Problem(ABC):
    """Equations whose solutions form a curve. A problem never changes: a new mesh makes a new problem.

    The unknowns `u` are scaled. They end with the coordinates `q` of the family's axes.
    """

    family: Family

    @abstractmethod
    def linearize(self, u: Array) -> Linearization: ...

    @abstractmethod
    def spectrum(self, u: Array) -> Spectrum: ...

    @abstractmethod
    def weights(self, u: Array) -> Array:
        """The factors that make a change in each unknown comparable with a change in q."""

    @abstractmethod
    def features(self, u: Array) -> Array:
        """A few numbers that tell solutions apart, whatever their mesh and phase."""

    @property
    @abstractmethod
    def base(self) -> Solutions:
        """The equilibria or orbits in question, without any bifurcation condition."""

    def adapted(self, solution: Solution) -> tuple[Problem, Callable[[Array], Array] | None]:
        """The problem for the next step and, if its unknowns differ, the map that carries vectors to it."""
        return self, None

    def refined(self, u: Array) -> tuple[Problem, Callable[[Array], Array]] | None:
        """The problem on a mesh twice as fine and the map that carries vectors to it, if there is a mesh."""
        return None

    def margin(self, spectrum: Spectrum) -> float:
        """How near to changing its sign any growth rate is that the equations leave free."""
        return min(map(abs, spectrum.rates), default=1.0)

    def is_resolved(self, u: Array) -> bool:
        """Whether the discretisation is still accurate enough at u to accept a step."""
        return True

    def q(self, u: Array) -> Array:
        return u[-len(self.family.axes) :]


@dataclass(frozen=True)
class Measures:
    """What is reported of a solution. Arrays run over the states and then the observables."""

    state: Array
    minimum: Array
    maximum: Array
    mean: Array
    period: float | None


class Solutions(Problem):
    """Equilibria, or periodic orbits: a curve with one axis, and a surface with two."""

    multiple: int = 1
    """An orbit's period in forcing periods or iterations; for a free cycle, 2 to the number of doublings."""

    @property
    def base(self) -> Solutions:
        return self

    @abstractmethod
    def matrix(self, u: Array) -> Array:
        """A small matrix [G | r] that is equivalent to the linearised equations, and varies smoothly."""

    @abstractmethod
    def branching_space(self, u: Array) -> tuple[Array, Array]:
        """At a branch point: the solution space without the equation that G has lost, and the same vectors
        in the columns of `matrix`."""

    @abstractmethod
    def measure(self, u: Array) -> Measures: ...

    @abstractmethod
    def extent(self, u: Array) -> tuple[Array, Array]:
        """The least and the greatest value of each state, in the user's variables over their scales."""

    @abstractmethod
    def on(self, family: Family) -> Solutions:
        """The same equations in a family that differs only in its axes."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A point on a curve, with its unit tangent."""

    problem: Problem
    u: Array
    tangent: Array
    known_spectrum: Spectrum | None = None
    memo: dict[str, Any] = field(default_factory=dict)
    """Costly quantities that depend on neither the mesh nor the direction, kept for later."""

    @cached_property
    def spectrum(self) -> Spectrum:
        return self.known_spectrum or self.problem.spectrum(self.u)

    @cached_property
    def weights(self) -> Array:
        return self.problem.weights(self.u)

    @cached_property
    def features(self) -> Array:
        return self.problem.features(self.u)

    @property
    def q(self) -> Array:
        return self.problem.q(self.u)

    @property
    def heading(self) -> Array:
        """The tangent's components along the axes."""
        return self.problem.q(self.tangent)

    def reversed(self) -> Solution:
        return Solution(self.problem, self.u, -self.tangent, self.known_spectrum, self.memo)


# For a small matrix, the checks around NumPy's LAPACK call take three times as long as the call.
_eigvals = getattr(getattr(np.linalg, "_umath_linalg", None), "eigvals", np.linalg.eigvals)


def eigenvalues(matrix: Array, *, discrete: bool) -> Spectrum:
    if not math.isfinite(sum(matrix.ravel().tolist()) if len(matrix) < 8 else matrix.sum()):
        raise Breakdown("the derivatives are not finite")
    return Spectrum(tuple(_eigvals(matrix).astype(complex, copy=False).tolist()), discrete)
