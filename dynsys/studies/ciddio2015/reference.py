"""Values from other programs, to check ours against. No computation starts from them.

They come from AUTO-07p in logarithmic variables. Those of the forced model were then refined by shooting,
with an eighth-order Runge-Kutta method and exact derivatives.
"""

import math
from collections.abc import Iterable, Mapping

from dynsys.studies.report import Report

SOURCE = "AUTO-07p"
HOPF_PERIOD = 327.9758479
PERIOD_AT_C = 3413.764871
MEAN_BURDEN_AT_C = 85.6905684
HOPF_IN_ALPHA = 2.4205375e-7
HOPF_IN_NU0 = 0.2992230569

SEASONAL_POINTS = (
    ("1:2 resonance, where NS meets PD1", "R2", 1, {"epsilon": 0.0512474474, "nu0": 0.298177393}),
    ("Lower generalized period doubling", "GPD", 1, {"epsilon": 0.0428081949, "nu0": 0.15731687}),
    ("Upper generalized period doubling", "GPD", 1, {"epsilon": 0.0501349861, "nu0": 0.239475334}),
    ("Cusp of LPC2", "CPC", 2, {"epsilon": 0.223703457, "nu0": 0.515658388}),
)
"""Each with its type and its period in years."""


def compare(report: Report, name: str, expected: float, found: Iterable[float], source: str = SOURCE) -> None:
    """Check the nearest of the values found, to one part in ten million. With none, the check fails."""
    nearest = min(found, key=lambda value: abs(value - expected), default=math.nan)
    report.compare(name, expected, nearest, within=1e-7 * abs(expected), source=source)


def compare_place(
    report: Report, name: str, expected: Mapping[str, float], found: Iterable[Mapping[str, float]]
) -> None:
    """Check the nearest of the points found, to 1e-6 in each parameter."""

    def distance(place: Mapping[str, float]) -> float:
        return max(abs(place[key] - value) for key, value in expected.items())

    def shown(place: Mapping[str, float]) -> str:
        return "(" + ", ".join(f"{place[key]:.7f}" for key in expected) + ")"

    nearest = min(found, key=distance, default=dict.fromkeys(expected, math.nan))
    report.check(name, shown(expected), shown(nearest), distance(nearest) <= 1e-6, source=SOURCE)
