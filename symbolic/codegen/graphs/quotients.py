"""Nodes for the functions that `singularities` introduces: a series near zero, and the quotient elsewhere."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from math import factorial

from symbolic.codegen.graphs.graph import Graph

_TERMS = 40
# Each is wide enough that the quotient's derivatives have lost only a few digits where it takes over.
_SERIES_RADIUS = {"exp": 0.5, "sin": 0.5, "sinh": 0.5, "tan": 0.3, "tanh": 0.3, "log": 0.2}


def _divided(above: Sequence[Fraction], below: Sequence[Fraction]) -> list[Fraction]:
    quotient: list[Fraction] = []
    for k in range(_TERMS):
        quotient.append((above[k] - sum(q * below[k - j] for j, q in enumerate(quotient))) / below[0])
    return quotient


def _even(sign: int, shift: int) -> list[Fraction]:
    """The series of cos (shift 0) or sin(z)/z (shift 1) for sign -1, and of their hyperbolic kin for 1."""
    return [Fraction(0 if k % 2 else sign ** (k // 2), factorial(k + shift)) for k in range(_TERMS)]


@cache
def _coefficients(function: str, inverse: bool) -> list[float]:
    """The series of f(z)/z or its inverse, as far as a third derivative needs it. "exp" is exp(z) - 1."""
    sign = 1 if function.endswith("h") else -1
    match function:
        case "exp":
            series = [Fraction(1, factorial(k + 1)) for k in range(_TERMS)]
        case "log":
            series = [Fraction((-1) ** k, k + 1) for k in range(_TERMS)]
        case "sin" | "sinh":
            series = _even(sign, 1)
        case _:
            series = _divided(_even(sign, 1), _even(sign, 0))
    if inverse:
        series = _divided([Fraction(k == 0) for k in range(_TERMS)], series)
    radius = _SERIES_RADIUS[function]
    last = max(k for k, c in enumerate(series) if abs(c) * k**3 * radius ** (k - 3) > 1e-16)
    return [float(c) for c in series[: last + 1]]


def _is_near(g: Graph, function: str, z: int) -> int:
    return g.apply("lt", g.absolute(z), g.const(_SERIES_RADIUS[function]))


def _exp(g: Graph, u: int) -> int:
    return g.one if u == g.zero else g.apply("exp", u)


def over_argument(g: Graph, function: str, value: int, z: int) -> int:
    """value / z, where value is f(z), or ln(1 + z)."""
    return g.select(
        _is_near(g, function, z), g.polynomial(_coefficients(function, False), z), g.div(value, z)
    )


def exp_slope(g: Graph, u: int, v: int, inverse: bool) -> int:
    """(exp(u) - exp(v)) / (u - v) or its inverse, such that nothing overflows before the result does."""
    z = g.sub(u, v)
    rising = g.apply("lt", g.zero, z)
    distance = g.select(rising, z, g.neg(z))
    decay = g.apply("exp", g.neg(distance))
    series = g.polynomial(_coefficients("exp", inverse), z)
    if inverse:
        scale = g.select(rising, decay, g.one) if v == g.zero else _exp(g, g.neg(g.select(rising, u, v)))
        near, far = g.mul(series, _exp(g, g.neg(v))), g.div(g.mul(scale, distance), g.sub(g.one, decay))
    else:
        near, far = g.mul(series, _exp(g, v)), g.div(g.sub(_exp(g, u), _exp(g, v)), z)
    return g.select(_is_near(g, "exp", z), near, far)


def residue(g: Graph, a: int, b: int, v: int) -> int:
    gap = g.sub(a, b)
    equal = g.apply("le", g.absolute(gap), g.mul(g.const(1e-15), g.absolute(a)))
    # A floor has no derivative, so this is zero and yet changes with a and b as the gap does.
    scale = g.const(2.0**200)
    nothing = g.sub(gap, g.div(g.apply("floor", g.mul(gap, scale)), scale))
    on_zero = g.apply("and", equal, g.apply("eq", v, g.zero))
    return g.select(on_zero, g.zero, g.div(g.select(equal, nothing, gap), v))


def sigmoid(g: Graph, a: int, b: int, u: int) -> int:
    """1 / (a + b exp(u)) with an exponential that cannot overflow, which would make its derivative NaN."""
    high = g.apply("lt", g.zero, u)
    small = g.apply("exp", g.select(high, g.neg(u), u))
    below = g.select(high, g.add(g.mul(a, small), b), g.add(a, g.mul(b, small)))
    return g.div(g.select(high, small, g.one), below)
