"""Changes to the state or the parameters at set times, such as rounds of treatment."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from symbolic.system import Array

Formulas = Mapping[str, sympy.Expr]
Rule = Callable[[float, dict[str, float]], Mapping[str, float]]


@dataclass(frozen=True)
class Jump:
    """At each of `times`, new values by name: formulas in the old ones, or `change(t, state)`."""

    times: Sequence[float]
    change: Formulas | Rule
    name: str = "jump"


def schedule(jumps: Sequence[Jump], samples: Array) -> list[tuple[float, Jump]]:
    """The jumps that fall within the samples' span, in order of time and then as they were listed.

    One that only rounding keeps from a sample time is moved onto it, so the sample reliably follows the jump.
    """
    due = []
    for jump in jumps:
        for t in jump.times:
            row = int(np.searchsorted(samples, t))
            near = samples[max(row - 1, 0) : row + 1]
            nearest = near[np.argmin(abs(near - t))]
            moment = float(nearest if abs(nearest - t) <= 1e-13 * abs(t) else t)
            if samples[0] <= moment <= samples[-1]:
                due.append((moment, jump))
    return sorted(due, key=lambda entry: entry[0])
