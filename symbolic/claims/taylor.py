"""Orbits in decimal arithmetic of any precision, for checking what double precision found.

A flow is advanced by its Taylor series, with coefficients from the recurrences of automatic
differentiation and the step from the last two of them (Jorba and Zou 2005). The error is held relative to
each state, so a population of 1e-237 is followed as accurately as one of 1. Nothing here is shared with
the double-precision integrators.
"""

import decimal
import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from operator import mul

import mpmath
import sympy
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from symbolic.errors import ComputationError
from symbolic.system import System

Series = list[Decimal]
_GUARD_DIGITS = 10
_ZERO = Decimal(0)


class PreciseOrbit:
    """The orbit through a state at a time. Each step is accurate to `digits` less ten digits."""

    def __init__(self, system: System, time: float, state: Sequence[sympy.Expr], digits: int = 30) -> None:
        if system.events:
            raise ComputationError("the model has events")
        self._context = decimal.Context(prec=digits, Emin=-(10**9), Emax=10**9)
        self._is_map = system.kind == "map"
        self._order = round(1.2 * (digits - _GUARD_DIGITS))
        self._log_tolerance = -(digits - _GUARD_DIGITS)
        values = system.exact_values()
        with decimal.localcontext(self._context):
            self._tape = _Tape([system.time, *system.states], [f.xreplace(values) for f in system.equations])
            self.time, self.state = Decimal(time), [_decimal(x.xreplace(values)) for x in state]
        self._step = Decimal("1e-30")

    def advance(self, until: float) -> list[Decimal]:
        """Go on to a later time, and give the state there."""
        end = Decimal(round(until) if self._is_map else until)
        try:
            with decimal.localcontext(self._context):
                end = +end
                while self.time < end:
                    if self._is_map:
                        self._iterate()
                    else:
                        self._flow(end)
        except ArithmeticError:
            raise ComputationError(f"the orbit meets a singularity near time {self.time:.6g}") from None
        return self.state

    def _iterate(self) -> None:
        self._tape.restart([self.time, *self.state])
        self.time, self.state = self.time + 1, self._tape.next_coefficients(0)

    def _flow(self, end: Decimal) -> None:
        clock, *series = self._tape.restart([self.time, *self.state])
        for k in range(self._order):
            for terms, rate in zip(series, self._tape.next_coefficients(k), strict=True):
                terms.append(rate / (k + 1))
            clock.append(Decimal(k == 0))
        self._step = min(map(self._longest_step, series))
        step = min(self._step, end - self.time)
        if self.time + step == self.time:
            raise ArithmeticError
        self._step = min(self._step, max(step, end))
        self.time += step
        self.state = [_horner(terms, step) for terms in series]

    def _longest_step(self, terms: Series) -> Decimal:
        # The first terms over the last step give a state its size even as it passes through zero.
        leading = next((k for k, term in enumerate(terms) if term), 0)
        size = _horner([abs(term) for term in terms[: leading + 2]], self._step)
        powers = [
            (_log10(size) + self._log_tolerance - _log10(terms[k])) / k
            for k in (self._order - 1, self._order)
            if terms[k]
        ]
        return Decimal(10 ** max(min([*powers, 100]), -300))


def _log10(value: Decimal) -> float:
    return value.adjusted() + math.log10(abs(value.scaleb(-value.adjusted())))


def _horner(terms: Series, step: Decimal) -> Decimal:
    total = _ZERO
    for term in reversed(terms):
        total = total * step + term
    return total


def _decimal(number: sympy.Expr) -> Decimal:
    value = sympy.N(number, decimal.getcontext().prec + 5)
    if not value.is_Number or not value.is_finite:
        raise ComputationError(f"{number} is not a real number")
    return +Decimal(str(value))


class _Tape:
    """Expressions as a list of series, each with the rule that gives its next coefficient."""

    def __init__(self, inputs: Sequence[sympy.Symbol], expressions: Sequence[sympy.Expr]) -> None:
        self._inputs: list[Series] = [[] for _ in inputs]
        self._known: dict[sympy.Expr, Series] = dict(zip(inputs, self._inputs, strict=True))
        self._rules: list[tuple[Series, Callable[[int], Decimal]]] = []
        self._outputs = [self._series(expression) for expression in expressions]

    def restart(self, values: Sequence[Decimal]) -> list[Series]:
        for series, _ in self._rules:
            series.clear()
        for series, value in zip(self._inputs, values, strict=True):
            series[:] = [value]
        return self._inputs

    def next_coefficients(self, k: int) -> list[Decimal]:
        for series, rule in self._rules:
            series.append(rule(k))
        return [series[k] for series in self._outputs]

    def _add(self, rule: Callable[[int], Decimal], series: Series | None = None) -> Series:
        self._rules.append(([] if series is None else series, rule))
        return self._rules[-1][0]

    def _series(self, expression: sympy.Expr) -> Series:
        if expression not in self._known:
            self._known[expression] = self._new_series(expression)
        return self._known[expression]

    def _new_series(self, expression: sympy.Expr) -> Series:
        if expression.is_Add or any(factor.is_number for factor in sympy.Mul.make_args(expression)):
            return self._linear(expression)
        if expression.is_Mul:
            return self._product(expression.args[0], sympy.Mul(*expression.args[1:]))
        if expression.is_Pow:
            return self._power(expression.base, expression.exp)
        if isinstance(expression, sympy.sin | sympy.cos):
            return self._sine_and_cosine(expression.args[0])[expression]
        if isinstance(expression, sympy.exp | sympy.log):
            u, w = self._series(expression.args[0]), Series()
            if isinstance(expression, sympy.exp):
                return self._add(lambda k: _integral(u, w, k) if k else u[0].exp(), w)
            return self._add(lambda k: (u[k] - _integral(w, u, k)) / u[0] if k else u[0].ln(), w)
        if isinstance(expression, HyperbolicFunction):
            return self._series(expression.rewrite(sympy.exp))
        raise ComputationError(f"the function {type(expression).__name__} has no Taylor series here")

    def _linear(self, expression: sympy.Expr) -> Series:
        """A constant plus constant multiples of other series."""
        constant, weights, parts = _ZERO, [], []
        for term in sympy.Add.make_args(expression):
            weight, rest = (
                term.as_independent(*term.free_symbols, as_Add=False) if not term.is_number else (term, 1)
            )
            if rest == 1:
                constant += _decimal(weight)
            else:
                weights.append(_decimal(weight))
                parts.append(self._series(rest))
        return self._add(lambda k: sum(map(mul, weights, [p[k] for p in parts]), _ZERO if k else constant))

    def _product(self, first: sympy.Expr, second: sympy.Expr) -> Series:
        u, v = self._series(first), self._series(second)
        return self._add(lambda _: sum(map(mul, u, reversed(v)), _ZERO))

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> Series:
        if not exponent.is_number:
            return self._series(sympy.exp(sympy.Mul(exponent, sympy.log(base)), evaluate=False))
        if exponent.is_Integer and exponent > 1:
            return self._product(base ** (exponent // 2), base ** (exponent - exponent // 2))
        u, w, a = self._series(base), Series(), _decimal(exponent)
        return self._add(
            lambda k: (a * _integral(u, w, k) - _integral(w, u, k)) / u[0] if k else u[0] ** a, w
        )

    def _sine_and_cosine(self, angle: sympy.Expr) -> Mapping[sympy.Expr, Series]:
        u, sine, cosine = self._series(angle), Series(), Series()

        def value(function: Callable[[mpmath.mpf], mpmath.mpf]) -> Decimal:
            with mpmath.workdps(decimal.getcontext().prec + 5):
                return +Decimal(str(function(mpmath.mpf(str(u[0])))))

        self._add(lambda k: _integral(u, cosine, k) if k else value(mpmath.sin), sine)
        self._add(lambda k: -_integral(u, sine, k) if k else value(mpmath.cos), cosine)
        pair = {sympy.sin(angle): sine, sympy.cos(angle): cosine}
        self._known |= pair
        return pair


def _integral(u: Series, v: Series, k: int) -> Decimal:
    """Coefficient k of the integral of u' v. A last coefficient of u that is not known yet counts as zero."""
    return sum([j * u[j] * v[k - j] for j in range(1, min(k + 1, len(u))) if u[j]], _ZERO) / k
