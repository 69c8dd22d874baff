"""Following orbits until each shows what it is.

The work goes in rounds of doubling length, counted in steps, so that no time scale need be known. A round
coasts, surveys the range of each state, and probes for returns. An orbit leaves as soon as it is at an
equilibrium or on a cycle. Chaos and tori are judged only once the budget is spent, and what is still unclear
then gets two more rounds.
"""

from typing import NamedTuple

import numpy as np

from dynsys.engines.fates.evidence import aperiodic, cycles
from dynsys.engines.fates.evidence.aperiodic import Growth
from dynsys.engines.fates.evidence.equilibria import find_equilibria, nearly_still
from dynsys.engines.fates.outcome import Kind, Outcome, Reason, statistics
from dynsys.engines.fates.runs import Group, Runs, exact_states, generic_direction, nudged
from dynsys.engines.fates.settings import TOLERANCE
from dynsys.engines.integration.ensemble.angles import wrapped
from dynsys.engines.integration.ensemble.orbits import Flags, Integers, Record, Status
from symbolic.system import Array

_FIRST_ROUND, _EXTRA_ROUNDS = 256, 2
_MOST_RETURNS, _MOST_SAMPLES = 1024, 1024
# In e-folds below the most that a population has been.
_NEGLIGIBLE = 14.0
# In e-folds that a state's greatest size may gain over two rounds.
_BOUNDED = 7.0
_HETEROCLINIC_DEPTH = -1e8
_TRACE = 1e-9
# One over the plastic number, which is far from every simple fraction.
_IRRATIONAL = 0.7548776662466927
_ENDINGS = {
    Status.ESCAPED: (Kind.UNBOUNDED, Reason.ESCAPED),
    Status.STALLED: (Kind.FAILED, Reason.STALLED),
    Status.CRAWLING: (Kind.FAILED, Reason.CRAWLING),
    Status.SLIDING: (Kind.FAILED, Reason.SLIDING),
    Status.ACCUMULATING: (Kind.FAILED, Reason.ACCUMULATING),
}


def settle(group: Group, budget: int, *, stop_early: bool = True) -> Outcome:
    """Classify a group's orbits in about `budget` steps each, and leave each on its attractor."""
    with np.errstate(all="ignore"):
        return _Settling(group, budget, stop_early).run()


def settle_all(
    runs: Runs, parameters: Array, starts: Array, budget: int, tolerance: float, *, stop_early: bool = True
) -> tuple[Outcome, list[Group]]:
    """`settle` from any starts, in the user's coordinates. The groups hold the orbits where they ended."""
    outcome = Outcome.blank(len(starts), starts.shape[1], len(runs.names))
    groups = list(runs.groups(parameters, starts, tolerance))
    for group in groups:
        outcome.put(group.rows, settle(group, budget, stop_early=stop_early))
    return outcome, groups


def settle_several(
    runs: Runs, parameters: Array, starts: Array, budget: int, tolerance: float, *, stop_early: bool = True
) -> tuple[Outcome, list[Group], Array]:
    """`settle_all` for a search for attractors, with the trace that was added to each start.

    Where a population is absent, an orbit can end on a saddle. It is then run again with a trace of each.
    """
    outcome, groups = settle_all(runs, parameters, starts, budget, tolerance, stop_early=stop_early)
    # Chaos and tori are not tested for invasion, so they are in doubt too.
    doubtful = (outcome.reason == Reason.INVADABLE) | np.isin(
        outcome.kind, (Kind.QUASIPERIODIC, Kind.CHAOTIC)
    )
    traces = np.zeros_like(starts)
    for group in groups:
        rows = group.rows[doubtful[group.rows]]
        sizes = np.abs(starts[rows]).max(axis=1, keepdims=True)
        traces[rows] = _TRACE * np.where(sizes > 0, sizes, 1.0) * (group.absent & ~runs.constants)
    if len(rows := np.flatnonzero(traces.any(axis=1))):
        again, more = settle_all(
            runs, parameters[rows], (starts + traces)[rows], budget, tolerance, stop_early=stop_early
        )
        outcome.put(rows, again)
        groups = [group.take(np.flatnonzero(~np.isin(group.rows, rows))) for group in groups]
        groups += [group._replace(rows=rows[group.rows]) for group in more]
    return outcome, groups, traces


class _History(NamedTuple):
    """What is known of each orbit from earlier rounds."""

    row: Integers
    """Its place in the group."""
    absent: Flags
    exact: Flags
    greatest: Array
    """The most that each state has been: its size, or its logarithm if it is worked in that."""
    times: Array
    log_sizes: Array
    """The logarithm of each state's greatest size at the `times` when the last three rounds ended."""
    loop_time: Array
    was_unstable: Flags


class _Evidence(NamedTuple):
    """What the latest round saw of each orbit."""

    survey: Record
    probe: Record
    unit: Array
    """By orbit and state, the length by which distances are divided; infinite for a state that fades."""
    distances: Array
    """By orbit, from the probe's last return to each earlier one."""
    growth: Growth
    """Of the tangent, over this round and the one before."""


class _Settling:
    """The orbits that have not been classified; `open` is false for those classified in this round."""

    def __init__(self, group: Group, budget: int, stop_early: bool) -> None:
        self.group, self.engine, self.budget, self.stop_early = group, group.engine, budget, stop_early
        self.orbits = orbits = group.orbits.copy()
        count, n = orbits.state.shape
        self.outcome = Outcome.blank(count, n, self.engine.quantities - n)
        self.past = _History(
            row=np.arange(count),
            absent=np.tile(group.absent, (count, 1)),
            exact=exact_states(self.engine.field.system, orbits.state),
            greatest=np.where(self.engine.log, orbits.state, orbits.scale),
            times=np.zeros((count, 3)),
            log_sizes=np.zeros((count, 3, n)),
            loop_time=np.zeros(count),
            was_unstable=np.zeros(count, bool),
        )
        self.past.log_sizes[:] = self._log_sizes()[:, None]
        self.first_log_size = self._log_sizes().max(axis=1)
        self.growth = Growth(np.zeros((count, 0)), np.zeros((count, 0)))
        self.open = np.isfinite(orbits.state).all(axis=1) & np.isfinite(orbits.clock)
        self.outcome.assign(~self.open, kind=Kind.FAILED, reason=Reason.UNDEFINED)

    def run(self) -> Outcome:
        self.orbits.state[:] = nudged(self.engine, self.orbits, self.past.absent | self.past.exact)
        doublings = max(round(np.log2(self.budget / (2 * _FIRST_ROUND))), 2)
        for remaining in range(doublings, -_EXTRA_ROUNDS - 1, -1):
            self._drop_closed()
            if not len(self.past.row):
                break
            self._round(int(self.budget * 2.0 ** (-remaining - 1)), remaining)
        self._drop_closed()
        return self.outcome

    def _drop_closed(self) -> None:
        keep = self.open
        self.group.orbits.put(self.past.row[~keep], self.orbits.take(~keep))
        self.orbits, self.growth = self.orbits.take(keep), self.growth.take(keep)
        self.past, self.open = _History._make(field[keep] for field in self.past), self.open[keep]

    def _close(self, which: Integers | Flags, **values: object) -> None:
        self.outcome.assign(self.past.row[which], **values)
        self.open[which] = False

    def _round(self, steps: int, remaining: int) -> None:
        """One round, after which `remaining` more would spend the budget."""
        engine, orbits = self.engine, self.orbits
        # A trace of every direction, in case one that was dying away in a transient now leads.
        orbits.tangents[:, 0] += 1e-9 * orbits.scale * generic_direction(engine.size) * ~self.past.absent
        # A verdict against the implicit method may have come from an unlucky stretch, so it wears off.
        orbits.implicit_pace[:] *= 1.25
        survey, growth = self._survey(steps, remaining <= 0)
        self._rescale(survey)
        may_stop = self.stop_early or remaining <= 0
        if may_stop:
            self._close_equilibria(survey)
        section = cycles.choose_section(engine, orbits, survey)
        probe = self._probe(section, survey, steps // 4)
        self._close_failures()
        highest = probe.highest[:, : engine.size]
        faded = self._negligible(probe) & (highest < survey.highest[:, : engine.size] - 0.01)
        unit = cycles.distance_units(engine, orbits, probe, faded)
        distances = cycles.return_distances(probe, unit)
        if may_stop:
            self._close_cycles(probe, section, cycles.Closure.of(probe, distances, unit))
        growth = growth.then(Growth.of(probe, 2))
        history, self.growth = self.growth.then(growth), growth
        for recent, latest in ((self.past.times, orbits.elapsed), (self.past.log_sizes, self._log_sizes())):
            recent[:] = np.concatenate([recent[:, 1:], latest[:, None]], axis=1)
        if remaining <= 0 and self.open.any():
            evidence = _Evidence(survey, probe, unit, distances, history)
            self._close_chaotic(evidence)
            self._close_tori(evidence, steps)
        if remaining == -_EXTRA_ROUNDS:
            self._close_undecided(survey, history)

    def _survey(self, steps: int, is_long: bool) -> tuple[Record, Growth]:
        """Three quarters of a round. All of a long one is tallied, at even times; else only the end is."""
        engine, orbits = self.engine, self.orbits
        if not is_long:
            coast = engine.run(orbits, 4, every=steps // 8, limit=steps // 2)
            self.past.greatest[:] = np.fmax(self.past.greatest, np.where(engine.log, orbits.state, 0))
            survey = engine.run(orbits, 2, every=steps // 8, tallied=True)
            return survey, Growth.of(coast, 4).then(Growth.of(survey, 2))
        # A flow with no clock of its own is sampled about once a loop, at an irrational fraction of it.
        interval = np.where(orbits.clock > 0, orbits.clock, _IRRATIONAL * self.past.loop_time)
        # Where the samples would run out too soon, as a map's would, each skips some ticks of the clock.
        pace = self.growth.duration.sum(axis=1) / (steps / 2)
        interval *= np.nan_to_num(np.ceil(0.75 * steps * pace / (interval * _MOST_SAMPLES)), nan=1, posinf=1)
        marks = np.where(interval > 0, _MOST_SAMPLES, 12)
        every = np.where(interval > 0, 0, steps // 16)
        survey = engine.run(orbits, marks, every=every, interval=interval, limit=3 * steps // 4, tallied=True)
        return survey, Growth.of(survey, 12)

    def _probe(self, section: cycles.Section, survey: Record, steps: int) -> Record:
        """A quarter of a round, noting each return. Orbits that are already closed stay where they are."""
        rows = np.flatnonzero(self.open)
        self.orbits.status[~self.open] = Status.DONE
        marks = min(_MOST_RETURNS, steps // 4)
        # Under a slow forcing the steps may not cover even one period, and a return needs several.
        periods = np.log2(steps) - 3
        limit = np.fmax(steps, periods * self.orbits.clock * survey.attempts / survey.duration)
        limit = np.where(np.isfinite(limit), limit, steps)
        probe = self.engine.run(
            self.orbits.within(TOLERANCE), marks, limit=limit, section=section.state, level=section.level
        )
        self.orbits.status[~self.open] = Status.RUNNING
        loops = (probe.last(probe.time) - probe.time[:, 1]) / (probe.reached - 1)
        self.past.loop_time[rows] = np.where(probe.reached > 2, loops, 0.0)[rows]
        return probe

    def _rescale(self, survey: Record) -> None:
        """Measure each state against its recent size, but never against a minute part of its greatest."""
        n, log, orbits = self.engine.size, self.engine.log, self.orbits
        size = np.fmax(np.abs(survey.lowest[:, :n]), np.abs(survey.highest[:, :n]))
        self.past.greatest[:] = np.fmax(self.past.greatest, np.where(log, survey.highest[:, :n], size))
        is_fixed = log | (self.engine.turns > 0)
        orbits.scale[:] = np.where(is_fixed, orbits.scale, np.fmax(size, 1e-4 * self.past.greatest))
        self.past.absent[:] &= size == 0

    def _log_sizes(self) -> Array:
        return np.where(self.engine.log, self.past.greatest, np.log(self.past.greatest))

    def _negligible(self, record: Record) -> Flags:
        return self.engine.log & (record.highest[:, : self.engine.size] < self.past.greatest - _NEGLIGIBLE)

    def _close_failures(self) -> None:
        # Near a heteroclinic cycle the lulls grow until a float cannot tell one step's time from the next.
        is_deep = (self.engine.log & (self.orbits.state < _HETEROCLINIC_DEPTH)).any(axis=1)
        log_size = np.where(self.engine.log, self.orbits.state, np.log(np.abs(self.orbits.state)))
        is_deep &= (log_size < self.past.log_sizes[:, 2] + 1).all(axis=1) & (not self.engine.is_map)
        self._close(is_deep & self.open & (self.orbits.status != Status.RUNNING), reason=Reason.HETEROCLINIC)
        for status, (kind, reason) in _ENDINGS.items():
            self._close(self.open & (self.orbits.status == status), kind=kind, reason=reason)

    def _push_off(self, rows: Integers) -> None:
        """Move orbits off an unstable equilibrium or cycle, on which only rounding could hold them."""
        self.orbits.state[rows] = nudged(
            self.engine, self.orbits.take(rows), (self.past.absent | self.past.exact)[rows], 1e-7
        )
        # The tent map, for one, loses a binary digit at each step and so ends on zero from any float.
        self.orbits.dither[rows[self.past.was_unstable[rows]]] = 3 * 2.0**-52
        self.past.was_unstable[rows] = True

    def _close_equilibria(self, survey: Record) -> None:
        engine, orbits = self.engine, self.orbits
        is_still, faded = nearly_still(engine, orbits, survey, self._negligible(survey))
        rows = np.flatnonzero(is_still & (orbits.clock == 0) & (orbits.status == Status.RUNNING))
        if not len(rows):
            return
        points = find_equilibria(engine, orbits.take(rows), faded[rows], self.past.absent[rows])
        self._push_off(rows[points.found & ~points.is_stable])
        good = points.found & points.is_stable
        self._close_as(rows[good], points.outcome(engine).take(good))

    def _close_cycles(self, probe: Record, section: cycles.Section, closure: cycles.Closure) -> None:
        rows = np.flatnonzero(self.open & (closure.lag > 0))
        if not len(rows):
            return
        orbits, closure = self.orbits.take(rows).within(TOLERANCE), closure.take(rows)
        checked = cycles.check_cycles(
            self.engine,
            orbits._replace(state=wrapped(probe.last(probe.state)[rows], self.engine.turns)),
            closure,
            section.take(rows),
            self.past.absent[rows],
        )
        self._push_off(rows[checked.found & ~checked.is_stable])
        good = checked.found & checked.is_stable
        orbits.state[good] = self.orbits.state[rows[good]] = checked.state[good]
        self._close_as(
            rows[good], cycles.outcome(self.engine, orbits.take(good), checked.take(good), closure.take(good))
        )

    def _close_as(self, rows: Integers, outcome: Outcome) -> None:
        is_invadable = (outcome.lyapunov > outcome.lyapunov_error) & self.past.absent[rows].any(axis=1)
        outcome.assign(is_invadable, reason=Reason.INVADABLE)
        self._close(rows, **outcome._asdict())

    def _could_be_aperiodic(self, evidence: _Evidence) -> Flags:
        """By Poincare and Bendixson's theorem a flow needs three dimensions, of which time may be one.

        Two will do if both are circles, or if events reset the state.
        """
        dimension = (np.isfinite(evidence.unit) & ~self.past.absent).sum(axis=1) + (self.orbits.clock > 0)
        circles = np.count_nonzero(self.engine.turns) + (self.orbits.clock > 0)
        least = 2 if self.engine.field.system.events else 3
        return self.open & (self.engine.is_map | (dimension >= least) | (circles >= 2))

    def _close_chaotic(self, evidence: _Evidence) -> None:
        # A growing solution also leaves its neighbours behind, and so does one held on an unstable cycle.
        is_bounded = (self.past.log_sizes[:, 2] - self.past.log_sizes[:, 0]).max(axis=1) < _BOUNDED
        is_held = evidence.distances[:, :16].min(axis=1) <= 1e-9
        rows = np.flatnonzero(
            self._could_be_aperiodic(evidence) & is_bounded & ~is_held & evidence.growth.is_chaotic()
        )
        self._close_aperiodic(rows, Kind.CHAOTIC, evidence.growth.take(rows).exponent(), evidence)

    def _close_tori(self, evidence: _Evidence, steps: int) -> None:
        survey, probe, unit, distances, _ = evidence
        is_autonomous_flow = self.orbits.clock == 0
        rows = np.flatnonzero(self._could_be_aperiodic(evidence) & (distances.min(axis=1) > 1e-5))
        rows = rows[aperiodic.is_regular(survey.take(rows), unit[rows])]
        on_section, by_clock = (aperiodic.keeps_moving(leg.take(rows), unit[rows]) for leg in (probe, survey))
        rows = rows[np.where(is_autonomous_flow[rows], on_section, by_clock)]
        if (flows := rows[is_autonomous_flow[rows]]).size:
            neutral = aperiodic.has_second_neutral_direction(self.engine, self.orbits.take(flows), steps // 2)
            rows = np.setdiff1d(rows, flows[~neutral])
        self._close_aperiodic(rows, Kind.QUASIPERIODIC, aperiodic.torus_exponent(survey.take(rows)), evidence)

    def _close_aperiodic(
        self, rows: Integers, kind: Kind, exponent: tuple[Array, Array], evidence: _Evidence
    ) -> None:
        value, error = exponent
        self._close(
            rows, kind=kind, lyapunov=value, lyapunov_error=error, faded=np.isinf(evidence.unit[rows])
        )
        self._close(rows, **statistics(self.engine, evidence.survey.take(rows)))

    def _close_undecided(self, survey: Record, history: Growth) -> None:
        drifting = self.open & aperiodic.is_drifting(
            self.past.times, self.past.log_sizes, self.first_log_size[self.past.row]
        )
        self._close(drifting, kind=Kind.UNBOUNDED, reason=Reason.DRIFTING)
        rows = np.flatnonzero(self.open)
        exponent, error = history.take(self.open).exponent()
        reason = np.where(exponent > error, Reason.UNCONVERGED, Reason.UNSETTLED)
        reason[self.past.was_unstable[rows]] = Reason.UNSTABLE
        self._close(rows, reason=reason, lyapunov=exponent, lyapunov_error=error)
        self._close(rows, **statistics(self.engine, survey.take(rows)))
