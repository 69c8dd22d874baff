"""Integrating differential equations: the decisions that are taken between stretches of compiled steps."""

import numpy as np

from dynsys.engines.integration import diagnosis
from dynsys.engines.integration.equations import Equations, variants_of
from dynsys.engines.integration.run import Halt, Mask, Run
from dynsys.engines.integration.scalar import dop853
from dynsys.engines.integration.scalar.extremes import NEAR_UNDERFLOW, SMALLEST
from dynsys.engines.integration.scalar.stepping import EMPTY
from dynsys.engines.integration.scalar.workspace import EPSILON, Status, allocate
from symbolic.codegen import Field
from symbolic.switches import Slide
from symbolic.system import Array
from symbolic.transformations.positivity import nonnegative_states

_STEPS_BETWEEN_PAUSES = 20_000
# Steps that look stiff before the stiff method is tried: at first, and once it has proved its worth.
_FIRST_PATIENCE, _PROVED_PATIENCE = 600, 40
# Each new choice of logarithms is a compilation; after this many, all states that can take one do.
_CAREFUL_CHOICES = 3
_QUICK_RETURNS_BEFORE_SLIDING = 4
# What a crossing, which is handled in Python, counts for against the limit on steps.
_STEPS_PER_CROSSING = 20
_MOST_CROSSINGS_IN_AN_INSTANT = 2_000
# The size of an error in a state that has only ever been zero, and so has no scale of its own.
_NEGLIGIBLE = 1e-30


class Flow(Run):
    """Runs a stepper until it reports a `Status`, and acts on that."""

    def __init__(self, field: Field, p: Array, y: Array, times: Array, rtol: float, max_steps: int) -> None:
        self._variants = variants_of(field.system)
        switched = self._variants.switched()
        counts = map(len, (switched.switches, switched.landmarks, switched.barriers))
        super().__init__(field, allocate(p, y, times, *counts), max_steps)
        self.clock["rtol"], self.clock["patience"] = rtol, _FIRST_PATIENCE
        self._stiff, self._changed_at = False, 0
        self._slides: tuple[Slide, ...] = ()
        self._logarithm_choices = 0
        self._quick_returns = np.zeros(len(switched.switches), int)
        self._last_crossing_step = 0
        self._overshoots_at: float | None = None
        self._instant_start, self._crossings_in_instant = self.t, 0

    @property
    def _equations(self) -> Equations:
        return self._variants.compiled(self.field.log, self._slides)

    def triggers(self) -> Mask:
        return self._equations.triggers(self.t, self.work.y, self.work.p) != 0

    def restart(self) -> None:
        self._slides = ()
        self._load()
        self.clock["h"] = 0.0

    def _load(self) -> None:
        """Point the steppers at the present equations, and set the modes and the rates to match."""
        equations, clock, work = self._equations, self.clock, self.work
        clock["rhs"], clock["rounding"] = equations.field.rhs.address, equations.field.rounding.address
        clock["carry"], clock["stalled"], clock["culprit"] = 0.0, 0, -1
        clock["restarted"] = clock["anchor"] = clock["t"]
        if work.landmark_is_floor.size:
            clock["landmarks"] = equations.landmarks.address
            work.landmark_is_floor[:] = equations.landmark_is_floor
        if work.barriers.size:
            clock["barriers"] = equations.barriers.address
        if work.modes.size:
            clock["switches"], work.is_floor[:] = equations.switches.address, equations.is_floor
            clock["unswitched"] = 0 if self._slides else self.field.rhs.address
            work.modes[:] = self._modes(equations)
            pushed = tuple(slide for slide in self._slides if work.modes[slide.switch] == 1)
            if pushed != self._slides:
                self._slides = pushed
                self._load()
        work.f[:] = self._equations.field.rhs(self.t, work.y, work.p)

    def _modes(self, equations: Equations) -> Array:
        """The modes that the present state selects. Each pass settles one more level of nested switches."""
        p = self.work.p.copy()
        modes = p[len(self.p) :]
        for _ in modes:
            arguments = equations.switches(self.t, self.work.y, p)
            # Adding zero turns -0 into 0, so that the bytes can be compared, NaN included.
            found = np.where(equations.is_floor, np.floor(arguments), np.sign(arguments)) + 0.0
            if found.tobytes() == modes.tobytes():
                break
            modes[:] = found
        return modes

    def _first_step(self) -> float:
        """A small fraction of the quickest relative change. Too small a step costs little; it soon grows."""
        work = self.work
        with np.errstate(all="ignore"):
            scales = np.where(self.field.log, 1.0, abs(work.y)) / abs(work.f)
        span = float(work.times[-1] - work.times[0])
        return max(0.01 * float(scales[scales > 0].min(initial=1e-4 * span)), 1e-20 * span)

    def advance(self, end: float) -> None:
        clock = self.clock
        while self.t < end:
            clock["end"] = min(end, self.next_due)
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
                    self._take_logarithms()
                case Status.STALLED:
                    self._recover()
                case Status.OVERFLOW:
                    raise Halt(diagnosis.overflow(self))
            if self.t >= self.next_due:
                clock["carry"] = 0.0
                self._load()
                self.fire_events()
        clock["carry"] = 0.0

    def _change_method(self) -> None:
        clock = self.clock
        if self._stiff:
            proved = clock["steps"] - self._changed_at > 2 * clock["unsuited_steps"]
            clock["patience"] = (
                _PROVED_PATIENCE if proved else min(2 * clock["patience"], 10 * _FIRST_PATIENCE)
            )
        self._stiff, self._changed_at, clock["unsuited_steps"] = not self._stiff, int(clock["steps"]), 0

    def _take_steps(self) -> Status:
        if not self._stiff:
            return dop853.advance(self.work)
        from dynsys.engines.integration.scalar import radau

        before = int(self.clock["steps"])
        status = radau.advance(self.work, radau.prepare(self._equations.field))
        self.result.stiff_steps += int(self.clock["steps"]) - before
        return status

    def _take_logarithms(self) -> None:
        """Take logarithms of the states that are dying away.

        This needs no proof that they stay positive: one that does not will stall, and `_recover` undoes it.
        """
        work = self.work
        self._logarithm_choices += 1
        falling = ((work.y < 1e-3 * work.extremes["peak"]) | (work.y < NEAR_UNDERFLOW)) & (work.f <= 0)
        worthwhile = falling | (work.f != 0) if self._logarithm_choices > _CAREFUL_CHOICES else falling
        self.use_logarithms(self.field.log | (work.extremes["watched"] & (work.y > SMALLEST) & worthwhile))
        self._load()

    def _recover(self) -> None:
        """Go on from a stall that the coordinates caused, or a landing on zero; halt at any other."""
        work, log = self.work, self.field.log
        spacing = EPSILON * abs(self.t) + SMALLEST
        ahead = self._equations.field.rhs(self.t + 8 * spacing, work.y, work.p)
        with np.errstate(all="ignore"):
            rates = np.where(abs(ahead) <= abs(work.f), work.f, ahead)
            # Only a state that is being flooded or emptied may give up a logarithm that has underflowed.
            too_fast = (abs(rates) * spacing > 1e-6) | (work.y < EMPTY)
            singular = log & (too_fast | (np.isnan(rates) & (self.state() > SMALLEST)))
        if singular.any():
            work.extremes["watched"] &= ~singular | (rates > 0)
            self.use_logarithms(log & ~singular)
        elif (emptied := self._emptied()).any():
            work.y[emptied] = 0.0
        elif (overshot := self._overshot()).any() and self._overshoots_at != self.t:
            # The stiff method's elimination is what spreads rounding errors from one state to another.
            work.y[overshot], self._stiff, self._overshoots_at = 0.0, False, self.t
        else:
            raise Halt(diagnosis.stall(self, self._equations.field))
        self.restart()
        self.fire_events()

    def _emptied(self) -> Mask:
        """The states that cannot be negative and have all but reached zero."""
        work = self.work
        near = ~self.field.log & (work.y != 0) & (abs(work.y) < NEAR_UNDERFLOW)
        return near & np.array(nonnegative_states(self.current_system())) if near.any() else near

    def _overshot(self) -> Mask:
        """The states that only the error of a step has made negative: at zero, the flow is not downwards."""
        work = self.work
        allowed = np.maximum(self.clock["rtol"] * work.extremes["peak"], _NEGLIGIBLE)
        below = ~self.field.log & (work.y < 0) & (-work.y < allowed)
        rates = self._equations.field.rhs(self.t, np.where(below, 0.0, work.y), work.p)
        return below & (rates >= 0) & np.isfinite(rates).all()

    def _cross(self) -> None:
        """Take up the new modes after a switch, and fire any events that it sets off."""
        work, old, slides = self.work, self.work.modes.copy(), self._slides
        self.result.crossings += 1
        self._load()
        passed = self._triggers_in_passing(old) if self._equations.tests_equality else None
        count = len(self.result.occurrences)
        rates = work.f.copy()
        self.fire_events(passed)
        if len(self.result.occurrences) > count:
            self._check_accumulation(rates)
        elif slides == self._slides:
            self._slide_if_trapped(old)
        self._require_progress()

    def _check_accumulation(self, rates: Array) -> None:
        """Halt where an event fires infinitely often, unless the flow has a plain way on from there.

        It has one if the event pushes back a state that keeps flowing at its threshold, by less each time.
        The state then passes the threshold at full speed. A bouncing ball comes to rest on its threshold
        instead, and the model does not say what holds it there.
        """
        last = self.result.occurrences[-1]
        if last.name in self.result.accumulations:
            self.result.accumulations[last.name] = self.t
        elif gap := diagnosis.vanishing_gap(self.result.occurrences, float(self.work.times[-1])):
            watched = {
                s.name for e in self.system.events if e.name == last.name for s in e.trigger.free_symbols
            }
            drifts = gap * rates * np.where(self.field.log, self.state(), 1.0)
            pushes = (
                (last.before[x] - last.after[x], drifts[self.index[x]]) for x in watched & {*last.after}
            )
            if not any(drift and push / drift > 1e-3 for push, drift in pushes):
                raise Halt(diagnosis.accumulation(last))
            self.result.accumulations[last.name] = self.t

    def _require_progress(self) -> None:
        if self.result.crossings * _STEPS_PER_CROSSING > self.max_steps:
            raise Halt(
                f"Stopped at t = {self.t:.6g} after {self.result.crossings:,} switches and events. "
                "Simulate a shorter time, or allow more with max_steps."
            )
        self._crossings_in_instant += 1
        if self.t - self._instant_start > 1e-9 * abs(self.t):
            self._instant_start, self._crossings_in_instant = self.t, 0
        if self._crossings_in_instant > _MOST_CROSSINGS_IN_AN_INSTANT:
            if self._instant_start <= max(self.result.accumulations.values(), default=-np.inf):
                raise Halt(diagnosis.accumulation(self.result.occurrences[-1]))
            raise Halt(
                f"At t = {self.t:.9g} the equations switch back and forth without end. "
                "Replace the step with a steep smooth function, such as tanh."
            )

    def _triggers_in_passing(self, old: Array) -> Mask:
        """The triggers at the instant of equality, which a continuous quantity passes between two floats."""
        p = self.work.p.copy()
        # Only the innermost switch that changed has moved continuously; the others may have jumped with it.
        for k in np.flatnonzero(abs(old - self.work.modes) > 0)[:1]:
            if not self.work.is_floor[k] and old[k] * self.work.modes[k] < 0:
                p[len(self.p) + k] = 0.0
        return self._equations.triggers(self.t, self.work.y, p) != 0

    def _slide_if_trapped(self, old: Array) -> None:
        """Follow a surface that the solution keeps coming back to, if the flow on both sides pushes at it."""
        work, steps = self.work, int(self.clock["steps"])
        if steps - self._last_crossing_step > 5:
            self._quick_returns[:] = 0
        self._last_crossing_step = steps
        changed = abs(old - work.modes) > 0
        self._quick_returns += changed
        for k in np.flatnonzero(changed & (self._quick_returns >= _QUICK_RETURNS_BEFORE_SLIDING)).tolist():
            self._quick_returns[k] = 0
            argument = self._equations.switched.switches[k].argument
            if argument.free_symbols.isdisjoint(self.system.states) or any(
                k == slide.switch for slide in self._slides
            ):
                continue
            below, above = sorted((int(old[k]), int(work.modes[k]))) if work.is_floor[k] else (-1, 1)
            before = self._slides
            if above - below <= 2:
                self._slides += (Slide(k, below, above),)
                self._load()
            if self._slides != before:
                self.fire_events()
                return
