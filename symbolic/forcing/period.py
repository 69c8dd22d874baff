"""The period of the forcing."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from fractions import Fraction
from math import isclose, isfinite

import sympy

from symbolic.errors import InputError
from symbolic.forcing.advice import remedy, shown, term_around
from symbolic.forcing.values import Values, driving_parts, has_time, linear_in
from symbolic.parser.numbers import evaluate
from symbolic.system import System

_MAX_HARMONIC = 64


def forcing_period(system: System, varied: Collection[str] = ()) -> sympy.Expr | None:
    """The period of the forcing, in the parameters; None if the system is autonomous.

    It is the least common multiple of the periods of the sines, cosines and remainders of time, halved
    if the equations allow. Any other dependence on time is an InputError.
    """
    system = Values(system, varied).cleared_system(has_time(system))
    forced = [(where, part) for where, part in driving_parts(system) if part.has(system.time)]
    if not forced:
        return None
    if system.forcing_period is not None:
        return system.forcing_period
    values = Values(system, varied)
    period: sympy.Expr = None
    waves = {}
    for where, part in forced:
        for term, own in _periods(part, system.time, system):
            period = None if own is None else _common_multiple(values, own if period is None else period, own)
            if period is None:
                term = term_around(part, term)
                fault = "is not periodic" if own is None else "shares no period with the rest of the forcing"
                raise InputError(
                    f"{system.name}: the term {shown(term)} in {where} {fault}. "
                    f"{remedy(system, varied, part, term, has_time(system))} "
                    "If the forcing does repeat, give forcing_period in the model file."
                )
            waves[term] = own
    if system.kind == "map":
        return _whole_steps(system, values, period)
    return period / 2 if _repeats_at_half(period, waves, [part for _, part in forced]) else period


def is_periodic_in(formula: sympy.Basic, name: sympy.Symbol, system: System) -> bool:
    """Whether a formula holds a symbol only within waves, whatever their periods."""
    return all(period is not None for _, period in _periods(formula, name, system))


def common_period(formulas: Iterable[sympy.Basic], name: sympy.Symbol, values: Values) -> sympy.Expr | None:
    """A period that formulas share in a symbol; None if they have none, or do not hold it."""
    period = None
    for _, own in (wave for formula in formulas for wave in _periods(formula, name, values.system)):
        if (
            own is None
            or (period := _common_multiple(values, own if period is None else period, own)) is None
        ):
            return None
    return period


def _common_multiple(values: Values, first: sympy.Expr, second: sympy.Expr) -> sympy.Expr | None:
    """The least positive common multiple of two periods, if their ratio is a fixed, simple fraction."""
    ratio = abs(evaluate(second / first, values.fixed))
    if not isfinite(ratio) or ratio == 0:
        return None
    fraction = Fraction(max(ratio, 1 / ratio)).limit_denominator(_MAX_HARMONIC) ** (1 if ratio > 1 else -1)
    if not isclose(fraction, ratio, rel_tol=1e-12):
        return None
    return first * fraction.numerator * (-1 if evaluate(first, values.given) < 0 else 1)


def _periods(
    expression: sympy.Basic, time: sympy.Symbol, system: System
) -> Iterator[tuple[sympy.Basic, sympy.Expr | None]]:
    """Each innermost function of time with its period, or with None if it has none."""
    if not expression.has(time):
        return
    period = _own_period(expression, time)
    if period is not None and not period.has(time, *system.states):
        yield expression, period
    elif expression == time:
        yield expression, None
    else:
        for part in expression.args:
            yield from _periods(part, time, system)


def _own_period(expression: sympy.Basic, time: sympy.Symbol) -> sympy.Expr | None:
    if isinstance(expression, sympy.sin | sympy.cos | sympy.tan | sympy.Mod):
        slope, _ = linear_in(expression.args[0], time) or (0, 0)
        turn = {sympy.Mod: expression.args[-1], sympy.tan: sympy.pi}.get(type(expression), 2 * sympy.pi)
        return turn / slope if slope != 0 else None
    steps = [step for step in expression.atoms(sympy.floor) if step.has(time)] if expression.is_Add else []
    if len(steps) == 1:
        # In a sawtooth such as t - T*floor(t/T), time drops out once the step is replaced by its argument.
        slope, _ = linear_in(steps[0].args[0], time) or (0, 0)
        smoothed = expression.xreplace({steps[0]: steps[0].args[0] + sympy.Dummy()})
        if slope != 0 and not sympy.expand_mul(smoothed).has(time):
            return 1 / slope
    return None


def _repeats_at_half(
    period: sympy.Expr, waves: Mapping[sympy.Basic, sympy.Expr], parts: list[sympy.Basic]
) -> bool:
    """Whether half a period, which turns the sign of odd harmonics, changes nothing, as in sin(t)^2."""
    turned = {}
    for wave, own in waves.items():
        harmonic = period / own
        if not harmonic.is_Integer or (harmonic.is_odd and not isinstance(wave, sympy.sin | sympy.cos)):
            return False
        turned[wave] = -wave if harmonic.is_odd else wave
    return all(part.xreplace(turned) == part for part in parts)


def _whole_steps(system: System, values: Values, period: sympy.Expr) -> sympy.Expr:
    steps = _common_multiple(values, sympy.S.One, period)
    if steps is None:
        raise InputError(
            f"{system.name}: the forcing, of period {shown(period)}, does not repeat after a fixed whole "
            "number of steps. Choose a whole number or a simple fraction, and do not vary it."
        )
    return steps
