"""A model's equations and events for SciPy, by way of SymPy and Numba and none of our engines."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numba
import numpy as np
import sympy

from dynsys import Model
from symbolic.system import Array, Event

Function = Callable[[Array, float, Array], Array]


class Rates:
    """The states that matter in the long run. Counters are dropped, and clocks are written in time."""

    def __init__(self, model: Model) -> None:
        system = model.system
        self.model, self.time = model, system.time
        rates = dict(zip(system.states, system.equations, strict=True))
        events = _drop_counters(rates, system.events)
        assigned = {state for event in events for state in event.assignments}
        start = dict(zip(system.states, model.initial_state(), strict=True))
        clocks = {
            state: start[state] + rate * self.time
            for state, rate in rates.items()
            if rate.free_symbols.isdisjoint({self.time, *system.states}) and state not in assigned
        }
        self.states = [state for state in rates if state not in clocks]
        self.names = [state.name for state in self.states]
        self.events = [event.mapped(lambda part: part.xreplace(clocks)) for event in events]
        self.events = [replace(event, trigger=self._from_then_on(event.trigger)) for event in self.events]
        self.equations = [rates[state].xreplace(clocks) for state in self.states]
        self.parts = [*self.equations, *(part for event in self.events for part in event.formulas)]
        self.has_time = any(part.has(self.time) for part in self.parts)
        self.is_angle = np.array([self._is_angle(state) for state in self.states], bool)
        self.f = self._compiled(self.equations)
        self.triggers = self._compiled([sympy.Piecewise((1, e.trigger), (0, True)) for e in self.events])
        self.jumps = [self._compiled([e.effects.get(x, x) for x in self.states]) for e in self.events]

    def start(self, name: str, value: float) -> tuple[Array, Array]:
        """The initial state and the parameters, with one of them changed."""
        model = self.model.with_values({name: value})
        state = dict(zip(model.states, model.initial_state(), strict=True))
        return np.array([state[name] for name in self.names]), model.system.parameter_vector()

    def last_switch(self, p: Array) -> float:
        """The latest time that a condition on time alone names."""
        values = dict(zip(self.model.system.parameter_symbols, map(sympy.Float, p), strict=True))
        gaps = {(c.lhs - c.rhs).xreplace(values) for part in self.parts for c in part.atoms(sympy.Rel)}
        lines = [gap.as_poly(self.time) for gap in gaps if gap.free_symbols == {self.time}]
        roots = [-line.TC() / line.LC() for line in lines if line is not None and line.degree() == 1]
        return max((float(root) for root in roots if root.is_finite), default=0.0)

    def _from_then_on(self, trigger: sympy.Basic) -> sympy.Basic:
        """A trigger such as t == 199 as one that a later sample sees too."""
        if isinstance(trigger, sympy.Eq) and self.time in trigger.args and not trigger.has(*self.states):
            return self.time >= trigger.lhs + trigger.rhs - self.time
        return trigger

    def _is_angle(self, state: sympy.Symbol) -> bool:
        waves = {wave: sympy.Dummy() for part in self.parts for wave in part.atoms(sympy.sin, sympy.cos)}
        is_only_in_waves = bool(waves) and not any(part.xreplace(waves).has(state) for part in self.parts)
        return state.name in self.model.angles or is_only_in_waves

    def _compiled(self, formulas: Sequence[sympy.Expr]) -> Function:
        """Numba has no long integers, and gives a tuple only if all its entries have one type."""
        x, t, p, zero = sympy.symbols("state time parameter zero", real=True)
        changes: dict[Any, Any] = {self.time: t}
        for array, names in ((x, self.states), (p, self.model.system.parameter_symbols)):
            changes |= {name: sympy.Symbol(f"{array}[{i}]", real=True) for i, name in enumerate(names)}
        for formula in formulas:
            numbers = formula.atoms(sympy.Rational)
            changes |= {r: sympy.Float(r, 17) for r in numbers if max(abs(r.p), r.q) > 1_000}
        results = tuple(formula.xreplace(changes) + zero for formula in formulas) or (zero,)
        as_tuple = numba.njit(sympy.lambdify([x, t, p, zero], results, "math", cse=True), error_model="numpy")
        return numba.njit(lambda x, t, p: np.array(as_tuple(x, t, p, 0.0)))


def _drop_counters(rates: dict[sympy.Symbol, sympy.Expr], events: Sequence[Event]) -> list[Event]:
    """Remove the states that no rate depends on, even through an event. The events left are returned."""
    while True:
        read = set().union(*(rate.free_symbols for rate in rates.values()))
        count = -1
        while count < len(read):
            count, acting = len(read), [event for event in events if read & event.assignments.keys()]
            read = read.union(*(part.free_symbols for event in acting for part in event.formulas))
        if not (counters := rates.keys() - read):
            return acting
        for counter in counters:
            del rates[counter]
