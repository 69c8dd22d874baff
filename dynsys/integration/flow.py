"""Integrating differential equations: the decisions that are taken between stretches of compiled steps."""

import numpy as np

from dynsys.integration import diagnosis, dop853
from dynsys.integration.equations import Equations, variants_of
from dynsys.integration.ledger import MINUTE, SMALLEST
from dynsys.integration.run import Halt, Mask, Run
from dynsys.integration.stepping import EMPTY
from dynsys.integration.workspace import EPSILON, Status, allocate
from symbolic.codegen import Field
from symbolic.positivity import nonnegative_states
from symbolic.switches import Slide
from symbolic.system import Array

_STEPS_BETWEEN_PAUSES = 20_000
# Steps that look stiff before the stiff method is tried: at first, and once it has proved its worth.
_FIRST_PATIENCE, _PROVED_PATIENCE = 600, 40
# Each new choice of logarithms is a compilation; after this many, all states that can take one do.
_CAREFUL_CHOICES = 3
_QUICK_RETURNS_BEFORE_SLIDING = 4
# What a crossing, which is handled in Python, counts for against the limit on steps.
_STEPS_PER_CROSSING = 20
_MOST_CROSSINGS_IN_AN_INSTANT = 2_000


class Flow(Run):
    def __init__(self, field: Field, p: Array, y: Array, times: Array, rtol: float, max_steps: int) -> None:
        self._variants = variants_of(field.system)
        switched = self._variants.switched()
        counts = map(len, (switched.switches, switched.landmarks, switched.barriers))
        super().__init__(field, allocate(p, y, times, *counts), max_steps)
        self.clock["rtol"], self.clock["patience"] = rtol, _FIRST_PATIENCE
        self._stiff, self._changed_at = False, 0
        self._slides: tuple[Slide, ...] = ()
        self._deepenings = 0
        self._quick_returns = np.zeros(len(switched.switches), int)
        self._last_crossing_step = 0
        self._instant = (self.t, 0)

    @property
    def _equations(self) -> Equations:
        return self._variants.compiled(self.field.log, self._slides)

    def triggers(self) -> Mask:
        return self._equations.triggers(self.t, self.w.y, self.w.p) != 0

    def restart(self) -> None:
        self._slides = ()
        self._load()
        self.clock["h"] = 0.0

    def _load(self) -> None:
        """Point the steppers at the present equations, and set the modes and the rates to match."""
        equations, clock, w = self._equations, self.clock, self.w
        clock["rhs"], clock["rounding"] = equations.field.rhs.address, equations.field.rounding.address
        clock["carry"], clock["stalled"], clock["culprit"] = 0.0, 0, -1
        clock["restarted"] = clock["anchor"] = clock["t"]
        if w.landmark_whole.size:
            clock["landmarks"], w.landmark_whole[:] = equations.landmarks.address, equations.landmark_whole
        if w.barriers.size:
            clock["barriers"] = equations.barriers.address
        if w.modes.size:
            clock["switches"], w.whole[:] = equations.switches.address, equations.whole
            clock["unswitched"] = 0 if self._slides else self.field.rhs.address
            w.modes[:] = self._modes(equations)
            pushed = tuple(slide for slide in self._slides if w.modes[slide.switch] == 1)
            if pushed != self._slides:
                self._slides = pushed
                self._load()
        w.f[:] = self._equations.field.rhs(self.t, w.y, w.p)

    def _modes(self, equations: Equations) -> Array:
        """The modes that the present state selects. Each pass settles one more level of nested switches."""
        p = self.w.p.copy()
        modes = p[len(self.p) :]
        for _ in modes:
            arguments = equations.switches(self.t, self.w.y, p)
            # Adding zero turns -0 into 0, so that the bytes can be compared, NaN included.
            found = np.where(equations.whole, np.floor(arguments), np.sign(arguments)) + 0.0
            if found.tobytes() == modes.tobytes():
                break
            modes[:] = found
        return modes

    def _first_step(self) -> float:
        """A small fraction of the quickest relative change. Too small a step costs little; it soon grows."""
        w = self.w
        with np.errstate(all="ignore"):
            scales = np.where(self.field.log, 1.0, abs(w.y)) / abs(w.f)
        span = float(w.times[-1] - w.times[0])
        return max(0.01 * float(scales[scales > 0].min(initial=1e-4 * span)), 1e-20 * span)

    def advance(self, end: float) -> None:
        clock = self.clock
        clock["end"] = end
        while self.t < end:
            if clock["steps"] >= self.max_steps:
                raise self.out_of_steps()
            clock["pause_at"] = min(self.max_steps, clock["steps"] + _STEPS_BETWEEN_PAUSES)
            if clock["h"] == 0:
                clock["h"] = self._first_step()
            match self._take_steps():
                case Status.CROSSED:
                    self._cross()
                case Status.CHANGE_METHOD:
                    self._change_method()
                case Status.DEEP:
                    self._deepen()
                case Status.STALLED:
                    self._recover()
                case Status.OVERFLOW:
                    raise Halt(diagnosis.overflow(self))
        clock["carry"] = 0.0

    def _change_method(self) -> None:
        clock = self.clock
        if self._stiff:
            proved = clock["steps"] - self._changed_at > 2 * clock["suspicion"]
            clock["patience"] = (
                _PROVED_PATIENCE if proved else min(2 * clock["patience"], 10 * _FIRST_PATIENCE)
            )
        self._stiff, self._changed_at, clock["suspicion"] = not self._stiff, int(clock["steps"]), 0

    def _take_steps(self) -> Status:
        if not self._stiff:
            return dop853.advance(self.w)
        from dynsys.integration import radau

        before = int(self.clock["steps"])
        status = radau.advance(self.w, radau.prepare(self._equations.field))
        self.result.stiff_steps += int(self.clock["steps"]) - before
        return status

    def _deepen(self) -> None:
        """Take logarithms of the states that are dying away.

        This needs no proof that they stay positive: one that does not will stall, and `_recover` undoes it.
        """
        w = self.w
        self._deepenings += 1
        falling = ((w.y < 1e-3 * w.ledger["peak"]) | (w.y < MINUTE)) & (w.f <= 0)
        worthwhile = falling | (w.f != 0) if self._deepenings > _CAREFUL_CHOICES else falling
        self.use_logarithms(self.field.log | (w.ledger["watched"] & (w.y > SMALLEST) & worthwhile))
        self._load()

    def _recover(self) -> None:
        """Go on from a stall that the coordinates caused, or a landing on zero; halt at any other."""
        w, log = self.w, self.field.log
        spacing = EPSILON * abs(self.t) + SMALLEST
        ahead = self._equations.field.rhs(self.t + 8 * spacing, w.y, w.p)
        with np.errstate(all="ignore"):
            rates = np.where(abs(ahead) <= abs(w.f), w.f, ahead)
            # Only a state that is being flooded or emptied may give up a logarithm that has underflowed.
            singular = log & (
                (abs(rates) * spacing > 1e-6) | (w.y < EMPTY) | (np.isnan(rates) & (self.state() > SMALLEST))
            )
        if singular.any():
            w.ledger["watched"] &= ~singular | (rates > 0)
            self.use_logarithms(log & ~singular)
        elif (emptied := self._emptied()).any():
            w.y[emptied] = 0.0
        else:
            raise Halt(diagnosis.stall(self, self._equations.field))
        self.restart()
        self.fire_events()

    def _emptied(self) -> Mask:
        """The states that cannot be negative and have all but reached zero."""
        w = self.w
        near = ~self.field.log & (w.y != 0) & (abs(w.y) < MINUTE)
        return near & np.array(nonnegative_states(self.current_system())) if near.any() else near

    def _cross(self) -> None:
        w, old, slides = self.w, self.w.modes.copy(), self._slides
        self.result.crossings += 1
        self._load()
        passed = self._triggers_in_passing(old) if self._equations.tests_equality else None
        count = len(self.result.occurrences)
        self.fire_events(passed)
        if len(self.result.occurrences) > count:
            if reason := diagnosis.accumulation(self.result.occurrences, float(w.times[-1])):
                raise Halt(reason)
        elif slides == self._slides:
            self._slide_if_trapped(old)
        self._require_progress()

    def _require_progress(self) -> None:
        if self.result.crossings * _STEPS_PER_CROSSING > self.max_steps:
            raise Halt(
                f"Stopped at t = {self.t:.6g} after {self.result.crossings:,} switches and events. "
                "Simulate a shorter time, or allow more with max_steps."
            )
        since, crossings = self._instant
        self._instant = (self.t, 0) if self.t - since > 1e-9 * abs(self.t) else (since, crossings + 1)
        if crossings > _MOST_CROSSINGS_IN_AN_INSTANT:
            raise Halt(
                f"At t = {self.t:.9g} the equations switch back and forth without end. "
                "Replace the step with a steep smooth function, such as tanh."
            )

    def _triggers_in_passing(self, old: Array) -> Mask:
        """The triggers at the instant of equality, which a continuous quantity passes between two floats."""
        p = self.w.p.copy()
        # Only the innermost switch that changed has moved continuously; the others may have jumped with it.
        for k in np.flatnonzero(abs(old - self.w.modes) > 0)[:1]:
            if not self.w.whole[k] and old[k] * self.w.modes[k] < 0:
                p[len(self.p) + k] = 0.0
        return self._equations.triggers(self.t, self.w.y, p) != 0

    def _slide_if_trapped(self, old: Array) -> None:
        """Follow a surface that the solution keeps coming back to, if the flow on both sides pushes at it."""
        w, steps = self.w, int(self.clock["steps"])
        if steps - self._last_crossing_step > 5:
            self._quick_returns[:] = 0
        self._last_crossing_step = steps
        changed = abs(old - w.modes) > 0
        self._quick_returns += changed
        for k in np.flatnonzero(changed & (self._quick_returns >= _QUICK_RETURNS_BEFORE_SLIDING)).tolist():
            self._quick_returns[k] = 0
            argument = self._equations.switched.switches[k].argument
            if argument.free_symbols.isdisjoint(self.system.states) or any(
                k == slide.switch for slide in self._slides
            ):
                continue
            below, above = sorted((int(old[k]), int(w.modes[k]))) if w.whole[k] else (-1, 1)
            before = self._slides
            if above - below <= 2:
                self._slides += (Slide(k, below, above),)
                self._load()
            if self._slides != before:
                self.fire_events()
                return
