"""The characteristic quasi-polynomial of an equilibrium, as formulas.

Each exp(-lambda tau) is a symbol z, so it is a polynomial in lambda and the z. With one delay, a root i omega
needs a z of modulus 1, which leaves a polynomial in omega^2 (Cooke and van den Driessche, Funkcialaj Ekvacioj
29, 1986).
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import sympy

from symbolic import algebra
from symbolic.delays.spectrum import Linear
from symbolic.delays.terms import delays_in
from symbolic.system import System, symbol

ROOT, SQUARE = symbol("the root"), symbol("the square")
"""lambda and omega^2. No reader accepts a space in a name."""
Values = Mapping[sympy.Symbol, sympy.Expr]


class Characteristic:
    """At a state, which may leave any of the system's states as they are."""

    def __init__(self, system: System, state: Values) -> None:
        terms = delays_in(system.equations)
        marks = {term: symbol(str(term)) for term in terms}
        rates = sympy.Matrix([equation.xreplace(marks) for equation in system.equations])
        now = {mark: term.args[0] for term, mark in marks.items()}

        def by(variables: list[sympy.Symbol]) -> sympy.Matrix:
            # With the powers merged, x^n/x has a value at 0.
            slopes = rates.jacobian(variables).xreplace(now).applyfunc(sympy.powsimp)
            return slopes.xreplace(state)

        self.present = by(list(system.states))
        unit = sympy.eye(len(system.states))
        self.past = [by([marks[term]]) * unit[system.states.index(term.args[0]), :] for term in terms]
        self.lags = [term.args[1] for term in terms]
        self.waves = {lag: symbol(f"the wave {k}") for k, lag in enumerate(dict.fromkeys(self.lags))}

    @cached_property
    def factors(self) -> list[sympy.Expr]:
        """Monic in `ROOT`."""
        parts = (effect * self.waves[lag] for effect, lag in zip(self.past, self.lags, strict=True))
        found = algebra.characteristic_factors(sum(parts, self.present))
        return [sympy.Add(*(c * ROOT**k for k, c in enumerate(reversed(factor)))) for factor in found]

    def lags_in(self, factor: sympy.Expr) -> list[sympy.Expr]:
        return [lag for lag, wave in self.waves.items() if factor.has(wave)]

    def written(self, factor: sympy.Expr, root: sympy.Expr) -> sympy.Expr:
        """With the exponentials in place."""
        return factor.xreplace({z: sympy.exp(-root * lag) for lag, z in self.waves.items()} | {ROOT: root})

    def parts(self, factor: sympy.Expr) -> list[list[sympy.Expr]]:
        """For a factor P + Q z + ... with one delay, the coefficients of each part, highest first."""
        (lag,) = self.lags_in(factor)
        by_wave = reversed(_coefficients(factor, self.waves[lag]))
        return [list(map(algebra.factor, _coefficients(part, ROOT))) for part in by_wave]

    def frequency_polynomial(self, factor: sympy.Expr) -> list[sympy.Expr]:
        """Its coefficients in omega^2, highest first. For P + Q z it is |P(i omega)|^2 - |Q(i omega)|^2."""
        parts = self.parts(factor)
        names = [[sympy.Dummy() if c.free_symbols else c for c in part] for part in parts]
        values = {
            name: c for row, part in zip(names, parts, strict=True) for name, c in zip(row, part, strict=True)
        }
        z, forward = sympy.Dummy(), [sympy.Poly(row, ROOT).as_expr() for row in names]
        backward = [part.xreplace({ROOT: -ROOT}) for part in forward]
        even = sympy.Poly(
            sympy.resultant(sympy.Poly(forward[::-1], z), sympy.Poly(backward, z)).as_expr(), ROOT
        )
        found = [c * (-1) ** k for k, c in enumerate(even.all_coeffs()[::-2])][::-1]
        return [algebra.factor((c / found[0]).xreplace(values)) for c in found]

    def at(self, values: Values) -> Linear:
        def numbers(matrix: sympy.Matrix) -> np.ndarray:
            return np.array(matrix.xreplace(values).evalf(30), float)

        n, lags = self.present.rows, np.array([float(lag.xreplace(values)) for lag in self.lags])
        past = np.array(list(map(numbers, self.past))).reshape(-1, n, n)
        return Linear(np.zeros(n), numbers(self.present), past, lags)


def on_the_axis(coefficients: list[sympy.Expr], frequency: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The real and imaginary parts of a polynomial at i omega."""
    terms = [c * frequency**k * (-1) ** (k // 2) for k, c in enumerate(reversed(coefficients))]
    return sympy.Add(*terms[::2]), sympy.Add(*terms[1::2])


def _coefficients(polynomial: sympy.Expr, variable: sympy.Symbol) -> list[sympy.Expr]:
    found, order = [], 0
    while polynomial != 0:
        found.append(polynomial.xreplace({variable: sympy.S.Zero}) / sympy.factorial(order))
        polynomial, order = polynomial.diff(variable), order + 1
    return found[::-1] or [sympy.S.Zero]
