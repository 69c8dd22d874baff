"""What holds on the limit set of one orbit, but not on every invariant set: monotone and conserved sums."""

from collections.abc import Iterator, Sequence

import sympy

from symbolic import algebra
from symbolic.claims.theorems.ground.domain import Domain
from symbolic.claims.theorems.ground.flow import State
from symbolic.claims.theorems.ground.prose import Passage, rate_is, say
from symbolic.claims.theorems.ground.sets import Known
from symbolic.signs.formulas import ZERO, Comparison, compare, conjuncts, equation


def with_monotone_at_rest(domain: Domain, known: Known, sums: Sequence[sympy.Expr]) -> Known:
    """A bounded quantity that is monotone in time converges, so its rate vanishes on the limit set."""
    along = domain.known
    for quantity in sorted(
        dict.fromkeys([*along.free, *sums]), key=lambda q: along.flow.slopes(along.rate(q)) is None
    ):
        rate = along.rate(quantity)
        if known.is_constant(rate):
            continue
        for operator, word in ((">=", "falls"), ("<=", "rises")):
            if along.shows(compare(rate, operator)):
                words = f"Since {{}}, the bounded quantity {{}} never {word}, and has a limit. "
                words += "So its rate vanishes on Ω."
                step = say(words, rate_is(quantity, rate), quantity)
                further = known.given(compare(rate, "==")).told(step).settled(None)
                known = further if len(further.free) < len(known.free) else known
                break
    return known


def _start(domain: Domain) -> State:
    """The states whose initial values the region gives."""
    states = domain.known.flow.states
    return {
        part.left: part.right
        for part in conjuncts(domain.region)
        if isinstance(part, Comparison)
        and part.signs == ZERO
        and part.left in states
        and not part.right.has(*states)
    }


def conserved(domain: Domain) -> Iterator[tuple[sympy.Expr, list[sympy.Symbol], Passage]]:
    """Expressions that vanish along the whole orbit: a first integral, less its value at the start.

    Each is linear in the states but for the logarithm of at most one, which comes with it.
    """
    along, start = domain.known, _start(domain)
    flow = along.flow
    for logged in [[], *([x] for x in start if x in domain.started and flow.is_positive(start[x]))]:
        basis = [*start, *map(sympy.log, logged)]
        columns = [flow.terms(flow.rate(quantity)) for quantity in basis]
        parts = list(dict.fromkeys(part for column in columns for part in column))
        matrix = sympy.Matrix(len(parts), len(basis), [column.get(p, 0) for p in parts for column in columns])
        for place, vector in algebra.null_space(matrix).items() if parts else ():
            if (not logged or place == len(start)) and flow.defines([*vector, *start.values()]):
                integral = sympy.Add(
                    *(weight * quantity for weight, quantity in zip(vector, basis, strict=True))
                )
                H = flow.name("H")
                words = "The function {} has {}, so it keeps its initial value, on Ω as well."
                if logged:
                    words += " As the states are bounded, so is the logarithm in it."
                step = say(words, equation(H, integral), rate_is(H, sympy.S.Zero))
                yield integral - integral.xreplace(start), logged, step
