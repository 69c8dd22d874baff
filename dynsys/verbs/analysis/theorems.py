"""Global stability, asked of the prover of claims for each equilibrium that can be linearly stable."""

from dataclasses import dataclass

import sympy

from symbolic.algebra.sizes import size
from symbolic.analysis.findings import Findings

_SHARE_OF_ONE = 0.2
_MOST_SECONDS_FOR_ONE = 3.0
"""A longer search is the job of `verify`."""
_MOST_FAILED_SEARCHES = 2
"""A count, so that the time one search gets does not depend on how long the others took."""
_LONGEST_CONDITIONS = 80
_MOST_STATES = 8


@dataclass(frozen=True)
class Attraction:
    """Wherever the equilibrium is feasible and linearly stable, it attracts every orbit from the region."""

    region: tuple[sympy.Basic, ...]
    method: str
    function: sympy.Expr | None
    key_step: tuple[str | sympy.Basic, ...]
    """The words that define the function and give its derivative."""
    proof: tuple[str, ...]


Theorems = dict[int, Attraction | None]
"""By the place of the equilibrium. None if it was not proved."""


def global_theorems(found: Findings, budget: float) -> Theorems:
    setting, theorems = found.setting, {}
    if setting.system.kind != "ode" or setting.system.events or setting.is_forced:
        return {}
    allowed, left = min(_SHARE_OF_ONE * budget, _MOST_SECONDS_FOR_ONE), _MOST_FAILED_SEARCHES
    for k, equilibrium in enumerate(found.equilibria):
        if equilibrium.factors is not None and equilibrium.stability_where_smooth in (
            "stable",
            "conditional",
        ):
            is_tried = left > 0 and _is_promising(found, k)
            theorems[k] = _theorem(found, k, allowed) if is_tried else None
            left -= is_tried and theorems[k] is None
    return theorems


def _is_promising(found: Findings, index: int) -> bool:
    """A search that fails takes all its time, so none starts where a second attractor is to be expected."""
    equilibrium, direction = found.equilibria[index], found.direction
    solution = equilibrium.solution
    is_explicit = solution.is_closed_form and not solution.free and equilibrium.feasible_if is not None
    is_small = (
        sum(map(size, equilibrium.stable_if)) <= _LONGEST_CONDITIONS and len(solution.state) <= _MOST_STATES
    )
    may_go_backward = direction is not None and (
        direction.backward_if is not None or direction.verdict != "forward"
    )
    has_rival = any(f.may_oscillate for f in equilibrium.factors or ()) or (
        may_go_backward and index == found.disease_free
    )
    return is_explicit and is_small and found.setting.has_all_values and not has_rival


def _theorem(found: Findings, index: int, seconds: float) -> Attraction | None:
    # It brings SciPy's integrators with it, which take half a second to import.
    from symbolic.claims.theorems import global_stability

    setting, equilibrium = found.setting, found.equilibria[index]
    conditions = [sympy.Gt(c, 0) for c in (*(equilibrium.feasible_if or ()), *equilibrium.stable_if)]
    # Populations that are no states of the reduced system must not be negative either.
    replacements = {law.eliminated: law.replacement for law in setting.laws}
    amounts = (*setting.nonnegative, *setting.room) if setting.laws or setting.room else ()
    conditions += [*setting.presumed, *(sympy.Ge(amount.xreplace(replacements), 0) for amount in amounts)]
    theorem = global_stability(setting.reduced, equilibrium.solution.state, conditions, seconds=seconds)
    if theorem is None:
        return None
    steps = theorem.steps
    key_step = next((step.words for step in steps if step.text.startswith("Take")), ())
    region = tuple(
        dict.fromkeys(
            r for r in theorem.region if getattr(r, "strict", r) == r or r.strict not in theorem.region
        )
    )
    return Attraction(region, theorem.method, theorem.function, key_step, tuple(step.text for step in steps))
