"""The disease-free periodic solution of a pulsed model, and its R0, in closed form.

That needs coefficients that are constant within each season, and uninfected states that each relax to a level
or grow logistically by themselves. With one infected compartment, x' = (F - V) x, which pulses multiply
by factors r, a period's multiplier is 1 when F is divided by

    R0 = (integral of F) / (integral of V - sum of ln r).
"""

from collections.abc import Sequence
from dataclasses import replace
from math import isclose
from typing import NamedTuple

import sympy

from symbolic.analysis.groundwork.numbers import float_of
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.invasion.floquet import Floquet, forced_matrices
from symbolic.analysis.invasion.reproduction import Invasion
from symbolic.analysis.invasion.timetable import Season
from symbolic.forcing.values import linear_in
from symbolic.system import System

_MOST_SEASONS = 4


class Course(NamedTuple):
    """One state along the disease-free solution."""

    start: sympy.Expr
    """At the start of the first season."""
    integrals: list[sympy.Expr]
    """Over each season."""


class ClosedForm(NamedTuple):
    since: sympy.Expr
    """A time at which a season begins."""
    starts: dict[sympy.Symbol, sympy.Expr]
    """Just after that time, for the states that have a closed form."""
    means: dict[sympy.Symbol, sympy.Expr]
    R0: sympy.Expr | None


def with_pulses_as_rates(setting: Setting, seasons: Sequence[Season], frequency: sympy.Symbol) -> Setting:
    """What averaging starts from: each pulse is spread over the period, each switch in time a factor."""
    system = setting.system
    resets = [season.reset for season in seasons if season.reset]
    equations = tuple(
        _as_factors(rate, system) + frequency * sympy.expand_mul(sum(reset[i] - x for reset in resets))
        for i, (x, rate) in enumerate(zip(system.states, system.equations, strict=True))
    )
    if equations == system.equations:
        return setting
    added = {frequency.name: 1 / seasons[-1].end} if resets else {}
    events = () if setting.is_pulsed else system.events
    return Setting(
        replace(system, equations=equations, parameters={**system.parameters, **added}, events=events)
    )


def _as_factors(rate: sympy.Expr, system: System) -> sympy.Expr:
    def chooses_terms(part: sympy.Basic) -> bool:
        tests = [case.cond for case in part.args] if part.is_Piecewise else []
        is_timed = any(t.has(system.time) for t in tests) and not any(t.has(*system.states) for t in tests)
        return is_timed and part.has(*system.states)

    def spread(switch: sympy.Piecewise) -> sympy.Expr:
        return sympy.Add(
            *(
                value
                * sympy.Piecewise(
                    *((int(i == j), case.cond) for j, case in enumerate(switch.args)), evaluate=False
                )
                for i, (value, _) in enumerate(switch.args)
            )
        )

    return rate.replace(chooses_terms, spread)


class _Stage(NamedTuple):
    """A season without infection."""

    since: sympy.Expr
    duration: sympy.Expr
    rates: tuple[sympy.Expr, ...]
    reset: tuple[sympy.Expr, ...]
    F: sympy.Expr
    V: sympy.Expr
    survival: sympy.Expr


def checked_form(
    setting: Setting,
    seasons: Sequence[Season],
    invasion: Invasion,
    coefficients: dict[sympy.Symbol, sympy.Expr],
    numeric: Floquet,
) -> ClosedForm | None:
    """The closed form, if there is one and its R0 is the one that integration gave."""
    system = setting.system
    F, V = forced_matrices(system, invasion, coefficients)
    pairs = zip(system.states, invasion.state, strict=True)
    steady = {x: value for x, value in pairs if numeric.is_state_constant or value == 0}
    found = _closed_form(system, seasons, F, V, invasion.infected, steady)
    if (
        found
        and found.R0 is not None
        and not isclose(float_of(found.R0, setting.values) or 0.0, numeric.R0, rel_tol=1e-5)
    ):
        return None
    return found


def _closed_form(
    system: System,
    seasons: Sequence[Season],
    F: sympy.Matrix,
    V: sympy.Matrix,
    infected: Sequence[sympy.Symbol],
    steady: dict[sympy.Symbol, sympy.Expr],
) -> ClosedForm | None:
    """`F` and `V` hold time and the uninfected states. `steady` has those that stay constant."""
    stages = _stages(system, seasons, F, V, infected, steady)
    if not stages:
        return None
    courses = {
        x: course
        for i, x in enumerate(system.states)
        if x not in infected and x not in steady and (course := _course(x, i, stages, system))
    }
    period = sympy.factor_terms(sum(stage.duration for stage in stages))

    def integral(terms: Sequence[sympy.Expr]) -> sympy.Expr:
        """Still with a state in it, unless each term is linear in states whose course is known."""
        total = sympy.S.Zero
        for j, (term, stage) in enumerate(zip(terms, stages, strict=True)):
            total += term.xreplace(dict.fromkeys(courses, sympy.S.Zero)) * stage.duration
            total += sum(term.diff(x) * course.integrals[j] for x, course in courses.items())
        return total

    births = integral([stage.F for stage in stages])
    losses = integral([stage.V for stage in stages]) - sum(sympy.log(stage.survival) for stage in stages)
    is_closed = len(infected) == 1 and not (births + sympy.exp(losses)).has(
        *system.states, sympy.nan, sympy.zoo
    )
    return ClosedForm(
        stages[0].since,
        {x: _tidy(course.start) for x, course in courses.items()},
        {x: _tidy(sum(course.integrals) / period) for x, course in courses.items()},
        _tidy(births / losses) if is_closed else None,
    )


def _stages(
    system: System,
    seasons: Sequence[Season],
    F: sympy.Matrix,
    V: sympy.Matrix,
    infected: Sequence[sympy.Symbol],
    steady: dict[sympy.Symbol, sympy.Expr],
) -> list[_Stage]:
    """The seasons, with neighbours joined where nothing changes. None if they are not simple enough."""
    empty, since = dict.fromkeys(infected, sympy.S.Zero), sympy.S.Zero
    stages: list[_Stage] = []

    def goes_on(first: _Stage, second: _Stage) -> bool:
        is_unbroken = first.survival == 1 and first.reset == tuple(
            x.xreplace(empty | steady) for x in system.states
        )
        return is_unbroken and (first.rates, first.F, first.V) == (second.rates, second.F, second.V)

    def joined(first: _Stage, second: _Stage) -> _Stage:
        return second._replace(since=first.since, duration=first.duration + second.duration)

    for season in seasons:
        if season.until is None:
            return []
        reset = season.reset or system.states
        survival = reset[system.states.index(infected[0])].diff(infected[0])
        parts = sympy.Tuple(system.equations, reset, F[0, 0], V[0, 0], survival)
        rates, reset, *rest = parts.xreplace(season.held).xreplace(empty | steady)
        stage = _Stage(since, season.until - since, tuple(rates), tuple(reset), *rest)
        if sympy.Tuple(*stage).has(system.time):
            return []
        stages.append(joined(stages.pop(), stage) if stages and goes_on(stages[-1], stage) else stage)
        since = season.until
    if len(stages) > 1 and goes_on(stages[-1], stages[0]):
        stages[0] = joined(stages.pop(), stages[0])
    return stages if len(stages) <= _MOST_SEASONS else []


def _course(x: sympy.Symbol, i: int, stages: Sequence[_Stage], system: System) -> Course | None:
    """Either x or, for logistic growth, 1/x obeys y' = a - b y, and each pulse is linear in it."""
    y, others = sympy.Dummy(positive=True), set(system.states) - {x}
    if any(others & (stage.rates[i].free_symbols | stage.reset[i].free_symbols) for stage in stages):
        return None
    for is_inverse in (False, True):
        own = {x: 1 / y if is_inverse else y}
        rates = (stage.rates[i].xreplace(own) * (-(y**2) if is_inverse else 1) for stage in stages)
        resets = (stage.reset[i].xreplace(own) ** (-1 if is_inverse else 1) for stage in stages)
        lines = [linear_in(sympy.expand(part), y) for part in (*rates, *resets)]
        if all(lines) and all(line and line[0] != 0 for line in lines[: len(stages)]):
            break
    else:
        return None
    flows, value, ends = [line or (0, 0) for line in lines], y, []
    for stage, (slope, inflow), (kept, added) in zip(stages, flows, flows[len(stages) :], strict=False):
        ends.append((value, (value + inflow / slope) * sympy.exp(slope * stage.duration) - inflow / slope))
        value = kept * ends[-1][1] + added
    start = value.xreplace({y: sympy.S.Zero}) / (1 - value.diff(y))
    integrals = []
    for stage, (slope, inflow), pair in zip(stages, flows, ends, strict=False):
        first, last = (end.xreplace({y: start}) for end in pair)
        if is_inverse:
            integrals.append((sympy.log(_tidy(last / first)) - slope * stage.duration) / inflow)
        else:
            integrals.append((last - first - inflow * stage.duration) / slope)
    return Course(1 / start if is_inverse else start, integrals)


def _tidy(formula: sympy.Expr) -> sympy.Expr:
    names = {part: sympy.Dummy() for part in formula.atoms(sympy.exp, sympy.log)}
    return sympy.factor(formula.xreplace(names)).xreplace({name: part for part, name in names.items()})
