"""The normal-form coefficients of each type of point, and the criticality that follows from them."""

import numpy as np

from continuation.normal_forms.equilibria import Expansion
from continuation.normal_forms.multilinear import Coefficient
from continuation.normal_forms.orbits import Variation
from continuation.problems.equilibria import Equilibria
from continuation.problems.orbits.periodic import Orbits
from continuation.problems.problem import Solution


def expansion_at(solution: Solution) -> Expansion:
    assert isinstance(solution.problem.base, Equilibria)
    return Expansion(solution.problem.base, solution.u)


def variation_at(solution: Solution) -> Variation:
    assert isinstance(solution.problem.base, Orbits)
    return Variation(solution.problem.base, solution.u)


def frequency(solution: Solution, eigenvalue: complex) -> float:
    return eigenvalue.imag * solution.problem.family.scales.rate


def criticality_name(coefficient: Coefficient) -> str:
    if coefficient.is_degenerate:
        return "undecided"
    return "supercritical" if coefficient.value < 0 else "subcritical"


def coefficients(type_name: str, solution: Solution) -> tuple[dict[str, float], str | None]:
    """A point's coefficients by name, and its criticality if it has one."""
    pair = solution.spectrum.critical_pair()
    is_orbit = isinstance(solution.problem.base, Orbits)
    try:
        if type_name in ("H", "GH") and pair:
            omega = frequency(solution, pair)
            found = expansion_at(solution).hopf(omega, 1 if type_name == "H" else 2)
            named = {f"re_c{k}": c.value for k, c in enumerate(found, start=1)}
            named |= {f"l{k}": c.value / omega for k, c in enumerate(found, start=1)}
            return {"omega": omega, **named}, criticality_name(found[0]) if type_name == "H" else None
        if type_name == "PD":
            flip = variation_at(solution).flip()
            return {"c": flip.value}, criticality_name(flip)
        if type_name == "NS" and pair:
            torus = variation_at(solution).torus(pair)
            return {"re_d": torus.value, "angle": float(np.angle(pair))}, criticality_name(torus)
        if type_name in ("LP", "LPC") and is_orbit:
            return {"b": variation_at(solution).fold().value}, None
        forms = {"LP": Expansion.fold, "CP": Expansion.cusp, "BT": Expansion.bogdanov_takens}
        if type_name in forms and not is_orbit:
            return forms[type_name](expansion_at(solution)), None
    except np.linalg.LinAlgError:
        return {}, "undecided" if type_name in ("H", "PD", "NS") else None
    return {}, None
