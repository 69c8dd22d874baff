"""The kinds of claim that exact mathematics decides. Each is a function from an entry to its goals."""

from collections.abc import Callable
from typing import NamedTuple

from symbolic.claims.goals import Claim
from symbolic.claims.kinds import equilibria, linearization, orbits, relations, reproduction, stability
from symbolic.claims.kinds.common import CONDITIONS
from symbolic.claims.kinds.longrun import directions, statements
from symbolic.claims.kinds.longrun.implicit import also_implicit
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry


class Kind(NamedTuple):
    """`options` are the keys that may go with the kind's own."""

    read: Callable[[Entry, Scope], Claim]
    options: tuple[str, ...] = ()
    needs_model: bool = True


_AT = ("at", *CONDITIONS)

KINDS = {
    "identity": Kind(also_implicit(relations.relation, "at"), _AT, needs_model=False),
    "inequality": Kind(also_implicit(relations.relation, "at"), _AT, needs_model=False),
    "increasing": Kind(relations.monotone, ("in", "at", "strictly"), needs_model=False),
    "decreasing": Kind(relations.monotone, ("in", "at", "strictly"), needs_model=False),
    "value": Kind(relations.value, ("equals", "within", "at"), needs_model=False),
    "equilibrium": Kind(equilibria.equilibrium, CONDITIONS),
    "equilibria": Kind(statements.equilibria, ("among", *CONDITIONS)),
    "jacobian": Kind(also_implicit(linearization.jacobian, "at"), _AT),
    "coefficients": Kind(also_implicit(linearization.coefficients, "at"), _AT),
    "characteristic": Kind(also_implicit(linearization.characteristic, "at"), ("in", *_AT)),
    "eigenvalues": Kind(also_implicit(linearization.eigenvalues, "at"), _AT),
    "eigenvalue": Kind(also_implicit(linearization.eigenvalue, "at"), ("eigenvector", *_AT)),
    "real_eigenvalues": Kind(also_implicit(stability.real_eigenvalues), CONDITIONS),
    "stable": Kind(also_implicit(stability.stable), CONDITIONS),
    "unstable": Kind(also_implicit(stability.unstable), CONDITIONS),
    "saddle": Kind(also_implicit(stability.unstable), CONDITIONS),
    "hopf": Kind(also_implicit(stability.hopf), ("in", "frequency", *CONDITIONS)),
    "R0": Kind(reproduction.reproduction_number, ("infected", "new_infections", "at")),
    "solution": Kind(orbits.solution, ("from",)),
    "invariant": Kind(orbits.invariant),
    "globally_stable": Kind(statements.globally_stable, ("region", "using", "if")),
    "eventually": Kind(statements.eventually, ("region", "using", "if")),
    "persistent": Kind(statements.persistent, ("region", "if")),
    "cycles": Kind(statements.cycles, ("region", "using", "if")),
    "bifurcation": Kind(directions.bifurcation, ("at", "in", *CONDITIONS)),
}
