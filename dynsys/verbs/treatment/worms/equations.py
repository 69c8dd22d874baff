"""The differential equations, generated as SymPy for any number of age groups and strata."""

from functools import cache

import numpy as np
import sympy

from dynsys.verbs.treatment.worms.assumptions import Assumptions
from dynsys.verbs.treatment.worms.demography import Demography
from symbolic.system import Array, System, symbol

_SHARED = ("gamma", "nu", "r_s", "c", "Lambda0", "G")


@cache
def worm_burden_system(groups: int, strata: int) -> System:
    """Shares h[g, k] of group g in stratum k, then the prepatent and shedding shares y and z of snails.

        h[g,k]' = λ h[g,k−1] − (λ + kγ) h[g,k] + (k+1)γ h[g,k+1] + m[g] (h[g−1,k] − h[g,k]),  λ = A[g] z
        y' = Λ0 (1 − exp(−e^(G t) Σ B[g,k] h[g,k])) (1 − y − z) − (r_s + ν) y
        z' = c r_s y − ν z

    Entrants to the youngest group are uninfected, and nobody moves up from the top stratum. B[g, k] is the
    paper's B times the stratum's egg output, so that one compiled system serves every village. The
    parameters' values here are placeholders: `parameter_rows` gives them.
    """
    gamma, nu, exit_rate, patency, ceiling, growth = map(symbol, _SHARED)
    t, y, z = map(symbol, "tyz")
    h = [[symbol(f"h_{g}_{k}") for k in range(strata)] for g in range(groups)]
    weights = [[symbol(f"B_{g}_{k}") for k in range(strata)] for g in range(groups)]
    contact, renewal = ([symbol(f"{letter}_{g}") for g in range(groups)] for letter in "Am")

    equations = []
    for g, shares in enumerate(h):
        entrants = h[g - 1] if g else [1] + [0] * (strata - 1)
        upward = [contact[g] * z * shares[k] - (k + 1) * gamma * shares[k + 1] for k in range(strata - 1)]
        flow = [0, *upward, 0]
        equations += [flow[k] - flow[k + 1] + renewal[g] * (entrants[k] - shares[k]) for k in range(strata)]
    exposure = sympy.Add(*(weights[g][k] * h[g][k] for g in range(groups) for k in range(1, strata)))
    snail_force = ceiling * (1 - sympy.exp(-sympy.exp(growth * t) * exposure))
    equations += [snail_force * (1 - y - z) - (exit_rate + nu) * y, patency * exit_rate * y - nu * z]

    names = [*_SHARED, *(s.name for s in (*renewal, *contact, *sympy.flatten(weights)))]
    return System(
        (*sympy.flatten(h), y, z),
        tuple(equations),
        dict.fromkeys(names, 1.0),
        {},
        time=t,
        name="Stratified worm burden",
        time_unit="year",
    )


def parameter_rows(demography: Demography, assumptions: Assumptions, contact: Array, weights: Array) -> Array:
    """One row of parameter values for each village, from its A[g] and B[g, k]."""
    shared = [
        assumptions.worm_death,
        assumptions.snail_death,
        assumptions.prepatency_exit,
        assumptions.patency,
        assumptions.snail_ceiling,
        demography.growth * assumptions.population_growth,
        *demography.renewal,
    ]
    villages = len(contact)
    return np.hstack([np.tile(shared, (villages, 1)), contact, weights.reshape(villages, -1)])
