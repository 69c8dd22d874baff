"""Equations as plain functions of numbers: their values, their slopes by differences, and their roots."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import mpmath
import numpy as np
import sympy

from symbolic.analysis.groundwork.numbers import DIGITS, numpy_function
from symbolic.system import Array

Numbers = Sequence[Any]
"""Of mpmath."""
_NEWTON_STEPS = 40
_REFINEMENTS = 9


def numbers(values: Sequence[sympy.Expr]) -> list[Any]:
    return [mpmath.mp.make_mpf(sympy.Float(value, DIGITS)._mpf_) for value in values]


class Equations:
    """Expressions in some unknowns x and some knowns p."""

    def __init__(
        self,
        expressions: Sequence[sympy.Expr],
        unknowns: Sequence[sympy.Symbol],
        knowns: Sequence[sympy.Symbol],
    ) -> None:
        self.unknowns, self.knowns = tuple(unknowns), tuple(knowns)
        self._expressions = sympy.Tuple(*expressions)
        self._precise = sympy.lambdify([*unknowns, *knowns], list(expressions), "mpmath", dummify=True)

    @cached_property
    def _quick(self) -> Any:
        return numpy_function([*self.unknowns, *self.knowns], self._expressions)

    @mpmath.workdps(DIGITS)
    def values(self, x: Numbers, p: Numbers) -> list[Any] | None:
        """None where an expression is undefined or not real."""
        try:
            found = [mpmath.mpmathify(value) for value in self._precise(*x, *p)]
        except (ArithmeticError, TypeError, ValueError):
            return None
        return found if all(isinstance(v, mpmath.mpf) and mpmath.isfinite(v) for v in found) else None

    @mpmath.workdps(DIGITS)
    def vanish(self, x: Numbers, p: Numbers) -> bool:
        """Whether each value is far smaller than a change in the twelfth digit of the arguments makes it."""
        here = self.values(x, p)
        if here is None:
            return False
        scales = [mpmath.mpf(1e-32)] * len(here)
        for step in (1e-12, -1e-12):
            moved = [v + v * step * (k + 2) ** 0.5 for k, v in enumerate((*x, *p))]
            there = self.values(moved[: len(x)], moved[len(x) :]) or here
            scales = [max(scale, abs(a - b)) for scale, a, b in zip(scales, here, there, strict=True)]
        return all(abs(value) <= 1e-8 * scale for value, scale in zip(here, scales, strict=True))

    @mpmath.workdps(DIGITS)
    def slopes(self, x: Numbers, p: Numbers, step: float = 1e-22) -> Array:
        """One-sided differences, with NaN where the step leaves the domain."""
        here, columns = self.values(x, p), []
        for j, value in enumerate(x):
            # At zero no digits are lost, so the step can be small enough for x^1.1 to show its slope of 0.
            change = (abs(value) or mpmath.mpf(1e-8)) * step
            there = self.values([*x[:j], value + change, *x[j + 1 :]], p)
            if here is None or there is None:
                columns.append([np.nan] * len(self._expressions))
            else:
                columns.append([float((b - a) / change) for a, b in zip(here, there, strict=True)])
        return np.array(columns).T

    def roots(self, starts: Array, knowns: Sequence[Numbers]) -> list[list[list[Any]]]:
        """The simple roots that Newton's method reaches, for each set of knowns from its own starts."""
        sets, count, size = starts.shape
        ends = self._newton(starts.reshape(-1, size), np.repeat(np.array(knowns, dtype=float), count, axis=0))
        found = []
        for guesses, scales, p in zip(ends.reshape(sets, count, size), abs(starts), knowns, strict=True):
            guesses = guesses[np.isfinite(guesses).all(axis=1)]
            guesses[abs(guesses) < 1e-13 * np.median(scales, axis=0)] = 0
            distinct = {tuple(f"{v:.4e}" for v in guess): guess for guess in guesses}
            roots = (self.refined(list(map(mpmath.mpf, guess)), p) for guess in distinct.values())
            found.append([root for root in roots if root is not None])
        return found

    def _newton(self, x: Array, p: Array) -> Array:
        """All starts at once, in double precision. NaN for those that do not settle."""

        def at(points: Array) -> Array:
            columns = self._quick(*np.moveaxis(points, -1, 0), *p.T)
            return np.stack([np.broadcast_to(c, points.shape[:-1]) for c in columns], axis=-1).astype(float)

        size, floor = x.shape[1], 1e-9 * abs(x)
        directions = np.vstack([np.zeros(size), np.eye(size)])[:, None, :]
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                change = 1e-7 * (abs(x) + floor)
                here, *moved = at(x + directions * change)
                slopes = np.stack([there - here for there in moved], axis=-1) / change[:, None, :]
                is_lost = ~(abs(np.linalg.det(slopes)) > 0) | ~np.isfinite(slopes).all(axis=(1, 2))
                slopes[is_lost] = np.eye(size)
                step = np.linalg.solve(slopes, here[..., None])[..., 0]
                # A step out of the domain, as under a root, is cut so that no sign changes.
                is_outside = ~np.isfinite(at(x - step)).all(axis=1, keepdims=True)
                x = np.where(is_outside & (step / x > 0.9), 0.1 * x, x - step)
            return np.where((abs(step) <= 1e-7 * (abs(x) + floor)).all(axis=1, keepdims=True), x, np.nan)

    @mpmath.workdps(DIGITS)
    def refined(self, x: Numbers, p: Numbers) -> list[Any] | None:
        """The simple root next to x, to over 30 digits, or None."""
        slopes = None
        for attempt in range(_REFINEMENTS):
            here = self.values(x, p)
            if here is None:
                return None
            if not any(here):
                return list(x)
            slopes = self.slopes(x, p) if attempt < 3 or slopes is None else slopes
            if not np.isfinite(slopes).all():
                return None
            try:
                step = np.linalg.solve(slopes, np.array(here, dtype=float))
            except np.linalg.LinAlgError:
                return None
            x = [value - change for value, change in zip(x, map(mpmath.mpf, step), strict=True)]
            scale = max(map(abs, x))
            if max(abs(step)) <= 1e-42 * scale:
                root = [value if abs(value) > 1e-38 * scale else mpmath.mpf(0) for value in x]
                return root if self.vanish(root, p) else None
        return None
