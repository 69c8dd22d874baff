"""A model's space of states, as a portrait works in it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy
from numpy.typing import ArrayLike

from continuation.problems.equilibria import with_observables
from continuation.space.box import Axis
from continuation.space.family import Family
from dynsys.engines.integration import integrate
from dynsys.model.model import Model
from dynsys.verbs.diagrams.engine.request import checked_reach, request_for
from dynsys.verbs.diagrams.preparing import prepared_for
from symbolic.codegen import Field
from symbolic.errors import InputError
from symbolic.system import Array, symbol
from symbolic.transformations.pipeline import FOR_ATTRACTORS, Prepared

NOWHERE = np.zeros(0)
"""The coordinates in a family with no varied parameter."""
_SAMPLES_PER_WIDTH, _FORCED_PERIODS, _ITERATIONS = 250, 30, 200


class Space:
    """Without what is conserved or only counts, so that an SIR model of constant size lies in a plane."""

    def __init__(self, model: Model) -> None:
        if model.system.has_delays:
            raise InputError(
                f"{model.name}: a delay equation has no phase plane, since its rates depend on the past. "
                "`dynsys attractor` draws its orbit."
            )
        try:
            prepared = prepared_for(model, ())
        except InputError:
            # Corners stop continuation, but neither orbits nor Newton's method.
            prepared = Prepared(model.system, "a portrait", turns=model.angles).through(*FOR_ATTRACTORS)
        request, notes = request_for(model, prepared, (), checked_reach(prepared.system, 1, None, None, True))
        self.family = family = Family.of(prepared.system, (), prepared.initial, request.limits)
        self.initial = np.where(np.isnan(prepared.initial), family.scales.states, prepared.initial)
        self.states, self.notes = family.system.state_names, (*prepared.notes, *notes)
        self.given = tuple(x for x in model.states if x in (*self.states, *family.system.observables))
        self.names = (*self.states, *family.system.observables)
        self.own = Model(family.system).with_values(self.named(self.initial))
        self.parameters = family.parameters(NOWHERE)
        self.is_steady_flow = family.forcing is None and not family.is_map

    @property
    def needs_continuation(self) -> bool:
        """To find its unstable cycles. In a plane, running time backwards does, but not past a reset."""
        return len(self.states) > 2 or not self.is_steady_flow or bool(self.own.system.events)

    def named(self, state: Array) -> dict[str, float]:
        return dict(zip(self.states, state.tolist(), strict=True))

    def state_of(self, values: Mapping[str, float]) -> Array:
        return np.array([values.get(x, own) for x, own in zip(self.states, self.initial, strict=True)])

    def columns(self, states: Array, times: Array | float = 0.0) -> dict[str, Array]:
        """Rows of states, as the states and the observables by name."""
        rows = with_observables(self.family, times, states, self.parameters)
        return dict(zip(self.names, rows.T, strict=True))

    def chart(self, names: Sequence[str]) -> tuple[Array, Array] | None:
        """The matrix and the offset that give these quantities from the states, if they can replace them."""
        system = self.family.system
        if len(names) != len(self.states):
            return None
        formulas = sympy.Matrix([system.observables.get(name, symbol(name)) for name in names])
        slopes = formulas.jacobian(system.states).xreplace(system.exact_values())
        if slopes.free_symbols or formulas.has(system.time) or slopes.det() == 0:
            return None
        origin = self.columns(np.zeros((1, len(names))))
        return np.array(slopes, float), np.array([origin[name][0] for name in names])

    def states_at(self, names: Sequence[str], places: ArrayLike) -> Array:
        """From rows of values of quantities that have a chart."""
        chart = self.chart(names)
        assert chart is not None
        return (np.asarray(places) - chart[1]) @ np.linalg.inv(chart[0]).T

    def is_equilibrium(self, state: Array) -> bool:
        """Where the equations are very stiff, an orbit may seem to have stopped when it has not."""
        change = self.rates(state[None])[0] - self.family.is_map * state
        sizes = np.abs(state) + self.family.scales.states
        return bool(
            np.all(
                np.abs(change)
                <= 1e-4 * (np.abs(self.jacobian(state)) @ sizes + self.family.scales.rate * 1e-6 * sizes)
            )
        )

    def rates(self, states: Array) -> Array:
        return self.family.field().rhs(0.0, states, self.parameters)

    def jacobian(self, state: Array) -> Array:
        field, size = self.family.field(), len(state)
        matrix = np.zeros((size, size))
        matrix[field.pattern] = field.linearization()(0.0, state, self.parameters)[size:][
            : len(field.pattern[0])
        ]
        return matrix

    def orbit(self, start: Array, axes: Sequence[Axis], length: float, way: int = 1) -> dict[str, Array]:
        """Of a steady flow, for so many widths of the window at most, with samples evenly along it."""
        family = self.family
        if not self.is_steady_flow:
            period = 1.0 if family.is_map else family.forcing_period(NOWHERE)[0]
            times = (
                np.arange(float(_ITERATIONS))
                if family.is_map
                else np.arange(0, _FORCED_PERIODS, 0.01) * period
            )
            path = integrate(family.field(), self.parameters, start, times, rtol=1e-7, max_steps=100_000)
            return self.columns(path.states, times)
        fixed, relative = np.full(len(start), np.inf), np.zeros(len(start))
        for k, name in enumerate(self.states):
            axis = next((axis for axis in axes if axis.name == name), None)
            if axis is None:
                fixed[k] = (2 if len(start) == 2 else 20) * max(family.scales.states[k], abs(start[k]))
            elif axis.log:
                fixed[k], relative[k] = axis.low, np.log(axis.high / axis.low)
            else:
                fixed[k] = axis.high - axis.low
        slowest = 1e-3 * np.abs(np.linalg.eigvals(np.nan_to_num(self.jacobian(start)))).min()
        extra = [way, max(slowest, 1e-9 * family.scales.rate), *fixed, *relative]
        distances = np.linspace(0, length, int(length * _SAMPLES_PER_WIDTH))
        path = integrate(
            self._paced, [*self.parameters, *extra], start, distances, rtol=1e-8, max_steps=20_000
        )
        states = path.states[np.isfinite(path.states).all(axis=1)]
        is_outside = (family.nonnegative & (states < -1e-9 * family.scales.states)).any(axis=1)
        moves = np.r_[True, np.abs(np.diff(states, axis=0) / fixed).max(axis=1) > 1e-6]
        return self.columns(states[moves & ~np.logical_or.accumulate(is_outside)])

    @cached_property
    def _paced(self) -> Field:
        """The same orbits, run through at a steady speed. The spaces keep our names from the user's."""
        system = self.family.system
        names = [" way", " slowest", *(f" {kind} {x}" for kind in ("fixed", "relative") for x in self.states)]
        way, slowest, *sizes = map(symbol, names)
        parts = zip(system.equations, system.states, sizes, sizes[len(self.states) :], strict=False)
        speed = sympy.sqrt(
            slowest**2 + sum((f / (fixed + relative * x)) ** 2 for f, x, fixed, relative in parts)
        )
        equations = tuple(way * f / speed for f in system.equations)
        return Field(
            replace(
                system, equations=equations, parameters={**system.parameters, **dict.fromkeys(names, 1.0)}
            )
        )
