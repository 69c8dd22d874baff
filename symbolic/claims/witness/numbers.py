"""Arithmetic in two precisions, and the logic of statements that may have no truth value.

A quantity is computed twice, the second time with twice the digits and far smaller steps. If the two agree,
it has that sign; if the second is far smaller, it is zero; otherwise it is unsettled. So no tolerance depends
on the scale of a model, within sizes from 1e-60 to 1e60. Beyond those, both could lose the same small term.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

import flint
import mpmath

Number = Any
"""An `mpf` or an `mpc`."""
Statement = Callable[[], bool]

RELATIONS = {
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne},
}
_LARGEST_EXPONENT = 1e12
_RANGES = {"asin": (-1, 1), "acos": (-1, 1), "atanh": (-1, 1), "acosh": (1, mpmath.inf)}


class NoValue(Exception):
    """A formula divides by zero, or is undefined in some other way."""


class NotReal(NoValue):
    """A root or a logarithm is out of its range."""


class Unsettled(Exception):
    """The numbers do not tell."""


class Arithmetic:
    def __init__(self, digits: int) -> None:
        self.mp = mpmath.mp.clone()
        self.mp.dps = digits
        self.step = self.mp.mpf(10) ** -(digits // 4)
        """For difference quotients."""
        self.noise = self.mp.mpf(10) ** (15 - digits)

    def power(self, base: Number, exponent: Number, *, may_be_complex: bool = False) -> Number:
        if abs(exponent) > _LARGEST_EXPONENT:
            raise Unsettled
        if base == 0 and exponent.real < 0:
            raise NoValue
        whole = self.mp.nint(exponent.real)
        if abs(exponent - whole) < self.noise:
            return base ** int(whole)
        if not may_be_complex and base < 0:
            raise Unsettled if base > -self.noise else NotReal
        return base**exponent

    def call(self, name: str, *arguments: Number) -> Number:
        """A function with no switch in it, by mpmath's name."""
        if any(a.imag or (abs(a) > _LARGEST_EXPONENT and name not in ("log", "atan")) for a in arguments):
            raise Unsettled
        x = arguments[0].real
        low, high = (0, mpmath.inf) if name == "log" else _RANGES.get(name, (-mpmath.inf, mpmath.inf))
        if not low <= x <= high:
            raise Unsettled if low - self.noise < x < high + self.noise else NotReal
        try:
            value = getattr(self.mp, name)(*(a.real for a in arguments))
        except (ValueError, ZeroDivisionError):
            raise NoValue from None
        except AttributeError:
            raise Unsettled from None
        if not self.mp.isfinite(value) or (name == "atan2" and not any(arguments)):
            raise NoValue
        return value

    def eigenvalues(self, matrix: Any) -> list[Number]:
        """By FLINT's QR algorithm, which is a hundred times quicker than mpmath's."""
        with flint.ctx.workprec(self.mp.prec):
            rows = [[flint.arb(_exact(entry)) for entry in row] for row in matrix.tolist()]
            roots = flint.acb_mat(rows).eig(algorithm="approx") if rows else []
        if not all(root.is_finite() for root in roots):
            raise Unsettled
        parts = ([tuple(map(int, part.mid().man_exp())) for part in (z.real, z.imag)] for z in roots)
        return [self.mp.mpc(*map(self.mp.mpf, pair)) for pair in parts]


def _exact(value: Number) -> tuple[int, int]:
    is_negative, mantissa, exponent, _ = value._mpf_
    return int(-mantissa if is_negative else mantissa), int(exponent)


PRECISIONS = Arithmetic(80), Arithmetic(160)


def sign_of(coarse: Number, fine: Number) -> int:
    if abs(fine) <= 1e-15 * abs(coarse) or (not coarse and abs(fine) < 1e-100):
        return 0
    if abs(fine - coarse) < 1e-6 * abs(fine) and abs(fine) > 1e-60:
        return 1 if fine > 0 else -1
    raise Unsettled


def every(statements: Iterable[Statement]) -> bool:
    """False if one of them is, even if others have no value."""
    doubts: list[Exception] = []
    for statement in statements:
        try:
            if not statement():
                return False
        except (NoValue, Unsettled) as doubt:
            doubts.append(doubt)
    if doubts:
        raise next((doubt for doubt in doubts if isinstance(doubt, Unsettled)), doubts[0])
    return True


def some(statements: Iterable[Statement]) -> bool:
    return not every(map(denied, statements))


def denied(statement: Statement) -> Statement:
    return lambda: not statement()
