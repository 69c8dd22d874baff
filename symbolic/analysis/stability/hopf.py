"""Hopf points in closed form, and the first Lyapunov coefficient as a formula or a number.

With A·q = iω·q, Aᵀ·p = -iω·p and ⟨q, q⟩ = ⟨p, q⟩ = 1, and with B and C the second and third derivatives,
c1 = ⟨p, C(q, q, q̄) - 2B(q, A⁻¹B(q, q̄)) + B(q̄, (2iω - A)⁻¹B(q, q))⟩/2 and l1 = Re c1/ω
(Kuznetsov, Elements of Applied Bifurcation Theory). It is negative where the cycle that is born is stable.

`continuation` has its own l1 in double precision. The two share no code, so each is a check on the other.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import mpmath
import sympy

from symbolic import algebra
from symbolic.algebra.fractions import Fraction, Fractions
from symbolic.algebra.sizes import size
from symbolic.analysis.groundwork.hurwitz import oscillation_boundary
from symbolic.analysis.groundwork.numbers import DIGITS, Values, value_of
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.stability.conditions import Equilibrium, Factor

Tensor = Mapping[tuple[int, ...], Any]
"""The non-zero derivatives of one order, by the index of the equation and then those of the states."""
Vector = list[Any]


def _twice_c1(
    tensors: Sequence[Tensor], i_omega: Any, border: Vector, solve: Callable[[Any, Vector], Vector]
) -> Any:
    """The formula, for any kind of complex number. Bordering A - iω with `border` gives q and p."""
    A, B, C = tensors
    n, zero = len(border), i_omega * 0

    def shifted(shift: Any) -> list[Vector]:
        return [[A.get((i, j), zero) - shift * int(i == j) for j in range(n)] for i in range(n)]

    def eigenvector(matrix: Sequence[Sequence[Any]]) -> Vector:
        bordered = [*([*row, b] for row, b in zip(matrix, border, strict=True)), [*border, zero]]
        return solve(bordered, [zero] * n + [zero + 1])[:n]

    def applied(tensor: Tensor, *vectors: Vector) -> Vector:
        result = [zero] * n
        for (i, *places), term in tensor.items():
            for vector, j in zip(vectors, places, strict=True):
                term = term * vector[j]
            result[i] = result[i] + term
        return result

    def dot(left: Vector, right: Vector) -> Any:
        return sum((a * b for a, b in zip(left, right, strict=True)), zero)

    q, p_bar = eigenvector(shifted(i_omega)), eigenvector(list(zip(*shifted(i_omega), strict=True)))
    q_bar = [entry.conjugate() for entry in q]
    steady = applied(B, q, solve(shifted(zero), applied(B, q, q_bar)))
    doubled = applied(B, q_bar, solve(shifted(i_omega * 2), applied(B, q, q)))
    total = dot(p_bar, applied(C, q, q, q_bar)) - dot(p_bar, steady) * 2 - dot(p_bar, doubled)
    return total / (dot(p_bar, q) * dot(q_bar, q))


def numeric_l1(setting: Setting, point: Values, frequency: float) -> float | None:
    """l1 at a point, given as values of the parameters and of the reduced states."""
    numbers = [{place: value_of(entry, point) for place, entry in t.items()} for t in setting.tensors]
    if any(None in tensor.values() for tensor in numbers):
        return None
    context = mpmath.mp.clone()
    context.dps = DIGITS
    tensors = [{place: context.mpf(str(value)) for place, value in tensor.items()} for tensor in numbers]
    border = [context.sqrt(k + 2) for k in range(len(setting.reduced.states))]
    try:
        twice = _twice_c1(
            tensors, context.mpc(0, frequency), border, lambda a, b: list(context.lu_solve(a, b))
        )
    except ZeroDivisionError:
        return None
    # The frequency has the precision of a double, so a real part below that of the modulus is not known.
    return float(twice.real / (2 * frequency)) if abs(twice.real) > 1e-13 * abs(twice) else 0.0


@dataclass(frozen=True)
class _Complex:
    """real + imaginary·iω, where only ω² is known."""

    real: Fraction
    imaginary: Fraction
    squared: Fraction

    def _like(self, real: Fraction, imaginary: Fraction) -> _Complex:
        return _Complex(real, imaginary, self.squared)

    def __bool__(self) -> bool:
        return bool(self.real or self.imaginary)

    def __len__(self) -> int:
        return len(self.real) + len(self.imaginary)

    def conjugate(self) -> _Complex:
        return self._like(self.real, -self.imaginary)

    def __add__(self, other: _Complex | int) -> _Complex:
        if isinstance(other, int):
            return self._like(self.real + other, self.imaginary)
        return self._like(self.real + other.real, self.imaginary + other.imaginary)

    def __sub__(self, other: _Complex) -> _Complex:
        return self + other * -1

    def __mul__(self, other: _Complex | int) -> _Complex:
        if isinstance(other, int):
            return self._like(self.real * other, self.imaginary * other)
        return self._like(
            self.real * other.real - self.squared * self.imaginary * other.imaginary,
            self.real * other.imaginary + self.imaginary * other.real,
        )

    def __truediv__(self, other: _Complex) -> _Complex:
        above, norm = self * other.conjugate(), (other * other.conjugate()).real
        return self._like(above.real / norm, above.imaginary / norm)


@dataclass(frozen=True)
class ExactHopf:
    """The Hopf condition solved for one parameter, with the frequency and l1 there."""

    parameter: sympy.Symbol
    critical: sympy.Expr
    frequency_squared: sympy.Expr
    speed: sympy.Expr | None = None
    """The derivative of the critical pair's real part by the parameter: the pair crosses unless it is 0."""
    l1: sympy.Expr | None = None
    sign: int | None = None
    """Of l1, if it was proved to be the same at every Hopf point."""


def solve_hopf(setting: Setting, factor: Factor, candidates: Sequence[sympy.Symbol]) -> ExactHopf | None:
    """Solved for the parameter that gives the shortest formula, if the condition is linear in any."""
    condition = factor.conditions[-2].simplest
    if condition is None or any(c.has(*setting.system.states) for c in factor.coefficients):
        return None
    roots = {name: algebra.solve_linear(condition, name) for name in candidates if condition.has(name)}
    usable = {name: root for name, root in roots.items() if root is not None}
    if not usable:
        return None
    boundary = oscillation_boundary(factor.coefficients, "ode")
    name = min(usable, key=lambda p: (setting.sign(usable[p]) != 1, size(usable[p]) // 8))
    return ExactHopf(
        name, usable[name], algebra.factor(boundary.frequency_squared.xreplace({name: usable[name]}))
    )


def with_speed(factor: Factor, hopf: ExactHopf) -> ExactHopf:
    """Differentiate P(λ, p) = 0 at λ = iω: the speed is the real part of -(∂P/∂p)/(∂P/∂λ)."""
    critical = {hopf.parameter: hopf.critical}
    by_parameter = [c.diff(hopf.parameter).xreplace(critical) for c in factor.coefficients]
    by_root = [(factor.degree - k) * c.xreplace(critical) for k, c in enumerate(factor.coefficients[:-1])]
    field = Fractions([hopf.frequency_squared, *by_parameter, *by_root])
    squared = field(hopf.frequency_squared)

    def at_the_root(coefficients: Sequence[sympy.Expr]) -> _Complex:
        value, i_omega = _Complex(field(0), field(0), squared), _Complex(field(0), field(1), squared)
        for coefficient in coefficients:
            value = value * i_omega + _Complex(field(coefficient), field(0), squared)
        return value

    return replace(hopf, speed=field.factored(-(at_the_root(by_parameter) / at_the_root(by_root)).real))


def real_c1(entries: Sequence[Tensor], frequency_squared: sympy.Expr) -> sympy.Expr:
    """Re c1 by the module's formula in exact arithmetic, from the three tensors at a Hopf point."""
    field = Fractions([frequency_squared, *(entry for tensor in entries for entry in tensor.values())])
    count = 1 + max(max(place) for place in entries[0])

    def number(real: sympy.Expr | int, imaginary: int = 0) -> _Complex:
        return _Complex(field(real), field(imaginary), field(frequency_squared))

    def solve(matrix: Any, right: Vector) -> Vector:
        return [row[0] for row in algebra.solve_fractions(matrix, [[entry] for entry in right])]

    tensors = [{place: number(entry) for place, entry in tensor.items()} for tensor in entries]
    border = [number(int(k == 0 or count > 2)) for k in range(count)]
    return field.factored(_twice_c1(tensors, number(0, 1), border, solve).real / 2)


def with_l1(setting: Setting, equilibrium: Equilibrium, hopf: ExactHopf) -> ExactHopf:
    critical, solution = {hopf.parameter: hopf.critical}, equilibrium.solution
    at = critical | {x: value.xreplace(critical) for x, value in setting.at(solution.state).items()}
    entries = [{place: entry.xreplace(at) for place, entry in tensor.items()} for tensor in setting.tensors]
    real_part = real_c1(entries, hopf.frequency_squared)
    for equation, unknown in zip(solution.equations, solution.unknowns, strict=True):
        real_part = algebra.remainder(real_part, equation.xreplace(critical), unknown)
    facts = [hopf.frequency_squared, *(c.xreplace(critical) for c in equilibrium.feasible_if or ())]
    facts += [hopf.critical] if setting.sign(hopf.parameter) == 1 else []
    l1 = real_part / algebra.square_root(hopf.frequency_squared)
    return replace(hopf, l1=l1, sign=setting.sign(real_part, facts))
