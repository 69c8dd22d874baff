"""Theorems about all orbits: global stability, limits, persistence and cycles.

`proofs` searches for a proof, on the `ground` that they all share. `evidence` tests the plain meaning of a
statement with numbers, and `verdicts` weighs the two.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import sympy

from symbolic.budget import OutOfBudget, Stopwatch, within
from symbolic.claims.theorems.evidence.meanings import Attraction
from symbolic.claims.theorems.ground.prose import Passage
from symbolic.claims.theorems.proofs import statements
from symbolic.claims.theorems.verdicts import Inquiry
from symbolic.signs import default_assumptions
from symbolic.signs.formulas import Formula, all_of, compare, conjuncts, from_sympy, symbols_of, to_sympy
from symbolic.system import System
from symbolic.transformations.positivity import nonnegative_states

__all__ = ["Theorem", "global_stability"]


@dataclass(frozen=True)
class Theorem:
    """A state is stable, and attracts every orbit of the model's domain that starts in `region`."""

    region: tuple[sympy.Basic, ...]
    method: str
    function: sympy.Expr | None
    steps: Sequence[Passage]


def global_stability(
    system: System,
    state: Sequence[sympy.Expr],
    conditions: Iterable[Formula | sympy.Basic] = (),
    *,
    seconds: float = 5.0,
) -> Theorem | None:
    """The proof that an equilibrium is globally stable under the conditions, if one is found in time.

    The region is the whole domain if that can be, and otherwise where the states are positive that are so at
    the equilibrium. The model's own assumptions about its states narrow it.
    """
    if system.events or any(f.has(system.time) for f in system.equations):
        return None
    clock, states = Stopwatch(), set(system.states)
    place = dict(zip(system.states, map(sympy.S, state), strict=True))
    assumed = conjuncts(all_of(*default_assumptions(system), *map(from_sympy, conditions)))
    given = all_of(*(part for part in assumed if symbols_of(part).isdisjoint(states)))
    own = [part for part in assumed if symbols_of(part) & states]
    is_nonnegative = system.domain == "nonnegative" or (
        system.domain is None and all(nonnegative_states(system))
    )
    orthant = [compare(x, ">=") for x in system.states if is_nonnegative]
    present = [compare(x, ">") for x in system.states if is_nonnegative and place[x] != 0]
    for narrower in ([*own], [*own, *present])[: 1 + bool(present)]:
        region = all_of(*orthant, *narrower)
        prove = partial(statements.globally_stable, region=region, state=place)
        inquiry, left = Inquiry(Attraction.of(system, region, place), given, prove), seconds - clock.seconds()
        try:
            outcome = within(1.2 * left, partial(inquiry.outcome, left, is_thorough=False))
        except (OutOfBudget, ZeroDivisionError):
            return None
        if outcome.verdict == "proved" and inquiry.proof:
            function = inquiry.proof.function
            return Theorem(
                tuple(map(to_sympy, narrower)),
                f"{function.kind} and LaSalle's principle" if function else "an analysis of the limit sets",
                function.value if function else None,
                [step for step in outcome.steps if isinstance(step, Passage)],
            )
    return None
