"""What a delay adds to the integration of a flow."""

import heapq
import math
from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import sympy

from dynsys.engines.integration.delays import past
from dynsys.engines.integration.flow import Flow
from dynsys.engines.integration.run import Halt, Mask
from dynsys.engines.integration.scalar.interpolant import EMPTY_PAST, HEAD, PIECE, recall_now
from dynsys.engines.integration.scalar.workspace import EPSILON, Status
from dynsys.engines.integration.trajectory import Trajectory
from symbolic.codegen import Field, Kernel, compile_kernel
from symbolic.delays.terms import rewritten
from symbolic.system import Array, Delayed, System, symbol

_HIGHEST_ORDER = 7
"""A jump in a higher derivative does not lower the order of the steps."""
_MOST_ECHOES = 300
"""Of one kink. With many delays the later and smoother ones are left to the control of the error."""
_LEAST_ROOM = 256


class Extension:
    """A system with one more state for each of its delays that is not zero."""

    def __init__(self, system: System, terms: list[Delayed]) -> None:
        # No reader accepts a bracket in a name, so these cannot be the user's.
        names = {term: symbol(str(term)) for term in terms}
        self.values = {term: names.get(term, term.args[0]) for term in system.delays}
        plain = rewritten(system, lambda x, lag: self.values[Delayed(x, lag)])
        self.system = replace(
            plain,
            states=(*system.states, *names.values()),
            equations=(*plain.equations, *[sympy.S.Zero] * len(terms)),
        )
        self.sources = np.array([system.states.index(term.args[0]) for term in terms], np.int64)
        self._given, self._delayed = system.history, [term.args[0] for term in terms]
        self.has_history = any(state.name in system.history for state in self._delayed)

    @cached_property
    def history(self) -> Kernel:
        """The delayed states at a time before 0, given the initial state."""
        return compile_kernel(self.system, [self._given.get(x.name, x) for x in self._delayed])


_known: WeakKeyDictionary[System, tuple[Kernel, dict[bytes, Extension]]] = WeakKeyDictionary()


def _extension(system: System, p: Array) -> tuple[Extension, Kernel, Mask]:
    """With the kernel of all the lags, and which of them are not zero. Remembered, for the sake of fits."""
    if system not in _known:
        _known[system] = compile_kernel(system, [term.args[1] for term in system.delays]), {}
    lags, extensions = _known[system]
    active = lags(0.0, np.zeros(len(system.states)), p) != 0
    if active.tobytes() not in extensions:
        terms = [term for term, is_active in zip(system.delays, active, strict=True) if is_active]
        extensions[active.tobytes()] = Extension(system, terms)
    return extensions[active.tobytes()], lags, active


class DelayedFlow(Flow):
    def __init__(self, field: Field, p: Array, y: Array, times: Array, rtol: float, max_steps: int) -> None:
        self._extension, self._lag_kernel, active = _extension(field.system, p)
        self._size, sources = len(y), self._extension.sources
        self._lags = self._lag_kernel(0.0, y, p)
        start = np.concatenate([y, field.to_user(y)[sources]])
        log = np.concatenate([field.log, np.zeros(len(sources), bool)])
        super().__init__(Field(self._extension.system, log), p, start, times, rtol, max_steps)
        self.work = self.work._replace(lags=self._lags[active], sources=sources, cursors=0 * sources)
        self.work.extremes["watched"][self._size :] = False
        self.result.recalled = self._extension.values
        self._kinks: list[float] = []
        self._echoes: list[float] = []

    def begin(self) -> None:
        lags, extension, p = self.work.lags, self._extension, self.p.copy()
        if not np.all((lags > 0) & (lags < np.inf)):
            raise Halt("A delay is negative or not finite at these values.")
        if not len(lags):
            return
        self.clock["longest"], self._echoes = lags.min(), _echoes(lags)
        state, span = self.state(), float(lags.max())
        pieces, kinks = past.constant(state[extension.sources], self.t, span), list[float]()
        if extension.has_history:

            def history(times: Array) -> Array:
                return extension.history(times, np.tile(state, (len(times), 1)), p)

            pieces, kinks = past.tabulated(history, self.t, span, float(self.clock["rtol"]))
        self._keep(pieces)
        for moment in kinks:
            self._expect_echoes(moment)

    def _keep(self, pieces: Array) -> None:
        table = np.empty((2 * len(pieces) + _LEAST_ROOM, HEAD + PIECE * len(self.work.lags)))
        table[: len(pieces)] = pieces
        self.work, self.clock["stored"] = self.work._replace(past=table), len(pieces)
        self.work.cursors[:] = 0

    def _within_reach(self) -> Array:
        pieces = self.work.past[: self.clock["stored"]]
        return pieces[max(np.searchsorted(pieces[:, 0], self.t - self.work.lags.max()) - 2, 0) :]

    def _expect_echoes(self, moment: float) -> None:
        for echo in self._echoes:
            heapq.heappush(self._kinks, moment + echo)

    @property
    def next_due(self) -> float:
        return min(super().next_due, self._kinks[0] if self._kinks else math.inf)

    def restart(self) -> None:
        if (self._lag_kernel(0.0, self.work.y[: self._size], self.p) != self._lags).any():
            raise Halt(f"At t = {self.t:.9g} a jump changes a delay. Only constant delays are supported.")
        self._expect_echoes(self.t)
        super().restart()

    def _cross(self) -> None:
        # A switch on a delayed value is itself an echo, and a source of new ones.
        self._expect_echoes(self.t)
        super()._cross()

    def _load(self) -> None:
        while self._kinks and self._kinks[0] <= self.t + 4 * EPSILON * abs(self.t):
            heapq.heappop(self._kinks)
        self.clock["carry"] = 0.0
        recall_now(self.work)
        super()._load()

    def _take_steps(self) -> Status:
        if len(self.work.lags):
            if len(self.work.past) - self.clock["stored"] < _LEAST_ROOM // 2:
                self._keep(self._within_reach())
            room = len(self.work.past) - self.clock["stored"]
            self.clock["pause_at"] = min(self.clock["pause_at"], self.clock["steps"] + room)
        return super()._take_steps()

    def use_logarithms(self, log: Mask) -> None:
        """A delayed value is a logarithm when its state is one, so that a deep trough keeps its digits."""
        log, recalled = log.copy(), self.work.y[self._size :]
        if len(recalled):
            log[self._size :] = log[self._extension.sources] & past.never_negative(self._within_reach())
        super().use_logarithms(log)
        recalled[~np.isfinite(recalled)] = EMPTY_PAST

    def own_states(self) -> dict[str, float]:
        return dict(list(super().own_states().items())[: self._size])

    def out_of_steps(self) -> Halt:
        is_capped = 0 < self.clock["longest"] <= self.clock["h"]
        cause = f" No step can be longer than the shortest delay, {self.clock['longest']:g}."
        return Halt(f"{super().out_of_steps()}{cause * bool(is_capped)}")

    def _finished(self, wanted: Mask) -> Trajectory:
        result = super()._finished(wanted)
        result.states = result.states[:, : self._size]
        for name in self.system.state_names[self._size :]:
            result.troughs.pop(name, None)
        return result


def _echoes(lags: Array) -> list[float]:
    """How long after a jump it comes round, one derivative smoother each time that it passes a delay."""
    distinct, found, latest = set(lags.tolist()), set[float](), {0.0}
    for _ in range(_HIGHEST_ORDER):
        latest = {echo + lag for echo in latest for lag in distinct}
        if found and len(found | latest) > _MOST_ECHOES:
            break
        found |= latest
    return sorted(found)
