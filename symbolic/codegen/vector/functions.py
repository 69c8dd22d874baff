"""Elementary functions on vectors.

The common ones are polynomials after Cody and Waite's range reduction, written inline and good to about
1e-14, far inside any tolerance that the steppers are given. The rest call the C library lane by lane.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from symbolic.codegen.vector.ir import HAS_AVX512, Value, by_register

# Adding this to a number of moderate size rounds it to an integer, which is then in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52
_LARGEST_EXPONENT = 700.0
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_PI_HIGH, _PI_LOW = 3.1415926218032837, 3.178650954705639e-08


@cache
def _economized(series: tuple[float, ...], low: float, high: float, degree: int) -> list[float]:
    """A power series cut to a degree in the Chebyshev basis of an interval, which is nearly the best fit."""
    short = Polynomial(series).convert(kind=Chebyshev, domain=(low, high)).cutdeg(degree)
    return list(short.convert(kind=Polynomial).coef)


def _horner(coefficients: Sequence[float], x: Value) -> Value:
    result = x.function.value(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        result = result * x + coefficient
    return result


def _expm1_over_x(r: Value) -> Value:
    """(exp(r) - 1) / r for |r| <= ln(2) / 2."""
    return _horner(_economized(tuple(1 / math.factorial(k + 1) for k in range(18)), -0.35, 0.35, 9), r)


def exp(x: Value) -> Value:
    # Stopping short of infinity keeps the slope of a steep sigmoid, 0 times this, a number.
    x = x.at_most(_LARGEST_EXPONENT)
    return _exp_by_table(x) if HAS_AVX512 else _exp_by_polynomial(x)


def _exp_by_table(x: Value) -> Value:
    """exp(x) = 2^k 2^(j/16) exp(r). AVX-512 has one instruction for the table and one for 2^k."""
    function, rounder = x.function, _ROUNDER / 16
    x = x.at_least(-1e3)
    rounded = x * (1 / math.log(2)) + rounder
    octaves = rounded - rounder
    series = _economized(tuple(1 / math.factorial(k + 1) for k in range(12)), -0.0217, 0.0217, 4)
    r = x - octaves * math.log(2)
    table = [function.constants([2 ** (j / 16) for j in range(first, first + 8)]) for first in (0, 8)]
    looked_up = by_register(
        lambda index: function.call(
            table[0].kind, "llvm.x86.avx512.vpermi2var.pd.512", table[0], index, table[1]
        ),
        rounded.bits(),
    )
    unmasked, current_rounding = Value(function, "i8", "-1"), Value(function, "i32", "4")
    return by_register(
        lambda m, k: function.call(
            m.kind, "llvm.x86.avx512.mask.scalef.pd.512", m, k, m, unmasked, current_rounding
        ),
        looked_up * r * _horner(series, r) + looked_up,
        octaves,
    )


def _exp_by_polynomial(x: Value) -> Value:
    # At this bound the power of two below is exactly 0.
    x = x.at_least(-709.0)
    rounded = x * (1 / math.log(2)) + (_ROUNDER + 1023)
    whole = rounded - (_ROUNDER + 1023)
    r = x - whole * _LN2_HIGH - whole * _LN2_LOW
    return (_expm1_over_x(r) * r + 1.0) * (rounded.bits() << 52).real()


def expm1(x: Value) -> Value:
    return (abs(x) < 0.35).choose(_expm1_over_x(x) * x, exp(x) - 1.0)


def log(x: Value) -> Value:
    """With x = 2^k m and m near 1, ln m = 2 artanh(s) for s = (m - 1) / (m + 1)."""
    is_subnormal = x < 2.0**-1022
    bits = is_subnormal.choose(x * 2.0**54, x).bits()
    one, root_half = np.array([1.0, math.sqrt(0.5)]).view(np.int64).tolist()
    exponent = (bits + (one - root_half)) >> 52
    m = (bits - (exponent << 52) + one).real()
    k = (exponent | (1075 << 52)).real() - is_subnormal.choose(2.0**52 + 1077, 2.0**52 + 1023)
    s = (m - 1.0) / (m + 1.0)
    series = _economized(tuple(2 / (2 * j + 1) for j in range(14)), 0.0, 0.0295, 7)
    result = (x < math.inf).choose(k * math.log(2) + s * _horner(series, s * s), x)
    return (x > 0.0).choose(result, x.equals(0.0).choose(-math.inf, math.nan))


def _sine(x: Value, half_turns: float) -> Value:
    """sin(x + half_turns pi)."""
    turns = x * (1 / math.pi)
    rounded = (turns + half_turns if half_turns else turns) + _ROUNDER
    whole = rounded - _ROUNDER - half_turns
    r = x - whole * _PI_HIGH - whole * _PI_LOW
    series = _economized(tuple((-1) ** j / math.factorial(2 * j + 1) for j in range(14)), 0.0, 2.47, 7)
    return ((r * _horner(series, r * r)).bits() ^ (rounded.bits() << 63)).real()


def power(base: Value, exponent: Value) -> Value:
    size = exponent.equals(0.0).choose(1.0, exp(exponent * log(abs(base))))
    half = exponent * 0.5
    sign = half.intrinsic("floor").equals(half).choose(1.0, -1.0)
    sign = exponent.intrinsic("floor").equals(exponent).choose(sign, math.nan)
    return (base < 0.0).choose(sign * size, size)


def _tanh(x: Value) -> Value:
    grown = expm1(2.0 * x.at_most(20.0))
    return grown / (grown + 2.0)


def _sinh(x: Value) -> Value:
    grown = expm1(abs(x))
    return (0.5 * (grown + grown / (grown + 1.0))).intrinsic("copysign", x)


def _cosh(x: Value) -> Value:
    grown = exp(abs(x))
    return 0.5 * grown + 0.5 / grown


_INLINE: dict[str, Callable[..., Value]] = {
    "exp": exp,
    "expm1": expm1,
    "log": log,
    "pow": power,
    "sin": lambda x: _sine(x, 0.0),
    "cos": lambda x: _sine(x, 0.5),
    "tanh": _tanh,
    "sinh": _sinh,
    "cosh": _cosh,
    "fabs": abs,
    "sqrt": lambda x: x.intrinsic("sqrt"),
    "floor": lambda x: x.intrinsic("floor"),
}


def elementary(name: str, *operands: Value) -> Value:
    """The C library's function of that name, in every lane."""
    if name in _INLINE:
        return _INLINE[name](*operands)
    function = operands[0].function
    result = function.variable(0.0)
    with function.loop(0, function.width) as lane:
        scalars = [function.emit("double", f"extractelement {operand}, {lane}") for operand in operands]
        scalar = function.call("double", name, *scalars)
        result.value = function.emit(function.real, f"insertelement {result.value}, {scalar}, {lane}")
    return result.value
