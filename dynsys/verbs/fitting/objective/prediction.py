"""The model's values of the observed quantities, for trial values of the unknowns."""

from collections.abc import Sequence

import numpy as np
import sympy

from dynsys.engines.integration import integrate
from dynsys.model.model import Model
from dynsys.verbs.fitting.objective.unknowns import Unknown
from symbolic.codegen import Field, compile_kernel
from symbolic.system import Array

# Derivatives are taken by differences, so the solution must be far more exact than the data.
_TOLERANCE = 1e-10
_MOST_STEPS = 100_000


class Predictor:
    """One compiled model, solved from `start` for any values of the unknowns."""

    def __init__(
        self, model: Model, unknowns: Sequence[Unknown], expressions: Sequence[sympy.Expr], start: float
    ) -> None:
        system, initial = model.system, model.initial_state()
        self._start = start
        self._initial = compile_kernel(system, [system.initial[name] for name in model.states])
        # Parameters and initial values share one vector, so that an unknown is just a place in it.
        names = [*model.parameters, *model.states]
        self._values = np.concatenate([system.parameter_vector(), initial])
        self._places = [names.index(unknown.name) for unknown in unknowns]
        self._count = len(model.parameters)
        self._field = Field(system)
        self._expressions = tuple(expressions)
        self.failure: str | None = None
        """Why the last solution stopped early, if it did."""

    def __call__(self, values: Sequence[float] | Array, times: Array) -> Array:
        """The quantities (columns) at increasing times (rows); NaN from where the solution fails."""
        vector = self._values.copy()
        vector[self._places] = values
        parameters, initial = vector[: self._count], vector[self._count :]
        initial[:] = self._initial(self._start, initial, parameters)
        # An initial value that is itself an unknown overrides the model's formula for it.
        vector[self._places] = values
        extra = int(times[0] > self._start)
        solution = integrate(
            self._field,
            parameters,
            initial,
            np.concatenate([[self._start] * extra, times]),
            rtol=_TOLERANCE,
            max_steps=_MOST_STEPS,
        )
        self.failure = solution.failure
        return solution.evaluate(self._expressions)[extra:]
