"""Claims that only a computed orbit can settle: the kind of attractor, its period, and a value at some time.

Agreement is support, never proof. Disagreement refutes only once `symbolic.claims.taylor` has found the same
in high precision, by another method.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING

import sympy

import dynsys
from dynsys.model.model import Model
from symbolic.budget import within
from symbolic.claims.goals import Outcome, Words
from symbolic.claims.kinds.relations import target
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry
from symbolic.claims.taylor import PreciseOrbit
from symbolic.errors import ComputationError
from symbolic.signs.formulas import Step, all_of
from symbolic.system import System

if TYPE_CHECKING:
    from dynsys.verbs.attractors import Attractor

OPTIONS = {"attractor": (), "period": ("within",), "value": ("time",)}
_KINDS = ("equilibrium", "periodic", "quasiperiodic", "chaotic", "unbounded")
_DIGITS = 30
_CLOSED = 1e-5
"""An orbit has come back when each state is this close to where it was, relative to its greatest size."""
_STILL = 1e-25
_LEAST_CONTRACTION = 1e-3
_SAMPLES = 40
_GROWTH = 1e6
_CHECKED = (
    f"The orbit is a counterexample, checked in {_DIGITS}-digit arithmetic by an independent integrator."
)

Test = Callable[[float], Outcome]


def read(entry: Entry, scope: Scope) -> tuple[Words, Test]:
    """The statement, and the test of it, which takes the seconds allowed for a check in high precision."""
    for name, value in scope.fixed.items():
        if not value.is_number:
            raise entry.subject.error(f"{name} is set to a formula with no value. Set it to a number.")
    if scope.assumptions(set(), everything=True) != all_of():
        raise entry.subject.error(
            'the values do not settle or meet the assumptions. Change "set" or "assume".'
        )
    model = Model.from_system(scope.with_numbers(scope.model))
    if entry.kind == "attractor":
        kind = entry.subject.choice(_KINDS)
        ending = "at an equilibrium" if kind == "equilibrium" else kind
        return [f"The orbit from the initial state ends up {ending}"], partial(_test_kind, model, kind)
    written = entry.subject if entry.kind == "period" else entry.needs("equals", "0.25")
    expected, tolerance, words = target(entry, scope, written)
    window = float(expected - tolerance), float(expected + tolerance)
    if entry.kind == "period":
        statement = ["The orbit from the initial state tends to a cycle of period ", *words]
        return statement, partial(_test_period, model, window)
    time = entry.keys["time"]
    if "at" in entry.keys:
        raise time.error('"at" is given too. Keep one; to start the orbit elsewhere, use "set".')
    until = scope.number(time)
    if not until > 0 or (model.system.kind == "map" and not until.is_Integer):
        raise time.error("give a time after 0, and for a map a whole number.")
    quantity = scope.expression(entry.subject)
    if unknown := sorted(map(str, quantity.free_symbols - {*model.system.states, model.system.time})):
        raise entry.subject.error(f'{unknown[0]} has no value. Give one with "set".')
    statement = [scope.names.shown(entry.subject), " at time ", scope.names.shown(time), " is ", *words]
    return statement, partial(_test_value, model, quantity, float(until), window)


def _test_kind(model: Model, kind: str, seconds: float) -> Outcome:
    found = dynsys.attractor(model)
    return _judged(found.kind == kind, found, model.system, seconds)


def _test_period(model: Model, window: tuple[float, float], seconds: float) -> Outcome:
    found = dynsys.attractor(model)
    period = found.period or math.nan
    if any(0 < abs(period - edge) < _CLOSED * period for edge in window) and model.system.kind != "map":
        return Outcome(
            "undecided", "The period is too near the edge of the tolerance to tell.", _described(found)
        )
    return _judged(window[0] <= period <= window[1], found, model.system, seconds, window)


def _judged(
    agrees: bool, found: Attractor, system: System, seconds: float, window: tuple[float, float] | None = None
) -> Outcome:
    steps = _described(found)
    if found.kind == "undecided":
        return Outcome("undecided", "The attractor could not be classified.", steps)
    if agrees:
        return Outcome("supported", "The computed orbit agrees.", steps)
    checks: dict[str, Callable[[Attractor, System], list[Step]]] = {
        "equilibrium": _rests,
        "periodic": partial(_returns, window=window),
        "chaotic": _separates,
    }
    try:
        if found.kind not in checks:
            raise ComputationError(f"there is no such check that an orbit is {found.kind}")
        steps += within(seconds, lambda: checks[found.kind](found, system))
    except ComputationError as error:
        reason = f"The computed orbit disagrees, but that was not confirmed in high precision: {error}."
        return Outcome("undecided", reason, steps)
    return Outcome("refuted", _CHECKED, steps, _start(system))


def _start(system: System) -> dict[sympy.Symbol, sympy.Expr]:
    return {x: system.initial[x.name].xreplace(system.exact_values()) for x in system.states}


def _described(found: Attractor) -> list[Step]:
    kind = "an equilibrium" if found.kind == "equilibrium" else found.kind
    steps = [Step(f"Derived: the attractor is {kind}.")]
    if found.kind == "periodic":
        steps.append(Step("Its period is", sympy.Float(found.period, 7), 1))
    if len(found.lyapunov) and math.isfinite(found.lyapunov[0]):
        steps.append(Step("Its largest Lyapunov exponent is", sympy.Float(found.lyapunov[0], 3), 1))
    return steps


def _orbit(found: Attractor, system: System, nudge: int | sympy.Rational = 0) -> PreciseOrbit:
    state = [
        sympy.Rational(float(found.values[name][0])) * (1 + nudge * k)
        for k, name in enumerate(system.state_names, 1)
    ]
    return PreciseOrbit(system, float(found.t[0]), state, _DIGITS)


def _distance(first: Sequence[Decimal], second: Sequence[Decimal], sizes: Sequence[float]) -> float:
    return max(float(abs(a - b)) / size for a, b, size in zip(first, second, sizes, strict=True))


def _sizes(states: Sequence[Sequence[Decimal]], system: System) -> list[float]:
    """Each state's greatest size. One that has died out is measured against where the orbit began."""
    starts = [abs(float(value)) for value in _start(system).values()]
    greatest = [float(max(map(abs, column))) for column in zip(*states, strict=True)]
    return [
        max(size, 1e-6 * (start or max(starts) or 1.0)) for size, start in zip(greatest, starts, strict=True)
    ]


def _followed(found: Attractor, system: System, offsets: Sequence[float]) -> dict[float, float]:
    """How far the precise orbit is from its start after each of some times."""
    orbit = _orbit(found, system)
    start, states = float(orbit.time), {0.0: orbit.state}
    states |= {offset: orbit.advance(start + offset) for offset in sorted(offsets)}
    sizes = _sizes(list(states.values()), system)
    return {offset: _distance(state, states[0.0], sizes) for offset, state in states.items()}


def _rests(found: Attractor, system: System) -> list[Step]:
    span = 10 / abs(found.lyapunov[0]) if found.lyapunov[0] else 10.0
    drift = max(_followed(found, system, [span * k / _SAMPLES for k in range(1, _SAMPLES + 1)]).values())
    if drift > _CLOSED or (drift > _STILL and not found.lyapunov[0] < 0):
        raise ComputationError("the state does not stay at rest")
    text = f"Followed again for a time of {span:.4g}, it moves by a relative distance of only"
    return [Step(text, sympy.Float(drift, 2))]


def _returns(found: Attractor, system: System, window: tuple[float, float] | None) -> list[Step]:
    """The orbit closes after its period, and after no whole fraction of it that the claim would allow."""
    period = found.period or math.nan
    _require_attraction(found, system, period)
    fractions = [period / k for k in range(2, 1000) if window and window[0] <= period / k <= window[1]]
    fractions = [time for time in fractions if system.kind != "map" or time.is_integer()]
    distances = _followed(
        found, system, [*(period * k / _SAMPLES for k in range(1, _SAMPLES)), *fractions, period]
    )
    if distances[period] > _CLOSED or max(distances.values()) < 10 * _CLOSED:
        raise ComputationError("the orbit does not close as a cycle")
    text = "Followed again for that period, it comes back to within a relative distance of"
    steps = [Step(text, sympy.Float(distances[period], 2))]
    if fractions:
        if (nearest := min(distances[time] for time in fractions)) < 10 * _CLOSED:
            raise ComputationError("the orbit nearly closes at the claimed period too")
        text = "At each whole fraction of the period that the claim allows, it is away by at least"
        steps.append(Step(text, sympy.Float(nearest, 2), 1))
    return steps


def _require_attraction(found: Attractor, system: System, period: float) -> None:
    """A cycle that does not attract cannot be told from an orbit that spirals away too slowly to see."""
    is_forced = any(f.xreplace(system.exact_values()).has(system.time) for f in system.equations)
    is_free_running = system.kind != "map" and not is_forced
    # The exponents are in falling order, and the first of a free-running cycle is 0.
    weakest = found.lyapunov[int(is_free_running) :][:1]
    if not (len(weakest) and weakest[0] * period < -_LEAST_CONTRACTION):
        raise ComputationError("the cycle attracts too weakly to be told from a slow spiral")


def _separates(found: Attractor, system: System) -> list[Step]:
    """Two orbits that start 1e-15 apart must part a millionfold, within thrice the time predicted."""
    orbits = [_orbit(found, system), _orbit(found, system, sympy.Rational(1, 10**15))]
    start, span = float(orbits[0].time), 3 * math.log(_GROWTH) / found.lyapunov[0]
    sizes = [max(abs(found.values[name])) or 1.0 for name in system.state_names]
    for k in range(1, _SAMPLES + 1):
        first, second = (orbit.advance(start + span * k / _SAMPLES) for orbit in orbits)
        if (growth := _distance(first, second, sizes) * 1e15) > _GROWTH * len(sizes):
            text = f"After a time of {span * k / _SAMPLES:.4g}, a gap of 1e-15 has grown by a factor of"
            return [Step(text, sympy.Float(growth, 2))]
    raise ComputationError("nearby orbits do not part")


def _test_value(
    model: Model, quantity: sympy.Expr, until: float, window: tuple[float, float], seconds: float
) -> Outcome:
    system = model.system
    observed = Model.from_system(replace(system, observables={"claimed quantity": quantity}, annotations={}))
    rough, value = (
        float(dynsys.simulate(observed, until=until, samples=2, rtol=rtol)["claimed quantity"][-1])
        for rtol in (1e-9, 1e-12)
    )
    steps = [Step("Derived, in double precision:", sympy.Float(value, 7))]
    if window[0] <= value - abs(value - rough) and value + abs(value - rough) <= window[1]:
        return Outcome("supported", "The computed orbit agrees.", steps)
    try:
        precise = partial(_precise_value, system, quantity, until)
        coarse, fine = within(seconds, lambda: (precise(_DIGITS), precise(_DIGITS + 10)))
    except ComputationError as error:
        reason = "The computed value does not clearly agree, and high precision could not confirm it"
        return Outcome("undecided", f"{reason}: {error}.", steps)
    steps.append(Step("Derived, in high precision:", fine.evalf(7)))
    doubt = 10 * abs(fine - coarse) + 1e-15 * abs(fine)
    if window[0] <= fine - doubt and fine + doubt <= window[1]:
        return Outcome("supported", "The orbit agrees when it is computed in high precision.", steps)
    if fine + doubt < window[0] or fine - doubt > window[1]:
        return Outcome("refuted", _CHECKED, steps, _start(system))
    reason = "Even in high precision the value is too uncertain, or too near the edge of the tolerance."
    return Outcome("undecided", reason, steps)


def _precise_value(system: System, quantity: sympy.Expr, until: float, digits: int) -> sympy.Expr:
    state = PreciseOrbit(system, 0.0, list(_start(system).values()), digits).advance(until)
    point = dict(zip(system.states, (sympy.Float(str(x), digits) for x in state), strict=True))
    value = quantity.xreplace({**point, system.time: sympy.Rational(until)}).evalf(digits)
    if not value.is_real:
        raise ComputationError("the quantity has no real value there")
    return value
