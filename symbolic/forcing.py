"""Whether a system depends on time or has switches, at the values that its parameters have.

A term counts only if it acts: with `epsilon = 0`, `1 + epsilon*sin(t)` is 1. Parameters named in `varied`
are treated as unknown, so what is concluded holds along a whole diagram.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from math import isclose, isfinite

import sympy

from symbolic.errors import InputError
from symbolic.parser.algebra import choose, compare, evaluate, exact
from symbolic.parser.syntax import shortened
from symbolic.printing import Printer
from symbolic.system import Event, System, symbol

SWITCHES = (
    sympy.Piecewise,
    sympy.Abs,
    sympy.sign,
    sympy.Min,
    sympy.Max,
    sympy.floor,
    sympy.ceiling,
    sympy.Mod,
)
_MAX_HARMONIC = 64

Obstacle = Callable[[sympy.Basic], bool]
"""Whether an expression holds what is to be removed."""


def is_autonomous(system: System, varied: Collection[str] = ()) -> bool:
    """Whether time drops out of the equations and events, whatever values the varied parameters take."""
    return not any(part.has(system.time) for _, part in _parts(without_forcing(system, varied)))


def without_forcing(system: System, varied: Collection[str] = ()) -> System:
    """The system without the time-dependent terms that its values turn off."""
    return _Values(system, varied).cleared_system(_has_time(system))


def require_autonomous(system: System, purpose: str, varied: Collection[str] = ()) -> System:
    """The system without time, or an InputError that names the term in the way."""
    system = without_forcing(system, varied)
    for where, part in _parts(system):
        if part.has(system.time):
            term = _term_around(part, system.time)
            remedy = _remedy(system, varied, part, term, _has_time(system))
            raise InputError(
                f"{system.name}: {purpose} needs equations that do not depend on time, "
                f"but {where} has {_shown(term)}. {remedy}"
            )
    return system


def require_smooth(system: System, purpose: str, varied: Collection[str] = ()) -> System:
    """The system without switches and events, or an InputError that names the one in the way."""
    system = _Values(system, varied).cleared_system(_has_switch)
    for state, equation in zip(system.states, system.equations, strict=True):
        for term in sympy.preorder_traversal(equation) if _has_switch(equation) else ():
            if isinstance(term, SWITCHES):
                raise InputError(
                    f"{system.name}: {purpose} needs smooth equations, but the equation for {state} has the "
                    f"switch {_shown(term)}. {_remedy(system, varied, equation, term, _has_switch)}"
                )
    for event in system.events:
        raise InputError(
            f'{system.name}: {purpose} needs smooth equations, but the event "{event.name}" makes the state '
            f"jump when {_shown(event.trigger)}. {_event_remedy(system, varied, event)}"
        )
    return system


def forcing_period(system: System, varied: Collection[str] = ()) -> sympy.Expr | None:
    """The period of the forcing, in the parameters; None if the system is autonomous.

    It is the least common multiple of the periods of the sines, cosines and remainders of time, halved
    if the equations allow. Any other dependence on time is an InputError.
    """
    system = without_forcing(system, varied)
    forced = [(where, part) for where, part in _parts(system) if part.has(system.time)]
    if not forced:
        return None
    if system.forcing_period is not None:
        return system.forcing_period
    values = _Values(system, varied)
    period, waves = None, {}
    for where, part in forced:
        for term, own in _periods(part, system):
            period = None if own is None else values.common_multiple(own if period is None else period, own)
            if period is None:
                term = _term_around(part, term)
                fault = "is not periodic" if own is None else "shares no period with the rest of the forcing"
                raise InputError(
                    f"{system.name}: the term {_shown(term)} in {where} {fault}. "
                    f"{_remedy(system, varied, part, term, _has_time(system))} "
                    "If the forcing does repeat, give forcing_period in the model file."
                )
            waves[term] = own
    if system.kind == "map":
        return _whole_steps(system, values, period)
    return period / 2 if _repeats_at_half(period, waves, [part for _, part in forced]) else period


class _Values:
    """The parameters that stay fixed, and the simplifications that their values allow."""

    def __init__(self, system: System, varied: Collection[str]) -> None:
        self.system = system
        self.given = {symbol(name): sympy.Float(value, 17) for name, value in system.parameters.items()}
        self.fixed = {s: value for s, value in self.given.items() if s.name not in varied}
        self.zeros = {s: sympy.S.Zero for s, value in self.fixed.items() if value.is_zero}

    def is_fixed(self, expression: sympy.Basic) -> bool:
        return all(s in self.fixed for s in expression.free_symbols)

    def is_zero(self, expression: sympy.Expr) -> bool:
        if self.is_fixed(expression):
            return evaluate(expression, self.fixed) == 0
        try:
            return bool(expression.xreplace(self.zeros) == 0)
        except (ValueError, TypeError, ArithmeticError):
            return False  # A part is undefined at these values, and SymPy refuses to compare it.

    def cleared_system(self, obstacle: Obstacle) -> System:
        system = self.system
        equations = tuple(self.cleared(equation, obstacle) for equation in system.equations)
        events = tuple(event for event in system.events if self.acts(event))
        observables = {name: self.cleared(value, obstacle) for name, value in system.observables.items()}
        if (equations, events, observables) == (system.equations, system.events, system.observables):
            return system
        return replace(system, equations=equations, events=events, observables=observables)

    def acts(self, event: Event) -> bool:
        changes = (self.cleared(value, _has_switch) - state for state, value in event.assignments.items())
        return self.decided(event.trigger) is not sympy.false and not all(map(self.is_zero, changes))

    def cleared(self, expression: sympy.Expr, obstacle: Obstacle) -> sympy.Expr:
        """The expression with as much of the obstacle removed as the values allow, and the rest untouched."""
        if not expression.args or not obstacle(expression):
            return expression
        if isinstance(expression, sympy.Piecewise):
            return self.cleared_cases(expression, obstacle)
        if isinstance(expression, SWITCHES) and self.is_fixed(expression):
            value = evaluate(expression, self.fixed)
            return exact(value) if isfinite(value) else expression
        parts = [self.cleared(part, obstacle) for part in expression.args]
        if expression.is_Mul and any(self.is_zero(part) for part in parts if not obstacle(part)):
            return sympy.S.Zero
        return expression if tuple(parts) == expression.args else expression.func(*parts)

    def cleared_cases(self, expression: sympy.Piecewise, obstacle: Obstacle) -> sympy.Expr:
        cases = [
            (self.decided(condition), self.cleared(value, obstacle)) for value, condition in expression.args
        ]
        chosen = choose(*(part for case in cases for part in case), sympy.nan)
        if isinstance(chosen, sympy.Piecewise):
            last = chosen.args[-1].expr
            if all(self.is_zero(value - last) for value, _ in chosen.args):
                return last
        return chosen

    def decided(self, condition: sympy.Basic) -> sympy.Basic:
        """True or false in place of each comparison that comes out the same at all times from 0 on."""
        verdicts = {}
        for relation in condition.atoms(sympy.Rel):
            gap = relation.lhs - relation.rhs
            slope, offset = _linear_in(gap, self.system.time) or (gap, gap)
            if self.is_fixed(slope) and self.is_fixed(offset):
                rate, start = evaluate(slope, self.fixed), evaluate(offset, self.fixed)
                first, later = (compare(relation.rel_op, exact(v), sympy.S.Zero) for v in (start, rate))
                if rate == 0 or (rate * start >= 0 and first == later):
                    verdicts[relation] = first
        return condition.xreplace(verdicts)

    def common_multiple(self, first: sympy.Expr, second: sympy.Expr) -> sympy.Expr | None:
        """The least positive common multiple of two periods, if their ratio is a fixed, simple fraction."""
        ratio = abs(evaluate(second / first, self.fixed))
        if not isfinite(ratio) or ratio == 0:
            return None
        fraction = Fraction(max(ratio, 1 / ratio)).limit_denominator(_MAX_HARMONIC) ** (
            1 if ratio > 1 else -1
        )
        if not isclose(fraction, ratio, rel_tol=1e-12):
            return None
        return first * fraction.numerator * (-1 if evaluate(first, self.given) < 0 else 1)


def _has_time(system: System) -> Obstacle:
    return lambda expression: expression.has(system.time)


def _has_switch(expression: sympy.Basic) -> bool:
    return bool(expression.has(*SWITCHES))


def _parts(system: System) -> Iterator[tuple[str, sympy.Basic]]:
    """Each expression that drives the state, and what to call it."""
    for state, equation in zip(system.states, system.equations, strict=True):
        yield f"the equation for {state}", equation
    for event in system.events:
        for part in (event.trigger, *event.assignments.values()):
            yield f'the event "{event.name}"', part


def _linear_in(expression: sympy.Expr, time: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr] | None:
    """(a, b) if the expression is a*time + b."""
    if any(part.has(time) for part in expression.atoms(sympy.Function, sympy.Min, sympy.Max)):
        return None
    slope = expression.diff(time) if expression.has(time) else sympy.S.Zero
    return None if slope.has(time) else (slope, expression.xreplace({time: sympy.S.Zero}))


def _periods(expression: sympy.Basic, system: System) -> Iterator[tuple[sympy.Basic, sympy.Expr | None]]:
    """Each innermost function of time with its period, or with None if it has none."""
    time = system.time
    if not expression.has(time):
        return
    period = _own_period(expression, time)
    if period is not None and not period.has(time, *system.states):
        yield expression, period
    elif expression == time:
        yield expression, None
    else:
        for part in expression.args:
            yield from _periods(part, system)


def _own_period(expression: sympy.Basic, time: sympy.Symbol) -> sympy.Expr | None:
    if isinstance(expression, sympy.sin | sympy.cos | sympy.tan | sympy.Mod):
        slope, _ = _linear_in(expression.args[0], time) or (0, 0)
        turn = {sympy.Mod: expression.args[-1], sympy.tan: sympy.pi}.get(type(expression), 2 * sympy.pi)
        return turn / slope if slope != 0 else None
    steps = [step for step in expression.atoms(sympy.floor) if step.has(time)] if expression.is_Add else []
    if len(steps) == 1:
        # In a sawtooth such as t - T*floor(t/T), time drops out once the step is replaced by its argument.
        slope, _ = _linear_in(steps[0].args[0], time) or (0, 0)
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


def _whole_steps(system: System, values: _Values, period: sympy.Expr) -> sympy.Expr:
    steps = values.common_multiple(sympy.S.One, period)
    if steps is None:
        raise InputError(
            f"{system.name}: the forcing, of period {_shown(period)}, does not repeat after a fixed whole "
            "number of steps. Choose a whole number or a simple fraction, and do not vary it."
        )
    return steps


def _enclosing(whole: sympy.Basic, term: sympy.Basic) -> list[sympy.Basic]:
    """The parts of `whole` that hold the first occurrence of `term`, from the term outwards."""
    path = [whole]
    while inner := [part for part in path[-1].args if path[-1] != term and part.has(term)]:
        path.append(inner[0])
    return path[::-1]


def _term_around(whole: sympy.Basic, term: sympy.Basic) -> sympy.Basic:
    """Enough of `whole` around `term` for a user to recognise it."""
    path = _enclosing(whole, term)
    calls = [part for part in path if isinstance(part, sympy.Function | sympy.Min | sympy.Max)]
    return calls[0] if calls else path[min(1, len(path) - 1)]


def _shown(term: sympy.Basic) -> str:
    return shortened(Printer().text(term), 100)


def _remedy(
    system: System, varied: Collection[str], whole: sympy.Basic, term: sympy.Basic, obstacle: Obstacle
) -> str:
    """Name the parameter nearest to the term that removes it when 0, preferring an amplitude to a rate."""
    tried: set[str] = set()
    for part in _enclosing(whole, term):
        if not isinstance(part, sympy.Expr):
            continue
        amplitudes = [value for value, _ in part.args] if isinstance(part, sympy.Piecewise) else []
        factors = [factor for factor in part.args if not obstacle(factor)] if part.is_Mul else amplitudes
        names = {s.name for factor in factors for s in factor.free_symbols if s.name in system.parameters}
        for name in sorted(names - tried):
            values = _Values(system.with_parameters({name: 0.0}), set(varied) - {name})
            if not values.cleared(part, obstacle).has(term):
                if name in varied:
                    return f"It is off only at {name} = 0, so vary another parameter and set {name}=0."
                return f"Switch it off with --set {name}=0."
        tried |= names
    return "No single parameter switches it off: in the model, replace it or multiply it by one that is 0."


def _event_remedy(system: System, varied: Collection[str], event: Event) -> str:
    names = {s.name for value in event.assignments.values() for s in value.free_symbols}
    for name in sorted(names.intersection(system.parameters).difference(varied)):
        if not _Values(system.with_parameters({name: 0.0}), varied).acts(event):
            return f"Switch it off with --set {name}=0."
    return "Remove the event from the model (`dynsys export MODEL --to toml` gives a copy to edit)."
