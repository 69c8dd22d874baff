"""What flows and maps share: a current state, its coordinates, and the jumps and events that change it."""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy

from dynsys.engines.integration.jumps import ROUNDING, Formulas, Jump, on_sample, schedule
from dynsys.engines.integration.scalar.extremes import NEAR_UNDERFLOW
from dynsys.engines.integration.scalar.workspace import Workspace
from dynsys.engines.integration.trajectory import Occurrence, Piece, Trajectory, Trough, converted
from symbolic.codegen import Field
from symbolic.errors import ComputationError
from symbolic.parser.numbers import as_floats, evaluate
from symbolic.system import Array, Event, Mask, System

_MOST_SIMULTANEOUS_EVENTS = 10_000


class NewValue(NamedTuple):
    """What a jump or an event assigns. `log` survives where `value` underflows, and is NaN if not needed."""

    value: float
    log: float

    @classmethod
    def of(cls, value: float) -> "NewValue":
        return cls(value, math.log(value) if value > 0 else math.nan)


NewValues = dict[str, NewValue]


class _Pending(NamedTuple):
    """An event between its trigger and its jump. `values` is None if they are worked out at the jump."""

    event: int
    due: float
    remembered: Mapping[str, float]
    values: NewValues | None


class Halt(ComputationError):
    """The solution cannot be continued. The message says when and why."""


class Run(ABC):
    """One integration. `work` holds the state, in the coordinates of `field`, and the samples so far."""

    def __init__(self, field: Field, work: Workspace, max_steps: int) -> None:
        self.system, self.field, self.work, self.max_steps = field.system, field, work, max_steps
        self.clock = work.clock[0]
        self.p = work.p[: len(self.system.parameters)]
        self.index = {name: i for i, name in enumerate(self.system.state_names)}
        self.result = Trajectory(
            work.samples, None, work.samples, work.times, [Piece(0, field, self.p.copy())]
        )
        self._was_true = np.array([not event.fires_at_start for event in self.system.events], bool)
        self._pending: list[_Pending] = []
        self._seed = 0
        self.clock["t"] = work.times[0]
        work.extremes["log"], work.extremes["peak"] = field.log, abs(self.state())
        work.extremes["watched"] = True
        work.extremes["low"] = work.extremes["trough"] = np.inf

    @abstractmethod
    def advance(self, end: float) -> None:
        """Move to the time `end`, taking the samples before it."""

    @abstractmethod
    def triggers(self) -> Mask:
        """Which events' triggers hold now."""

    @abstractmethod
    def restart(self) -> None:
        """Take account of a change in the state or the parameters."""

    def begin(self) -> None:  # noqa: B027
        """Whatever must come before the first step, and may fail."""

    @cached_property
    def _random(self) -> random.Random:
        return random.Random(self._seed)

    @property
    def t(self) -> float:
        return float(self.clock["t"])

    def state(self) -> Array:
        return self.field.to_user(self.work.y)

    def own_states(self) -> dict[str, float]:
        return dict(zip(self.system.state_names, self.state().tolist(), strict=True))

    def current_system(self) -> System:
        """The system with the parameters now in force, and with no domain to take on trust."""
        values = dict(zip(self.system.parameters, self.p.tolist(), strict=True))
        return replace(self.system, parameters=values, domain=None)

    def solve(self, jumps: Sequence[Jump], seed: int = 0) -> Trajectory:
        """Run to the last time. The result is in the coordinates of the field that was given."""
        wanted, work = self.field.log, self.work
        self._seed = seed
        try:
            self.begin()
            self.use_logarithms(np.where(wanted, work.y != -np.inf, (work.y > 0) & (work.y < NEAR_UNDERFLOW)))
            self._require_finite_state()
            self.restart()
            self.fire_events()
            for moment, jump in schedule(jumps, work.times):
                self.advance(moment)
                self._jump(jump)
            self.advance(float(work.times[-1]))
            work.samples[self.clock["row"] :] = work.y
        except Halt as halt:
            self.result.failure = str(halt)
            work.samples[work.times == work.times[0]] = work.samples[0] if self.clock["row"] else work.y
        return self._finished(wanted)

    def _finished(self, wanted: Mask) -> Trajectory:
        result, extremes = self.result, self.work.extremes
        result.steps = int(self.clock["steps"])
        for i in np.flatnonzero(extremes["trough"] < np.inf):
            peak = math.log(extremes["peak"][i]) if extremes["peak"][i] else -math.inf
            trough = Trough(float(extremes["trough_time"][i]), float(extremes["trough"][i]), peak)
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

    def _require_finite_state(self) -> None:
        for name, value in zip(self.system.state_names, self.work.y, strict=True):
            if not math.isfinite(value):
                raise Halt(f"{name} is not a finite number at t = {self.t:.9g}.")

    def use_logarithms(self, log: Mask) -> None:
        """Change which states are held as logarithms."""
        if (log != self.field.log).any():
            self.work.y[:] = converted(self.work.y, self.field.log, log)
            self.work.extremes["log"] = log
            self.field = Field(self.system, log)
            self._begin_piece()

    def _begin_piece(self) -> None:
        self.result.pieces.append(Piece(int(self.clock["row"]), self.field, self.p.copy()))

    def evaluate(self, expressions: Sequence[sympy.Basic]) -> Array:
        return self.field.kernel(self.result.in_own_terms(expressions))(self.t, self.work.y, self.p)

    def _new_values(self, formulas: Formulas) -> NewValues:
        values = self.evaluate(tuple(formulas.values()))
        logs = np.full(len(values), np.nan)
        # Halving a population of 1e-400 must not wipe it out.
        if self.field.log.any():
            logs = self.evaluate([sympy.log(formula, evaluate=False) for formula in formulas.values()])
        return dict(zip(formulas, map(NewValue, values.tolist(), logs.tolist()), strict=True))

    def _named_values(self) -> dict[str, float]:
        names = (*self.system.state_names, *self.system.parameters)
        return dict(zip(names, self.state().tolist() + self.p.tolist(), strict=True))

    def _assign(self, name: str, values: NewValues) -> None:
        """Carry out the jump or event called `name`, and record it."""
        before, log = self._named_values(), self.field.log.copy()
        after = {target: new.value for target, new in values.items()}
        for target, value in after.items():
            if not math.isfinite(value):
                raise Halt(
                    f'"{name}" at t = {self.t:.9g} gives {target} a value that is not a finite number.'
                )
        states = {self.index[target]: new for target, new in values.items() if target in self.index}
        for i, new in states.items():
            log[i] = math.isfinite(new.log) and (log[i] or new.value < NEAR_UNDERFLOW)
        self.use_logarithms(log)
        for i, new in states.items():
            self.work.y[i] = new.log if log[i] else new.value
            self.work.extremes["low"][i] = np.inf
        if len(states) < len(values):
            self.p[:] = [after.get(parameter, before[parameter]) for parameter in self.system.parameters]
            self._begin_piece()
        self.result.occurrences.append(Occurrence(self.t, name, {k: before[k] for k in after}, after))
        self.restart()

    def _jump(self, jump: Jump) -> None:
        if isinstance(jump.change, Mapping):
            values = self._new_values(jump.change)
        else:
            state = self.own_states()
            # A value handed back as it was keeps its logarithm, which may be all that is left of it.
            values = {
                name: NewValue.of(value)
                for name, value in jump.change(self.t, dict(state)).items()
                if value != state.get(name)
            }
        self._assign(jump.name, values)
        self.fire_events()

    def _triggered(self, index: int) -> _Pending:
        """An event whose trigger has just turned true, with all that is worked out at that moment."""
        event, due = self.system.events[index], self.t
        if event.delay is not None:
            delay = float(self.evaluate([event.delay])[0])
            if not delay >= 0:
                raise Halt(
                    f'"{event.name}" at t = {self.t:.9g} has the delay {delay:g}. It must be 0 or more.'
                )
            due = max(self.t, on_sample(self.t + delay, self.work.times))
        kept = self.evaluate(tuple(event.remembered.values())).tolist() if event.remembered else []
        remembered = dict(zip(map(str, event.remembered), kept, strict=True))
        values = self._event_values(event, remembered) if event.values_from_trigger else None
        return _Pending(index, due, remembered, values)

    def _event_values(self, event: Event, remembered: Mapping[str, float]) -> NewValues:
        formulas = {state.name: value for state, value in event.assignments.items()}
        if not remembered:
            return self._new_values(formulas)
        known = as_floats({**self._named_values(), self.system.time.name: self.t, **remembered})
        return {name: NewValue.of(evaluate(formula, known)) for name, formula in formulas.items()}

    def _next_to_fire(self) -> _Pending | None:
        """Of the events that are due, the one of highest priority."""
        due = [entry for entry in self._pending if entry.due <= self.t + ROUNDING * abs(self.t)]
        priorities = (self.system.events[entry.event].priority for entry in due)
        ranks = [-math.inf if rank is None else float(self.evaluate([rank])[0]) for rank in priorities]
        highest = max((rank for rank in ranks if rank > -math.inf), default=None)
        if highest is None:
            return due[0] if due else None
        return self._random.choice([entry for entry, rank in zip(due, ranks, strict=True) if rank == highest])

    @property
    def next_due(self) -> float:
        """When the first of the delayed events that are waiting will fire."""
        return min((entry.due for entry in self._pending), default=math.inf)

    def fire_events(self, held_for_an_instant: Mask | None = None) -> None:
        """Fire the events that are triggered or due, and those they set off, by SBML's rules."""
        events = self.system.events
        if not events:
            return
        for count in range(_MOST_SIMULTANEOUS_EVENTS):
            holds = self.triggers()
            if count == 0 and held_for_an_instant is not None:
                holds |= held_for_an_instant
            self._pending = [e for e in self._pending if holds[e.event] or events[e.event].persistent]
            self._pending += map(self._triggered, np.flatnonzero(holds & ~self._was_true).tolist())
            self._was_true = holds
            if (entry := self._next_to_fire()) is None:
                if count > 0 or held_for_an_instant is None:
                    return
                continue
            self._pending.remove(entry)
            event = events[entry.event]
            self._assign(event.name, entry.values or self._event_values(event, entry.remembered))
        raise Halt(f"At t = {self.t:.9g} the events set each other off without end. Check their triggers.")

    def out_of_steps(self) -> Halt:
        return Halt(
            f"Stopped at t = {self.t:.6g} after {self.max_steps:,} steps. "
            "Simulate a shorter time, or allow more steps with max_steps."
        )
