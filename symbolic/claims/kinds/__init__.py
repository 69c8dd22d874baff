"""The kinds of claim that exact mathematics decides. Each is a function from an entry to its goals."""

from collections.abc import Callable
from typing import NamedTuple

from symbolic.claims.goals import Claim
from symbolic.claims.kinds import equilibria, linearization, orbits, relations, reproduction, stability
from symbolic.claims.kinds.common import CONDITIONS
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry


class Kind(NamedTuple):
    """`options` are the keys that may go with the kind's own."""

    read: Callable[[Entry, Scope], Claim]
    options: tuple[str, ...] = ()
    needs_model: bool = True


_AT = ("at", *CONDITIONS)

KINDS = {
    "identity": Kind(relations.relation, _AT, needs_model=False),
    "inequality": Kind(relations.relation, _AT, needs_model=False),
    "increasing": Kind(relations.monotone, ("in", "at", "strictly"), needs_model=False),
    "decreasing": Kind(relations.monotone, ("in", "at", "strictly"), needs_model=False),
    "value": Kind(relations.value, ("equals", "within", "at"), needs_model=False),
    "equilibrium": Kind(equilibria.equilibrium, CONDITIONS),
    "equilibria": Kind(equilibria.equilibria, ("among", *CONDITIONS)),
    "jacobian": Kind(linearization.jacobian, _AT),
    "coefficients": Kind(linearization.coefficients, _AT),
    "characteristic": Kind(linearization.characteristic, ("in", *_AT)),
    "eigenvalues": Kind(linearization.eigenvalues, _AT),
    "eigenvalue": Kind(linearization.eigenvalue, ("eigenvector", *_AT)),
    "real_eigenvalues": Kind(stability.real_eigenvalues, CONDITIONS),
    "stable": Kind(stability.stable, CONDITIONS),
    "unstable": Kind(stability.unstable, CONDITIONS),
    "saddle": Kind(stability.unstable, CONDITIONS),
    "hopf": Kind(stability.hopf, ("in", "frequency", *CONDITIONS)),
    "R0": Kind(reproduction.reproduction_number, ("infected", "new_infections", "at")),
    "solution": Kind(orbits.solution, ("from",)),
    "invariant": Kind(orbits.invariant),
}
