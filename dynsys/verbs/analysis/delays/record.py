"""What a delay adds to the JSON."""

from typing import Any

import sympy

from dynsys.output.documents.formulas import plain
from symbolic.analysis.delays import Critical, DelaySurvey, Formulas
from symbolic.delays.terms import lags_of


def variables(survey: DelaySurvey) -> tuple[sympy.Symbol, sympy.Symbol]:
    """The names of a root and of a frequency."""
    return survey.setting.fresh("lambda", "z", "root"), survey.setting.fresh("omega", "w", "frequency")


def in_powers(coefficients: list[sympy.Expr], variable: sympy.Expr) -> sympy.Expr:
    return sympy.Add(*(c * variable**k for k, c in enumerate(reversed(coefficients))))


def with_delays(record: dict[str, Any], survey: DelaySurvey) -> dict[str, Any]:
    root, frequency = variables(survey)

    def formulas(index: int, found: Formulas) -> dict[str, Any]:
        factors = [found.characteristic.written(factor, root) for factor in found.characteristic.factors]
        return {
            "equilibrium": f"X{index}",
            "characteristic": plain(sympy.Mul(*factors)),
            "factors": list(map(plain, factors)),
            "frequency_polynomials": [plain(in_powers(c, frequency**2)) for c in found.frequencies.values()],
        }

    for place, point in enumerate(record["numeric_equilibria"] or ()):
        point["critical_delays"] = list(map(_critical, survey.critical.get(place, ())))
    delays = {
        "lags": list(map(plain, lags_of(survey.system))),
        "root": root.name,
        "frequency": frequency.name,
        "equilibria": [formulas(*item) for item in survey.formulas.items()],
    }
    return record | {"delays": delays}


def _critical(found: Critical) -> dict[str, Any]:
    crossings = [crossing._asdict() for crossing in found.crossings]
    return {
        "delay": plain(found.name),
        "searched": found.searched and list(found.searched),
        "crossings": crossings,
    }
