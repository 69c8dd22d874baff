"""Typical sizes of the states and of the rates, by dimensional analysis of the equations.

Terms that are added should be of comparable size, and the argument of a function such as exp should be of
size one. In logarithms these wishes are linear equations, solved here by least squares. A change of units
shifts the solution by exactly that change, so nothing that is measured in these scales depends on units.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy

from symbolic.system import Array, System

_CONSTANT = -1
_Size = dict[int, float]
"""The logarithm of a size: coefficients of the unknown logarithms by index, and a constant term."""


@dataclass(frozen=True)
class Scales:
    states: Array
    rate: float
    """Per unit of time; 1 for a map."""
    slowest: float | None = None
    """As a share of that, the least rate at an equilibrium, if rounding in the others would hide it."""


def estimate_scales(system: System, parameters: Mapping[str, float], initial: Array) -> Scales:
    """Scales at the given parameter values. Initial values that are not zero count as a hint."""
    count = len(system.states)
    sizes = _Sizes({state: i for i, state in enumerate(system.states)} | {system.time: count}, parameters)
    for i, equation in enumerate(system.equations):
        change = {i: 1.0} if system.kind == "map" else {i: 1.0, count: -1.0}
        for term in sympy.Add.make_args(equation):
            sizes.equate(sizes.of(term), change)
    for i in np.flatnonzero(np.isfinite(initial) & (initial != 0)).tolist():
        sizes.equate({i: 1.0}, {_CONSTANT: math.log(abs(initial[i]))})
    logs = np.clip(sizes.solve(count + 1), -300, 300)
    return Scales(np.exp(logs[:count]), 1.0 if system.kind == "map" else math.exp(-logs[count]))


def _combined(parts: list[tuple[float, _Size]]) -> _Size:
    total: dict[int, float] = defaultdict(float)
    for factor, size in parts:
        for index, coefficient in size.items():
            total[index] += factor * coefficient
    return dict(total)


class _Sizes:
    """Collects the equations while it walks expressions. The size of a vanishing expression is None."""

    def __init__(self, unknowns: Mapping[sympy.Symbol, int], parameters: Mapping[str, float]) -> None:
        self._parameters = parameters
        self._known: dict[sympy.Basic, _Size | None] = {name: {i: 1.0} for name, i in unknowns.items()}
        self._equations: list[_Size] = []

    def equate(self, one: _Size | None, other: _Size) -> None:
        if one is not None:
            self._equations.append(_combined([(1, one), (-1, other)]))

    def of(self, expression: sympy.Basic) -> _Size | None:
        if expression not in self._known:
            self._known[expression] = self._measure(expression)
        return self._known[expression]

    def solve(self, count: int) -> Array:
        """The least-squares solution, from the normal equations; what they leave open is of size one."""
        normal = np.zeros((count + 1, count + 1))
        for equation in self._equations:
            indices, coefficients = list(equation), list(equation.values())
            normal[np.ix_(indices, indices)] += np.outer(coefficients, coefficients)
        return np.linalg.solve(normal[:-1, :-1] + 1e-9 * np.eye(count), -normal[:-1, _CONSTANT]).astype(float)

    def _number(self, expression: sympy.Basic) -> float | None:
        if expression.is_Symbol:
            return self._parameters.get(expression.name)
        return float(expression) if expression.is_number and expression.is_real else None

    def _measure(self, expression: sympy.Basic) -> _Size | None:
        if (number := self._number(expression)) is not None:
            return {_CONSTANT: math.log(abs(number))} if number else None
        parts = [self.of(part) for part in expression.args]
        present = [part for part in parts if part is not None]
        if expression.is_Mul:
            return _combined([(1, part) for part in present]) if len(present) == len(parts) else None
        if expression.is_Pow and (power := self._number(expression.exp)) is not None:
            return None if parts[0] is None else _combined([(power, parts[0])])
        if expression.is_Add or isinstance(expression, sympy.Abs):
            mean = _combined([(1 / len(present), part) for part in present])
            for part in present:
                self.equate(part, mean)
            return mean if present else None
        if expression.is_Function and len(parts) == 1:
            self.equate(parts[0], {})
        return {}
