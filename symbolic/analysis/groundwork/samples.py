"""Trial values that show quickly when a sign varies, so that no time goes into proving that it is fixed.

They only save time. The search that a verdict rests on is `symbolic.claims.search`.
"""

from collections.abc import Callable, Sequence
from random import Random

import flint
import sympy

from symbolic.algebra.fractions import Fractions
from symbolic.analysis.groundwork.numbers import Values

_SAMPLES = 60


class Samples:
    """Seeded values spread over four decades, around the typical ones and around 1."""

    def __init__(self, typical: Values, admits: Callable[[Values], bool]) -> None:
        generator = Random(0)

        def drawn(centre: sympy.Expr) -> sympy.Rational:
            return sympy.Rational(f"{float(centre) * 10 ** generator.uniform(-2, 2):.2e}")

        points = (
            {name: drawn(value if k % 2 else sympy.sign(value)) for name, value in typical.items()}
            for k in range(_SAMPLES)
        )
        self._points = list(filter(admits, points))
        self._signs: dict[sympy.Expr, list[int]] = {}

    def signs_seen(self, expression: sympy.Expr, positive: Sequence[sympy.Expr]) -> set[int]:
        """The strict signs that an expression takes at the samples where some others are positive."""
        rows = zip(*map(self._signs_of, (expression, *positive)), strict=True)
        return {sign for sign, *others in rows if sign and all(other == 1 for other in others)}

    def _signs_of(self, expression: sympy.Expr) -> list[int]:
        """0 where there is no telling."""
        if expression not in self._signs:
            field = Fractions([expression])
            fraction, signs = field(expression), []
            for point in self._points:
                exact = [point.get(variable) for variable in field.variables] or [sympy.S.One]
                values = [flint.fmpq(value.p, value.q) for value in exact if value is not None]
                is_known = len(values) == len(exact)
                value = fraction.numerator(*values) * fraction.denominator(*values) if is_known else 0
                signs.append((value > 0) - (value < 0))
            self._signs[expression] = signs
        return self._signs[expression]
