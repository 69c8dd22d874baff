"""A system as it stands in the long run, once every step, pulse and decay in time is over."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import sympy

from symbolic.budget import OutOfBudget, within
from symbolic.forcing import SWITCHES
from symbolic.forcing.period import is_periodic_in
from symbolic.forcing.values import Values, driving_parts, has_switch, linear_in
from symbolic.parser.numbers import as_floats, evaluate
from symbolic.system import Event, System, symbol
from symbolic.transformations.corners import Sides, bounds_of, side_of
from symbolic.transformations.counters import changes
from symbolic.transformations.intervals import Bounds, Interval
from symbolic.transformations.positivity import Varied
from symbolic.transformations.rewriting import substituted, without_states

_SOON, _LATE = 1e-12, 1e30
_FADED = 1e-10
"""The share of its greatest size below which a decaying term is over."""
_SECONDS_FOR_A_LIMIT = 3.0


class LongRun(NamedTuple):
    system: System
    since: float
    """The time from which it is the same as the given system, or as good as."""
    limits: dict[sympy.Expr, sympy.Expr]
    """The terms that only tend to their final values."""
    constants: dict[sympy.Symbol, sympy.Expr]
    """The states that only timed events change, with their last values. They are observables now."""


def long_run(system: System, varied: Varied) -> LongRun | None:
    """None if nothing that drives the states comes to an end. Periodic forcing stays."""
    time = system.time

    def after(moment: float) -> Bounds:
        return bounds_of(system, varied, {time: Interval(moment, math.inf)})

    if system.forcing_period is not None or not any(part.has(time) for _, part in driving_parts(system)):
        return None
    system = Values(system, varied).cleared_system(has_switch)
    sides = Sides(after(_LATE), lambda part: part.has(time))
    switched = [sides(equation) for equation in system.equations]
    triggers = [sides(event.trigger) if event.delay is None else event.trigger for event in system.events]
    decided = {switch: side for switch, side in sides.decided.items() if not switch.is_Piecewise}
    fading = _Limits(system, after(_LATE))
    equations = tuple(map(fading, switched))
    limits = dict(fading.found)
    if not (decided or limits):
        return None
    pairs = list(zip(system.events, triggers, strict=True))
    ended = [event for event, new in pairs if not new.free_symbols and event.delay is None]
    final = replace(
        system,
        equations=equations,
        events=tuple(replace(event, trigger=new) for event, new in pairs if event not in ended),
        observables={name: fading(sides(value)) for name, value in system.observables.items()},
    )
    constants = _last_values(system, varied, ended)
    if 0 < len(constants) < len(system.states):
        final = substituted(without_states(final, constants), constants)
        final = replace(final, observables={**final.observables, **{x.name: v for x, v in constants.items()}})
    else:
        constants = {}
    last = _first(lambda moment: all(side_of(s, after(moment)) == side for s, side in decided.items()))
    fades = (_faded_at(term, limit, last, system, varied) for term, limit in limits.items())
    return LongRun(final, max(fades, default=last), limits, constants)


def _first(holds_from: Callable[[float], bool]) -> float:
    """The earliest moment from which something holds, by bisection of its logarithm."""
    early, late = _SOON, _LATE
    while late > early * (1 + 1e-9):
        middle = math.sqrt(early * late)
        early, late = (early, middle) if holds_from(middle) else (middle, late)
    return late


def _faded_at(term: sympy.Expr, limit: sympy.Expr, since: float, system: System, varied: Varied) -> float:
    """When a term has come to its limit, to a factor of two, at every corner of the ranges."""
    spans = {name: span for name, span in varied.items() if term.has(symbol(name))}
    moments, latest = [since + 2.0**k for k in range(-30, 70)], since
    for corner in product(*spans.values()):
        values = as_floats({**system.parameters, **dict(zip(spans, corner, strict=True))})
        rest, final = term.xreplace(values), evaluate(limit, values)
        sizes = np.nan_to_num(
            [abs(evaluate(rest, as_floats({system.time.name: t})) - final) for t in moments]
        )
        for index in np.flatnonzero(sizes[:-1] > _FADED * max(sizes.max(), abs(final))):
            latest = max(latest, moments[index + 1])
    return latest


class _Limits:
    """Replaces the smooth terms in time alone, such as exp(-r t), by their limits."""

    def __init__(self, system: System, bounds: Bounds) -> None:
        self._system, self._bounds = system, bounds
        self._known: dict[sympy.Expr, sympy.Expr | None] = {}
        self.found: dict[sympy.Expr, sympy.Expr] = {}

    def __call__(self, formula: sympy.Expr) -> sympy.Expr:
        time, terms = self._system.time, dict[sympy.Expr, sympy.Dummy]()
        if is_periodic_in(formula, time, self._system):
            return formula
        outline = self._outline(formula, terms)
        # A term that grows could make up for one that fades.
        if not is_periodic_in(outline, time, self._system):
            return formula
        final = outline.xreplace({mark: self._known[term] for term, mark in terms.items()})
        if final.has(sympy.nan, sympy.zoo):
            return formula
        self.found |= {term: self._known[term] for term, mark in terms.items() if outline.has(mark)}
        return final

    def _outline(self, formula: sympy.Basic, terms: dict[sympy.Expr, sympy.Dummy]) -> sympy.Basic:
        """The formula with a mark in place of each smallest term that has a limit."""
        time = self._system.time
        if not formula.has(time) or formula == time or isinstance(formula, SWITCHES):
            return formula
        inner = formula.func(*(self._outline(part, terms) for part in formula.args))
        factors = sympy.Mul.make_args(formula)
        own = [f for f in factors if f.has(time) and not f.has(*self._system.states, sympy.sin, sympy.cos)]
        if is_periodic_in(inner, time, self._system) or not own or self._limit(sympy.Mul(*own)) is None:
            return inner
        others = (self._outline(factor, terms) for factor in factors if factor not in own)
        return sympy.Mul(terms.setdefault(sympy.Mul(*own), sympy.Dummy(real=True)), *others)

    def _limit(self, term: sympy.Expr) -> sympy.Expr | None:
        if term not in self._known:
            self._known[term] = None if term.has(sympy.tan, *SWITCHES) else self._signed_limit(term)
        return self._known[term]

    def _signed_limit(self, term: sympy.Expr) -> sympy.Expr | None:
        """It must hold over the parameters' ranges, so each needs a sign there, or must not matter."""
        signed, back = {}, {}
        for name in term.free_symbols:
            low, high = self._bounds.of(name)
            size = sympy.Dummy(positive=True)
            if low > 0 or high < 0:
                signed[name], back[size] = (size, name) if low > 0 else (-size, -name)
            elif low == high:
                signed[name] = sympy.S.Zero
        try:
            late = signed[self._system.time]
            limit = within(_SECONDS_FOR_A_LIMIT, lambda: sympy.limit(term.xreplace(signed), late, sympy.oo))
        except (OutOfBudget, NotImplementedError, ValueError, TypeError, ArithmeticError):
            return None
        unknown = (sympy.Limit, sympy.AccumBounds, sympy.oo, -sympy.oo, sympy.zoo, sympy.nan, late)
        if limit.has(*unknown):
            return None
        # SymPy's limits are now and then wrong.
        values = as_floats({**self._system.parameters, self._system.time.name: _LATE})
        limit = limit.xreplace(back)
        return limit if math.isclose(evaluate(term, values), evaluate(limit, values), abs_tol=1e-14) else None


def _last_values(system: System, varied: Varied, ended: list[Event]) -> dict[sympy.Symbol, sympy.Expr]:
    """What timed events leave in the states that nothing else changes, where the parameters alone say."""
    rates = changes(system)
    values = {
        state: system.initial.get(state.name, state)
        for event in ended
        for state in event.assignments
        if rates[state] == 0
    }
    firings: dict[tuple[float, int], list[Event]] = {}
    unknown: set[sympy.Symbol] = set()
    for event in system.events:
        moments = _firings(event, system, varied) if event in ended else None
        unknown.update(event.assignments if moments is None else ())
        for moment in moments or ():
            firings.setdefault(moment, []).append(event)
    values = {state: value for state, value in values.items() if state not in unknown}
    for _, events in sorted(firings.items(), key=lambda item: item[0]):
        before = dict(values)
        for event in events:
            contested = {state for other in events if other is not event for state in other.assignments}
            for state in event.assignments.keys() & values.keys():
                new = event.effects[state]
                values[state] = state if (state + new).has(*contested) else new.xreplace(before)
    return {state: value for state, value in values.items() if not value.has(system.time, *system.states)}


def _firings(event: Event, system: System, varied: Varied) -> list[tuple[float, int]] | None:
    """When a trigger turns true: at a moment (0), or just after it (1). None if that is not plain."""
    trigger = event.trigger
    if trigger.has(*system.states, *map(symbol, varied)):
        return None
    trigger = trigger.xreplace(system.exact_values())
    if not all(linear_in(test.lhs - test.rhs, system.time) for test in trigger.atoms(sympy.Rel)):
        return None
    moments = sorted({sympy.S.Zero, *(t for t in _crossings(trigger, system.time) if t > 0)})
    found, was_true = [], not event.fires_at_start
    for moment, following in pairwise([*moments, moments[-1] + 1]):
        for stage, time in enumerate((moment, (moment + following) / 2)):
            is_true = bool(trigger.xreplace({system.time: time}))
            found += [(float(moment), stage)] * (is_true and not was_true)
            was_true = is_true
    return found


def _crossings(formula: sympy.Basic, time: sympy.Symbol) -> Iterator[sympy.Expr]:
    gaps = [test.lhs - test.rhs for test in formula.atoms(sympy.Rel)]
    gaps += [switch.args[0] for switch in formula.atoms(sympy.Abs, sympy.sign)]
    for slope, offset in filter(None, (linear_in(gap, time) for gap in gaps)):
        if slope != 0:
            yield -offset / slope


def stages(system: System) -> list[float]:
    """A moment within each stretch of time between the switches of a stimulus."""
    values = as_floats(system.parameters)
    crossings = (
        evaluate(t, values) for _, part in driving_parts(system) for t in _crossings(part, system.time)
    )
    moments = sorted({0.0, *(moment for moment in crossings if 0 < moment < math.inf)})
    return [(first + last) / 2 for first, last in pairwise(moments)]
