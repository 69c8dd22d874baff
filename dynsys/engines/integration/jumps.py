"""Changes to the state or the parameters at set times, such as rounds of treatment."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from symbolic.system import Array

ROUNDING = 1e-13
"""Two times that differ by this share of their size are one moment."""

Formulas = Mapping[str, sympy.Expr]
Rule = Callable[[float, dict[str, float]], Mapping[str, float]]


@dataclass(frozen=True)
class Jump:
    """At each of `times`, new values by name: formulas in the old ones, or `change(t, state)`."""

    times: Sequence[float]
    change: Formulas | Rule
    name: str = "jump"


def on_sample(t: float, samples: Array) -> float:
    """A moment, moved onto a sample time if only rounding parts them, so that the sample follows its jump."""
    row = int(np.searchsorted(samples, t))
    near = samples[max(row - 1, 0) : row + 1]
    nearest = near[np.argmin(abs(near - t))]
    return float(nearest if abs(nearest - t) <= ROUNDING * abs(nearest) else t)


def schedule(jumps: Sequence[Jump], samples: Array) -> list[tuple[float, Jump]]:
    """The jumps that fall within the samples' span, in order of time and then as they were listed."""
    moments = ((on_sample(t, samples), jump) for jump in jumps for t in jump.times)
    return sorted((due for due in moments if samples[0] <= due[0] <= samples[-1]), key=lambda due: due[0])
