"""What flows and maps share: a current state, its coordinates, and the jumps and events that change it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import sympy
from numpy.typing import NDArray

from dynsys.integration.jumps import Formulas, Jump, schedule
from dynsys.integration.ledger import MINUTE
from dynsys.integration.trajectory import Occurrence, Piece, Trajectory, Trough, converted
from dynsys.integration.workspace import Workspace
from symbolic.codegen import Field
from symbolic.errors import ComputationError
from symbolic.system import Array, System

Mask = NDArray[np.bool_]
Values = dict[str, tuple[float, float]]
"""New values by name, each with its logarithm where that is needed and NaN where not."""

_MOST_SIMULTANEOUS_EVENTS = 10_000


class Halt(ComputationError):
    """The solution cannot be continued. The message says when and why."""


class Run(ABC):
    """One integration. `w` holds the state, in the coordinates of `field`, and the samples so far."""

    def __init__(self, field: Field, w: Workspace, max_steps: int) -> None:
        self.system, self.field, self.w, self.max_steps = field.system, field, w, max_steps
        self.clock = w.clock[0]
        self.p = w.p[: len(self.system.parameters)]
        self.index = {name: i for i, name in enumerate(self.system.state_names)}
        self.result = Trajectory(w.samples, None, w.samples, w.times, [Piece(0, field, self.p.copy())])
        self._was_true = np.array([not event.fires_at_start for event in self.system.events], bool)
        self.clock["t"] = w.times[0]
        w.ledger["log"], w.ledger["peak"] = field.log, abs(self.state())
        w.ledger["watched"] = True
        w.ledger["low"] = w.ledger["trough"] = np.inf

    @abstractmethod
    def advance(self, end: float) -> None:
        """Move to the time `end`, taking the samples before it."""

    @abstractmethod
    def triggers(self) -> Mask:
        """Which events' triggers hold now."""

    @abstractmethod
    def restart(self) -> None:
        """Take account of a change in the state or the parameters."""

    @property
    def t(self) -> float:
        return float(self.clock["t"])

    def state(self) -> Array:
        return self.field.to_user(self.w.y)

    def current_system(self) -> System:
        """The system with the parameters now in force, and with no domain to take on trust."""
        values = dict(zip(self.system.parameters, self.p.tolist(), strict=True))
        return replace(self.system, parameters=values, domain=None)

    def solve(self, jumps: Sequence[Jump]) -> Trajectory:
        wanted, w = self.field.log, self.w
        try:
            self.use_logarithms(np.where(wanted, w.y != -np.inf, (w.y > 0) & (w.y < MINUTE)))
            self.require_finite_state()
            self.restart()
            self.fire_events()
            for moment, jump in schedule(jumps, w.times):
                self.advance(moment)
                self._jump(jump)
            self.advance(float(w.times[-1]))
            w.samples[self.clock["row"] :] = w.y
        except Halt as halt:
            self.result.failure = str(halt)
            w.samples[w.times == w.times[0]] = w.samples[0] if self.clock["row"] else w.y
        return self._finished(wanted)

    def _finished(self, wanted: Mask) -> Trajectory:
        result, ledger = self.result, self.w.ledger
        result.steps = int(self.clock["steps"])
        for i in np.flatnonzero(ledger["trough"] < np.inf):
            peak = math.log(ledger["peak"][i]) if ledger["peak"][i] else -math.inf
            trough = Trough(float(ledger["trough_time"][i]), float(ledger["trough"][i]), peak)
            result.troughs[self.system.state_names[i]] = trough
        if len(result.pieces) > 1:
            result.states = result.in_coordinates(wanted)
            negative = np.argwhere(np.isnan(result.states) & ~np.isnan(result.samples))
            if len(negative):
                row, i = negative[0]
                result.states[row:] = np.nan
                name = self.system.state_names[i]
                result.failure = f"{name} is negative at t = {result.times[row]:.6g}, so it has no logarithm."
        return result

    def require_finite_state(self) -> None:
        for i in np.flatnonzero(~np.isfinite(self.w.y)):
            raise Halt(f"{self.system.state_names[i]} is not a finite number at t = {self.t:.9g}.")

    def use_logarithms(self, log: Mask) -> None:
        """Change which states are held as logarithms."""
        if (log != self.field.log).any():
            self.w.y[:] = converted(self.w.y, self.field.log, log)
            self.w.ledger["log"] = log
            self.field = Field(self.system, log)
            self._begin_piece()

    def _begin_piece(self) -> None:
        self.result.pieces.append(Piece(int(self.clock["row"]), self.field, self.p.copy()))

    def evaluate(self, expressions: Sequence[sympy.Basic]) -> Array:
        return self.field.kernel(expressions)(self.t, self.w.y, self.p)

    def _new_values(self, formulas: Formulas) -> Values:
        values = self.evaluate(tuple(formulas.values()))
        logs = np.full(len(values), np.nan)
        # Halving a population of 1e-400 must not wipe it out.
        if self.field.log.any():
            logs = self.evaluate([sympy.log(formula, evaluate=False) for formula in formulas.values()])
        return dict(zip(formulas, zip(values.tolist(), logs.tolist(), strict=True), strict=True))

    def _named_values(self) -> dict[str, float]:
        names = (*self.system.state_names, *self.system.parameters)
        return dict(zip(names, self.state().tolist() + self.p.tolist(), strict=True))

    def _assign(self, name: str, values: Values) -> None:
        before, log = self._named_values(), self.field.log.copy()
        for target, (value, _) in values.items():
            if not math.isfinite(value):
                raise Halt(
                    f'"{name}" at t = {self.t:.9g} gives {target} a value that is not a finite number.'
                )
        states = {self.index[target]: pair for target, pair in values.items() if target in self.index}
        for i, (value, logarithm) in states.items():
            log[i] = math.isfinite(logarithm) and (log[i] or value < MINUTE)
        self.use_logarithms(log)
        for i, (value, logarithm) in states.items():
            self.w.y[i] = logarithm if log[i] else value
            self.w.ledger["low"][i] = np.inf
        if len(states) < len(values):
            self.p[:] = [values[k][0] if k in values else before[k] for k in self.system.parameters]
            self._begin_piece()
        after = {target: value for target, (value, _) in values.items()}
        self.result.occurrences.append(Occurrence(self.t, name, {k: before[k] for k in after}, after))
        self.restart()

    def _jump(self, jump: Jump) -> None:
        if isinstance(jump.change, Mapping):
            values = self._new_values(jump.change)
        else:
            state = dict(zip(self.system.state_names, self.state().tolist(), strict=True))
            # A value handed back as it was keeps its logarithm, which may be all that is left of it.
            values = {
                name: (value, math.log(value) if value > 0 else math.nan)
                for name, value in jump.change(self.t, dict(state)).items()
                if value != state.get(name)
            }
        self._assign(jump.name, values)
        self.fire_events()

    def _event_values(self, index: int) -> Values:
        return self._new_values({x.name: value for x, value in self.system.events[index].assignments.items()})

    def _priority(self, index: int) -> float:
        priority = self.system.events[index].priority
        return -math.inf if priority is None else float(self.evaluate([priority])[0])

    def fire_events(self, held_for_an_instant: Mask | None = None) -> None:
        """Fire the events whose triggers have turned true, and those they set off, by SBML's rules."""
        events = self.system.events
        if not events:
            return
        pending: list[tuple[int, Values | None]] = []
        for count in range(_MOST_SIMULTANEOUS_EVENTS):
            holds = self.triggers()
            if count == 0 and held_for_an_instant is not None:
                holds |= held_for_an_instant
            pending = [entry for entry in pending if holds[entry[0]] or events[entry[0]].persistent]
            for index in np.flatnonzero(holds & ~self._was_true).tolist():
                pending.append(
                    (index, self._event_values(index) if events[index].values_from_trigger else None)
                )
            self._was_true = holds
            if not pending:
                if count > 0 or held_for_an_instant is None:
                    return
                continue
            first = max(range(len(pending)), key=lambda k: self._priority(pending[k][0]))
            index, values = pending.pop(first)
            self._assign(events[index].name, self._event_values(index) if values is None else values)
        raise Halt(f"At t = {self.t:.9g} the events set each other off without end. Check their triggers.")

    def out_of_steps(self) -> Halt:
        return Halt(
            f"Stopped at t = {self.t:.6g} after {self.max_steps:,} steps. "
            "Simulate a shorter time, or allow more steps with max_steps."
        )
